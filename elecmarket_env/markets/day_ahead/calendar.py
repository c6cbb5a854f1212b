"""The days of a scenario: each hour's load, limits and reserve."""

import numpy as np

from ..._core.arrays import Floats, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined
from ..._core.pack import Pack
from ..._core.vectors import copy
from ...clearing.offers import offers_at_cost, row_of
from ...grid.profiles.whole_days import by_day, with_mean_day
from ...rules.conditions import Conditions, Demand, new_demand, split_demand
from ...scenarios import Scenario
from ...scenarios.assets import periods_of
from ..through_time.chronology import Series, new_series
from ..through_time.clock import follow_profile


class Calendar(Pack):
    """The profile's days, and last the mean day. Without a profile there is only that one."""

    hourly_load: Vector
    series: Series  #: by hour
    day_load: Matrix  #: (day, bus): the mean MW, or without a profile those that `hourly_load` multiplies
    reserve: Matrix  #: (day, hour), MW
    demand: Demand
    pmin: Vector
    pmax: Vector

    @property
    def mean_day(self) -> int:
        return len(self.reserve) - 1

    @property
    def limits_vary(self) -> bool:
        return bool(len(self.series.units) or len(self.demand.buyer_bus))


class Loads(Pack):
    """A batch of days. The first axis has length 1 where all members share an array."""

    day: IntVector  #: in the calendar
    demand: Matrix  #: (batch, bus): in place of the calendar's `day_load`
    factor: Matrix  #: (batch, hour): the load over what it is without a program
    base: Matrix  #: (batch, hour): written: total MW without a program
    taken: Vector  #: written: the same in MWh for the day, over the buses that take power


def new_calendar(scenario: Scenario) -> Calendar:
    """A profile's reserve comes on top of the setting's. The mean day is that of the training days."""
    settings, layout, profile = scenario.settings, scenario.layout, scenario.profile
    demand, limits = new_demand(layout.loaded, scenario.case, settings), offers_at_cost(scenario.case)
    day_load, reserve = demand.mean[None], np.full((1, len(settings.hourly_load)), settings.reserve)
    if profile is not None and layout.placement is not None:
        profile = with_mean_day(profile, periods_of(by_day(profile), settings.test_share, "train"))
        days = by_day(profile)
        totals = np.zeros(len(days)) if days.load is None else days.load
        day_load = settings.load_scale * np.array(list(map(layout.placement.loads, totals, days.bus_load)))
        stated = np.zeros(len(profile)) if profile.reserve is None else profile.reserve
        reserve = reserve + stated.reshape(len(days), -1)
    return Calendar(
        hourly_load=settings.hourly_load,
        series=new_series(profile, layout.placement, settings.load_scale),
        day_load=day_load,
        reserve=reserve,
        demand=demand,
        pmin=limits.pmin[0],
        pmax=limits.pmax[0],
    )


def new_loads(calendar: Calendar, size: int, demand: Floats) -> Loads:
    """All on the mean day, without a program."""
    hours = len(calendar.hourly_load)
    return Loads(
        day=np.full(size, calendar.mean_day),
        demand=demand,
        factor=np.ones((1, hours)),
        base=np.zeros((size, hours)),
        taken=np.zeros(size),
    )


def one_day(calendar: Calendar, day: int, factor: Floats) -> Conditions:
    """The conditions of a day's hours, with its own load times these factors."""
    loads, hours = new_loads(calendar, 1, calendar.day_load[day, None]), len(factor)
    loads.day[0], loads.factor = day, factor[None]
    pmin, pmax = (np.tile(limit, (hours, 1)) for limit in (calendar.pmin, calendar.pmax))
    demand, load = np.zeros((2, hours, calendar.day_load.shape[1]))
    now = Conditions(demand=demand, load=load, pmin=pmin, pmax=pmax)
    set_hours(calendar, loads, 0, now)
    split_demand(calendar.demand, now)
    return now


@inlined
def follow_day(
    c: Calendar, s: Series, period: int, day: int, wanted: Floats, now: Conditions, row: int
) -> None:
    """A period of a day, scaled at each bus as far as `wanted` is from the calendar's mean. 0 is shifted."""
    demand, pmin, pmax = now.demand[row], now.pmin[row], now.pmax[row]
    copy(pmin, c.pmin, len(pmin))
    copy(pmax, c.pmax, len(pmax))
    follow_profile(s, period, demand, pmin, pmax)
    for bus in range(len(demand)):
        mean = c.day_load[day, bus]
        demand[bus] = demand[bus] * (wanted[bus] / mean) if abs(mean) > 1e-9 else demand[bus] + wanted[bus]


@inlined
def totals_of(demand: Floats) -> tuple[float, float]:
    """Over all buses, and over those that take power."""
    total = taken = 0.0
    for megawatts in demand:
        total, taken = total + megawatts, taken + max(megawatts, 0.0)
    return total, taken


@direct
@entry
def set_hours(c: Calendar, loads: Loads, first: int, now: Conditions) -> None:
    """The demand and limits in each hour of the days from `first` on, as far as `now` has rows."""
    count = len(c.hourly_load)
    for index in range(len(now.demand) // count):
        member = first + index
        wanted = loads.demand[row_of(loads.demand, member)]
        factor, (total, taken) = loads.factor[row_of(loads.factor, member)], totals_of(wanted)
        loads.taken[member] = 0.0
        for hour in range(count):
            row, source = index * count + hour, wanted
            if len(c.series.day):
                follow_day(c, c.series, loads.day[member] * count + hour, loads.day[member], wanted, now, row)
                source = now.demand[row]
                total, taken = totals_of(source)
            level = c.hourly_load[hour] * factor[hour]
            for bus in range(len(source)):
                now.demand[row, bus] = level * source[bus]
            loads.base[member, hour] = c.hourly_load[hour] * total
            loads.taken[member] += c.hourly_load[hour] * taken
