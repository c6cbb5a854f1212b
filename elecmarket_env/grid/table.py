"""One numeric table of a case, with errors that point to its rows."""

import warnings
from collections.abc import Callable

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints, as_floats
from .._core.errors import InputError
from .._core.text import printable

Locator = Callable[[str, int | None], str]  #: (field, row or None) -> words for a message


def matpower_label(field: str, row: int | None) -> str:
    return f"{field} table" if row is None else f"{field} row {row + 1}"


class Table:
    """`locate` says where a row is written, and `label` what its format calls it."""

    def __init__(self, name: str, value: object, columns: int, locate: Locator, label: Locator) -> None:
        self.name, self._locate, self._label = name, locate, label
        values = as_floats(value, f"{locate(name, None)}: {name}")
        self.values = values if values.size else np.zeros((0, columns))
        if self.values.ndim != 2 or self.values.shape[1] < columns:
            raise self.error(
                None, f"it needs rows of at least {columns} columns, but has shape {values.shape}."
            )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, column: int) -> Floats:
        return self.values[:, column]

    def optional(self, column: int) -> Floats:
        """A column that holds zeros if the table ends before it."""
        return self[column] if column < self.values.shape[1] else np.zeros(len(self))

    def describe(self, row: int | None, cause: str) -> str:
        return f"{self._locate(self.name, row)}: {self._label(self.name, row)}: {cause}"

    def error(self, row: int | None, cause: str) -> InputError:
        return InputError(self.describe(row, cause))

    def warn(self, row: int, cause: str) -> None:
        warnings.warn(printable(self.describe(row, cause)), stacklevel=8)  # a file's: at load_case's caller

    def refuse(self, bad: Bools, cause: str, *columns: Array) -> None:
        """Raise for the first bad row, with its values put into the braces of `cause`."""
        if bad.any():
            row = int(bad.argmax())
            raise self.error(row, cause.format(*(column[row] for column in columns)))

    def number(self, column: int, meaning: str, used: Bools | bool = True) -> Floats:
        """A column that may be infinite, but not NaN, in the rows that are used."""
        self.refuse(np.isnan(self[column]) & used, f"{meaning} is NaN. Give a number.")
        return self[column]

    def finite(self, column: int, meaning: str, used: Bools | bool = True) -> Floats:
        bad = ~(abs(self[column]) < 1e15) & used
        self.refuse(bad, f"{meaning} is {{:g}}. Give a finite number below 1e15.", self[column])
        return self[column]

    def whole(self, column: int, meaning: str) -> Ints:
        values = self.finite(column, meaning)
        self.refuse(values != np.round(values), f"{meaning} is {{}}. Give a whole number.", values)
        return values.astype(np.int64)
