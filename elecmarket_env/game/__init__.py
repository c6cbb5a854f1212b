"""The rules of the game: scenarios, ownership, bids, demand, settlement and one batched round."""

from .game import Game, Outcome
from .scenario import Scenario, load_scenario
from .seat import Seat

__all__ = ["Game", "Outcome", "Scenario", "Seat", "load_scenario"]
