"""Training runs, their folders and their reports."""

from .policies import nash_conv
from .punishment import ForcedDeviation, forced_deviation
from .training import Training, train

__all__ = ["ForcedDeviation", "Training", "forced_deviation", "nash_conv", "train"]
