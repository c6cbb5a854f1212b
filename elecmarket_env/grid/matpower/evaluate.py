"""Apply the statements of a case file. Numbers are two-dimensional arrays, as in MATLAB."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import brief, nearest_name
from .constants import INDEX_FUNCTIONS
from .syntax import REMEDY, Node, SourceError

MAX_CELLS = 50_000_000  #: over everything that a file computes

_CONSTANTS = {
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "pi": np.pi,
    "true": True,
    "false": False,
}
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "isinf": np.isinf, "isnan": np.isnan,
    "find": lambda x: (np.flatnonzero(x.T) + 1.0).reshape((1, -1) if len(x) == 1 else (-1, 1)),
}  # fmt: skip
_OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "==": np.equal, "~=": np.not_equal,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or,
}  # fmt: skip


class _Opaque:
    """A struct or a cell array: no table of a case may be one, and no arithmetic applies."""

    def __init__(self, description: str) -> None:
        self._description = description

    def __repr__(self) -> str:
        return self._description


_STRUCT, _CELLS = _Opaque("a struct"), _Opaque("a cell array in { }")


class Workspace:
    """The variables of a file, and the lines that they came from."""

    def __init__(self, struct: str) -> None:
        self._struct = struct
        self._values: dict[str, Any] = {struct: _STRUCT}  # by dotted name; no two share an array
        self._origin: dict[str, Node] = {}
        self._changed: dict[str, dict[int, int]] = {}  # table -> row -> the last line that wrote to it
        self._ends: list[int] = []  # what `end` means in the subscripts being evaluated
        self._cells = 0

    def fields(self) -> dict[str, Any]:
        """The fields of the case."""
        paths = ((name.split("."), value) for name, value in self._values.items())
        return {path[1]: value for path, value in paths if path[0] == self._struct and len(path) == 2}

    def place_of(self, field: str, row: int | None) -> str | None:
        """The line on which a field, or one row of it, was written."""
        name = f"{self._struct}.{field}"
        node = self._origin.get(name)
        if node is None:
            return None
        if row is None:
            return f"line {node.line}"
        row_by_row = node.kind == "matrix" and len(node.parts) == len(self._values[name])
        changed = self._changed.get(name, {}).get(row)
        place = f"line {node.parts[row].line if row_by_row else node.line}"
        return f"{place} (changed on line {changed})" if changed else place

    def run(self, statements: list[Node]) -> None:
        for node in statements:
            if node.kind == "assign":
                self._assign(*node.parts)
            elif node.kind == "if":
                condition = _logical(self._number(node.parts[0]), node)
                if condition.size and condition.all():
                    self.run(node.value)
            elif node.kind == "unpack":
                self._unpack(node)
            else:
                for constants in INDEX_FUNCTIONS.values():
                    self._define(constants.items(), node)

    def _unpack(self, node: Node) -> None:
        names, function = node.value
        values = INDEX_FUNCTIONS.get(function, {}).values()
        if not 0 < len(names) <= len(values) or function in self._values:
            raise SourceError(
                node.line, f"taking {len(names)} values from {function!r} is not supported. {REMEDY}"
            )
        self._define(zip(names, values), node)

    def _define(self, constants: Iterable[tuple[str, int]], node: Node) -> None:
        for name, value in constants:
            self._store(name, np.full((1, 1), float(value)), node)

    def _store(self, name: str, value: Any, source: Node) -> None:
        if value is _STRUCT or self._values.get(name) is _STRUCT:
            raise SourceError(source.line, f"assigning a whole struct, {name!r}, is not supported. {REMEDY}")
        parent = name
        while parent := parent.rpartition(".")[0]:
            if self._values.setdefault(parent, _STRUCT) is not _STRUCT:
                raise SourceError(source.line, f"{parent!r} is not a struct, so {name!r} cannot be set.")
            self._origin.setdefault(parent, source)
        self._values[name] = value.copy() if isinstance(value, np.ndarray) else value
        self._origin[name] = source
        self._changed.pop(name, None)

    def _assign(self, target: Node, source: Node) -> None:
        name = target.value
        if name == self._struct:
            raise SourceError(target.line, f"building on another case or struct is not supported. {REMEDY}")
        if target.kind == "name":
            self._store(name, self._evaluate(source), source)
            return
        if source.kind == "matrix" and not source.parts:
            raise SourceError(
                target.line, "deleting with [] is not supported. Remove the row, or set its status to 0."
            )
        table = self._table(target)
        cells, value = self._subscripts(table, target), self._number(source).copy()
        shape = table[cells].shape
        if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise SourceError(target.line, f"{_size(value.shape)} values do not fit {_size(shape)} cells.")
        table = self._values[name] = table.astype(np.result_type(table, value), copy=False)
        table[cells] = value if value.size == 1 else value.reshape(shape)
        if name.startswith(f"{self._struct}."):
            self._changed.setdefault(name, {}).update(dict.fromkeys(cells[0].ravel().tolist(), target.line))

    def _table(self, node: Node) -> Array:
        """The variable that `node` subscripts."""
        if node.value not in self._values:
            raise self._undefined(node)
        return _numeric(self._values[node.value], node)

    def _undefined(self, node: Node) -> SourceError:
        nearest = nearest_name(node.value, self._values, cutoff=0.75)
        advice = f"Did you mean {nearest!r}?" if nearest else REMEDY
        return SourceError(node.line, f"{node.value!r} is not defined in this file. {advice}")

    def _number(self, node: Node) -> Array:
        return _numeric(self._evaluate(node), node)

    def _evaluate(self, node: Node) -> Any:
        value = getattr(self, f"_evaluate_{node.kind}")(node)
        self._spend(value.size if isinstance(value, np.ndarray) else 0, node)
        return value

    def _spend(self, cells: float, node: Node) -> None:
        self._cells += int(cells)
        if self._cells > MAX_CELLS:
            raise SourceError(node.line, f"the file computes more than {MAX_CELLS:,} numbers. {REMEDY}")

    def _evaluate_number(self, node: Node) -> Array:
        return np.full((1, 1), node.value)

    def _evaluate_string(self, node: Node) -> str:
        return str(node.value)

    def _evaluate_all(self, node: Node) -> None:
        raise SourceError(node.line, "a lone ':' belongs in a subscript.")

    def _evaluate_group(self, node: Node) -> Any:
        return self._evaluate(node.parts[0])

    def _evaluate_cell(self, node: Node) -> _Opaque:
        for row in node.parts:
            for entry in row.parts:
                self._evaluate(entry)
        return _CELLS

    def _evaluate_name(self, node: Node) -> Any:
        if node.value == "end" and self._ends:
            return np.full((1, 1), float(self._ends[-1]))
        if node.value in self._values:
            return self._values[node.value]
        if node.value in _CONSTANTS:
            return np.full((1, 1), _CONSTANTS[node.value])
        raise self._undefined(node)

    def _evaluate_call(self, node: Node) -> Array:
        if node.value in self._values or "." in node.value:
            table = self._table(node)
            return table[self._subscripts(table, node)]
        if node.value not in _FUNCTIONS or len(node.parts) != 1:
            raise SourceError(node.line, f"this call of {node.value!r} is not supported. {REMEDY}")
        argument = self._number(node.parts[0]).astype(float)
        result = _FUNCTIONS[node.value](argument)
        return result if node.value == "find" else _real(result, np.isnan(argument), node)

    def _evaluate_unary(self, node: Node) -> Array:
        value = self._number(node.parts[0])
        if node.value == "~":
            return ~_logical(value, node)
        return value * (-1.0 if node.value == "-" else 1.0)

    def _evaluate_chain(self, node: Node) -> Array:
        if node.value.count(":") > 1:
            raise SourceError(node.line, f"a range with a step is not supported. {REMEDY}")
        value = self._number(node.parts[0])
        for operator, part in zip(node.value, node.parts[1:]):
            value = self._apply(operator, value.astype(float), self._number(part).astype(float), node)
            self._spend(value.size, node)
        return value

    def _apply(self, operator: str, left: Array, right: Array, node: Node) -> Array:
        if operator == ":":
            return self._range(node, left, right)
        one_left, one_right = left.size == 1, right.size == 1
        both = one_left and one_right
        by_element = {"*": one_left or one_right, "/": one_right, "^": both, "&&": both, "||": both}
        if not by_element.get(operator, True):
            raise SourceError(node.line, f"{operator!r} on matrices is not supported. {REMEDY}")
        if left.shape != right.shape and not (one_left or one_right):
            raise SourceError(
                node.line, f"the sizes {_size(left.shape)} and {_size(right.shape)} do not match."
            )
        if operator[0] in "&|":
            left, right = _logical(left, node), _logical(right, node)
        result = _OPERATORS[operator.lstrip(".")](left, right)
        return _real(result, np.isnan(left) | np.isnan(right), node) if "^" in operator else result

    def _range(self, node: Node, first: Array, last: Array) -> Array:
        if any(end.size != 1 or not end.item().is_integer() for end in (first, last)):
            raise SourceError(node.line, f"a range must be first:last, in whole numbers. {REMEDY}")
        count = max(0.0, last.item() - first.item() + 1)
        self._spend(min(count, MAX_CELLS + 1), node)
        return first + np.arange(count)

    def _evaluate_matrix(self, node: Node) -> Array:
        rows = [(row.line, block) for row in node.parts if (block := self._row(row)).size]
        if not rows:
            return np.zeros((0, 0))
        width = Counter(block.shape[1] for _, block in rows).most_common(1)[0][0]
        for line, block in rows:
            if block.shape[1] != width:
                raise SourceError(line, f"this row has {block.shape[1]} columns, while others have {width}.")
        return np.concatenate([block for _, block in rows])

    def _row(self, row: Node) -> Array:
        if row.kind == "numbers":
            return np.array([row.value.split()], dtype=float)
        entries = [entry for part in row.parts if (entry := self._number(part)).size]
        if len({len(entry) for entry in entries}) > 1:
            raise SourceError(row.line, "the entries of this row differ in height.")
        return np.hstack(entries) if entries else np.zeros((0, 0))

    def _subscripts(self, table: Array, node: Node) -> tuple[Array, ...]:
        if len(node.parts) != 2:
            raise SourceError(node.line, f"give {node.value} a row and a column subscript.")
        rows, columns = (self._subscript(part, length, node) for part, length in zip(node.parts, table.shape))
        self._spend((len(rows) + 1) * (len(columns) + 1), node)
        return np.ix_(rows, columns)

    def _subscript(self, part: Node, length: int, node: Node) -> Array:
        if part.kind == "all":
            return np.arange(length)
        self._ends.append(length)
        index = self._number(part).T.ravel()
        self._ends.pop()
        if index.dtype == bool:
            index = np.flatnonzero(index) + 1
        if not ((index >= 1) & (index <= length) & (index == np.round(index))).all():
            raise SourceError(
                node.line, f"a subscript of {node.value} is not a whole number from 1 to {length}."
            )
        return index.astype(int) - 1


def _numeric(value: Any, node: Node) -> Array:
    if not isinstance(value, np.ndarray):
        raise SourceError(node.line, f"expected a number, but found {brief(value)}.")
    return value


def _logical(value: Array, node: Node) -> Array:
    if np.isnan(value).any():
        raise SourceError(node.line, "NaN is neither true nor false.")
    return value != 0


def _real(result: Array, was_nan: Array, node: Node) -> Array:
    """NumPy gives NaN where MATLAB goes on with a complex number."""
    if (np.isnan(result) & ~was_nan).any():
        raise SourceError(node.line, "the result is not a real number.")
    return result


def _size(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape))
