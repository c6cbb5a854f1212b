"""Rounds that are periods in order: a batch of episodes, or a whole profile."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats, Ints
from .._core.errors import InputError, brief, suggest
from .._core.random import new_streams
from ..scenarios.assets import periods_of
from .design import Design, Round
from .through_time.clock import carry_over, new_clock, set_conditions, start_days
from .through_time.forecasts import write_forecasts
from .timeline import Timeline

DAYS = ("train", "test", "all")


def new_timeline(design: Design, size: int) -> Timeline:
    return design.own_timeline(size) or (Periods if design.chronology else Timeline)(design, size)


class Periods(Timeline):
    """Rounds are periods in order. They follow the profile, and carry over output and charge."""

    is_chronological = True

    def __init__(self, design: Design, size: int) -> None:
        super().__init__(design, size)
        assert design.chronology and design.forecasts
        self.chronology, self._forecasts, self._scenario = (
            design.chronology,
            design.forecasts,
            design.scenario,
        )
        self._owned = (
            np.equal.outer(np.arange(len(self.chronology.stores.unit)), self._forecasts.store_of_agent) * 1.0
        )
        self._width, self.has_storage_agents = self._forecasts.width, bool(self._owned.any())
        self.shows_charge = self.has_storage_agents
        self._reward_scale = float(design.reward_scale)
        self.days: str = design.scenario.settings.days
        self._chosen = np.full(size, -1)
        self.clock = new_clock(self.chronology, size, np.zeros(0, np.int64))
        self.choose({"days": design.scenario.settings.days} if design.scenario.profile else {})

    def choose(self, options: Mapping[str, Any]) -> None:
        """`days` holds from now on, and `day` for the next episode. Nothing changes unless both are valid."""
        profile, days, day = self.design.profile, options.get("days"), options.get("day")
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
        start_days(self.chronology, self.clock, streams, self._starts, self._chosen)
        self._chosen = np.full(len(self._chosen), -1)

    def prepare(self, played: Round, streams: Array | None, rounds_left: int) -> None:
        """Stores idle if no rounds are left."""
        set_conditions(
            self.chronology, self.clock, 0 if self.stores_idle else int(rounds_left), played.conditions
        )
        played.vary_demand(streams if self.is_random else None)

    def carry_over(self, played: Round) -> None:
        carry_over(self.chronology, self.clock, played.job, played.accounts, self._reward_scale)

    def with_forecasts(self, observations: Array) -> Array:
        if not self._width:
            return observations
        size, agents, past = observations.shape
        out = np.empty((size, agents, past + self._width), observations.dtype)
        write_forecasts(self._forecasts, self.chronology, self.clock, observations, out)
        return out

    def info(self) -> dict[str, Array]:
        info: dict[str, Array] = (
            {} if self._scenario.profile is None else {"period": self.clock.period.copy()}
        )
        if self.shows_charge:
            info["charge"] = self.clock.charge.dot(self._owned)
        return info

    def state_dict(self) -> dict[str, Array]:
        return {
            name: getattr(self.clock, name) for name in ("position", "period", "salt", "charge", "output")
        }

    def state(self) -> Array:
        """The coming time of day, and each store's share of a full charge."""
        clock, hours = self.clock, self.chronology.series.hour
        hour = hours[clock.order[clock.position]] if len(hours) else np.zeros(len(clock.position))
        return np.column_stack([hour / 24, clock.charge / self.chronology.stores.energy])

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


def periods_in(design: Design, size: int) -> Periods:
    """The timeline of a market through time."""
    timeline = new_timeline(design, size)
    assert isinstance(timeline, Periods)
    return timeline


def play_periods(design: Design, bids: Floats | None) -> Round:
    """One member per period, for bids of (1 or periods, entries) or at cost, at the load without noise.

    Ramps and storage are carried through all periods first, which finds each one's limits. A clearing has
    no memory, so playing all of them again as a batch gives the same results.
    """
    assert design.profile is not None
    count = len(design.profile)
    whole, single = (design.new_round(size, load_varies=True) for size in (count, 1))
    if bids is None:
        whole.offer_at_cost()
        single.offer_at_cost()
    else:
        whole.bids[:] = bids
    one_by_one = design.scenario.settings.carries_state and not whole.follow_on()
    timeline = periods_in(design, 1 if one_by_one else count)
    timeline.choose({"days": "all"})
    timeline.restart(new_streams(range(len(timeline.clock.position)), "load"))
    timeline.clock.position[:] = np.arange(len(timeline.clock.position))
    if one_by_one:
        for period in range(count):
            single.bids[:] = whole.bids[period]
            timeline.prepare(single, None, count - period)
            single.play()
            timeline.carry_over(single)
            for name in ("demand", "load", "pmin", "pmax"):
                getattr(whole.conditions, name)[period] = getattr(single.conditions, name)[0]
    else:
        timeline.prepare(whole, None, 1)
    whole.play()
    return whole
