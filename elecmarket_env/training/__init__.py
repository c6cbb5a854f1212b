"""Training agents, evaluating them, and testing the policies that they learned."""

from .loop import train
from .policies import nash_conv
from .punishment import ForcedDeviation, forced_deviation
from .result import Training

__all__ = ["ForcedDeviation", "Training", "forced_deviation", "nash_conv", "train"]
