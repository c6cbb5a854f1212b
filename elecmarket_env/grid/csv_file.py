"""A CSV file with named columns, and errors that name its line and column."""

import contextlib
import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.errors import InputError, brief, nearest_name, suggest
from .._core.text import read_text
from .profiles.numbers import read_values
from .profiles.sheet import Cells, Sheet, check_size

_HEAD_ROWS = 100  # how far down the header may be


def plain(name: str) -> str:
    """Names are compared without their case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


class File:
    """The rows below the first line that has one of the columns `keys`."""

    def __init__(self, path: Path, *keys: str) -> None:
        lines = read_text(path, any_code_page=True).split("\n")
        top, delimiter, headers = _find_header(path, lines, keys)
        check_size(str(path), len(lines), len(lines) * len(headers))
        body = _plain_numbers(lines[top + 1 :], delimiter, len(headers), top + 2)
        columns, numbers = body or _cells(path, lines, top, delimiter, headers)
        self.sheet = Sheet(str(path), headers, columns, numbers, delimiter)
        self._names = [plain(header) for header in headers]

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, name: str) -> bool:
        return plain(name) in self._names

    def place(self, row: int | None) -> str:
        return self.sheet.source + ("" if row is None else f", {self.sheet.row_label(row)}")

    def texts(self, name: str) -> list[str]:
        return self.sheet.texts(self._column(name))

    def numbers(self, required: Iterable[str], optional: Iterable[str] = ()) -> dict[str, Floats]:
        """Read together, as they share a decimal mark. Optional ones have NaN for what is left out."""
        required, optional = list(required), list(optional)
        known = {plain(name) for name in required + optional}
        for name in (name for name in optional if name not in self):
            letters = re.sub(r"\d", "", plain(name))
            others = [
                each for each in self._names if each not in known and re.sub(r"\d", "", each) != letters
            ]
            if near := nearest_name(plain(name), others, 0.9):
                header = self.sheet.headers[self._names.index(near)]
                raise self.sheet.error(None, f"unknown column {brief(header)}. Did you mean {name!r}?")
        columns = {
            name: self._column(name) for name in required + [each for each in optional if each in self]
        }
        values = read_values(self.sheet, dict.fromkeys(columns.values(), 1.0), None) if len(self) else None
        found = dict(zip(columns, np.zeros((len(columns), 0)) if values is None else values.T))
        for name in required:
            self.refuse(np.isnan(found[name]), name, "is missing. Give a number.")
        return {name: np.full(len(self), np.nan) for name in optional} | found

    def refuse(self, bad: Bools, name: str, cause: str) -> None:
        if bad.any():
            self.sheet.refuse(bad, self._column(name), cause)

    def _column(self, name: str) -> int:
        count = self._names.count(plain(name))
        if count > 1:
            raise self.sheet.error(None, f"it has {count} columns called {brief(name)}. Keep one.")
        if not count:
            raise self.sheet.error(
                None, f"it has no column {brief(name)}. {suggest(name, self.sheet.headers)}"
            )
        return self._names.index(plain(name))


def _rows(path: Path, lines: list[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line, counted from 1."""
    reader = csv.reader((line + "\n" for line in lines[first:]), delimiter=delimiter, skipinitialspace=True)
    line = first + 1
    try:
        for row in reader:
            yield line, [cell.strip() for cell in row]
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: this is not valid CSV ({error}). Check its quotes.") from None


def _find_header(path: Path, lines: list[str], keys: tuple[str, ...]) -> tuple[int, str, list[str]]:
    for top, line in enumerate(lines[:_HEAD_ROWS]):
        for delimiter in ",;\t|":
            cells = next(_rows(path, [line], delimiter, 0))[1]
            if sum(map(bool, cells)) > 1 and {*map(plain, keys)} & {*map(plain, cells)}:
                return top, delimiter, cells
    raise InputError(f"{path}: it has no header with the column {' or '.join(map(repr, keys))}.")


def _plain_numbers(
    lines: list[str], delimiter: str, width: int, first: int
) -> tuple[list[Cells], range] | None:
    """The quick way through a year of series, if every line is a full row of finite numbers."""
    lines = lines[:-1] if lines and not lines[-1] else lines
    with contextlib.suppress(ValueError):
        if delimiter == "," and lines and all(lines):
            values = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
            if values.shape == (len(lines), width) and np.isfinite(values).all():
                return list(values.T), range(first, first + len(lines))
    return None


def _cells(
    path: Path, lines: list[str], top: int, delimiter: str, headers: list[str]
) -> tuple[list[Cells], list[int]]:
    """Empty rows, # comments and repeated headers are skipped."""
    rows, numbers, width = [], [], len(headers)
    for line, row in _rows(path, lines, delimiter, top + 1):
        if any(row[width:]):
            raise InputError(f"{path}, line {line}: the row has {len(row)} cells, and the header {width}.")
        if any(row) and not row[0].startswith("#") and row != headers:
            rows.append(row[:width] + [""] * (width - len(row)))
            numbers.append(line)
    return [[row[k] for row in rows] for k in range(width)], numbers
