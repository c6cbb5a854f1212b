"""Exact, fast electricity markets for training and judging bidding agents."""

from ._core.lazy import LazyNames as _LazyNames
from ._core.version import __version__
from ._registration import register_ids as _register_ids

TYPE_CHECKING = False  # as in `typing`, which takes longer to import than the rest of this file
if TYPE_CHECKING:  # each of these is imported on first use
    from . import agents, analysis
    from ._core.errors import InputError, ResetNeeded
    from ._factories import sb3_env, torchrl_env
    from .agents import load_agent
    from .clearing import (
        Clearing,
        DayAheadMarket,
        InitialState,
        Market,
        Schedule,
        Status,
        Store,
        iterate_prices,
        self_schedule,
    )
    from .envs import batched_env, env, parallel_env, wrappers
    from .game import Day, Game, Outcome, Scenario, Seat, check_rule, clear_day, load_scenario
    from .grid import Case, Profile, load_case, load_profile
    from .rules import OfferCurves, Played, Rule
    from .studies import run_study
    from .training import Training, forced_deviation, nash_conv, train
else:
    _names = _LazyNames(__name__)
    __getattr__, __dir__ = _names.get, _names.list
del TYPE_CHECKING

_register_ids()

__all__ = [
    "Case",
    "Clearing",
    "Day",
    "DayAheadMarket",
    "Game",
    "InitialState",
    "InputError",
    "Market",
    "OfferCurves",
    "Outcome",
    "Played",
    "Profile",
    "ResetNeeded",
    "Rule",
    "Scenario",
    "Schedule",
    "Seat",
    "Status",
    "Store",
    "Training",
    "__version__",
    "agents",
    "analysis",
    "batched_env",
    "check_rule",
    "clear_day",
    "env",
    "forced_deviation",
    "iterate_prices",
    "load_agent",
    "load_case",
    "load_profile",
    "load_scenario",
    "nash_conv",
    "parallel_env",
    "run_study",
    "sb3_env",
    "self_schedule",
    "torchrl_env",
    "train",
    "wrappers",
]
