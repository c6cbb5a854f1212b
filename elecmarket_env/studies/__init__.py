"""Training runs, their folders and their reports."""

from .training import Training, train

__all__ = ["Training", "train"]
