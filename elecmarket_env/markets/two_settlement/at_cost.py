"""Real time at true cost, for days that have been committed without any agent."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...clearing import Clearing
from ...rules.conditions import Conditions, split_demand
from ...scenarios import Scenario
from ..day_ahead.calendar import new_calendar, new_loads
from ..day_ahead.day import Day
from ..design import market_of
from .outturn import NO_DRAW, Outturns, new_real_time, set_periods


def clear_real_time(scenario: Scenario, days: Mapping[int, Day]) -> Iterator[Clearing]:
    """For each day, by its number, a clearing with the period as its first axis. No errors are drawn."""
    calendar, case, stores = new_calendar(scenario), scenario.case, scenario.layout.stores
    hours, market = len(calendar.hourly_load), market_of(scenario)
    real_time = new_real_time(scenario, calendar, np.zeros((hours, 0), np.int64))
    count, outturns = hours * real_time.per_hour, Outturns(draw=[NO_DRAW], taken=[0.0])
    (demand, load), (pmin, pmax) = (np.zeros((2, count, len(each))) for each in (case.buses, case.units))
    now = Conditions(demand=demand, load=load, pmin=pmin, pmax=pmax)
    for number, day in days.items():
        loads = new_loads(calendar, 1, calendar.day_load[number, None])
        loads.day[0] = number
        np.divide(day.load, day.base_load, out=loads.factor[0], where=day.base_load != 0)
        set_periods(real_time, loads, outturns, np.zeros((1, 0)), 0, now, np.zeros((count, 0)))
        split_demand(calendar.demand, now)
        on, planned = (
            each.repeat(real_time.per_hour, axis=0) for each in (day.schedule.on, day.schedule.dispatch)
        )
        low, high = pmin * on, pmax * on
        low[:, stores] = high[:, stores] = planned[:, stores]
        yield market.clear(load=load, pmin=low, pmax=high)
