"""Bidding agents: fixed bidders and learners, behind one protocol."""

from .base import Agent, BatchAgent
from .fixed import AtCost, FixedMarkup, RandomBidder
from .q_learning import QLearning
from .registry import load_agent, make_agent

__all__ = [
    "Agent",
    "AtCost",
    "BatchAgent",
    "FixedMarkup",
    "QLearning",
    "RandomBidder",
    "load_agent",
    "make_agent",
]
