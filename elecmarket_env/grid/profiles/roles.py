"""What each column of a table holds, from its header, the option `columns` and its cells."""

import json
import re

import numpy as np

from ..._core.errors import InputError, brief, suggest
from .headers import (
    TARGETS,
    TIME_KINDS,
    VALUE_KINDS,
    Naming,
    Rank,
    Role,
    has_unknown_unit,
    joined_role,
    unknown_unit,
)
from .numbers import is_missing, plain_numbers
from .options import ProfileOptions
from .sheet import Sheet
from .stamps import looks_like_time
from .time_axis import NO, YES
from .time_columns import read_counts
from .time_words import is_bookkeeping, part_named, words_of
from .units import plain, read_unit
from .zones import read_zone

_LARGEST = {"hour": 2400, "minute": 1440, "period": 1500, "day": 366, "month": 12, "year": 9000, "time": 1e15}
_USUAL_STEPS = {
    step * scale for step in (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 86_400) for scale in (1, 100, 1000)
}
_LOAD_WORDS = re.compile(r"load|demand|consum|consomm|verbrauch|netzlast|total|^nd$|^mwh?$|^value$")
_NOT_LOAD_WORDS = re.compile(
    r"forecast|pr.vision|prognose|price|lmp|residual|[$€£]|\bgen|interchange|type|\bid$|ptid"
)
_ZONE_HEADER = re.compile(r"(local)?(timezone|tz)(name|id|code|offset)?|zeitzone|(utc|gmt)offset(hours)?")
_ZONE_LABEL = re.compile(r"[ECMP][SD]T|CES?T|EES?T|UTC|GMT|BST|IST")
_NUMBER = re.compile(r"[-+(]?[\d.,][\d.,' eE+)-]*")


def read_roles(sheet: Sheet, naming: Naming, options: ProfileOptions) -> tuple[dict[int, Role], list[int]]:
    """The role of each column that is not ignored, and the columns of which nothing is known."""
    for name in naming.absent(sheet.headers) if naming.columns else ():
        hint = suggest(name, (brief(header)[1:-1] for header in sheet.headers))
        raise sheet.error(
            None, f"the option columns names {brief(name)}, and there is no such column. {hint}"
        )
    labels = {plain(header) for header in options.rows}
    roles: dict[int, Role] = {}
    unknown = []
    for k, header in enumerate(sheet.headers):
        try:
            role = (
                Role("ignore") if plain(header) in labels else naming.role(header) or _inferred_role(sheet, k)
            )
        except InputError as error:
            raise sheet.error(None, str(error)) from None
        if role is None:
            unknown.append(k)
        elif role.kind != "ignore":
            roles[k] = role
    if naming.ignores_the_rest:
        _drop_outranked_values(roles)
    _drop_bookkeeping(sheet, roles)
    _check_values(sheet, roles, naming)
    if not any(role.kind in VALUE_KINDS for role in roles.values()):
        if unknown:
            raise unknown_column(sheet, roles, unknown)
        raise sheet.error(None, 'it has no column of values. Name one "load", "bus N" or "unit N".')
    return roles, [] if naming.ignores_the_rest else unknown


def _inferred_role(sheet: Sheet, k: int) -> Role | None:
    """The role of a column without a standard header. No column of times goes unnoticed."""
    header, samples = sheet.headers[k], sheet.samples(k)
    if k == 0 and header in ("column 1", "Unnamed: 0") and len(sheet.headers) > 1:  # as pandas and R write
        if looks_like_time(samples[0]):
            return Role("time")
        numbers = plain_numbers(sheet, 0)
        if numbers is not None and (numbers - np.arange(len(numbers)) == (numbers[0] == 1)).all():
            return Role("ignore")
    kind = _describes_times(sheet, k) or _part_of_time(sheet, k)
    if kind is None and all(read_unit(cell) and len(cell) > 1 for cell in samples):
        kind = "measure"
    return Role(kind, rank=Rank.INFERRED) if kind else joined_role(header)


def _describes_times(sheet: Sheet, k: int) -> str | None:
    """ "zone" for a column of time zones, and "flag" for one that marks summer time or the repeated hour."""
    header, samples = "".join(words_of(sheet.headers[k])), sheet.samples(k)
    is_about_change = re.search("dst|repeat|duplicatehour|daylight|sommerzeit", header)
    if is_about_change and {cell.lower() for cell in set(sheet.texts(k))} <= {*YES, *NO}:
        return "flag"
    is_about_time = re.search("time|zeit|tz|offset|utc|gmt", header)
    if all(_ZONE_LABEL.fullmatch(cell) or (is_about_time and read_zone(cell)) for cell in samples):
        return "zone" if is_about_time or all(map(_ZONE_LABEL.fullmatch, set(sheet.texts(k)))) else None
    return "zone" if _ZONE_HEADER.fullmatch(header) and not all(map(is_missing, samples)) else None


def _part_of_time(sheet: Sheet, k: int) -> str | None:
    header, samples = sheet.headers[k], sheet.samples(k)
    if looks_like_time(samples[0]) or all(map(looks_like_time, samples[1:])):
        return "time"
    kind = part_named(header)
    if kind is None:
        return "time" if _holds_numeric_times(sheet, k) else None
    counts = read_counts(sheet, k, kind)[0]
    if np.isnan(counts).mean() > 0.5:
        return None
    low, high = np.nanmin(counts), np.nanmax(counts)
    is_duration = low == high < 20_000 and (
        kind in ("minute", "period", "time") or "hours" in words_of(header)
    )
    is_count = high <= _LARGEST[kind] or low > 1e7 or (np.diff(counts) == 1).all()
    return kind if is_count and not is_duration else None


