"""Training runs, their folders and their reports."""

from .policies import nash_conv
from .punishment import ForcedDeviation, forced_deviation
from .runner import StudyResult, run_study
from .training import Training, train

__all__ = [
    "ForcedDeviation",
    "StudyResult",
    "Training",
    "forced_deviation",
    "nash_conv",
    "run_study",
    "train",
]
