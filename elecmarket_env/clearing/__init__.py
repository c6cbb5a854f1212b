"""Offers in, dispatch and prices out. This folder knows nothing of agents or learning."""

from typing import TYPE_CHECKING

from .._core.lazy import LazyNames
from .market import Market
from .result import Clearing, Status

if TYPE_CHECKING:  # imported on first use
    from .commitment import DayAheadMarket, InitialState, Schedule, Store, iterate_prices, self_schedule
else:
    __getattr__ = LazyNames(__name__).get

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
