"""Offers in, dispatch and prices out. This folder knows nothing of agents or learning."""

from .commitment import DayAheadMarket, InitialState, Schedule, Store, iterate_prices, self_schedule
from .market import Market
from .result import Clearing, Status

__all__ = [
    "Clearing",
    "DayAheadMarket",
    "InitialState",
    "Market",
    "Schedule",
    "Status",
    "Store",
    "iterate_prices",
    "self_schedule",
]
