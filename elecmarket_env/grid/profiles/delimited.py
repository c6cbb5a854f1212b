"""CSV and TSV files: finding the separator, the header and the rows."""

import csv
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..._core.errors import InputError
from ..._core.text import read_text
from .headers import VALUE_KINDS, Naming
from .profile import MAX_COLUMNS
from .sheet import Cells, Sheet, check_size
from .time_words import edge_named, zone_named
from .units import read_unit, units_in

_SINGLE_COLUMN = "\0"  # a separator that no text file holds
_DELIMITERS = (_SINGLE_COLUMN, "\t", ";", "|", ",")
_HEAD_ROWS, _HEAD_CHARACTERS = 100, 1_000_000  # how far down the header may be
_NUMBER = re.compile(r"[-+(]?[\d.,][\d.,' eE+)-]*")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?!\d)")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_BINARY_SUFFIXES = (".xlsx", ".xls", ".ods", ".parquet", ".feather", ".h5", ".npy", ".npz", ".zip", ".gz")


class _Header(NamedTuple):
    score: tuple[int, ...]
    delimiter: str
    cells: list[str]
    start: int  #: the number of lines above it
    end: int  #: the number of lines above the data


def read_sheet(path: Path, naming: Naming, encoding: str | None) -> Sheet:
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(
            f"{path}: a profile file is CSV or TSV text. Save it as CSV, or pass a DataFrame or an array."
        )
    text = read_text(path, any_code_page=True, encoding=encoding)
    check_size(str(path), text.count("\n") - _HEAD_ROWS, max(map(text.count, _DELIMITERS)))
    lines = text.split("\n")
    stated = re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0], re.IGNORECASE)
    head = text[:_HEAD_CHARACTERS].split("\n")
    if stated:
        head[0] = ""
    delimiters = [stated[1]] if stated else [d for d in _DELIMITERS if d == _SINGLE_COLUMN or d in text]
    header = max((_find_header(path, head, d, naming) for d in delimiters), key=lambda found: found.score)
    if not header.cells:
        raise InputError(f"{path}: it holds no table. Give a header, such as time,load, and rows below it.")
    check_size(str(path), 0, len(header.cells) * (len(lines) - header.end - _HEAD_ROWS))
    columns, numbers = _read_rows(path, lines, header)
    headers = _take_units_row(header.cells, columns, numbers, naming)
    _drop_summary_row(headers, columns, numbers, naming)
    kept = [k for k, name in enumerate(headers) if name or any(columns[k])]
    cells: list[Cells] = [columns[k] for k in kept]
    names = [headers[k] or f"column {k + 1}" for k in kept]
    return Sheet(str(path), names, cells, numbers, header.delimiter, "\n".join(lines[: header.start]))


def _head_rows(path: Path, lines: list[str], delimiter: str) -> list[tuple[list[str], int, int]]:
    """The first rows that are not empty, each with the lines at which it starts and ends."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 0
    try:
        for row in islice(reader, _HEAD_ROWS):
            if len(row) > MAX_COLUMNS:
                raise InputError(f"{path}, line {start + 1}: over the size limit of {MAX_COLUMNS:,} columns.")
            if any(cells := [cell.strip() for cell in row]):
                rows.append((cells, start, reader.line_num))
            start = reader.line_num
    except csv.Error:  # a cell too long for this to be the separator
        pass
    return rows


def _find_header(path: Path, lines: list[str], delimiter: str, naming: Naming) -> _Header:
    """The row above the data that names the most columns; failing that, the row above the first number."""
    rows = _head_rows(path, lines, delimiter)
    best = _Header((0, 0, 0), delimiter, [], 0, 0)
    valued: list[int] = []
    for cells, start, end in rows:
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        if any(numeric[k] for k in valued if k < len(cells)):
            break
        if best.cells and any(numeric) and any(map(_DATE.match, cells)):
            continue  # data, even if one of its cells is a word such as Load
        if len(cells) > 23 and all(numeric[1:]) and naming.kind(cells[0]) in VALUE_KINDS:
            continue  # a day's values after their name
        kinds = [
            None if number and not naming.columns else naming.kind(c) for c, number in zip(cells, numeric)
        ]
        values = [k for k, kind in enumerate(kinds) if kind in VALUE_KINDS]
        score = (sum(map(bool, kinds)), len(values), len(cells))
        if score[0] and score >= best.score:
            best, valued = _Header(score, delimiter, cells, start, end), values
    if best.cells:
        return best
    for k, (cells, start, _) in enumerate(rows):
        if any(_NUMBER.fullmatch(cell) for cell in cells):
            # Whole lines of digits and commas are one column only if no other separator explains them.
            score = (0, int(delimiter not in (",", _SINGLE_COLUMN) and len(cells) > 1), len(cells))
            if k and len(rows[k - 1][0]) == len(cells):
                return _Header(score, delimiter, *rows[k - 1])
            return _Header(score, delimiter, [""] * len(cells), start, start)
    return best


def _read_rows(path: Path, lines: list[str], header: _Header) -> tuple[list[list[str]], list[int]]:
    """The cells by column, and the line of each row. Empty rows, # comments and headers are skipped."""
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in islice(lines, header.end, None)),
        delimiter=header.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    width, flat, numbers, line = len(header.cells), [], [], header.end + 1
    try:
        for row in reader:
            if "".join(row).strip() and not row[0].startswith("# ") and row != header.cells:
                if len(row) != width:
                    row = _fit(row, width, f"{path}, line {line}")
                flat += row
                numbers.append(line)
            line = header.end + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: this is not valid CSV ({error}). Check its quotes.") from None
    return [list(map(str.strip, flat[k::width])) for k in range(width)], numbers


def _fit(row: list[str], width: int, place: str) -> list[str]:
    if "".join(row[width:]).strip():
        raise InputError(
            f"{place}: the row has {len(row)} cells, and the header {width}. "
            "If numbers hold commas, put them in quotes or separate the columns with semicolons."
        )
    return row[:width] + [""] * (width - len(row))


def _take_units_row(
    headers: list[str], columns: list[list[str]], lines: list[int], naming: Naming
) -> list[str]:
    """A first row without digits, and with a unit or a dash for each value, belongs to the header."""
    first = [column[0] for column in columns] if lines else []
    kinds = [naming.kind(header) for header in headers]
    below = [cell for cell, kind in zip(first, kinds) if kind in VALUE_KINDS]
    has_time = any(kind not in (*VALUE_KINDS, "ignore", None) for kind in kinds)
    if (
        re.search(r"\d", "".join(first))
        or not all(cell in ("", "-") or read_unit(cell) for cell in below)
        or not (below and (has_time or any(map(read_unit, below))))
    ):
        return headers
    _drop_row(0, columns, lines)
    return [
        f"{header} ({cell.strip('()[]')})" if _adds_to(header, cell) else header
        for header, cell in zip(headers, first)
    ]


def _adds_to(header: str, cell: str) -> bool:
    unit = read_unit(cell)
    if unit:
        return unit not in units_in(header)
    return any(named(cell) and not named(header) for named in (zone_named, edge_named))


def _drop_summary_row(headers: list[str], columns: list[list[str]], lines: list[int], naming: Naming) -> None:
    labels = [cells for header, cells in zip(headers, columns) if naming.kind(header) != "ignore"]
    if lines and any(_SUMMARY.fullmatch(cells[-1]) for cells in labels[:1]):
        _drop_row(-1, columns, lines)


def _drop_row(row: int, columns: list[list[str]], lines: list[int]) -> None:
    del lines[row]
    for cells in columns:
        del cells[row]
