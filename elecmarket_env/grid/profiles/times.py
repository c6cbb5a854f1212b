"""A table's time columns, put together as one written time for each row."""

import re
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.errors import brief
from .headers import Role
from .numbers import plain_numbers
from .options import ProfileOptions
from .sheet import Sheet
from .stamps import DAY, Stamps, day_number, month_number, read_stamps

CLOCK_CHANGE = 'If the clocks change here, set the option timezone, such as "Europe/Berlin".'

_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_SPREADSHEET_1970 = 25_569  # the serial number of 1 January 1970


@dataclass
class Times:
    days: Ints  #: since 1970 if `is_dated`
    clock: Ints  #: seconds since midnight
    is_dated: bool = False
    offset: Ints | None = None  #: seconds ahead of UTC
    step: int | None = None  #: seconds, where the periods are counted, so that `clock` is time elapsed
    is_end: bool = False  #: whether a time marks the end of its period


def stated_step(options: ProfileOptions) -> int | None:
    return None if options.period_hours is None else round(options.period_hours * 3600)


def read_times(sheet: Sheet, roles: dict[int, Role], options: ProfileOptions) -> Times:
    """`roles` holds the time columns, by their place in the sheet."""
    if not roles:
        step = stated_step(options) or 3600
        return Times(np.zeros(len(sheet), np.int64), np.arange(len(sheet)) * step, step=step)
    parts = _Parts(sheet, roles, options)
    days, is_dated = parts.days()
    times = parts.times(days, is_dated)
    if is_dated and times.offset is None and any(role.is_utc for role in roles.values()):
        times.offset = np.zeros(len(sheet), np.int64)
    if options.stamps and times.step is None:
        times.is_end = options.stamps == "end"
    return times


