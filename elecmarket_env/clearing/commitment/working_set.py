"""The exact solution of a large program, from the part of it that matters.

A flow limit is a dense row, and an interior point pays for every one, as it does for the shedding at every
bus. Few of either are in use. So the simplex method first solves a linear stand-in. The rows that it leaves
slack are dropped, and the columns that it prices out are fixed. What the exact solution of the rest proves
wrong about that guess is put back, until nothing is.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Bools, Floats
from .program import Compact, Program, Rows, Unsolved, add_columns, add_rows, linear_rows, run, to_highs
from .quadratic import AT_LIMIT, minimise

LARGE = 30_000  #: entries of the matrix. Below this, the whole program is solved at once
DENSE = 16  #: entries of a row that is left out until it is needed
PIECES = 8  #: flat steps that stand in for a rising marginal cost
NEAR_LIMIT = 0.03  #: a row is kept if its slack is within this share of its limit
TIED = 1e-4  #: $/MWh: a reduced cost that may be 0 but for rounding
NEAR_PRICE = 1.0  #: $/MWh: a column stays free if its reduced cost is within this


class Estimate(NamedTuple):
    x: Floats  #: within all the rows, and nearly the cheapest
    y: Floats  #: the rows' multipliers


def is_large(program: Program) -> bool:
    return program.rows.matrix.nnz >= LARGE


def estimate(program: Program) -> Estimate:
    """The solution with steps for the curvature. Without curvature it is exact, but shares no ties out."""
    compact = Compact(program)
    x, y = _by_simplex(compact.program if len(compact.columns) else program)
    return Estimate(compact.x(x), compact.y(y)) if len(compact.columns) else Estimate(x, y)


def _by_simplex(program: Program) -> Estimate:
    """Dense rows join as they are broken."""
    rows, width = program.rows, len(program.cost)
    waiting = _is_dense(rows)
    order = np.flatnonzero(~waiting)
    highs = to_highs(program._replace(rows=_some(rows, ~waiting)), presolve="off")
    steps = _add_steps(highs, program)
    while True:
        run(highs)
        solution = highs.getSolution()
        x = np.array(solution.col_value)[:width].clip(program.low, program.high)
        broken = waiting & (_slack(rows, x) < -AT_LIMIT / 10)
        if not broken.any():
            break
        add_rows(highs, _some(rows, broken))
        waiting, order = waiting & ~broken, np.r_[order, np.flatnonzero(broken)]
    y = np.zeros(len(waiting))
    y[order] = np.delete(solution.row_dual, steps)
    return Estimate(x, y)


def refine(program: Program, start: Estimate) -> Floats:
    """The exact solution. Without curvature, the estimate's multipliers fix no column wrongly."""
    x, is_linear = start.x, not program.curvature.any()
    near = TIED if is_linear else NEAR_PRICE
    kept, free = _is_near_limit(program.rows, x), _may_move(program, x, start.y, near)
    while True:
        low, high = (np.where(free, bound, x) for bound in (program.low, program.high))
        part, y = program._replace(low=low, high=high, rows=_some(program.rows, kept)), np.zeros(len(kept))
        try:
            x, y[kept] = minimise(part, ordering="COLAMD")  # pivoting fills the usual order in
        except Unsolved:
            if is_linear:  # then the interior point was only to share out the ties
                return start.x
            raise
        broken = ~kept & (_slack(program.rows, x) < -1e-3 * AT_LIMIT)
        if not broken.any() and (is_linear or free[_may_move(program, x, y, TIED)].all()):
            return x
        kept, free = kept | _is_near_limit(program.rows, x), free | _may_move(program, x, y, near)


def _some(rows: Rows, which: Bools) -> Rows:
    return Rows(*(part[which] for part in rows))


def _slack(rows: Rows, x: Floats) -> Floats:
    activity = rows.matrix @ x
    return np.minimum(activity - rows.low, rows.high - activity)


def _is_dense(rows: Rows) -> Bools:
    return (np.diff(rows.matrix.indptr) > DENSE) & (rows.low < rows.high)


def _is_near_limit(rows: Rows, x: Floats) -> Bools:
    """Sparse rows and equations always count as near."""
    width = np.where(np.isfinite(rows.high - rows.low), rows.high - rows.low, 0.0)
    return ~_is_dense(rows) | (_slack(rows, x) <= NEAR_LIMIT * width / 2 + AT_LIMIT)


def _may_move(program: Program, x: Floats, y: Floats, near: float) -> Bools:
    """All but the columns of linear cost that the multipliers y press onto a bound by more than `near`."""
    reduced = program.cost - program.rows.matrix.T @ y
    pressed = ((x == program.low) & (reduced > near)) | ((x == program.high) & (reduced < -near))
    return (program.low < program.high) & ((program.curvature > 0) | ~pressed)


def _add_steps(highs: Any, program: Program) -> slice:
    """A curved column is its lower bound plus steps, which bear its curvature's cost. Returns their rows."""
    curved = np.flatnonzero((program.curvature > 0) & (program.low < program.high))
    low, size = program.low[curved], (program.high - program.low)[curved] / PIECES
    price = program.curvature[curved, None] * (low[:, None] + size[:, None] * (np.arange(PIECES) + 0.5))
    steps = len(program.cost) + np.arange(price.size).reshape(price.shape)
    add_columns(highs, price.ravel(), np.zeros(price.size), np.repeat(size, PIECES))
    first, terms = highs.getNumRow(), [(curved, 1.0), (steps, -1.0)]
    add_rows(highs, linear_rows(highs.getNumCol(), np.ones(len(curved)), terms, low, low))
    return slice(first, highs.getNumRow())
