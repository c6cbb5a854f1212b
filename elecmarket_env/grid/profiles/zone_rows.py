"""Tables with several rows for each time, such as one for each zone: choosing among them, and adding up."""

import re
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError, brief, suggest
from .headers import TIME_KINDS, VALUE_KINDS, Role, own_role
from .numbers import plain_numbers
from .options import ProfileOptions, RowChoice
from .roles import gives_days, quoted
from .sheet import Sheet, codes
from .time_words import is_bookkeeping
from .units import plain

MAX_ZONES = 2_000

_TOTAL = re.compile(r"total|gesamt|iso\b|\b(rto|system|nyca|ercot|pjm|spp|nem|all|sum|us48)\b")
_NOT_PARTS = re.compile(
    r"forecast|actual|type|model|version|run id|scenario|intervention|status|fuel|day|summer"
)


class Series(NamedTuple):
    """Rows that have each time once."""

    label: str  #: how messages name them
    rows: Ints
    target: Role | None = None  #: what their values hold, if not what their column does


def choose_rows(sheet: Sheet, options: ProfileOptions) -> tuple[Sheet, list[int]]:
    """The rows that the option `rows` keeps, and the columns that it names."""
    places = []
    for header, choice in options.rows.items():
        k = next((k for k, own in enumerate(sheet.headers) if plain(own) == plain(header)), None)
        if k is None:
            hint = suggest(header, (brief(own)[1:-1] for own in sheet.headers))
            raise sheet.error(
                None, f"the option rows names {brief(header)}, and there is no such column. {hint}"
            )
        label_of, labels = codes(sheet.texts(k))
        targets = _targets(sheet, k, labels, choice)
        kept = np.flatnonzero(np.array([target != "ignore" for target in targets])[label_of])
        if not len(kept):
            raise sheet.error(
                None, f"the option rows keeps nothing of the column {brief(header)}. Name a label."
            )
        sheet = sheet.take(kept)
        places.append(k)
    return sheet, places


def _targets(sheet: Sheet, k: int, labels: list[str], choice: RowChoice) -> list[str]:
    """For each label: what its rows hold, "ignore", or "" if they are kept as they are."""
    if not isinstance(choice, dict):
        choice = {str(label): "" for label in (choice if isinstance(choice, list) else [choice])} | {
            "*": "ignore"
        }
    named = {plain(label): target for label, target in choice.items()}
    for label in named.keys() - {"*", *map(plain, labels)}:
        hint = suggest(label, (brief(own)[1:-1] for own in labels[:MAX_ZONES]))
        raise sheet.error(None, f"no row has {brief(label)} in the column {brief(sheet.headers[k])}. {hint}")
    for label in labels if "*" not in named else ():
        if plain(label) not in named:
            raise sheet.error(
                None,
                f"the option rows does not say what the rows of {brief(label)} hold. Add them, or leave out "
                'all others with "*": "ignore".',
            )
    return [named.get(plain(label), named.get("*", "")) for label in labels]


def split_rows(sheet: Sheet, places: list[int], options: ProfileOptions) -> list[Series]:
    """One series for each combination of labels in these columns."""
    if not places:
        return [Series("", np.arange(len(sheet)))]
    series_of, labels = codes(list(zip(*map(sheet.texts, places))))
    if len(labels) > MAX_ZONES:
        raise sheet.error(
            None, f"it has rows for {len(labels):,} zones, and the size limit is {MAX_ZONES:,}."
        )
    rows = np.split(np.argsort(series_of, kind="stable"), np.cumsum(np.bincount(series_of))[:-1])
    targets: list[Role | None] = [None] * len(labels)
    for position, choice in enumerate(options.rows.values()):
        if isinstance(choice, dict):
            named = {plain(label): target for label, target in choice.items()}
            targets = [own_role(named.get(plain(each[position]), named.get("*", ""))) for each in labels]
    return [Series(", ".join(each), own, target) for each, own, target in zip(labels, rows, targets)]


