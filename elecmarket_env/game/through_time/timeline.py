"""A batch of episodes through time, as Python drives it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.arrays import Array, Ints
from ..._core.errors import InputError, brief, suggest
from ..round import Round
from .clock import move_on, new_clock, set_conditions, wind_up
from .course import DAYS, periods_of
from .cues import write_cues

if TYPE_CHECKING:
    from ..game import Game


class Timeline:
    def __init__(self, game: "Game", size: int) -> None:
        assert game._rulebook.course and game._cues
        self.course, self._cues, self._scenario = game._rulebook.course, game._cues, game.scenario
        self._owned = np.equal.outer(np.arange(len(self.course.stores.unit)), self._cues.store_of_agent) * 1.0
        self._width, self.has_storage_agents = self._cues.width, bool(self._owned.any())
        self._reward_scale = float(game.reward_scale)
        self.stores_idle = False
        self.days: str = game.scenario.settings.days
        self._chosen = np.full(size, -1)
        self.clock = new_clock(self.course, size, np.zeros(0, np.int64))
        self.choose({"days": game.scenario.settings.days} if game.scenario.profile else {})

    def choose(self, options: Mapping[str, Any]) -> None:
        """`days` holds from now on, and `day` for the next episode. Nothing changes unless both are valid."""
        profile, days, day = self._scenario.profile, options.get("days"), options.get("day")
        if profile is None:
            self._starts = np.zeros(1, np.int64)
            return
        if days is not None and (not isinstance(days, str) or days not in DAYS):
            raise InputError(f"days cannot be {brief(days)}. {suggest(days, DAYS)}")
        order = (
            self.clock.order
            if days is None
            else periods_of(profile, self._scenario.settings.test_share, days)
        )
        starts = self._starts if days is None else np.flatnonzero(np.diff(profile.day[order], prepend=-1))
        if day is not None:
            self._chosen = self._places_of(day, profile.day[order[starts]], days or self.days)
        self.clock.order, self._starts, self.days = order, starts, days or self.days

    def restart(self, streams: Array) -> None:
        wind_up(self.course, self.clock, streams, self._starts, self._chosen)
        self._chosen = np.full(len(self._chosen), -1)

    def prepare(self, played: Round, streams: Array | None, rounds_left: int) -> None:
        """Set a round's conditions. Stores idle if no rounds are left. Without streams, no load is drawn."""
        set_conditions(
            self.course, self.clock, 0 if self.stores_idle else int(rounds_left), played.conditions
        )
        played.vary_demand(streams)

    def move_on(self, played: Round) -> None:
        move_on(self.course, self.clock, played.job, played.books, self._reward_scale)

    def with_cues(self, observations: Array) -> Array:
        if not self._width:
            return observations
        size, agents, past = observations.shape
        out = np.empty((size, agents, past + self._width), observations.dtype)
        write_cues(self._cues, self.course, self.clock, observations, out)
        return out

    def info(self) -> dict[str, Array]:
        info: dict[str, Array] = (
            {} if self._scenario.profile is None else {"period": self.clock.period.copy()}
        )
        if self.has_storage_agents:
            info["charge"] = self.clock.charge.dot(self._owned)
        return info

    def state(self) -> Array:
        """The coming time of day, and each store's share of a full charge."""
        clock, hours = self.clock, self.course.series.hour
        hour = hours[clock.order[clock.position]] if len(hours) else np.zeros(len(clock.position))
        return np.column_stack([hour / 24, clock.charge / self.course.stores.energy])

    def _places_of(self, day: object, known: Ints, days: str) -> Ints:
        wanted = np.asarray(day)
        if wanted.dtype.kind not in "iu" or wanted.shape not in ((), self._chosen.shape):
            raise InputError(f"day must be a whole number, or one per environment, got {brief(day)}.")
        if not (found := np.isin(wanted, known)).all():
            raise InputError(
                f"Day {wanted.flat[found.argmin()]} is not among the {days} days, which are "
                f"{brief(known.tolist())}. Add the option days='all' to reach any day."
            )
        return np.broadcast_to(np.searchsorted(known, wanted), self._chosen.shape).copy()
