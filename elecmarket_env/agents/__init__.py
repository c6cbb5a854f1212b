"""Bidding agents: fixed bidders and learners, behind one protocol."""

from typing import Any

from .base import Agent, BatchAgent
from .fixed import AtCost, FixedMarkup, RandomBidder
from .q_learning import QLearning
from .r_learning import RLearning
from .registry import load_agent, make_agent
from .roth_erev import RothErev

__all__ = [
    "Agent",
    "AtCost",
    "BatchAgent",
    "FixedMarkup",
    "QLearning",
    "RLearning",
    "RandomBidder",
    "RothErev",
    "load_agent",
    "make_agent",
]


def __getattr__(name: str) -> Any:
    """PPO, DQN and SAC load torch, so they are imported on first use."""
    if name not in ("PPO", "DQN", "SAC"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import deep  # noqa: PLC0415

    return getattr(deep, name)
