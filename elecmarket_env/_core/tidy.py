"""Tidy tables: one variable per column and one observation per row."""

import csv
import io
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np

from .errors import InputError
from .files import plain, write_file
from .text import printable


class TidyTable:
    """Rows of plain values under shared column names. It iterates as dicts, and indexes by column."""

    def __init__(self, rows: Iterable[Mapping[str, Any]]) -> None:
        listed = [cast(dict[str, Any], plain(dict(row))) for row in rows]
        self.columns = list(dict.fromkeys(column for row in listed for column in row))
        self.rows = [{column: row.get(column) for column in self.columns} for row in listed]

    @classmethod
    def of_arrays(cls, columns: Mapping[str, Any]) -> "TidyTable":
        """A row for each entry of arrays that broadcast together."""
        table = cls(())
        flat = [
            np.where(np.isfinite(each), each, np.array(None)) if each.dtype.kind == "f" else each
            for each in np.broadcast_arrays(*columns.values())
        ]
        table.columns = list(columns)
        table.rows = [dict(zip(columns, row)) for row in zip(*(each.ravel().tolist() for each in flat))]
        return table

    def __repr__(self) -> str:
        return f"<TidyTable of {len(self):,} rows: {', '.join(self.columns)}>"

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        return [row[column] for row in self]

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """UTF-8. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
        write_file(Path(path), _as_csv(itertools.chain([self.columns], (row.values() for row in self))))

    def to_pandas(self) -> Any:
        try:
            import pandas  # noqa: PLC0415
        except ImportError:
            raise InputError("to_pandas needs pandas. Run: pip install pandas") from None
        return pandas.DataFrame(self.rows, columns=self.columns)


class StoredTable(TidyTable):
    """A table whose rows are read anew for each use, so that its length costs no memory."""

    def __init__(
        self, read: Callable[[], Iterable[Mapping[str, Any]]], columns: list[str], length: int
    ) -> None:
        self._read, self.columns, self._length = read, columns, length

    @property
    def rows(self) -> list[dict[str, Any]]:  # type: ignore[override]
        return list(self)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return ({column: row.get(column) for column in self.columns} for row in self._read())


def _as_csv(rows: Iterator[Iterable[object]]) -> Iterator[str]:
    while some := list(itertools.islice(rows, 1000)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([_as_cell(cell) for cell in row] for row in some)
        yield text.getvalue()


def _as_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
