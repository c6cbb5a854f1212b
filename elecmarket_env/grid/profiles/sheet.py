"""A table before its cells are understood, and how tables in memory become one."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..._core.arrays import Array, Floats, Ints
from ..._core.errors import InputError, brief
from .profile import MAX_COLUMNS, MAX_PERIODS, MAX_VALUES
from .time_words import AEMO_TIME, edge_named, zone_named
from .units import plain

Cells = list[str] | Floats
Key = TypeVar("Key")


@dataclass(frozen=True)
class Sheet:
    source: str  #: how messages name the table
    headers: list[str]
    columns: list[Cells]
    lines: Sequence[int] | None = None  #: each row's line in a file, or its number in a table in memory
    delimiter: str | None = None  #: None for a table in memory
    title: str = ""  #: the text above the header

    def __len__(self) -> int:
        return len(self.columns[0])

    def row_label(self, row: int) -> str:
        return f"{'row' if self.delimiter is None else 'line'} {self.lines[row] if self.lines else row + 1}"

    def texts(self, column: int) -> list[str]:
        cells = self.columns[column]
        return cells if isinstance(cells, list) else [f"{number:.15g}" for number in cells.tolist()]

    def samples(self, column: int) -> list[str]:
        """The first, the middle and the last cell."""
        cells = [self.columns[column][row] for row in (0, len(self) // 2, -1)]
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]

    def take(self, rows: Ints) -> "Sheet":
        """These rows, which keep their lines."""
        index, lines = rows.tolist(), self.lines or range(1, len(self) + 1)
        columns: list[Cells] = [
            [cells[row] for row in index] if isinstance(cells, list) else cells[rows]
            for cells in self.columns
        ]
        return replace(self, columns=columns, lines=[lines[row] for row in index])

    def error(self, row: int | None, cause: str) -> InputError:
        return InputError(f"{self.source}{'' if row is None else ', ' + self.row_label(row)}: {cause}")

    def cell_error(self, row: int, column: int, cause: str) -> InputError:
        cell = self.columns[column][row]
        shown = brief(cell if isinstance(cell, str) else float(cell))
        return self.error(row, f"{shown} in the column {brief(self.headers[column])} {cause}")

    def refuse(self, bad: Array, column: int, cause: str) -> None:
        if bad.any():
            raise self.cell_error(int(bad.argmax()), column, cause)


def codes(cells: Sequence[Key]) -> tuple[Ints, list[Key]]:
    """Each cell's place among the distinct cells, and those in the order of their first appearance."""
    place = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(place.__getitem__, cells), np.int64, len(cells)), list(place)


def check_size(source: str, rows: int, values: int) -> None:
    if rows > MAX_PERIODS or values > MAX_VALUES:
        raise InputError(
            f"{source}: it is over the size limit of {MAX_PERIODS:,} periods and {MAX_VALUES:,} values. "
            "Take a shorter stretch, or longer periods."
        )


def is_pandas(source: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def sheet_of_pandas(table: Any) -> Sheet:
    """An index counts as columns, unless it is unnamed whole numbers. A nameless Series is the load."""
    if table.ndim == 1:
        table = table.to_frame("load" if table.name is None else table.name)
    check_size("the DataFrame", len(table), table.size)
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    columns = [
        (_index_name(level), level)
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu"
    ]
    return _sheet("the DataFrame", [*columns, *table.items()])


def _index_name(level: Any) -> Any:
    """An index of times is the time, whatever its name. The name stays if it gives a zone or an edge."""
    if level.name is None:
        return "time"
    if level.dtype.kind != "M":
        return level.name
    name = str(level.name)
    return f"time ({name})" if zone_named(name) or edge_named(name) or plain(name) == AEMO_TIME else "time"


def sheet_of_dict(columns: Mapping[Any, Any]) -> Sheet:
    indices = [column.index for column in columns.values() if is_pandas(column)]
    if not all(index.equals(indices[0]) for index in indices[1:]):
        raise InputError("the profile: its Series have different indices. Join them in a DataFrame first.")
    if indices and len(indices) == len(columns) and all(column.ndim == 1 for column in columns.values()):
        return sheet_of_pandas(sys.modules["pandas"].DataFrame(dict(columns)))
    return _sheet("the profile", list(columns.items()))


def sheet_of_array(source: object) -> tuple[Sheet, bool]:
    """The table, and whether its columns are a case's bus rows."""
    array = _array("the profile", source, 2)
    if array.ndim == 0 or array.dtype.kind not in "fiu":
        raise InputError(
            "A profile is a file's path, a DataFrame, a dict of columns or an array of numbers, "
            f"got {brief(source)}."
        )
    if array.ndim == 1:
        return _sheet("the profile", [("load", array)]), False
    _check_width("the profile", array.shape[1])
    return _sheet("the profile", [(f"bus {row + 1}", column) for row, column in enumerate(array.T)]), True


def _check_width(source: str, width: int) -> None:
    if not 1 <= width <= MAX_COLUMNS:
        raise InputError(f"{source}: it has {width:,} columns, and the size limit is 1 to {MAX_COLUMNS:,}.")


def _sheet(source: str, columns: list[tuple[Any, Any]]) -> Sheet:
    _check_width(source, len(columns))
    headers = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key, _ in columns]
    cells: list[Cells] = []
    for header, (_, column) in zip(headers, columns):
        place = f"{source}: the column {brief(header)}"
        array = _array(place, column, 1)
        if array.ndim == 0:
            raise InputError(f"{place} is {brief(column)}. Give one value for each period.")
        if cells and len(array) != len(cells[0]):
            raise InputError(f"{place} has {len(array)} rows, but {brief(headers[0])} has {len(cells[0])}.")
        check_size(source, len(array), len(array) * len(columns))
        cells.append(_cells(array))
    return Sheet(source, headers, cells)


def _array(place: str, value: object, most_axes: int) -> Array:
    """Size and depth are checked first, so that nothing huge is copied."""
    shape: list[int] = []
    inner = value
    while isinstance(inner, list | tuple | range) and inner and len(shape) <= most_axes:
        shape.append(len(inner[: MAX_VALUES + 1] if isinstance(inner, range) else inner))
        inner = inner[0]
    shape += inner.shape if isinstance(inner, np.ndarray) else []
    if len(shape) <= most_axes:
        check_size(place, shape[0] if shape else 0, math.prod(shape))
        try:
            array = np.asarray(value)
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{place} must be a rectangular array: {error}") from None
        if isinstance(value, np.ma.MaskedArray) and array.dtype.kind in "fiu":
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        if array.ndim <= most_axes:
            return array
    wanted = "(periods,) or (periods, buses)" if most_axes == 2 else "(periods,)"
    raise InputError(f"{place} has too many axes. Its shape must be {wanted}.")


def _cells(array: Array) -> Cells:
    if array.dtype.kind in "fiu":
        return array.astype(np.float64)
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, "ms").tolist()
    return [brief(cell) if isinstance(cell, int | list | dict) else str(cell).strip() for cell in array]
