"""Each period's load and limits in real time: the real-time profile's, or the forecast's with errors."""

import math

import numpy as np

from ..._core.arrays import Floats, Index, IntMatrix, Vector
from ..._core.jit import direct, entry, inlined
from ..._core.pack import Pack
from ..._core.random import fraction, scramble, uniform
from ..._core.vectors import copy
from ...clearing.offers import row_of
from ...grid.profiles.whole_days import by_day, mean_day
from ...rules.conditions import Conditions
from ...scenarios import Scenario
from ...scenarios.assets import periods_of
from ..day_ahead.calendar import Calendar, Loads, follow_day, totals_of
from ..through_time.chronology import Series, new_series
from .bid_space import renewables_of

#: In place of a day's draw, which is a whole number from 1 that fixes its errors
NO_DRAW, AS_FORECAST = 0.0, -1.0


class RealTime(Pack):
    """What holds on every day. The series are empty without a real-time profile."""

    calendar: Calendar
    per_hour: int
    days: Series
    mean_day: Series
    load_sd: float
    capacity_sd: float
    renewables: Index
    source: IntMatrix  #: (hour, agent * entry): the day's entry that each of a period's bids is


class Outturns(Pack):
    """By day of a batch."""

    draw: Vector
    taken: Vector  #: written: MWh without a program, over the buses that take power


def new_real_time(scenario: Scenario, calendar: Calendar, source: IntMatrix) -> RealTime:
    settings, outturn = scenario.settings, scenario.layout.outturn
    days = mean = new_series(None, None, 1.0)
    if outturn and scenario.profile:
        training = periods_of(by_day(scenario.profile), settings.test_share, "train")
        days, mean = (
            new_series(profile, outturn.placement, settings.load_scale)
            for profile in (outturn.profile, mean_day(outturn.profile, training))
        )
    return RealTime(
        calendar=calendar,
        per_hour=round(1 / outturn.profile.period_hours) if outturn else 1,
        days=days,
        mean_day=mean,
        load_sd=0.0 if outturn else settings.outturn_load_sd,
        capacity_sd=0.0 if outturn else settings.outturn_capacity_sd,
        renewables=np.flatnonzero(renewables_of(scenario)),
        source=source,
    )


@entry
def draw_days(streams: Floats, draw: Floats) -> None:
    for member in range(len(draw)):
        draw[member] = 1.0 + np.floor(uniform(streams, member) * 2.0**52)


@inlined
def error_factor(sd: float, key: np.uint64) -> float:
    """max(0, 1 + sd z), where the key fixes the normal z."""
    z = math.sqrt(-2.0 * math.log(1.0 - fraction(key))) * math.cos(2.0 * math.pi * fraction(~key))
    return max(0.0, 1.0 + sd * z)


@inlined
def add_errors(t: RealTime, draw: float, hour: int, now: Conditions, row: int) -> None:
    """One factor on the load at all buses that take power, and one on each renewable's capacity."""
    key = scramble(scramble(np.uint64(draw)) + np.uint64(hour))
    level, demand, pmin, pmax = error_factor(t.load_sd, key), now.demand[row], now.pmin[row], now.pmax[row]
    for bus in range(len(demand)):
        demand[bus] *= level if demand[bus] > 0 else 1.0
    for unit in t.renewables:
        factor = error_factor(t.capacity_sd, scramble(key + unit))
        must_take = pmin[unit] == pmax[unit]
        pmax[unit] = min(factor * pmax[unit], t.calendar.pmax[unit])
        pmin[unit] = pmax[unit] if must_take else min(pmin[unit], pmax[unit])


@inlined
def follow_outturn(
    t: RealTime, day: int, period: int, draw: float, wanted: Floats, now: Conditions, row: int
) -> None:
    """Before `hourly_load` and any program."""
    c, hour = t.calendar, period // t.per_hour
    if len(t.days.day) and draw != AS_FORECAST:
        is_mean, count = day == len(c.reserve) - 1, len(c.hourly_load) * t.per_hour
        series = t.mean_day if is_mean else t.days
        follow_day(c, series, period if is_mean else day * count + period, day, wanted, now, row)
    elif len(c.series.day):
        follow_day(c, c.series, day * len(c.hourly_load) + hour, day, wanted, now, row)
    else:
        copy(now.demand[row], wanted, len(wanted))
        copy(now.pmin[row], c.pmin, len(c.pmin))
        copy(now.pmax[row], c.pmax, len(c.pmax))
    if draw > 0:
        add_errors(t, draw, hour, now, row)


@direct
@entry
def set_periods(
    t: RealTime, loads: Loads, out: Outturns, bids: Floats, first: int, now: Conditions, periods: Floats
) -> None:
    """The conditions and the bids (`periods`) of the days from `first` on, as far as `now` has rows."""
    c = t.calendar
    count = len(c.hourly_load) * t.per_hour
    for index in range(len(periods) // count):
        member, taken = first + index, 0.0
        wanted, factor = (
            loads.demand[row_of(loads.demand, member)],
            loads.factor[row_of(loads.factor, member)],
        )
        own, source = bids[member], t.source
        for period in range(count):
            row, hour = index * count + period, period // t.per_hour
            follow_outturn(t, loads.day[member], period, out.draw[member], wanted, now, row)
            demand, level = now.demand[row], c.hourly_load[hour] * factor[hour]
            taken += c.hourly_load[hour] * totals_of(demand)[1]
            for bus in range(len(demand)):
                demand[bus] *= level
            for j in range(bids.shape[1]):
                periods[row, j] = own[np.uint64(source[hour, j])]
        out.taken[member] = taken / t.per_hour