class _Parts:
    """Which column gives which part of the time. No part may be given twice."""

    def __init__(self, sheet: Sheet, roles: dict[int, Role], options: ProfileOptions) -> None:
        self.sheet, self.options = sheet, options
        self.is_end = any(role.is_end for role in roles.values())
        self.column: dict[str, int] = {}
        self.stamps: dict[int, Stamps] = {}
        for k, role in roles.items():
            for part in self._parts_in(k, role.kind, alone=len(roles) == 1):
                self._exclude(k, part)
                self.column[part] = k
        for part, rivals in (
            ("date", ("year", "month", "day")),
            ("clock", (*_SECONDS, "period")),
            ("period", tuple(_SECONDS)),
        ):
            if part in self.column:
                self._exclude(self.column[part], *rivals)

    def _exclude(self, k: int, *parts: str) -> None:
        for part in parts:
            if part in self.column:
                first, second = (brief(self.sheet.headers[c]) for c in sorted((k, self.column[part])))
                raise self.sheet.error(
                    None,
                    f"the columns {first} and {second} both give the time. Leave one out with the option "
                    f'columns, as in {{{second}: "ignore"}}.',
                )

    def _parts_in(self, k: int, kind: str, alone: bool) -> list[str]:
        numbers, cells = plain_numbers(self.sheet, k), self.sheet.columns[k]
        if numbers is not None:
            stamps = self._numeric_stamps(k, numbers) if kind == "time" else None
        elif isinstance(cells, list) and (
            kind == "time" or re.search(r"\d[-/:]|\d ?[APap][Mm]|\.\d+\.", cells[0])
        ):
            stamps = read_stamps(self.sheet, k, cells, self.options.date_order)
        else:
            stamps = None
        if stamps is None:
            return ["period" if kind == "time" else kind]
        self.stamps[k] = stamps
        has_clock = stamps.clock is not None and (alone or stamps.days is None or stamps.clock.any())
        return ["date"] * (stamps.days is not None) + ["clock"] * bool(has_clock)

    def _numeric_stamps(self, k: int, numbers: Floats) -> Stamps | None:
        """20240131 and the like, Unix time, or a spreadsheet's serial numbers. None for a mere count."""
        self.sheet.refuse(~(abs(numbers) < 1e15), k, "is not a time.")
        low, high = numbers.min(), numbers.max()
        if any(19 * 10**digits <= low and high < 22 * 10**digits for digits in (6, 8, 10, 12)):
            return read_stamps(self.sheet, k, [f"{number:.15g}" for number in numbers], None)
        for per_second in (1, 1000):
            if 3e8 * per_second <= low and high < 4e9 * per_second:
                days, clock = np.divmod(np.rint(numbers / per_second).astype(np.int64), DAY)
                return Stamps(days, clock, np.zeros_like(days))
        if low < 20_000 or high > 80_000:
            return None
        return Stamps(*np.divmod(_whole_seconds((numbers - _SPREADSHEET_1970) * DAY, 5), DAY), None)

    def _numbers(self, part: str, whole: bool = True) -> Floats:
        k = self.column[part]
        numbers = plain_numbers(self.sheet, k)
        if numbers is None:
            cells = [str(cell) for cell in self.sheet.columns[k]]
            known = {cell: _count(cell, part) for cell in set(cells)}
            numbers = np.array([known[cell] for cell in cells])
        bad = ~((numbers >= 0) & (numbers < 1e9)) | (whole & (numbers != np.rint(numbers)))
        hint = ' If it holds hours, name it "hour" in the option columns.' * (part == "period")
        self.sheet.refuse(bad, k, f"does not count the {part}s. Give a whole number.{hint}")
        return numbers

    def days(self) -> tuple[Ints | None, bool]:
        """Each row's day, and whether that is a date. Without a year, the dates only order the days."""
        if "date" in self.column:
            return self.stamps[self.column["date"]].days, True
        given = [part for part in ("year", "month", "day") if part in self.column]
        if given in ([], ["day"]):
            return (self._numbers("day").astype(np.int64) if given else None), False
        if given[-2:] != ["month", "day"]:
            raise self.sheet.error(
                None,
                f"it has a column for the {' and the '.join(given)}, but a date needs a month and a day. "
                'Add them, or name the column "ignore" in the option columns.',
            )
        month, day = self._numbers("month"), self._numbers("day")
        is_leap = ((month == 2) & (day == 29)).any()
        year = self._numbers("year") if "year" in given else np.full(len(day), 2000 if is_leap else 2001)
        dates = list(zip(*(part.astype(np.int64).tolist() for part in (year, month, day))))
        known = {date: day_number(*date) for date in set(dates)}
        days = np.array([known[date] for date in dates])
        if np.isnan(days).any():
            row = int(np.isnan(days).argmax())
            raise self.sheet.error(row, "year {}, month {}, day {} is not a date.".format(*dates[row]))
        return days.astype(np.int64), "year" in given

    def times(self, days: Ints | None, is_dated: bool) -> Times:
        if "period" in self.column:
            return self._counted("period", days, is_dated, stated_step(self.options))
        offset, is_end = None, self.is_end
        if "clock" in self.column:
            _, clock, offset = self.stamps[self.column["clock"]]
            assert clock is not None
        else:
            parts = {part: self._numbers(part, whole=False) for part in _SECONDS if part in self.column}
            seconds = sum(
                (_SECONDS[part] * numbers for part, numbers in parts.items()), np.zeros(len(self.sheet))
            )
            clock = _whole_seconds(seconds, 2 if list(parts) == ["hour"] else 0)
            if list(parts) == ["hour"]:
                if days is not None and clock.max() == DAY + 3600:
                    return self._counted("hour", days, is_dated, 3600)
                is_end |= bool(clock[0] == clock.min() == 3600)
            elif days is not None and clock.min() >= 3600 and clock.max() > DAY:
                clock = clock - 3600  # hours 1 to 24, with minutes
            if days is not None and parts:
                self.sheet.refuse(clock > DAY, self.column[next(iter(parts))], "is past the end of the day.")
        is_end |= bool(clock.max() == DAY and clock.min() > 0)
        return Times(_restarts(clock) if days is None else days, clock, is_dated, offset, is_end=is_end)

    def _counted(self, part: str, days: Ints | None, is_dated: bool, step: int | None) -> Times:
        """Periods that count from 1, or from 0 if there is a 0. A count that restarts fills a day."""
        count = self._numbers(part).astype(np.int64)
        count -= count.min() > 0
        is_daily = days is not None
        days = _restarts(count) if days is None else days
        is_daily |= days.min() < days.max()
        if step is None:
            ends = np.flatnonzero(np.diff(days))
            lengths = {count.max() + 1, *(count[ends] + 1)} if len(ends) or count.max() >= 24 else set()
            step = DAY // int(max((n for n in lengths if is_daily and 1440 % n == 0), default=24))
        if is_daily:
            zoned = is_dated and self.options.timezone is not None
            self.sheet.refuse(
                count * step >= DAY + 3600 * zoned,
                self.column[part],
                f"is past the end of a day of {step / 3600:g} h periods. Check period_hours. {CLOCK_CHANGE}",
            )
        return Times(days, count * step, is_dated, step=step)


def _count(cell: str, part: str) -> float:
    if cell.isdecimal() and len(cell) < 10:
        return int(cell)
    return (month_number(cell) or np.nan) if part == "month" else np.nan


def _whole_seconds(seconds: Floats, slack: float) -> Ints:
    """Rounded decimals such as 0.333 h miss the minute that they mean by up to `slack` seconds."""
    minutes = 60 * np.rint(seconds / 60)
    return (minutes if (abs(seconds - minutes) <= slack).all() else np.rint(seconds)).astype(np.int64)


def _restarts(count: Ints) -> Ints:
    """The day of each row, where a new one begins each time the count falls back by most of its range."""
    return np.cumsum(np.diff(count, prepend=count[0]) < -np.ptp(count) / 2)
