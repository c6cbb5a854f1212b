"""One column that holds a time or a part of one, as its header and its cells describe it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.arrays import Bools, Floats, Ints
from ..._core.errors import InputError
from .headers import Rank, Role
from .numbers import plain_numbers
from .sheet import Sheet, codes
from .stamps import Stamps, is_repeat_mark, looks_like_time, month_number, read_stamps
from .time_words import Edge, convention_of, edge_named, zone_named
from .zones import DAY, Zone

WITHIN_DAY = ("clock", "hour", "minute", "second", "period")

_SPREADSHEET_1970 = 25_569  # the serial number of 1 January 1970
_HOUR = re.compile(r"(?:he|hb|hr|h|hour(?: ?ending)?)?[ _]?(\d{1,9}) ?([abx*]|\*+|dst)?", re.IGNORECASE)
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-\u2013] ?\d\d?")


@dataclass
class TimeColumn:
    place: int
    part: str  #: "stamp" for a date with a clock time, "date", "year", "month", "day" or one of WITHIN_DAY
    rank: Rank
    edge: Edge | None
    zone: Zone | None  #: as the header names it
    stamps: Stamps | None  #: None for a column of counts

    @property
    def preference(self) -> tuple[Any, ...]:
        """The least is followed: by rank, then local before UTC, then starts before ends."""
        offset = self.stamps.offset if self.stamps else None
        is_utc = bool(self.zone and self.zone.name == "UTC") if offset is None else not offset.any()
        return -self.rank, is_utc, self.edge == "end", self.place


def read_time_columns(sheet: Sheet, roles: dict[int, Role], date_order: str | None) -> list[TimeColumn]:
    """In the order of preference. One column's dates may settle whether another's put the day first."""
    found: dict[int, Stamps | None] = {}
    for k, role in roles.items():
        try:
            found[k] = _stamps_in(sheet, k, role.kind, date_order)
        except InputError:
            if len(roles) == 1:
                raise
    order = date_order or next((stamps.order for stamps in found.values() if stamps and stamps.order), None)
    columns = []
    for k, role in roles.items():
        try:
            stamps, header = (
                found[k] if k in found else _stamps_in(sheet, k, role.kind, order),
                sheet.headers[k],
            )
        except InputError as error:
            is_spare = role.rank == Rank.INFERRED and any(
                each and each.days is not None for each in found.values()
            )
            hint = ' If the periods need no such column, name it "ignore" in the option columns.' * is_spare
            raise InputError(f"{error}{hint}") from None
        if stamps and stamps.clock is not None:
            header += f" {convention_of(header, sheet.headers)}".rstrip()
        edge = edge_named(role.alias) or edge_named(header)
        if stamps is None and role.kind == "hour" and _HOUR_RANGE.fullmatch(sheet.samples(k)[0]):
            edge = "start"
        zone = zone_named(role.alias) or zone_named(header)
        columns.append(TimeColumn(k, _part(stamps, role.kind), role.rank, edge, zone, stamps))
    if any(column.part in WITHIN_DAY for column in columns):
        for column in columns:  # spreadsheets and databases write a date with 00:00 after it
            if column.part == "stamp" and column.stamps and not np.any(column.stamps.clock):
                column.part = "date"
    return sorted(columns, key=lambda column: column.preference)


def _part(stamps: Stamps | None, kind: str) -> str:
    if stamps is None:
        return "period" if kind == "time" else kind
    return "clock" if stamps.days is None else "date" if stamps.clock is None else "stamp"


def _stamps_in(sheet: Sheet, k: int, kind: str, date_order: str | None) -> Stamps | None:
    """None for a column of counts."""
    cells, first = sheet.columns[k], sheet.samples(k)[0]
    numbers = None if looks_like_time(first) else plain_numbers(sheet, k)
    if numbers is not None:
        return numeric_stamps(sheet, k, numbers) if kind == "time" or numbers.min() > 1e7 else None
    is_stamped = looks_like_time(first) or re.search(r"\d[/:]|\d ?[APap][Mm]|\d-\w+-", first)
    if isinstance(cells, list) and (kind == "time" or is_stamped):
        return read_stamps(sheet, k, cells, date_order)
    return None


def numeric_stamps(sheet: Sheet, k: int, numbers: Floats) -> Stamps | None:
    """20240131 and the like, Unix time, or a spreadsheet's serial numbers. None for a mere count."""
    sheet.refuse(~(abs(numbers) < 1e15), k, "is not a time.")
    low, high = numbers.min(), numbers.max()
    if any(19 * 10**digits <= low and high < 22 * 10**digits for digits in (6, 8, 10, 12)):
        return read_stamps(sheet, k, [f"{number:.15g}" for number in numbers], None)
    for per_second in (1, 1000):
        if 3e8 * per_second <= low and high < 4e9 * per_second:
            days, clock = np.divmod(np.rint(numbers / per_second).astype(np.int64), DAY)
            return Stamps(days, clock, np.zeros_like(days))
    if low < 20_000 or high > 80_000:
        return None
    return Stamps(*np.divmod(whole_seconds((numbers - _SPREADSHEET_1970) * DAY, 5), DAY))


def read_counts(sheet: Sheet, k: int, part: str) -> tuple[Floats, Bools | None]:
    """A column of counts, NaN where a cell is none, and which cells have a mark such as the X of 02X."""
    numbers = plain_numbers(sheet, k)
    if numbers is not None:
        return numbers, None
    text_of, texts = codes(sheet.texts(k))
    counts, marks = zip(*(_count(text, part) for text in texts))
    return np.array(counts, np.float64)[text_of], np.array(marks)[text_of] if any(marks) else None


def _count(cell: str, part: str) -> tuple[float, bool]:
    if part == "hour" and (match := _HOUR_RANGE.fullmatch(cell)):
        return int(match[1]), False
    if (match := _HOUR.fullmatch(cell)) and (part == "hour" or cell.isdecimal()):
        return int(match[1]), is_repeat_mark(match[2] or "")
    return (month_number(cell) or np.nan) if part == "month" else np.nan, False


def whole_seconds(seconds: Floats, slack: float) -> Ints:
    """Rounded decimals such as 0.333 h miss the minute that they mean by up to `slack` seconds."""
    minutes = 60 * np.rint(seconds / 60)
    return (minutes if (abs(seconds - minutes) <= slack).all() else np.rint(seconds)).astype(np.int64)