def _holds_numeric_times(sheet: Sheet, k: int) -> bool:
    """Numbers such as 2024013113, or Unix time, that move by a usual period."""
    is_long = all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d+|1\d{9}(000)?", cell) for cell in sheet.samples(k))
    numbers = plain_numbers(sheet, k) if is_long else None
    steps = np.diff(np.unique(numbers)) if numbers is not None else np.empty(0)
    return len(steps) > 0 and np.median(steps) in _USUAL_STEPS


def _drop_outranked_values(roles: dict[int, Role]) -> None:
    """Under "*", a column counts among the rest if another says more plainly what it holds."""
    valued = {k: role for k, role in roles.items() if role.kind in VALUE_KINDS}
    named = {role.name for role in valued.values() if role.rank == Rank.NAMED}
    has_plain = any(role.rank > Rank.INFERRED for role in valued.values())
    for k, role in valued.items():
        if (role.rank == Rank.STANDARD and role.name in named) or (role.rank == Rank.INFERRED and has_plain):
            del roles[k]


def _drop_bookkeeping(sheet: Sheet, roles: dict[int, Role]) -> None:
    """When rows were published or changed says nothing of their periods, if other columns date those.

    If none do, such a column may hold the periods' dates after all, and only the user can tell.
    """
    timed = {k for k, role in roles.items() if role.kind in TIME_KINDS}
    spare = {k for k in timed if roles[k].rank == Rank.INFERRED and is_bookkeeping(sheet.headers[k])}
    if spare and not gives_days(sheet, {k: roles[k] for k in timed - spare}):
        raise sheet.error(
            None,
            f"the column {brief(sheet.headers[min(spare)])} seems to say when the rows were written, and no "
            'other column dates them. In the option columns, name it "time" if it does give the periods, '
            'and "ignore" to take the rows in their order.',
        )
    for k in spare:
        del roles[k]


def gives_days(sheet: Sheet, timed: dict[int, Role]) -> bool:
    """Whether one of these columns says on which day a row lies."""

    def is_dated(cell: str) -> bool:
        return (looks_like_time(cell) and not re.match(r"\d\d?:", cell)) or bool(re.match(r"\d{5}", cell))

    return any(role.kind == "day" or is_dated(sheet.samples(k)[0]) for k, role in timed.items())


def _check_values(sheet: Sheet, roles: dict[int, Role], naming: Naming) -> None:
    holder: dict[str, str] = {}
    for k, role in roles.items():
        header = sheet.headers[k]
        if role.kind == "unit" and role.number == 0:
            raise sheet.error(None, f"the column {brief(header)} names unit 0, but units count from 1.")
        if role.kind in VALUE_KINDS and role.name in holder:
            other, key = holder[role.name], naming.key(header) or ""
            if " + " not in key or key != naming.key(other):
                raise sheet.error(
                    None,
                    f"the columns {brief(other)} and {brief(header)} hold the same {role.kind}. "
                    'In the option columns, name one "ignore". If they are parts of it, add them up with '
                    'a key like "A + B".',
                )
        holder[role.name] = header


def quoted(text: str) -> str:
    """A header or a label as it would be typed in an option."""
    return json.dumps(text, ensure_ascii=False) if len(text) < 100 and text.isprintable() else brief(text)


def unknown_column(sheet: Sheet, roles: dict[int, Role], unknown: list[int]) -> InputError:
    """The refusal. Its example names a column as the load only if no other could be."""
    headers = [sheet.headers[k] for k in unknown]
    for header in filter(has_unknown_unit, headers):
        return sheet.error(None, str(unknown_unit(header)))
    numeric = [sheet.headers[k] for k in unknown if any(map(_NUMBER.fullmatch, sheet.samples(k)))]
    cause = f"the column {brief((numeric or headers)[0])} is not a time, the load, a bus or a unit."
    if any(role.kind in VALUE_KINDS for role in roles.values()):
        remedy = 'To leave out every such column, add "*": "ignore" to the option columns.'
        return sheet.error(None, f"{cause} {remedy} To use one, name it there: {TARGETS}.")
    possible = [header for header in numeric if not _NOT_LOAD_WORDS.search(plain(header))]
    likely = [header for header in possible if _LOAD_WORDS.search(plain(header))]
    likely = likely or possible * (len(numeric) == 1)
    example = quoted(likely[0]) if len(likely) == 1 else "HEADER"
    listed = ", ".join(map(quoted, numeric[:12])) + ", ..." * (len(numeric) > 12)
    choices = f' The columns of numbers are {listed}. A key like "A + B" adds some up.' * (len(numeric) > 1)
    return sheet.error(
        None,
        f"{cause} Say what each holds with the option columns, as in "
        f'{{{example}: "load", "*": "ignore"}}. '
        f"Each can be {TARGETS}.{choices}",
    )


def without_footer(sheet: Sheet, roles: dict[int, Role]) -> Sheet:
    """Last rows with neither a value nor a time are remarks, such as END OF REPORT."""
    timed = [k for k, role in roles.items() if role.kind in TIME_KINDS]
    valued = [k for k, role in roles.items() if role.kind in VALUE_KINDS]

    def is_remark(row: int) -> bool:
        times, values = ([str(sheet.columns[k][row]) for k in places] for places in (timed, valued))
        return all(map(is_missing, values)) and not any(
            looks_like_time(t) or _NUMBER.fullmatch(t) for t in times
        )

    end = len(sheet)
    while timed and sheet.delimiter and end > max(len(sheet) - 10, 1) and is_remark(end - 1):
        end -= 1
    return sheet if end == len(sheet) else sheet.take(np.arange(end))
