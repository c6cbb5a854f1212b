"""Load and available capacity through time, as read-only arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Array, Floats, Ints, frozen

MAX_PERIODS = 2_000_000
MAX_COLUMNS = 50_000
MAX_VALUES = 20_000_000

#: The fields that hold MW by period
SERIES = ("load", "bus_load", "capacity", "minimum", "reserve")

_DTYPES: dict[str, Any] = {
    **dict.fromkeys(("day", "buses", "units"), np.int64),
    **dict.fromkeys(("hour", *SERIES), np.float64),
    "time": "datetime64[s]",
}


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """Periods of equal length, in order. Make one with `load_profile`. It belongs to no one case."""

    name: str
    period_hours: float
    day: Ints  #: (periods,), from 0, rising by steps of 1
    hour: Floats  #: (periods,), local clock time at the start of the period, from 0 up to 24
    load: Floats | None  #: (periods,), total MW
    buses: Ints | None  #: (k,), bus numbers; None where the columns of `bus_load` are a case's rows
    bus_load: Floats  #: (periods, k), MW
    units: Ints  #: (m,), counted from 1
    capacity: Floats  #: (periods, m), MW
    time: Array | None = None  #: (periods,), local start as datetime64; None where the source has no dates
    timezone: str | None = None  #: whose clocks `hour` and `time` follow; None where nothing says
    source_unit: str = "MW"  #: what the source's numbers were read as, before they were converted to MW
    minimum: Floats | None = None  #: (periods, m), MW: the least output of `units`, in place of their pmin
    reserve: Floats | None = None  #: (periods,), MW of spinning reserve. Only a day-ahead market holds any

    def __post_init__(self) -> None:
        for name, dtype in _DTYPES.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name), dtype))

    def __setstate__(self, fields: dict[str, object]) -> None:
        vars(self).update(fields)
        self.__post_init__()

    def __deepcopy__(self, memo: object) -> "Profile":
        return self

    def __len__(self) -> int:
        return len(self.day)

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        """What was understood of the source, in one line."""
        means = []
        if self.load is not None:
            means.append(f"load {_megawatts(self.load)}")
        for name, columns in (("bus load", self.bus_load), ("capacity", self.capacity)):
            if columns.shape[1]:
                means.append(f"{name} {_megawatts(columns.sum(axis=1))}")
        if self.reserve is not None:
            means.append(f"reserve {_megawatts(self.reserve)}")
        return (
            f"Profile {self.name!r}: {len(self):,} periods of {self.period_hours:g} h, "
            f"starting {self.label(0)} to {self.label(-1)} ({self.timezone or 'no time zone'}), "
            f"read as {self.source_unit}, mean {', '.join(means)}"
        )

    def label(self, period: int) -> str:
        """When a period starts: "2024-01-31 13:00", or "day 30 13:00" where there are no dates."""
        minutes, seconds = divmod(round(self.hour[period] * 3600), 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
        day = f"day {self.day[period]}" if self.time is None else self.time[period].astype("datetime64[D]")
        return f"{day} {clock}"


def _megawatts(values: Floats) -> str:
    mean = values.mean()
    return f"{mean:,.1f} MW" if abs(mean) >= 10 else f"{mean:.3g} MW"
