"""A scenario's market and rules, put together as a game."""

from typing import TYPE_CHECKING

from .._core.lazy import LazyNames
from ..scenarios import Scenario, load_scenario
from .conformance import check_rule
from .game import Game
from .outcome import Outcome
from .seat import Seat

if TYPE_CHECKING:  # imported on first use
    from ..markets.day_ahead.day import Day, clear_day
else:
    __getattr__ = LazyNames(__name__).get

__all__ = ["Day", "Game", "Outcome", "Scenario", "Seat", "check_rule", "clear_day", "load_scenario"]
