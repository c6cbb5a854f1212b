"""Sparse linear rows, the programs made of them, and their passage to HiGHS."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core import sparse
from ..._core.arrays import Floats, Ints
from ..result import Status

NONE = -1  #: in place of a column: the term is left out

Term = tuple[Ints, ArrayLike]  #: columns and their coefficients


class Unsolved(Exception):
    """A program has no solution, or none that passed the check."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Rows(NamedTuple):
    """low <= matrix @ x <= high"""

    matrix: Any
    low: Floats
    high: Floats


class Program(NamedTuple):
    """Minimise `cost @ x + curvature @ x**2 / 2` within the rows, for low <= x <= high."""

    cost: Floats
    curvature: Floats
    low: Floats
    high: Floats
    rows: Rows

    def objective(self, x: Floats) -> float:
        return float((self.cost + self.curvature * x / 2) @ x)


def linear_rows(
    width: int, where: ArrayLike, terms: Sequence[Term], low: ArrayLike = -np.inf, high: ArrayLike = np.inf
) -> Rows:
    """A row for each true entry of `where`. A term with one more axis than `where` is summed over it."""
    mask = np.asarray(where, bool)
    count = np.count_nonzero(mask)
    columns, values = [], []
    for term in terms:
        column, value = np.broadcast_arrays(*term)
        if column.ndim <= mask.ndim:
            column, value = column[..., None], value[..., None]
        shape = (*mask.shape, column.shape[-1])
        columns.append(np.broadcast_to(column, shape)[mask])
        values.append(np.broadcast_to(value, shape)[mask])
    column, value = np.hstack(columns), np.hstack(values).astype(float)
    used = (column != NONE) & (abs(value) > 1e-12)
    matrix = sparse.csr_array((value[used], (np.nonzero(used)[0], column[used])), shape=(count, width))
    low, high = (np.broadcast_to(np.asarray(side, float), mask.shape)[mask] for side in (low, high))
    return Rows(matrix, low, high)


def stack(*groups: Rows) -> Rows:
    matrices, lows, highs = zip(*groups)
    return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(lows), np.concatenate(highs))


class Compact:
    """A program without its fixed columns, and without the rows that its bounds already keep."""

    def __init__(self, whole: Program) -> None:
        self.whole, self.columns = whole, np.flatnonzero(whole.low < whole.high)
        matrix, low, high = whole.rows
        known = matrix @ np.where(whole.low < whole.high, 0.0, whole.low)
        matrix, low, high = matrix[:, self.columns], low - known, high - known
        cost, curvature, lower, upper = (part[self.columns] for part in whole[:4])
        middle, reach = matrix @ (lower + upper) / 2, abs(matrix) @ (upper - lower) / 2
        self.rows = np.flatnonzero((middle - reach < low - 1e-9) | (middle + reach > high + 1e-9))
        rows = Rows(matrix[self.rows], low[self.rows], high[self.rows])
        self.program = Program(cost, curvature, lower, upper, rows)

    def x(self, x: Floats) -> Floats:
        whole = self.whole.low.copy()
        whole[self.columns] = x
        return whole

    def y(self, y: Floats) -> Floats:
        whole = np.zeros(len(self.whole.rows.low))
        whole[self.rows] = y
        return whole


def to_highs(program: Program, **options: object) -> Any:
    """A new solver that holds the linear part of a program. Being new, it remembers no other."""
    import highspy  # noqa: PLC0415

    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    add_columns(highs, program.cost, program.low, program.high)
    add_rows(highs, program.rows)
    return highs


def add_columns(highs: Any, cost: Floats, low: Floats, high: Floats) -> None:
    nothing = np.zeros(0, np.int32)
    highs.addCols(len(cost), cost, low, high, 0, nothing, nothing, np.zeros(0))


def add_rows(highs: Any, rows: Rows) -> None:
    matrix = rows.matrix
    highs.addRows(len(rows.low), rows.low, rows.high, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)


def run(highs: Any) -> bool:
    """Solve, and say whether that reached the optimum before any limit."""
    highs.run()
    outcome = highs.getModelStatus()
    if outcome.name not in ("kOptimal", "kTimeLimit", "kObjectiveTarget", "kSolutionLimit"):
        raise Unsolved(Status.INFEASIBLE if "Infeasible" in outcome.name else Status.FAILED)
    return outcome.name == "kOptimal"
