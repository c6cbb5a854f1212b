"""Apply the statements of a case file. Numbers are two-dimensional arrays, as in MATLAB."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.arrays import Array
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
    "==": np.equal, "~=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or,
}  # fmt: skip


class Workspace:
    """The variables of a file, and the lines that they came from."""

    def __init__(self, struct: str) -> None:
        self._struct = struct
        self._values: dict[str, Any] = {}
        self._origin: dict[str, Node] = {}
        self._cells = 0

    def fields(self) -> dict[str, Any]:
        """The fields of the case. One that is itself a struct shows one of its members."""
        paths = ((name.split("."), value) for name, value in self._values.items())
        return {path[1]: value for path, value in paths if path[0] == self._struct and len(path) > 1}

    def line_of(self, field: str, row: int | None) -> int | None:
        node = self._origin.get(f"{self._struct}.{field}")
        if node is None:
            return None
        if row is not None and node.kind == "matrix" and len(node.parts) == len(self.fields()[field]):
            return node.parts[row].line
        return node.line

    def run(self, statements: list[Node]) -> None:
        for node in statements:
            if node.kind == "assign":
                self._assign(*node.parts)
            elif node.kind == "if":
                condition = self._number(node.parts[0])
                if condition.size and condition.all():
                    self.run(node.value)
            elif node.kind == "unpack":
                self._unpack(node)
            else:
                for constants in INDEX_FUNCTIONS.values():
                    self._values.update({name: np.full((1, 1), float(v)) for name, v in constants.items()})

    def _unpack(self, node: Node) -> None:
        names, function = node.value
        values = INDEX_FUNCTIONS.get(function, {}).values()
        if len(names) > len(values):
            raise SourceError(
                node.line, f"taking {len(names)} values from {function!r} is not supported. {REMEDY}"
            )
        self._values.update({name: np.full((1, 1), float(value)) for name, value in zip(names, values)})

    def _assign(self, target: Node, source: Node) -> None:
        name = target.value
        if name == self._struct or name.rpartition(".")[0] in self._values:
            raise SourceError(target.line, f"assigning to {name!r} is not supported. {REMEDY}")
        if target.kind == "name":
            self._values[name] = self._evaluate(source)
            self._origin[name] = self._origin[".".join(name.split(".")[:2])] = source
            return
        table = self._number(Node("name", target.line, name)).astype(float)
        cells, value = self._subscripts(table, target), self._number(source)
        shape = table[cells].shape
        if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise SourceError(target.line, f"{_size(value.shape)} values do not fit {_size(shape)} cells.")
        table[cells] = value if value.size == 1 else value.reshape(shape)
        self._values[name] = table

    def _number(self, node: Node) -> Array:
        value = self._evaluate(node)
        if not isinstance(value, np.ndarray):
            raise SourceError(node.line, "expected a number, but found text.")
        return value

    def _evaluate(self, node: Node) -> Any:
        value = getattr(self, f"_evaluate_{node.kind}")(node)
        self._spend(np.size(value) if isinstance(value, np.ndarray) else 0, node)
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

    def _evaluate_cell(self, node: Node) -> list[Any]:
        return [[self._evaluate(entry) for entry in row.parts] for row in node.parts]

    def _evaluate_name(self, node: Node) -> Any:
        if node.value in self._values:
            return self._values[node.value]
        if node.value in _CONSTANTS:
            return np.full((1, 1), _CONSTANTS[node.value])
        raise SourceError(node.line, f"{node.value!r} is not defined in this file. {REMEDY}")

    def _evaluate_call(self, node: Node) -> Array:
        if node.value in self._values:
            table = self._number(Node("name", node.line, node.value))
            return table[self._subscripts(table, node)]
        if node.value not in _FUNCTIONS or len(node.parts) != 1:
            raise SourceError(node.line, f"this call of {node.value!r} is not supported. {REMEDY}")
        return _FUNCTIONS[node.value](self._number(node.parts[0]).astype(float))

    def _evaluate_unary(self, node: Node) -> Array:
        value = self._number(node.parts[0])
        if node.value == "+":
            return value
        return value == 0 if node.value == "~" else -value.astype(float)

    def _evaluate_binary(self, node: Node) -> Array:
        left, right = (self._number(part).astype(float) for part in node.parts)
        if node.value == ":":
            return self._range(node, left, right)
        algebraic = {"*": min(left.size, right.size), "/": right.size, "^": max(left.size, right.size)}
        if algebraic.get(node.value, 1) > 1:
            raise SourceError(node.line, f"{node.value!r} on matrices is not supported. {REMEDY}")
        if left.shape != right.shape and 1 not in (left.size, right.size):
            raise SourceError(
                node.line, f"the sizes {_size(left.shape)} and {_size(right.shape)} do not match."
            )
        return _OPERATORS[node.value.lstrip(".")](left, right)

    def _range(self, node: Node, first: Array, last: Array) -> Array:
        stepped = node.parts[0].kind == "binary" and node.parts[0].value == ":"
        if stepped or any(end.size != 1 or not end.item().is_integer() for end in (first, last)):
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
        self._spend(len(rows) * len(columns), node)
        return np.ix_(rows, columns)

    def _subscript(self, part: Node, length: int, node: Node) -> Array:
        if part.kind == "all":
            return np.arange(length)
        outer = self._values.get("end")
        self._values["end"] = np.full((1, 1), float(length))
        index = self._number(part).T.ravel()
        self._values["end"] = outer
        if index.dtype == bool:
            index = np.flatnonzero(index) + 1
        if not ((index >= 1) & (index <= length) & (index == np.round(index))).all():
            raise SourceError(
                node.line, f"a subscript of {node.value} is not a whole number from 1 to {length}."
            )
        return index.astype(int) - 1


def _size(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape))
