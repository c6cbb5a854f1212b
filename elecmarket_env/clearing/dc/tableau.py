"""A separable quadratic program, held as a dense tableau.

    minimise   sum_j  a_j x_j + b_j x_j^2 / 2
    such that  rows @ x = rhs,   low <= x <= high

The multipliers y give column j the price y . rows[:, j]. The state is not y itself but each
column's output x and margin, `price - (a + b x)`. Outputs are best responses at all times: the
margin is negative only at `low` and positive only at `high`. What remains is to balance the rows.

A flat column (b = 0) with zero margin accepts any output. It is *pinned* to a row: the other rows
are cleared of it, it takes up that row's imbalance, and its price stays put. The rows without a
pinned column are *open*, and only their multipliers move.
"""

import numpy as np

from ..._core.arrays import Index, IntVector, Matrix, Vector
from ..._core.jit import inlined, kernel, short_loops
from ..._core.pack import Pack
from ..._core.vectors import clip, dot
from .lanes import WIDTH
from .padded import aligned_zeros, lanes_add_scaled, lanes_set_scaled

OPEN = -1


class Tableau(Pack):
    height: int
    width: int
    tolerance: float  #: MW of imbalance that count as none
    rows: Matrix
    imbalance: Vector  #: per row: rhs - rows @ x
    pinned: IntVector  #: per row: its column, or OPEN
    x: Vector
    margin: Vector
    slope: Vector
    response: Vector  #: 1 / slope, for a sloped column
    low: Vector
    high: Vector
    n_marginal: int
    marginal: Index  #: the sloped columns with zero margin
    # On a large grid: see gram.py
    is_large: int
    gram: Matrix
    mass: Vector  #: per row: all that was added to its diagonal or taken from it
    is_stale: IntVector  #: per row
    in_gram: IntVector  #: per column
    n_counted: int
    counted: Index
    # Scratch space of one step
    n_open: int
    open_rows: Index
    orthogonal: Vector
    triangle: Matrix
    norm: Vector
    move: Vector  #: per open row: the change of its multiplier
    drift: Vector  #: per column: the change of its price
    event: Vector  #: per column: the step length at which it next starts or stops moving
    touched: Index
    moving: IntVector


def new_tableau(height: int, width: int) -> Tableau:
    width = (width + 15) // 16 * 16 + 8  # an odd number of cache lines, so that columns spread over the cache
    per_row = {name: np.zeros(height) for name in ("imbalance", "norm", "move", "mass", "is_stale")}
    vectors = ("x", "margin", "slope", "response", "low", "high", "drift", "event", "in_gram", "counted")
    per_column = {name: aligned_zeros(width) for name in vectors}
    return Tableau(
        height=0,
        width=0,
        tolerance=0.0,
        n_marginal=0,
        n_open=0,
        is_large=0,
        n_counted=0,
        gram=np.zeros((height, height + WIDTH)),
        rows=aligned_zeros(height * width).reshape(height, width),
        pinned=np.zeros(height),
        marginal=np.zeros(width),
        open_rows=np.zeros(height),
        orthogonal=aligned_zeros(height * (width + 2 * WIDTH)),
        triangle=np.empty((height, height)),
        touched=np.zeros(width),
        moving=np.zeros(width),
        **per_row,
        **per_column,
    )


@inlined
def set_slope(t: Tableau, j: int, slope: float) -> None:
    t.slope[j], t.response[j] = slope, 1.0 / slope


@inlined
def respond(t: Tableau, j: int, surplus: float) -> None:
    """Give column j its best response, where `surplus` is its price less its intercept."""
    wanted = surplus * t.response[j] if surplus != 0 else 0.0  # infinite for a flat column
    x = clip(wanted, t.low[j], t.high[j])
    t.x[j] = x
    t.margin[j] = 0.0 if x == wanted else surplus - t.slope[j] * x


@inlined
@short_loops
def list_marginal(t: Tableau) -> None:
    count = 0
    for j in range(t.width):
        t.marginal[count] = j
        count += (t.slope[j] > 0) & (t.margin[j] == 0) & (t.low[j] < t.high[j])
    t.n_marginal = count


@inlined
@short_loops
def set_output(t: Tableau, j: int, x: float) -> None:
    change = x - t.x[j]
    t.x[j] = x
    for r in range(t.height):
        t.imbalance[r] -= t.rows[r, j] * change


@kernel
@short_loops
def pin(t: Tableau, row: int, j: int) -> None:
    """Solve an open row for column j, and eliminate j from the other rows."""
    pivot_row, width = t.rows[row], t.width
    inverse = 1.0 / pivot_row[j]
    lanes_set_scaled(pivot_row, inverse, pivot_row, width)
    pivot_row[j] = 1.0
    t.imbalance[row] *= inverse
    for r in range(t.height):
        factor = t.rows[r, j]
        if r != row and factor != 0:
            lanes_add_scaled(t.rows[r], -factor, pivot_row, width)
            t.imbalance[r] -= factor * t.imbalance[row]
            t.is_stale[r] = 1
    t.pinned[row], t.is_stale[row] = j, 1


@inlined
@short_loops
def strongest_open_row(t: Tableau, j: int) -> tuple[int, float]:
    """The open row with the largest entry in column j, and that entry's size."""
    best, size = OPEN, 0.0
    for r in range(t.height):
        if t.pinned[r] == OPEN and abs(t.rows[r, j]) > size:
            best, size = r, abs(t.rows[r, j])
    return best, size


@kernel
@short_loops
def release_worst(t: Tableau) -> bool:
    """Open the row whose pinned column is furthest past a bound, if there is one.

    Distance is measured against the length of the row in the last `height` columns, which are the
    rows' own slacks: the steepest edge of the dual.
    """
    worst, steepest, bound = OPEN, 0.0, 0.0
    for r in range(t.height):
        j = t.pinned[r]
        if j != OPEN:
            wanted = t.x[j] + t.imbalance[r]
            allowed = clip(wanted, t.low[j], t.high[j])
            if abs(wanted - allowed) > t.tolerance:
                slacks = t.rows[r, t.width - t.height :]
                steepness = (wanted - allowed) ** 2 / (dot(slacks, slacks, t.height) + 1e-12)
                if steepness > steepest:
                    worst, steepest, bound = r, steepness, allowed
    if worst == OPEN:
        return False
    j = t.pinned[worst]
    t.imbalance[worst] -= bound - t.x[j]
    t.x[j] = bound
    t.pinned[worst] = OPEN
    return True


@inlined
@short_loops
def settle_pinned(t: Tableau) -> None:
    """Let each pinned column take up its row's imbalance."""
    for r in range(t.height):
        j = t.pinned[r]
        if j != OPEN:
            x = clip(t.x[j] + t.imbalance[r], t.low[j], t.high[j])
            t.imbalance[r] -= x - t.x[j]
            t.x[j] = x