def label_columns(sheet: Sheet, roles: dict[int, Role], given: list[int]) -> list[int]:
    """The columns, beside those `given`, that tell the rows of one time apart, if most times repeat."""
    timed = [k for k, role in roles.items() if role.kind in (*TIME_KINDS, "zone", "flag")]
    if not timed:
        return []
    key_of, _ = codes(list(zip(*map(sheet.texts, timed + given))))
    has_days = gives_days(sheet, {k: roles[k] for k in timed})
    if not (has_days or (np.diff(key_of) == 0).any()):  # hours that start again are the next day's
        return []
    found: list[int] = []
    while 3 * (key_of.max() + 1) <= 2 * len(sheet):
        most_labels, splits = 2 * np.bincount(key_of).max(), []
        for k in set(range(len(sheet.headers))) - {*roles, *given, *found}:
            label_of, labels = codes(sheet.texts(k))
            if 1 < len(labels) <= most_labels:
                keys, finer = np.unique(key_of * len(labels) + label_of, return_inverse=True)
                splits.append((plain_numbers(sheet, k) is not None, -len(keys), len(labels), k, finer))
        splits = [split for split in splits if -split[1] > 1.3 * (key_of.max() + 1)]
        if not splits:
            break
        *_, k, key_of = min(splits, key=lambda split: split[:4])
        found.append(k)
    return found


def several_rows(sheet: Sheet, places: list[int], roles: dict[int, Role], values: Floats) -> InputError:
    """The refusal of a table that has a row for each label, with the options that would read it."""
    k, column = places[0], quoted(sheet.headers[places[0]])
    labels = codes(sheet.texts(k))[1]
    listed = ", ".join(map(quoted, labels[:12])) + ", ..." * (len(labels) > 12)
    cause = f"each time has several rows, which the column {brief(sheet.headers[k])} tells apart: {listed}."
    if len(places) > 1:
        others = " and ".join(brief(sheet.headers[other]) for other in places[1:])
        example = ", ".join(f"{quoted(sheet.headers[other])}: LABEL" for other in places)
        remedy = (
            f"So does {others}. Choose with the option rows: {{{example}}}. A list of labels is added up."
        )
    elif is_bookkeeping(sheet.headers[k]):
        remedy = 'If it gives the periods, name it "time" in the option columns. If the rows are versions '
        remedy += 'of one period, duplicates="first" or "last" keeps the upper or the lower one.'
    elif _counts_periods(labels):
        remedy = f'If it counts periods, say so with the option columns, as in {{{column}: "period"}}. '
        remedy += (
            f"If it numbers zones, list those to add up with the option rows: {{{column}: [LABEL, ...]}}."
        )
    elif (total := _total_among(sheet, k, values)) is not None:
        remedy = f"{quoted(total)} looks like the total. "
        remedy += f"Keep it alone with the option rows, as in {{{column}: {quoted(total)}}}."
    elif _NOT_PARTS.search(plain(" ".join([sheet.headers[k], *labels[:12]]))):
        remedy = f"Keep one with the option rows: {{{column}: LABEL}}. A list of labels is added up."
    else:
        remedy = 'To add them up, set the option duplicates to "sum". '
        remedy += f"To keep one, set the option rows to {{{column}: LABEL}}"
        is_single = sum(role.kind in VALUE_KINDS for role in roles.values()) == 1
        remedy += (
            f', and to put each at a bus, to {{{column}: {{LABEL: "bus N", ...}}}}.' if is_single else "."
        )
    return sheet.error(None, f"{cause} {remedy}")


def _counts_periods(labels: list[str]) -> bool:
    """Whether the labels are as many numbers as an hour or a day has periods."""
    is_count = set(labels) in ({str(first + k) for k in range(len(labels))} for first in (0, 1))
    return is_count and (len(labels) in (4, 12) or len(labels) >= 23)


def can_be_summed(sheet: Sheet, places: list[int], values: Floats) -> bool:
    """False where a sum of all rows would count something twice."""
    are_versions = is_bookkeeping(sheet.headers[places[0]])
    return len(places) == 1 and not are_versions and _total_among(sheet, places[0], values) is None


def _total_among(sheet: Sheet, k: int, values: Floats) -> str | None:
    """The label of rows that hold the total of the others: the largest, if its name or its size says so."""
    label_of, labels = codes(sheet.texts(k))
    sums = np.bincount(label_of, np.nan_to_num(values[:, 0]))
    largest = int(sums.argmax())
    is_half = (
        len(labels) > 3 and sums[largest] > 0 and abs(2 * sums[largest] - sums.sum()) < 1e-4 * sums[largest]
    )
    return labels[largest] if is_half or _TOTAL.search(plain(labels[largest])) else None
