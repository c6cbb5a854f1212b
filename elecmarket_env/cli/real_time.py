"""What `elecmarket clear` shows of real time, after the days that it has cleared ahead."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.tidy import TidyTable
from ..clearing import Clearing
from ..game import Day, Scenario
from ..markets.day_ahead.calendar import new_calendar, one_day
from ..markets.day_ahead.day import hourly_price
from ..reports.tables import Table, number


@dataclass(frozen=True)
class RealTimeDay:
    ahead: Day
    periods: Clearing

    def by_hour(self, values: Floats) -> Floats:
        return values.reshape(len(self.ahead.load), -1, *values.shape[1:]).mean(axis=1)

    def as_json(self) -> dict[str, Any]:
        names = ("lmp", "dispatch", "flow", "shed", "spill", "status")
        return {"real_time": {name: getattr(self.periods, name) for name in names}}

    def columns(self, forecast: Floats) -> dict[str, Floats]:
        """By hour. Both prices are weighted by the forecast, in MW by [hour, bus]."""
        periods, schedule = self.periods, self.ahead.schedule
        change = self.by_hour(periods.dispatch) - schedule.dispatch
        return {
            "LMP ahead": self.ahead.price,
            "in real time": hourly_price(self.by_hour(periods.lmp), forecast),
            "up MW": change.clip(0).sum(axis=1),
            "down MW": (-change).clip(0).sum(axis=1),
            "shed MW": self.by_hour(periods.shed).sum(axis=1),
            "spill MW": self.by_hour(periods.spill).sum(axis=1),
        }


def real_time_table(scenario: Scenario, chosen: range, labels: list[str], days: list[RealTimeDay]) -> Table:
    """A row for each hour of one day, or for each of several days."""
    calendar, factor = new_calendar(scenario), np.ones(len(days[0].ahead.load))
    columns = [day.columns(one_day(calendar, n, factor).demand) for n, day in zip(chosen, days)]
    values = np.array([list(each.values()) for each in columns])
    if len(days) == 1:
        first, rows = "hour", list(enumerate(values[0].T, 1))
    else:
        first, rows = "day", list(zip(labels, values.mean(axis=2)))  # type: ignore[arg-type]
    note = "Means over the periods. LMPs are in $/MWh, weighted by the forecast load. Up and down add up the "
    note += "units' deviations from the schedule."
    if scenario.real_time_profile is None:
        note += " With no real_time_profile, the outturn here is the forecast: only episodes draw errors."
    return Table("Real time", [first, *columns[0]], [[str(at), *map(number, row)] for at, row in rows], note)


def real_time_files(scenario: Scenario, chosen: range, days: list[RealTimeDay]) -> dict[str, TidyTable]:
    case, count = scenario.case, len(days[0].periods.lmp)
    when = {"day": np.array(chosen)[:, None, None], "period": np.arange(count)[:, None] + 1}

    def table(rows: dict[str, Any], *names: str) -> TidyTable:
        values = {name: np.array([getattr(day.periods, name) for day in days]) for name in names}
        return TidyTable.of_arrays(when | rows | values)

    return {
        "real_time_buses": table({"bus": case.buses.number}, "lmp", "shed", "spill"),
        "real_time_units": table({"unit": np.arange(len(case.units)) + 1}, "dispatch"),
    }
