"""What suite 2 adds to a task and to a suite."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from ..._core.arrays import Floats
from ...game import Game, Scenario, load_scenario
from ..suite import Suite, Task

SMALL, LARGE = "small", "large"
DESCRIBED = ("rival_actions", "evaluation_settings", "outage", "hours", "subdivisions")
_committed: dict[str, Game] = {}  # for the further jobs of this process


@dataclass(frozen=True)
class Task2(Task):
    """A task whose conditions change from round to round, and may change again for the evaluation."""

    peak_load: float | None = None  #: MW. The load then follows the year of `rts24-year`, scaled to this peak
    rival_actions: int = 1  #: for each episode, a rival draws one of this many of its lowest markups
    evaluation_settings: dict[str, Any] = field(default_factory=dict)  #: they hold only in evaluation
    outage: int | None = None  #: a branch, counted from 1, that is lost only in evaluation
    hours: int = 1  #: that one step clears. Each counts as a round of the budget
    subdivisions: int = 4  #: the best bid in hindsight is sought this many times as finely as the actions lie
    from_data: Callable[[], dict[str, Any]] | None = None  #: gives the settings that need the extra `data`

    def load(self, **settings: Any) -> Scenario:
        made = self.from_data() if self.from_data else {}
        made = made | ({"profile": {"load": self.peak_load * _load_shape()}} if self.peak_load else {})
        return super().load(**made | settings)

    def game(self, **settings: Any) -> Game:
        """A day-ahead market first schedules all its days at cost, so that no entry's time includes that."""
        if self.hours == 1:
            return Game(self.load(**settings))
        if (key := repr((self.scenario, self.settings | settings))) not in _committed:
            with warnings.catch_warnings():  # the fixed commitment is part of the task
                warnings.filterwarnings("ignore", ".*commitment = 'fixed'")
                game = Game(self.load(**settings))
            game.play_profile()
            _committed[key] = game
        return _committed[key]

    def game_for_evaluation(self, **settings: Any) -> Game:
        """Observations keep the scales of training. Fitted anew, they would hide what has changed."""
        trained_on, changes = self.game(**settings), dict(self.evaluation_settings)
        if self.outage:
            case = trained_on.scenario.layout.given
            in_service = case.branches.in_service & (np.arange(len(case.branches)) != self.outage - 1)
            changes["case"] = replace(case, branches=replace(case.branches, in_service=in_service))
        if not changes:
            return trained_on
        game = self.game(**changes | settings)
        for scale in ("price_unit", "load_unit", "load_edges", "output_unit"):
            setattr(game.design.observation, scale, getattr(trained_on.design.observation, scale))
        return game

    def describe(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in DESCRIBED}
        return super().describe() | own


@dataclass(frozen=True)
class Suite2(Suite):
    """`rounds` is the budget that one job trains on. `on_budget` sets it."""

    version: ClassVar[int] = 2
    tasks: tuple[Task2, ...]
    named_budgets: dict[str, int] = field(default_factory=dict)  #: rounds, from the fewest up

    @property
    def budgets(self) -> dict[str, int]:
        return self.named_budgets

    def with_budgets(self, budgets: dict[str, int]) -> "Suite2":
        return replace(self, named_budgets=budgets)

    def describe(self) -> dict[str, Any]:
        described = super().describe()
        for key in ("rounds", "named_budgets", "rival_actions", "search_draws", "search_bids"):
            del described[key]
        return described | {"budgets": self.budgets}


@cache
def _load_shape() -> Floats:
    """The hourly load of the IEEE Reliability Test System through a year, as a share of its peak."""
    profile = load_scenario("rts24-year").profile
    assert profile is not None and profile.load is not None
    return profile.load / profile.load.max()
