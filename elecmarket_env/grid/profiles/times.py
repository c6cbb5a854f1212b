"""One written time for each row, put together from a date, a clock time and counts of hours or periods."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from ..._core.arrays import Bools, Floats, Ints
from ..._core.errors import brief
from .options import ProfileOptions
from .sheet import Sheet
from .stamps import Stamps, commonest, day_number
from .time_columns import TimeColumn, read_counts, whole_seconds
from .time_words import Edge, words_of
from .zones import DAY, HOUR, Zone, clock_change_on, region_changing_at

_SECONDS = {"hour": HOUR, "minute": 60, "second": 1}
_PER_HOUR = (1, 2, 3, 4, 6, 12, 30, 60)  # how many periods an hour usually has


@dataclass
class Times:
    local: Ints  #: the time as written, in seconds: since 1970 if `is_dated`, else since some midnight
    is_dated: bool = False
    offset: Ints | None = None  #: seconds ahead of UTC
    zone: Zone | None = None  #: as the file names it, where it gives no offsets
    edge: Edge | None = None  #: which edge of its period a time marks, where something says so
    step: int | None = (
        None  #: seconds, where the periods are counted, so that the time of day is time elapsed
    )
    days: Ints | None = None  #: the day that each period is counted in, along with `step`
    length: int | None = None  #: seconds, where the file gives both edges of the periods
    marked: Bools | None = None  #: the rows with a suffix or a flag
    is_repeat: Bools | None = None  #: the rows that come after a clock change, if their time comes twice

    @property
    def instants(self) -> Ints:
        return self.local if self.offset is None else self.local - self.offset

    def spacing(self) -> int | None:
        """The commonest distance between rows, or None if all have one time."""
        steps = np.diff(np.unique(self.instants)).astype(np.int64)
        return commonest(steps) if len(steps) else None


def stated_step(options: ProfileOptions) -> int | None:
    return None if options.period_hours is None else round(options.period_hours * HOUR)


def ask_for_timezone(region: str) -> str:
    return f'The clocks change on this day. Set the option timezone to the file\'s zone, such as "{region}".'


def times_of_stamps(sheet: Sheet, column: TimeColumn, days: Ints | None, is_dated: bool = True) -> Times:
    """The clock times of a column on these days."""
    stamps = column.stamps
    assert stamps is not None and stamps.clock is not None
    clock = stamps.clock if days is None else _with_closing_midnights(days, stamps.clock)
    times = Times((_restarts(clock) if days is None else days) * DAY + clock, is_dated, stamps.offset)
    times.marked, times.is_repeat = stamps.marked, stamps.is_repeat
    times.edge = column.edge or ("end" if clock.max() == DAY and clock.min() > 0 else None)
    if stamps.length is not None:
        times.edge, times.length = "start", common_length(sheet, column.place, stamps.length)
    set_zone(times, stamps.zone or column.zone)
    return times


def set_zone(times: Times, zone: Zone | None) -> None:
    """Give dated times the zone that a header or a title names, unless they have one."""
    if zone and times.is_dated and times.offset is None and times.zone is None:
        if zone.region is None and zone.offset is not None:
            times.offset = np.full(len(times.local), zone.offset)
        else:
            times.zone = zone


def common_length(sheet: Sheet, column: int, lengths: Ints) -> int:
    """The length of all periods. On the clock, one that spans a clock change is an hour more or less."""
    length = commonest(lengths)
    excess = (lengths - length) % DAY
    sheet.refuse(
        ~np.isin(excess, (0, HOUR, DAY - HOUR)),
        column,
        f"ends a period that is not {length / HOUR:g} h long, as most are. Periods must be of equal length, "
        "so keep the rows of one length.",
    )
    return length + (length % 60 == 59)


def _with_closing_midnights(days: Ints, clock: Ints) -> Ints:
    """A 00:00 that closes a day's rising times, under that day's date, is its 24:00."""
    rows = np.flatnonzero(clock == 0)
    if not len(rows) or rows[0] < 2:
        return clock
    closes = (
        (days[rows - 1] == days[rows]) & (clock[rows - 1] >= 22 * HOUR) & (clock[rows - 2] < clock[rows - 1])
    )
    return np.where(clock == 0, DAY, clock) if closes.all() else clock


class Parts:
    """The columns that each give a part of the time, by their part."""

    def __init__(self, sheet: Sheet, columns: list[TimeColumn], options: ProfileOptions) -> None:
        self.sheet, self.options = sheet, options
        self.columns = {column.part: column for column in reversed(columns) if column.part != "stamp"}
        self._marked: Bools | None = None
        if "date" in self.columns:
            self._leave_out("year", "month", "day")
        if "clock" in self.columns:
            counts = [self.columns[part].rank for part in ("hour", "period") if part in self.columns]
            outranked = max(counts, default=-1) > self.columns["clock"].rank
            self._leave_out(*(("clock",) if outranked else (*_SECONDS, "period")))

        if clock := self.columns.get("clock") or self.columns.get(
            "hour"
        ):  # an end time goes with an end date
            for column in reversed(columns):
                if column.part == "date" and (column.edge, column.zone) == (clock.edge, clock.zone):
                    self.columns["date"] = column

    def _leave_out(self, *parts: str) -> None:
        for part in parts:
            self.columns.pop(part, None)

    def _numbers(self, part: str, whole: bool = True) -> Floats:
        k = self.columns[part].place
        numbers, marked = read_counts(self.sheet, k, part)
        self._marked = self._marked if marked is None else marked
        bad = ~((numbers >= 0) & (numbers < 1e9)) | (whole & (numbers != np.rint(numbers)))
        hint = ' If it holds hours, name it "hour" in the option columns.' * (part == "period")
        self.sheet.refuse(bad, k, f"does not count the {part}s. Give a whole number.{hint}")
        return numbers

    def _days(self) -> tuple[Ints | None, bool]:
        """Each row's day, and whether that is a date. Without a year, the dates only order the days."""
        if "date" in self.columns:
            return (self.columns["date"].stamps or Stamps(None)).days, True
        given = [part for part in ("year", "month", "day") if part in self.columns]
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

    def times(self, zone: Zone | None, spacing: int | None) -> Times:
        """`zone` is one that the file names elsewhere, and `spacing` that of another column's times."""
        days, is_dated = self._days()
        zone = next((column.zone for column in self.columns.values() if column.zone), zone)
        region = ((zone and zone.region) or self.options.timezone) if is_dated else None
        if "clock" in self.columns:
            times = times_of_stamps(self.sheet, self.columns["clock"], days, is_dated)
        elif "period" in self.columns and not self._hours_count(days):
            count = self._numbers("period").astype(np.int64)
            if (clock := _military_time(count)) is not None and days is not None:
                times = self._on_days(days, is_dated, clock)
            else:
                times = self._counted(
                    "period", count, days, is_dated, region, stated_step(self.options) or spacing
                )
        else:
            times = self._from_hours(days, is_dated, region)
        if times.step is None:
            edges = [column.edge for part in ("hour", "period", "date") if (column := self.columns.get(part))]
            times.edge = times.edge or next(filter(None, edges), None)
        times.marked = times.marked if self._marked is None else self._marked
        set_zone(times, zone)
        return times

    def _hours_count(self, days: Ints | None) -> bool:
        """Beside a period, whether hours and minutes give the time. If not, they are left out."""
        if "minute" in self.columns:
            self._leave_out("period")
            return True
        if "hour" not in self.columns:
            return False
        hours, periods = (self._numbers(part, whole=False) for part in ("hour", "period"))
        pairs = len(np.unique(hours + 1j * periods))
        moments = len(np.unique(hours if days is None else days * 100 + hours))
        if pairs == len(np.unique(hours)) or moments > 0.9 * len(hours):
            self._leave_out("period")
        elif pairs == len(np.unique(periods)) and (periods.max() > 12 or np.ptp(hours) > 0):
            self._leave_out("hour")
        return "hour" in self.columns

    def _from_hours(self, days: Ints | None, is_dated: bool, region: str | None) -> Times:
        parts = {part: self._numbers(part, whole=False) for part in _SECONDS if part in self.columns}
        seconds = sum(
            (_SECONDS[part] * numbers for part, numbers in parts.items()), np.zeros(len(self.sheet))
        )
        clock, edge = whole_seconds(seconds, 2 if list(parts) == ["hour"] else 0), None
        if list(parts) == ["hour"]:
            hours = clock // HOUR
            if days is not None and (military := _military_time(hours)) is not None:
                clock = military
            elif days is not None and "period" not in self.columns and not (clock % HOUR).any():
                count = _hours_elapsed(days, hours, region)
                if count is not None:
                    return self._counted("hour", count, days, is_dated, region, HOUR)
            counts_from_1 = clock.min() == HOUR and (clock[0] == HOUR or clock[-1] == HOUR)
            edge = self.columns["hour"].edge or (
                "end" if counts_from_1 or (clock.max() == DAY and clock.min()) else None
            )
            if "period" in self.columns:
                clock, edge = clock - HOUR * (edge == "end") + self._within_hour(), "start"
        elif days is not None and clock.min() >= HOUR and clock.max() > DAY:
            clock = clock - HOUR  # hours 1 to 24, with minutes
            edge = "end" if "minute" in parts and parts["minute"].min() > 0 else "start"
        if days is not None and parts:
            self.sheet.refuse(
                clock > DAY, self.columns[next(iter(parts))].place, "is past the end of the day."
            )
        times = self._on_days(days, is_dated, clock)
        times.edge = edge or times.edge
        return times

    def _on_days(self, days: Ints | None, is_dated: bool, clock: Ints) -> Times:
        clock = clock if days is None else _with_closing_midnights(days, clock)
        edge: Edge | None = "end" if clock.max() == DAY and clock.min() > 0 else None
        return Times((_restarts(clock) if days is None else days) * DAY + clock, is_dated, edge=edge)

    def _within_hour(self) -> Ints:
        """Seconds from the start of the hour, for periods that are counted within each hour."""
        count = self._numbers("period").astype(np.int64)
        count -= count.min() > 0
        step = stated_step(self.options) or HOUR // int(count.max() + 1)
        if HOUR // max(step, 1) not in _PER_HOUR or count.max() * step >= HOUR:
            first, second = (
                brief(self.sheet.headers[self.columns[part].place]) for part in ("hour", "period")
            )
            raise self.sheet.error(
                None,
                f"the column {second} does not split the hours of {first} evenly. "
                "Check it, and period_hours.",
            )
        return count * step

    def _counted(
        self, part: str, count: Ints, days: Ints | None, is_dated: bool, region: str | None, step: int | None
    ) -> Times:
        """Periods that count from 1, or from 0 if there is a 0. A count that restarts fills a day."""
        k, count = self.columns[part].place, count - (count.min() > 0)
        is_daily = days is not None
        days = _restarts(count) if days is None else days
        is_daily |= days.min() < days.max()
        step = step or (self._step_of(k, count, days) if is_daily else HOUR)
        if is_daily and (is_past := count * step >= DAY + HOUR * (region is not None)).any():
            day, is_long = int(days[is_past.argmax()]), is_dated and count.max() * step < DAY + HOUR
            changing = region_of_counts(day, step, forward=False) if is_long else None
            remedy = (
                ask_for_timezone(changing) if changing else "Check period_hours, and the option timezone."
            )
            self.sheet.refuse(is_past, k, f"is past the end of a day of {step / HOUR:g} h periods. {remedy}")
        if is_dated and region is None and HOUR % step == 0:
            self._refuse_short_days(days, count, step)
        return Times(days * DAY + count * step, is_dated, step=step, days=days)

    def _refuse_short_days(self, days: Ints, count: Ints, step: int) -> None:
        """A count that stops an hour early as the clocks go forward is not the time of day."""
        last = DAY // step - 1
        for day in np.setdiff1d(days[count == last - HOUR // step], days[count > last - HOUR // step])[:50]:
            if changing := region_of_counts(int(day), step, forward=True):
                row = int(np.flatnonzero(days == day)[-1])
                raise self.sheet.error(row, f"its day has only 23 hours. {ask_for_timezone(changing)}")

    def _step_of(self, k: int, count: Ints, days: Ints) -> int:
        """From the number of periods in a day, which may be one of 23 or 25 hours."""
        most, is_whole = int(count.max()) + 1, days.min() < days.max()
        if most != 24 and most <= 50 and not is_whole and "settlement" in words_of(self.sheet.headers[k]):
            return HOUR // 2
        for per_hour in _PER_HOUR:
            if most in (23 * per_hour, 24 * per_hour, 25 * per_hour):
                return HOUR // per_hour
        if is_whole and 1440 % most == 0:
            return DAY // most
        if most < 24:
            return HOUR
        raise self.sheet.error(
            None,
            f"the column {brief(self.sheet.headers[k])} counts {most} periods, which do not make a day. "
            "Set the option period_hours to the length of one.",
        )


def region_of_counts(day: int, step: int, forward: bool) -> str | None:
    """A region whose clocks change on a day of counted periods. Half-hours are the British custom."""
    region = region_changing_at(day * DAY, forward, exactly=False)
    return "Europe/London" if region == "Europe/Berlin" and step == HOUR // 2 else region


def _hours_elapsed(days: Ints, hours: Ints, region: str | None) -> Ints | None:
    """Hours from 1 as a count within each day, if some day counts to 25, or a short day to 23. Else None."""
    change = clock_change_on(ZoneInfo(region), days) if region else np.zeros_like(days)
    short_days = [np.flatnonzero(days == day) for day in np.unique(days[change > 0])]
    to_23 = np.setdiff1d(np.intersect1d(days[hours == 23], days[hours == 3]), days[hours == 24])[:50]
    is_short = (
        day in days[change > 0] if region else region_of_counts(int(day), HOUR, True) for day in to_23
    )
    if hours.max() != 25 and not (hours.min() == 1 and any(is_short)):
        return None
    count = hours.copy()
    for rows in short_days:  # one that leaves a number out
        if len(skipped := np.setdiff1d(np.arange(1, 5), hours[rows])) == 1:
            count[rows] -= hours[rows] > skipped[0]
    for row in np.flatnonzero(hours[1:] == 25) + 1:  # 1, 2, 25, 3: the 25th stands where it was repeated
        if hours[row - 1] < 5 and days[row - 1] == days[row]:
            count[(days == days[row]) & (hours > hours[row - 1])] += 1
            count[row] = hours[row - 1] + 1
    return count


def _military_time(numbers: Ints) -> Ints | None:
    """Seconds since midnight, if the numbers are times such as 130 for 01:30."""
    hours, minutes = np.divmod(numbers, 100)
    if numbers.max() < 100 or numbers.max() > 2400 or (minutes >= 60).any() or (minutes % 5).any():
        return None
    return hours * HOUR + minutes * 60


def _restarts(count: Ints) -> Ints:
    """The day of each row, where a new one begins each time the count falls back by most of its range."""
    return np.cumsum(np.diff(count, prepend=count[0]) < -np.ptp(count) / 2)
