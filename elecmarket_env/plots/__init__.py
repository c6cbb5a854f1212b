"""Figures for reports and rendering. Importing any module here loads matplotlib."""
