"""The rules of the game: scenarios, ownership, bids, demand, settlement and one batched round."""

from .day_ahead.day import Day, clear_day
from .game import Game
from .outcome import Outcome
from .scenario import Scenario, load_scenario
from .seat import Seat

__all__ = ["Day", "Game", "Outcome", "Scenario", "Seat", "clear_day", "load_scenario"]
