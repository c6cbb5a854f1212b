"""A scenario's market and rules, put together as a game."""

from ..markets.day_ahead.day import Day, clear_day
from ..scenarios import Scenario, load_scenario
from .conformance import check_rule
from .game import Game
from .outcome import Outcome
from .seat import Seat

__all__ = ["Day", "Game", "Outcome", "Scenario", "Seat", "check_rule", "clear_day", "load_scenario"]
