"""What agents see beside past rounds: the coming time of day, noisy forecasts, and their own charge."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..._core.arrays import Array, Floats, Ints, IntVector, Vector
from ..._core.jit import entry, inlined, short_loops
from ..._core.pack import Pack
from ..._core.random import fraction, scramble
from ..._core.vectors import clip
from ...grid.profiles import Profile
from ...rules.observation import BOUND, Observation
from ...scenarios import Scenario
from ...scenarios.assets import periods_of
from ...scenarios.ownership import NOBODY
from .chronology import Chronology
from .clock import Clock, total_load

NO_STORE = -1


class Forecast(Pack):
    periods: int  #: 0 for none
    sd: float
    unit: float  #: MW in a continuous 1
    edges: Vector  #: of its bins


class Forecasts(Pack):
    continuous: int
    with_time: int
    load: Forecast
    capacity: Forecast
    charge_bins: int  #: 0 without storage agents
    store_of_agent: IntVector
    width: int


def usual_totals(chronology: Chronology, periods: Ints) -> tuple[Floats, Floats]:
    """The total load, and the total capacity of the profile's units, in each of these periods."""
    s = chronology.series
    load = s.total[periods] if len(s.total) else s.base.sum() + s.bus_load[periods].sum(axis=1)
    return s.scale * load, s.capacity[periods].sum(axis=1)


def quantile_edges(values: Floats, bins: int) -> Floats:
    return np.quantile(values, np.arange(1, bins) / bins) if len(values) else np.zeros(0)


def new_forecasts(
    scenario: Scenario, profile: Profile | None, chronology: Chronology, past: Observation, space: Any
) -> tuple[Forecasts, spaces.Space[Any]]:
    """Also returns the observation space with the forecasts at its end.

    Scales come from the training periods, and so do the load bins that this gives to `past`.
    """
    settings, bins = scenario.settings, scenario.settings.load_bins
    training = periods_of(profile, settings.test_share, "train") if profile else np.zeros(0, np.int64)
    if profile and len(past.load_edges):
        past.load_edges = quantile_edges(usual_totals(chronology, training)[0], bins)
    store_of_agent, bidding = np.full(len(scenario.agents), NO_STORE), chronology.stores.agent != NOBODY
    store_of_agent[chronology.stores.agent[bidding]] = np.flatnonzero(bidding)
    continuous, ahead = isinstance(space, spaces.Box), settings.forecast_periods
    load, capacity = (
        Forecast(
            periods=ahead * wanted,
            sd=settings.forecast_sd,
            unit=max(abs(values).sum() / max(len(values), 1), 1.0),
            edges=quantile_edges(values, bins),
        )
        for values, wanted in zip(
            usual_totals(chronology, training), (True, bool(len(chronology.series.units)))
        )
    )
    with_time = settings.observe_time and not settings.is_day_ahead and bool(len(training))
    charge_bins = settings.charge_bins * bool(settings.carries_state and bidding.any())
    sizes = (
        [24] * with_time * (1 + continuous)
        + [bins] * (load.periods + capacity.periods)
        + [charge_bins] * bool(charge_bins)
    )
    forecasts = Forecasts(
        continuous=continuous,
        with_time=with_time,
        load=load,
        capacity=capacity,
        charge_bins=charge_bins,
        store_of_agent=store_of_agent,
        width=len(sizes),
    )
    if continuous:
        return forecasts, spaces.Box(-BOUND, BOUND, (space.shape[0] + len(sizes),), np.float32)
    return forecasts, spaces.MultiDiscrete([*space.nvec, *sizes])


@inlined
@short_loops
def forecast_of(f: Forecast, truth: float, key: np.uint64, continuous: int) -> float:
    """truth * max(0, 1 + sd z). The error z is fixed by the key, so a second look tells nothing more."""
    if f.sd:
        z = math.sqrt(-2.0 * math.log(1.0 - fraction(key))) * math.cos(2.0 * math.pi * fraction(~key))
        truth *= max(0.0, 1.0 + f.sd * z)
    level = 0.0
    for edge in f.edges:
        level += truth > edge
    return clip(truth / f.unit, -BOUND, BOUND) if continuous else level


@inlined
@short_loops
def write_shared(c: Forecasts, chronology: Chronology, clock: Clock, member: int, row: Array) -> None:
    """The time of day as its hour, or its sine and cosine, and then the forecasts."""
    at, position, s = 0, clock.position[member], chronology.series
    if c.with_time:
        hour, at = s.hour[clock.order[position]], 1 + c.continuous
        row[0] = math.sin(hour * math.pi / 12) if c.continuous else math.floor(hour)
        if c.continuous:
            row[1] = math.cos(hour * math.pi / 12)
    for ahead in range(c.load.periods):
        period = clock.order[(position + ahead) % len(clock.order)]
        key = scramble(clock.salt[member] + np.uint64(period))
        row[at + ahead] = forecast_of(c.load, total_load(s, period), key, c.continuous)
        if c.capacity.periods:
            available = 0.0
            for megawatts in s.capacity[period]:
                available += megawatts
            row[at + c.load.periods + ahead] = forecast_of(c.capacity, available, scramble(key), c.continuous)


@entry
@short_loops
def write_forecasts(c: Forecasts, chronology: Chronology, clock: Clock, past: Array, out: Array) -> None:
    """out[member, agent] is `past` and then the forecasts. An agent that has no store sees a charge of 0."""
    first, end = past.shape[2], out.shape[2]
    for member in range(len(out)):
        write_shared(c, chronology, clock, member, out[member, 0, first:])
        for agent in range(out.shape[1]):
            for j in range(end):
                out[member, agent, j] = past[member, agent, j] if j < first else out[member, 0, j]
            if c.charge_bins:
                store = c.store_of_agent[agent]
                share = (
                    0.0
                    if store == NO_STORE
                    else clock.charge[member, store] / chronology.stores.energy[store]
                )
                level = math.floor(share * (c.charge_bins - 1) + 0.5)
                out[member, agent, end - 1] = share if c.continuous else level
