"""Bidding agents: fixed bidders and learners, behind one protocol."""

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
