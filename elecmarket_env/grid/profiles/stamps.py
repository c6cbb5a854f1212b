"""One column of dates, clock times or both, in the usual spellings."""

import re
from datetime import date
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Bools, Ints
from .sheet import Sheet, codes
from .zones import DAY, HOUR, Zone, read_zone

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
_REPEAT = r"\*+|[xb]|dst|\(dst\)"  # how the second of two equal hours is marked. The first may have an a
_CLOCK_START = re.compile(r"(?<!\d)\d\d?(?:[abx*]?:\d\d| ?[ap]\.?m\b)", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d\d?)(?:([abx*])?:(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?"
    rf"(?: ?(a|{_REPEAT})(?![a-z]))?(?: ?uhr)? ?(.*)",
    re.IGNORECASE,
)
_RANGE = re.compile(
    r"(.*?\d:\d\d.*?)(?: - | ?\u2013 ?| to | bis |[-/](?=\d{1,4}[-./]\d)|-(?=\d\d?:\d\d \(?[A-Za-z]))"
    r"(.*\d:\d\d.*)"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t :_]?(\d\d)(\d\d)?(\d\d)?)?(z|[-+]\d{4})?")
_LOOSE_CLOCK = re.compile(
    rf"(\d+[-./]\d+[-./]\d+)[t ](?:he ?)?(\d\d?)(?:[.h](\d\d)(?:\.(\d\d))?)?( ?(?:[za]|{_REPEAT})|[-+]\d\d)?"
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = (
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2})(?![\d.]\d)|\d{8}[t _]\d|\d{4}年"
    rf"|\d{{1,4}}[a-z]{{0,2}}\W*{_MONTH}\W*\d\d|{_MONTH}\W*\d\d?[a-z]{{0,2}}\W+\d\d"
)
_LOOKS_DATED = re.compile(rf"(?:[a-z]+\W+)?(?:{_DATE})", re.IGNORECASE)
_LOOKS_CLOCKED = re.compile(r"\d\d?(?:[ab]?:\d\d|h\d\d| ?[ap]m\b)|\S+ \d\d?:\d\d(?::\d\d)?$", re.IGNORECASE)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where the year, month and day stand
_EXAMPLE = "Write it like 2024-01-31 13:00."


class Stamps(NamedTuple):
    """Each is None where the column does not give it."""

    days: Ints | None  #: since 1970
    clock: Ints | None = None  #: seconds since midnight, up to 24:00
    offset: Ints | None = None  #: seconds ahead of UTC, where every cell gives it
    zone: Zone | None = None  #: a zone with clock changes, where the cells give no offsets
    marked: Bools | None = None  #: the cells with a suffix such as DST, X or *
    is_repeat: Bools | None = None  #: the cells that are in standard time, where only some name their zone
    length: Ints | None = None  #: seconds from the start of a range to its end
    order: str | None = None  #: of day and month, if only one fits


def looks_like_time(cell: object) -> bool:
    """Whether a cell is meant as a date or a clock time, be it one that can be read or not."""
    if not isinstance(cell, str) or len(cell) >= 100:
        return False
    return bool(_LOOKS_DATED.match(cell) or _LOOKS_CLOCKED.match(cell))


def is_repeat_mark(suffix: str) -> bool:
    return bool(re.fullmatch(_REPEAT, suffix.lower()))


