"""K = A diag(1/b) A' on a large grid, kept from one step to the next.

A step changes few marginal columns and open rows, so mending K is far cheaper than Gram-Schmidt on A.
It squares the condition of A, though. That can only slow the search: the line search stays exact, a
second attempt does without K, and the rules for prices and ties never use it.
"""

import numpy as np

from ..._core.jit import inlined, kernel, short_loops
from .lanes import WIDTH, spread, store
from .padded import lanes_add_rows, lanes_add_scaled, whole_lanes
from .tableau import Tableau

DEPENDENT = 1e-12  #: a row whose pivot is this share of all that was added to its diagonal adds nothing
OUT, IN, LEAVING = 0, 1, 2  # whether K counts a column


@kernel
@short_loops
def add_column(t: Tableau, j: int, weight: float) -> None:
    """K += weight A_j A_j', in the upper triangle of the rows that are not stale."""
    column, height = t.event, t.height
    for r in range(height):
        column[r] = t.rows[r, j]
    for i in range(t.n_open):
        r = t.open_rows[i]
        if column[r] != 0 and not t.is_stale[r]:
            lanes_add_scaled(t.gram[r, r:], weight * column[r], column[r:], height - r)
            t.mass[r] += abs(weight) * column[r] ** 2


@inlined
@short_loops
def mend_columns(t: Tableau, any_fresh: bool) -> None:
    """Make K count the columns that are marginal now."""
    for m in range(t.n_counted):
        t.in_gram[t.counted[m]] = LEAVING
    for m in range(t.n_marginal):
        j = t.marginal[m]
        if t.in_gram[j] == OUT and any_fresh:
            add_column(t, j, t.response[j])
        t.in_gram[j] = IN
    for m in range(t.n_counted):
        j = t.counted[m]
        if t.in_gram[j] == LEAVING:
            t.in_gram[j] = OUT
            if any_fresh:
                add_column(t, j, -t.response[j])
    for m in range(t.n_marginal):
        t.counted[m] = t.marginal[m]
    t.n_counted = t.n_marginal


@inlined
@short_loops
def mend_row(t: Tableau, r: int) -> None:
    """Compute a stale row's entries with itself and the open rows that are not stale."""
    weighted, used, count = t.event, t.touched, 0
    for m in range(t.n_marginal):
        j = t.marginal[m]
        if t.rows[r, j] != 0:  # most lines of a large grid feel few of the columns
            weighted[count], used[count] = t.response[j] * t.rows[r, j], j
            count += 1
    t.is_stale[r] = 0
    for i in range(t.n_open):
        other, total = t.open_rows[i], 0.0
        if not t.is_stale[other]:
            for m in range(count):
                total += weighted[m] * t.rows[other, used[m]]
            t.gram[r, other] = t.gram[other, r] = total
    t.mass[r] = t.gram[r, r]


@kernel
@short_loops
def factorise_gram(t: Tableau) -> int:
    """K = L diag(norm) L', row by row. `orthogonal` takes diag(norm) L'. Returns the rank."""
    size, any_fresh, heaviest, rank = t.n_open, False, 0.0, 0
    for i in range(size):
        any_fresh |= not t.is_stale[t.open_rows[i]]
    mend_columns(t, any_fresh)
    for i in range(size):
        if t.is_stale[t.open_rows[i]]:
            mend_row(t, t.open_rows[i])
    for m in range(t.n_marginal):
        heaviest = max(heaviest, t.response[t.marginal[m]])
    upper, stride, inverse, factors = t.orthogonal, whole_lanes(size) | WIDTH, t.move, t.event
    for i in range(size):
        r, row, first = t.open_rows[i], upper[i * stride :], i & -WIDTH
        store(row, first, spread(0.0))
        store(row, whole_lanes(size) - WIDTH, spread(0.0))
        for k in range(size - i):
            row[np.uint64(i + k)] = t.gram[r, t.open_rows[np.uint64(i + k)]]
        for k in range(i):
            t.triangle[i, k] = factor = upper[np.uint64(k * stride + i)] * inverse[k]
            factors[k] = -factor
        lanes_add_rows(row[first:], factors, upper[first:], stride, i, size - first)
        independent = (rank < t.n_marginal) & (row[i] > DEPENDENT * t.mass[r] + 1e-20 * heaviest)
        t.norm[i], inverse[i] = (row[i], 1.0 / row[i]) if independent else (0.0, 0.0)
        rank += independent
    return rank
