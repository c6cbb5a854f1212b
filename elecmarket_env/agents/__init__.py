"""Bidding agents: fixed bidders and learners, behind one protocol."""

from typing import Any

from .base import Agent, BatchAgent
from .fixed import AtCost, FixedMarkup, RandomBidder
from .q_learning import QLearning
from .r_learning import RLearning
from .registry import find_agent as _find_agent
from .registry import load_agent, make_agent
from .regret_matching import RegretMatching
from .roth_erev import RothErev

__all__ = [
    "Agent",
    "AtCost",
    "BatchAgent",
    "FixedMarkup",
    "QLearning",
    "RLearning",
    "RandomBidder",
    "RegretMatching",
    "RothErev",
    "load_agent",
    "make_agent",
]


_DEEP = ("PPO", "DQN", "SAC", "IPPO", "MAPPO", "MATD3")


def __getattr__(name: str) -> Any:
    """The deep learners load torch, so they are imported on first use."""
    if name not in _DEEP:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _find_agent(name.lower())
