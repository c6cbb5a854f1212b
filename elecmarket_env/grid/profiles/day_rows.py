"""A table with a row for each day and a column for each period, turned into one row for each period."""

import re
from dataclasses import replace

import numpy as np

from ..._core.arrays import Array, Bools
from .headers import TIME_KINDS, VALUE_KINDS, Naming
from .numbers import is_missing, plain_numbers
from .sheet import Cells, Sheet
from .stamps import looks_like_time
from .time_columns import WITHIN_DAY
from .units import plain, read_unit

_PERIOD = re.compile(
    r"(?P<word>he|hb|h|hr|hours?(?: ?ending| ?beginning)?|stunde|hora|hh|qh?|p|sp|period|interval|t)? ?"
    r"(?P<time>\d{1,4}(?:\.0)?(?: ?[abx*])?"
    r"|\d\d?:\d\d(?::00)?(?: ?[ap]m)?(?: ?[-\u2013] ?\d\d?:\d\d)?|\d\d-\d\d)"
    r"(?: ?[(\[]?(?P<unit>[kmg]wh?)[)\]]?)?"
)
_COUNTS = {hours * per_hour for hours in (24, 25) for per_hour in (1, 2, 4, 6, 12)}


def by_period(sheet: Sheet, naming: Naming) -> tuple[Sheet, Naming]:
    """The table with a time and a column `load` in place of the periods' columns. Any other is unchanged."""
    periods = {
        k: match for k, header in enumerate(sheet.headers) if (match := _PERIOD.fullmatch(plain(header)))
    }
    rest = [k for k in range(len(sheet.headers)) if k not in periods]
    time_header = _time_header(list(periods.values())) if len(sheet.columns) and len(sheet) else None
    if time_header is None or any(_rules_out(sheet, k, naming) for k in rest):
        return sheet, naming
    first, *others = (naming.key(sheet.headers[k]) for k in periods)
    is_bare = time_header in ("hour", "period") and not any(match["word"] for match in periods.values())
    could_be_buses = is_bare and (
        not _has_days(sheet, rest, naming) or "bus" in naming.columns.get(first or "", "")
    )
    if any(others) or could_be_buses:
        return sheet, naming
    names = {key: target for key, target in naming.columns.items() if key != first}
    names |= {"load": naming.columns[first]} if first else {}
    unit = next(iter(periods.values()))["unit"]
    values = np.array([sheet.texts(k) for k in periods], object).T
    days, places = np.nonzero(_is_a_period(values, [match["time"] for match in periods.values()]))
    long = replace(sheet, columns=[sheet.columns[k] for k in rest] or sheet.columns[:1]).take(days)
    times = np.array([match["time"].removesuffix(".0") for match in periods.values()], object)[
        places
    ].tolist()
    columns: list[Cells] = [*long.columns[: len(rest)], times, values[days, places].tolist()]
    if not any(isinstance(sheet.columns[k], list) for k in periods):
        columns[-1] = np.column_stack([sheet.columns[k] for k in periods])[days, places]
    headers = [
        *(sheet.headers[k] for k in rest),
        time_header,
        f"load ({unit})" if read_unit(unit or "") else "load",
    ]
    if not _has_days(sheet, rest, naming) and any(plain_numbers(sheet, k) is None for k in rest):
        # Rows with names but no days are several series of one day.
        headers, columns = [*headers, "day"], [*columns, np.zeros(len(days))]
    naming = Naming(names | ({"*": "ignore"} if naming.ignores_the_rest else {}))
    return replace(long, headers=headers, columns=columns), naming


def _time_header(periods: list[re.Match[str]]) -> str | None:
    """What to call the times that the headers give, if those make a day."""
    if len(periods) < 23 or len({match["unit"] for match in periods}) > 1:
        return None
    times, word = [match["time"] for match in periods], periods[0]["word"] or ""
    edge = (
        " ending" if "end" in word or word == "he" else " beginning" if "beg" in word or word == "hb" else ""
    )
    if all(":" in time for time in times):
        return f"interval{edge}" if edge else "time"
    numbers = sorted({int(re.split(r"\D", time)[0]) for time in times})
    if len(numbers) not in _COUNTS or numbers[0] > 1 or numbers[-1] - numbers[0] + 1 != len(numbers):
        return None
    return f"hour{edge}" if len(numbers) <= 25 else "period"


def _rules_out(sheet: Sheet, k: int, naming: Naming) -> bool:
    """Whether another column shows that the numbered ones are not periods, but buses or areas."""
    header, samples = sheet.headers[k], sheet.samples(k)
    kind = naming.kind(header)
    if kind in VALUE_KINDS:
        return True
    if any(map(looks_like_time, samples)):
        clocks = (re.search(r"\d\d?:\d\d", cell) for cell in sheet.texts(k)[:3])
        return kind != "ignore" and len({clock[0] for clock in clocks if clock}) > 1
    return kind in WITHIN_DAY or (kind == "time" and not re.fullmatch(r"\d{5}|\d{8}", samples[0]))


def _has_days(sheet: Sheet, rest: list[int], naming: Naming) -> bool:
    return any(
        naming.kind(sheet.headers[k]) in TIME_KINDS or looks_like_time(sheet.samples(k)[0]) for k in rest
    )


def _is_a_period(values: Array, times: list[str]) -> Bools:
    """False for the empty cells of hours that a day does not have: its last ones, or a repeated one."""
    is_empty = np.array([is_missing(cell) for cell in values.ravel()]).reshape(values.shape)
    is_trailing = np.logical_and.accumulate(is_empty[:, ::-1], axis=1)[:, ::-1]
    is_trailing[:, : -max(2 * round(len(times) / 24), 1)] = False
    is_repeat = np.array([time[-1] in "bx*" or time in times[:k] for k, time in enumerate(times)])
    return ~(is_trailing | (is_empty & is_repeat))