def read_stamps(sheet: Sheet, column: int, cells: list[str], date_order: str | None) -> Stamps:
    """The times of a column, or the starts of its ranges."""
    if len(cells[0]) >= 100 or not _RANGE.fullmatch(cells[0]):
        return _read_times(sheet, column, cells, date_order)
    ranges = [_RANGE.fullmatch(cell) if len(cell) < 100 else None for cell in cells]
    sheet.refuse(
        np.array([match is None for match in ranges]), column, "is not a range, as the first row is."
    )
    starts = _read_times(sheet, column, [match[1] for match in ranges if match], date_order)
    end_of, end_texts = codes([_split(match[2])[1] for match in ranges if match])
    ends = _read_clocks(sheet, column, end_texts, end_of)
    assert starts.clock is not None and ends.clock is not None
    length = (ends.clock - starts.clock - 1) % DAY + 1
    if starts.offset is None and starts.zone is None and ends.offset is not None:
        # One label after the range is the end's. The start's differs if the clocks change within it.
        change = (length - commonest(length) + DAY // 2) % DAY - DAY // 2
        starts = starts._replace(offset=ends.offset - change * (abs(change) == HOUR))
    marked = ends.marked if starts.marked is None else starts.marked
    return starts._replace(length=length, zone=starts.zone or ends.zone, marked=marked)


def _read_times(sheet: Sheet, column: int, cells: list[str], date_order: str | None) -> Stamps:
    """Each distinct date and clock time is parsed once."""
    date_texts, clock_texts = _split_all(cells)
    (date_of, dates), (clock_of, clocks) = codes(date_texts), codes(clock_texts)
    if "" in dates:
        is_blank = clock_of == (clocks.index("") if "" in clocks else -1)
        sheet.refuse(
            (date_of == dates.index("")) & (is_blank | (len(dates) > 1)), column, f"has no date. {_EXAMPLE}"
        )
    days, order = (None, None) if "" in dates else _read_days(sheet, column, dates, date_of, date_order)
    if clocks == [""]:
        return Stamps(days, order=order)
    return _read_clocks(sheet, column, clocks, clock_of)._replace(days=days, order=order)


def _split_all(cells: list[str]) -> tuple[list[str], list[str]]:
    """The date and the clock time of each cell. Mostly they part at the same place in all."""
    cut = len(_split(cells[0])[0]) if len(cells[0]) < 100 else 0
    dates, clocks = [cell[:cut] for cell in cells], [cell[cut:] for cell in cells]
    some_date, some_clock = dates[0], clocks[0]
    samples = chain(
        ((date, some_clock) for date in set(dates)), ((some_date, clock) for clock in set(clocks))
    )
    if some_clock and all(
        len(day + clock) < 100 and _split(day + clock) == (day, clock) for day, clock in samples
    ):
        return dates, clocks
    split = {cell: _split(cell) if len(cell) < 100 else ("?", "") for cell in set(cells)}
    return [split[cell][0] for cell in cells], [split[cell][1] for cell in cells]


def _read_clocks(sheet: Sheet, column: int, texts: list[str], text_of: Ints) -> Stamps:
    seconds, zones, marks = zip(*map(_read_clock, texts))
    sheet.refuse(np.isnan(seconds)[text_of], column, f"is not a time. {_EXAMPLE}")
    clock = np.array(seconds, np.int64)[text_of]
    stamps = Stamps(None, clock, marked=np.array(marks)[text_of] if any(marks) else None)
    stamps = with_zones(stamps, sheet, column, list(zones), text_of)
    if stamps.offset is not None and all(re.search(r"\d-\d\d?:\d\d$", text) for text in texts):
        # In 13:00-14:00 the second time is the end of a range, not an offset.
        length, count = (-stamps.offset - clock - 1) % DAY + 1, len(np.unique(stamps.offset))
        if count > 1 and (length == commonest(length)).mean() > 0.5:
            return stamps._replace(offset=None, length=length)
    return stamps


def with_zones(stamps: Stamps, sheet: Sheet, column: int, zones: list[Zone | None], zone_of: Ints) -> Stamps:
    """Add each row's zone, `zones[zone_of]`. Some exports name it only around a clock change."""
    named = [zone for zone in zones if zone]
    if not named:
        return stamps
    if all(zone and zone.offset is not None for zone in zones):
        return stamps._replace(offset=np.array([zone.offset for zone in named], np.int64)[zone_of])
    regions = {zone.region for zone in named if zone.name != "UTC"}
    if len(regions) != 1 or None in regions:
        differs = np.array([zone != zones[zone_of[0]] for zone in zones])[zone_of]
        sheet.refuse(
            differs, column, "differs from the first row in its zone or UTC offset. Give all rows one."
        )
    is_standard = [bool(zone and zone.offset is not None and not zone.is_summer) for zone in zones]
    region = regions.pop() or "UTC"
    name = named[0].name if named[0].offset is None else region
    return stamps._replace(zone=Zone(name, None, region), is_repeat=np.array(is_standard)[zone_of])


def commonest(numbers: Ints) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()])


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
    elif match := re.fullmatch(r"(\d\d?)h(\d\d)", cell):
        return "", f"{match[1]}:{match[2]}"
    else:
        return cell, ""
    return day, f"{hour}:{minute or '00'}:{second or '00'}{zone or ''}" if hour else ""


def _read_clock(text: str) -> tuple[float, Zone | None, bool]:
    """Seconds since midnight or NaN, the zone, and whether it is marked. Midnight may be a bare date."""
    match = _CLOCK.fullmatch(" ".join(text.split()) or "0:00")
    if not match:
        return np.nan, None, False
    hours, letter, minutes, seconds, half, suffix, label = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    zone = read_zone(label) if label else None
    if minute > 59 or second >= 60 or (half and not 1 <= hour <= 12) or (label and not zone):
        return np.nan, None, False
    clock = HOUR * (hour % 12 + 12 * (half in "pP") if half else hour) + 60 * minute + round(second)
    return (clock if clock <= DAY else np.nan), zone, is_repeat_mark(letter or suffix or "")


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


def _read_days(
    sheet: Sheet, column: int, texts: list[str], date_of: Ints, order: str | None
) -> tuple[Ints, str | None]:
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
    is_year_first = re.match(r"\D*\d{4}", texts[0])
    return first[date_of].astype(np.int64), None if others or is_year_first else next(iter(choices))
