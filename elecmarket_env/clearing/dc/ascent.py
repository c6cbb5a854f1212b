"""Maximise the dual of a tableau by exact line searches.

Along a direction the dual's derivative, `move . imbalance`, falls piecewise linearly: steadily
while sloped columns move, and by a jump where a flat column goes from one bound to the other.
The search walks through these events until the derivative reaches zero.
"""

import numpy as np

from ..._core.jit import inlined, kernel, short_loops
from ..._core.vectors import add_scaled, clip
from .direction import BALANCED, RAY, choose_direction
from .padded import lanes_add_scaled, lanes_set_scaled
from .tableau import OPEN, Tableau, pin, release_worst, settle_pinned, strongest_open_row

SOLVED, NO_SOLUTION, STALLED = 0, 1, 2
NOISE = 1e-11  #: a price that drifts this little, relative to the multipliers, stands still
NUDGE = 1e-15  #: $/MWh
INDEX_BITS = 2**20 - 1
LARGEST = 2**63 - 1


@inlined
@short_loops
def price_drift(t: Tableau) -> tuple[float, float]:
    """drift = move @ rows. Returns the dual's derivative and the size of the move."""
    derivative, size = t.move[0] * t.imbalance[t.open_rows[0]], abs(t.move[0])
    lanes_set_scaled(t.drift, t.move[0], t.rows[t.open_rows[0]], t.width)
    for i in range(1, t.n_open):
        if t.move[i] != 0:
            lanes_add_scaled(t.drift, t.move[i], t.rows[t.open_rows[i]], t.width)
        derivative += t.move[i] * t.imbalance[t.open_rows[i]]
        size = max(size, abs(t.move[i]))
    return derivative, size


@inlined
def room(t: Tableau, j: int) -> float:
    """MW that column j can move in the direction in which its price drifts."""
    up, down = t.high[j] - t.x[j], t.x[j] - t.low[j]
    return up if t.drift[j] > 0 else down


@inlined
def schedule_entries(t: Tableau, least_drift: float) -> None:
    """A column starts to move when its margin reaches zero, at the step -margin / drift."""
    for j in range(t.width):
        step = -t.margin[j] / t.drift[j]
        step = abs(step) if step > 0 else 0.0
        t.event[j] = step if (abs(t.drift[j]) > least_drift) & (room(t, j) > 0) else np.inf


@inlined
def next_event(t: Tableau) -> int:
    """The column with the earliest event.

    Positive floats sort as their bits do. With the column's index in place of the lowest bits, one
    vectorised minimum finds it. Only events within 1e-9 of each other can swap places.
    """
    mask = (1 << 8) - 1 if t.width <= 1 << 8 else (1 << 12) - 1 if t.width <= 1 << 12 else INDEX_BITS
    least = LARGEST
    for j in range(t.width):
        least = min(least, (int(np.float64(t.event[j]).view(np.int64)) & ~mask & LARGEST) | j)
    return least & mask


@inlined
def start_moving(t: Tableau, j: int, step: float) -> float:
    """Schedule the moment that a sloped column reaches its bound. Returns its curvature, drift^2 / b."""
    t.moving[j] = 1
    t.event[j] = step + t.slope[j] * room(t, j) / abs(t.drift[j])
    return t.drift[j] ** 2 * t.response[j]


@kernel
@short_loops
def walk(t: Tableau, derivative: float, least_drift: float, enough: float) -> tuple[float, int, int, float]:
    """Pass events until the derivative is down to `enough`, listing the columns met in `touched`.

    Returns the step, the flat column that stopped it (or OPEN), the length of the list, and the
    derivative that is left.
    """
    schedule_entries(t, least_drift)
    step, curvature, n_moving, count = 0.0, 0.0, 0, t.n_marginal
    for m in range(count):
        j = t.touched[m] = t.marginal[m]
        if t.event[j] == 0:
            curvature += start_moving(t, j, 0.0)
            n_moving += 1
    while True:
        j = next_event(t)
        if n_moving > 0 and curvature * (t.event[j] - step) >= derivative:
            return step + derivative / curvature, OPEN, count, 0.0
        if t.event[j] == np.inf:
            return step, OPEN, count, derivative
        derivative -= curvature * (t.event[j] - step)
        step, t.event[j] = t.event[j], np.inf
        if t.moving[j]:
            n_moving -= 1
            curvature = max(curvature - t.drift[j] ** 2 * t.response[j], 0.0) if n_moving else 0.0
            if derivative <= enough:
                return step, OPEN, count, 0.0
            continue
        if t.slope[j] > 0:
            curvature += start_moving(t, j, step)
            n_moving += 1
        else:
            derivative -= abs(t.drift[j]) * room(t, j)
            if derivative <= enough:
                return step, j, count, 0.0
        t.touched[count] = j
        count += 1


