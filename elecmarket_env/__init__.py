"""Exact, fast electricity markets for training and judging bidding agents."""

from ._core.errors import InputError, ResetNeeded
from ._core.version import __version__
from .clearing import Clearing, Market, Status
from .envs import batched_env, env, parallel_env
from .game import Game, Outcome, Scenario, Seat, load_scenario
from .grid import Case, load_case

__all__ = [
    "Case",
    "Clearing",
    "Game",
    "InputError",
    "Market",
    "Outcome",
    "ResetNeeded",
    "Scenario",
    "Seat",
    "Status",
    "__version__",
    "batched_env",
    "env",
    "load_case",
    "load_scenario",
    "parallel_env",
]
