"""Scoring agents on a fixed suite of tasks."""