@kernel
@short_loops
def take_step(t: Tableau, step: float, count: int) -> None:
    """Move all margins, and the outputs of the columns that the walk touched."""
    add_scaled(t.margin, step, t.drift, t.width)
    n_marginal, change = 0, t.event
    for m in range(count):
        j = t.touched[m]
        t.moving[j], x = 0, t.high[j] if t.drift[j] > 0 else t.low[j]
        if t.slope[j] > 0:
            wanted = t.x[j] + t.margin[j] * t.response[j]
            x = clip(wanted, t.low[j], t.high[j])
            t.margin[j] = (wanted - x) * t.slope[j]
            if t.margin[j] == 0:
                t.marginal[n_marginal] = j
                n_marginal += 1
        change[m], t.x[j] = x - t.x[j], x
    t.n_marginal = n_marginal
    for pair in range((t.height + 1) >> 1 if count else 0):  # two sums at once wait for each other less
        r, s = 2 * pair, min(2 * pair + 1, t.height - 1)
        upper, lower = t.imbalance[r], t.imbalance[s]
        for m in range(count):
            upper -= t.rows[r, t.touched[m]] * change[m]
            lower -= t.rows[s, t.touched[m]] * change[m]
        t.imbalance[r], t.imbalance[s] = upper, lower


@kernel
@short_loops
def break_ties(t: Tableau) -> None:
    """Give each indifferent column at a bound a margin of its own, far too small to show in a price.

    Among hundreds of equal offers, steps of length zero would otherwise go on without end.
    """
    for j in range(t.width):
        if t.slope[j] == 0 and abs(t.margin[j]) < NUDGE:
            nudge = NUDGE * (1 + (j * 40503 & 0xFFFF) / 0x10000)
            t.margin[j] = -nudge if t.x[j] == t.low[j] else nudge if t.x[j] == t.high[j] else t.margin[j]
    for r in range(t.height):
        if t.pinned[r] != OPEN:
            t.margin[t.pinned[r]] = 0.0


@inlined
@short_loops
def release_several(t: Tableau) -> bool:
    """On a large grid, open several rows at once while there are marginal columns to spare for them."""
    spare = t.n_marginal if t.is_large else 0
    for r in range(t.height if spare else 0):
        spare -= t.pinned[r] == OPEN
    released = 0
    while released <= max(spare // 6, 0) and release_worst(t):
        released += 1
    return released > 0


@kernel
def optimise(t: Tableau) -> int:
    """Balance every row, with every pinned column inside its bounds."""
    idle_steps = 0
    for _ in range(100 + 40 * t.height + t.width):
        kind, stuck = choose_direction(t)
        if kind == BALANCED:
            if release_several(t):
                continue
            settle_pinned(t)
            return SOLVED
        derivative, size = price_drift(t)
        step, column, count, left = walk(t, derivative, NOISE * size, t.tolerance if kind == RAY else 0.0)
        take_step(t, step, count)
        if column != OPEN:
            t.margin[column] = 0.0
            pin(t, strongest_open_row(t, column)[0], column)
        elif kind == RAY and left > 100 * t.tolerance * size:
            return NO_SOLUTION
        elif kind == RAY:  # rounding error in a row that depends on others
            t.imbalance[t.open_rows[stuck]] -= left * t.move[stuck]
        idle_steps += step == 0
        if idle_steps == 8:
            idle_steps = 0
            break_ties(t)
    return STALLED
