"""Numbers as people write them. A table has one decimal mark throughout."""

import re

import numpy as np

from ..._core.arrays import Floats
from .sheet import Sheet

#: MW. Where 850,125 could be either, it is not read as thousands if that would pass this.
_MOST_PLAUSIBLE = 100_000

_LOOKALIKES = str.maketrans(
    "\u2212\u2013\xa0\u202f\u2009\u2019\uff0e\uff0c" + "".join(map(chr, range(0xFF10, 0xFF1A))),
    "--   '.,0123456789",
)
_MISSING = r"|-|nan|#?n/?a|n/e|nd|<na>|null|none"
_FLAGS = re.MULTILINE | re.IGNORECASE | re.ASCII


def _first_misfit(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}+(?:[{group} ']\d{{3}})++|\d++)"
    number = rf"(?:{whole}(?:[{mark}]\d*+)?+|[{mark}]\d++)(?:e[-+]?\d++)?+"
    return re.compile(rf"^(?!(?:[-+]?{number}|{number}-|\({number}\)|{_MISSING})$)", _FLAGS)


_MISFIT = {".": _first_misfit(".", ","), ",": _first_misfit(",", ".")}
_MARK_NAMES = {".": "point", ",": "comma"}


def read_values(sheet: Sheet, megawatts: dict[int, float], decimal: str | None) -> Floats:
    """The columns that `megawatts` gives the units of, as (rows, columns). NaN marks a missing value."""
    texts = {k: _joined(cells) for k in megawatts if isinstance(cells := sheet.columns[k], list)}
    misfits = {mark: _find_misfit(texts, mark) for mark in decimal or ".,"}
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if not fitting:
        (column, row), mark = max((misfit, mark) for mark, misfit in misfits.items() if misfit)
        other = _MISFIT["," if mark == "." else "."]
        reason = (
            "" if other.search(texts[column].split("\n")[row]) else f" with a decimal {_MARK_NAMES[mark]}"
        )
        raise sheet.cell_error(row, column, f"is not a number{reason}. Correct the cell.")
    mark = fitting[0] if len(fitting) == 1 else _settle_mark(sheet, texts, megawatts)
    values = np.empty((len(sheet), len(megawatts)))
    for place, k in enumerate(megawatts):
        values[:, place] = _convert(texts[k], mark) if k in texts else sheet.columns[k]
        sheet.refuse(abs(values[:, place]) >= 1e15, k, "is too large. Give a finite number below 1e15.")
    return values


def is_missing(cell: str) -> bool:
    return bool(re.fullmatch(_MISSING, cell, re.IGNORECASE))


def plain_numbers(sheet: Sheet, column: int) -> Floats | None:
    """A column of counts or times as numbers, or None if it holds anything else."""
    cells = sheet.columns[column]
    if not isinstance(cells, list):
        return cells
    text = _joined(cells).replace(",", ".")
    if re.search(r"^(?!\d++(?:\.\d*+)?+(?:e[-+]?\d++)?+$)", text, _FLAGS):
        return None
    return np.array(text.split("\n"), np.float64)


def _joined(cells: list[str]) -> str:
    """One line for each cell, so that one search covers a column."""
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        text = "\n".join(cell.replace("\n", "?") for cell in cells)
    return text if text.isascii() else text.translate(_LOOKALIKES)


def _find_misfit(texts: dict[int, str], mark: str) -> tuple[int, int] | None:
    for column, text in texts.items():
        if match := _MISFIT[mark].search(text):
            return column, text.count("\n", 0, match.start())
    return None


def _settle_mark(sheet: Sheet, texts: dict[int, str], megawatts: dict[int, float]) -> str:
    """The mark of a table in which every point or comma has three digits after it."""
    marked = [(k, match) for k, text in texts.items() if (match := re.search("[.,]", text))]
    if not marked or sheet.delimiter == ",":
        return "."
    marks = {mark for mark in ".," if any(mark in text for text in texts.values())}
    if marks == {"."} and sheet.delimiter is None:
        return "."
    column, match = marked[0]
    other = "," if match[0] == "." else "."
    as_thousands = (abs(_convert(texts[k], other)) * megawatts[k] for k, _ in marked)
    if len(marks) == 1 and any((values > _MOST_PLAUSIBLE).any() for values in as_thousands):
        return match[0]
    raise sheet.cell_error(
        texts[column].count("\n", 0, match.start()),
        column,
        f'is ambiguous. If its {_MARK_NAMES[match[0]]} marks thousands, set the option decimal to "{other}". '
        f'If it marks decimals, set it to "{match[0]}".',
    )


def _convert(text: str, mark: str) -> Floats:
    for group in ("," if mark == "." else ".", " ", "'"):
        text = text.replace(group, "")
    text = text.replace(",", ".")
    try:
        return np.array(text.split("\n"), np.float64)
    except ValueError:
        text = re.sub(rf"^(?:{_MISSING})$", "nan", text, flags=_FLAGS)
        text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", text, flags=_FLAGS)
        return np.array(text.split("\n"), np.float64)
