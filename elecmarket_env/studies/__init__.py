"""Study files and their tasks. The names from `training` were released under this path, and stay."""

from ..training import ForcedDeviation, Training, forced_deviation, nash_conv, train
from .result import StudyResult
from .runner import run_study

__all__ = [
    "ForcedDeviation",
    "StudyResult",
    "Training",
    "forced_deviation",
    "nash_conv",
    "run_study",
    "train",
]
