"""One column of dates, clock times or both, in the usual spellings."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Ints
from .sheet import Sheet

DAY = 86_400
EPOCH = date(1970, 1, 1).toordinal()

_MONTHS = (  # English, and the German, French and Spanish spellings that differ
    "jan|j[ä\ufffd]n|ene",
    "feb|f.v",
    "m.r|mrz",
    "apr|avr|abr",
    "may|mai",
    "jun|juin",
    "jul|juil",
    "aug|ao|ago",
    "sep",
    "oct|okt",
    "nov",
    "d.c|dez",
)
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|st|nd|rd|th|of|de|at|[年月日]")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2}
_ZONE_HOURS |= {"eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8}
_ZONE_HOURS |= {"pdt": -7, "aest": 10, "aedt": 11}
_CLOCK_START = re.compile(r"(?<!\d)\d\d?(?::\d\d| ?[ap]\.?m\b)", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s?(?:([ap])\.?m\.?)?"
    r"(?: (?:-|\u2013|to) .*\d:\d\d.*?)?"  # the end of a range
    r" ?\(?([a-z]{1,4})?(?:([-+])(\d\d?):?(\d\d)?)?\)?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t :_]?(\d\d)(\d\d)?(\d\d)?)?(z|[-+]\d{4})?")
_LOOSE_CLOCK = re.compile(r"(\d+[-./]\d+[-./]\d+)[t ](\d\d?)(?:[.h](\d\d)(?:\.(\d\d))?)?(z)?")
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where the year, month and day stand
_EXAMPLE = "Write it like 2024-01-31 13:00."


class Stamps(NamedTuple):
    """Each is None where the column does not give it."""

    days: Ints | None  #: since 1970
    clock: Ints | None  #: seconds since midnight, up to 24:00
    offset: Ints | None  #: seconds ahead of UTC


def read_stamps(sheet: Sheet, column: int, cells: list[str], date_order: str | None) -> Stamps:
    """Each distinct date and clock time is parsed once."""
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    date_of, clock_of = np.empty((2, len(cells)), np.int64)
    for row, cell in enumerate(cells):
        day, clock = _split(cell) if len(cell) < 100 else ("?", "")
        date_of[row] = dates.setdefault(day, len(dates))
        clock_of[row] = clocks.setdefault(clock, len(clocks))
    sheet.refuse(
        (date_of == dates.get("", -1)) & (len(dates) > 1 or clock_of == clocks.get("", -1)),
        column,
        f"has no date. {_EXAMPLE}",
    )
    days = None if "" in dates else _read_days(sheet, column, list(dates), date_of, date_order)
    if list(clocks) == [""]:
        return Stamps(days, None, None)
    clock_times, offsets = np.array([_read_clock(text) for text in clocks])[clock_of].T
    sheet.refuse(np.isnan(clock_times), column, f"is not a time. {_EXAMPLE}")
    unstated = np.isnan(offsets)
    sheet.refuse(unstated != unstated[0], column, "differs from the first row in having a UTC offset or not.")
    # In 13:00-14:00 the second time is the end of a range, not an offset.
    is_range = np.ptp(offsets) > 0 and np.ptp((offsets + clock_times) % DAY) == 0
    offset = None if unstated[0] or is_range else offsets.astype(np.int64)
    return Stamps(days, clock_times.astype(np.int64), offset)


def day_number(year: int, month: int, day: int) -> float:
    """Days since 1970, or NaN if there is no such date."""
    try:
        return date(year, month, day).toordinal() - EPOCH if 1000 <= year < 9000 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def month_number(word: str) -> int:
    """From 1, or 0 for any other word."""
    return next((k for k, names in enumerate(_MONTHS, 1) if re.match(names, word.lower())), 0)


def _split(cell: str) -> tuple[str, str]:
    if match := _CLOCK_START.search(cell):
        return cell[: match.start()], cell[match.start() :]
    if match := _COMPACT.fullmatch(cell.lower()):
        day, (hour, minute, second, zone) = "-".join(match.groups()[:3]), match.groups()[3:]
    elif match := _LOOSE_CLOCK.fullmatch(cell.lower()):
        day, hour, minute, second, zone = match.groups()
    else:
        return cell, ""
    return day, f"{hour}:{minute or '00'}:{second or '00'}{zone or ''}" if hour else ""


def _read_clock(text: str) -> tuple[float, float]:
    """Seconds since midnight and ahead of UTC, or NaN. Spreadsheets write midnight as a bare date."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()) or "0:00")
    if not match:
        return np.nan, np.nan
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (half and not 1 <= hour <= 12) or (zone and zone not in _ZONE_HOURS):
        return np.nan, np.nan
    clock = 3600 * (hour % 12 + 12 * (half == "p") if half else hour) + 60 * minute + round(second)
    offset = 3600 * _ZONE_HOURS[zone] if zone else np.nan
    if sign:
        offset = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    return (clock if clock <= DAY else np.nan), offset


def _readings(text: str) -> tuple[float, ...]:
    """The day that a date is under each of _ORDERS, or NaN."""
    tokens = [
        token
        for token in re.findall(r"\d+|(?:[^\W\d_]|\ufffd)+", text.lower())
        if not _FILLER.fullmatch(token)
    ]
    named = [k for k, token in enumerate(tokens) if not token.isdecimal()]
    if len(tokens) != 3 or len(named) > 1:
        return (np.nan,) * 3
    numbers = [int(token) if token.isdecimal() else month_number(token) for token in tokens]
    orders = list(_ORDERS.values())
    if len(tokens[0]) == 4 and 0 not in named:
        orders = [_ORDERS["ymd"]] * 3
    elif named == [0]:
        orders = [_ORDERS["mdy"]] * 3
    elif named:
        orders[1] = orders[0]
    days = []
    for y, m, d in orders:
        century = 0 if len(tokens[y]) != 2 else 2000 if numbers[y] < 70 else 1900
        days.append(
            day_number(numbers[y] + century, numbers[m], numbers[d]) if named in ([], [m]) else np.nan
        )
    return tuple(days)


def _read_days(sheet: Sheet, column: int, texts: list[str], date_of: Ints, order: str | None) -> Ints:
    """One order holds for the whole column: the only one that gives real dates, or else consecutive ones."""
    table = np.full((len(texts), 3), np.nan)
    for k, text in enumerate(texts):
        table[k] = _readings(text)
        if np.isnan(table[k]).all():
            raise sheet.cell_error(int((date_of == k).argmax()), column, f"is not a date. {_EXAMPLE}")
    readings = {name: days for name, days in zip(_ORDERS, table.T) if order in (None, name)}
    real = {name: days for name, days in readings.items() if not np.isnan(days).any()}
    if not real:
        name = max(readings, key=lambda name: int(np.isnan(readings[name]).argmax()))
        cause = f"is not a date in the order {name}, which " + (
            "was set." if order else "the rows above have."
        )
        raise sheet.cell_error(int(np.isnan(readings[name])[date_of].argmax()), column, cause)
    unbroken = {name: days for name, days in real.items() if (np.diff(np.unique(days)) == 1).all()}
    choices = unbroken or real
    if len(choices) > 1:
        choices.pop("ymd", None)  # a year of two digits comes first only if nothing else fits
    if "dmy" in choices and re.search(r"\d\. ?\d+\.", texts[0]):
        choices.pop("mdy", None)  # nobody writes the month first with dots
    first, *others = choices.values()
    for other in others:
        sheet.refuse(
            (other != first)[date_of],
            column,
            'is ambiguous: the day or the month may come first. Set the option date_order to "dmy" or "mdy".',
        )
    return first[date_of].astype(np.int64)
