"""One answer where there are many. Each rule is a second program, solved on the same tableau.

Dispatch: of all cheapest dispatches, the one that minimises sum (x - low)^2 / (high - low). Equal
flat offers then run at the same fraction of their size, as far as the lines allow.

Prices: of all prices that support the dispatch, those nearest, in least squares over the buses, to
the value of lost load. This is the limit of a slightly larger load, so a load that ends exactly on
the edge of a block pays the next block's price.
"""

import numpy as np

from ..._core.arrays import Floats
from ..._core.jit import inlined, kernel, short_loops
from ..._core.vectors import add_scaled, copy, fill
from .direction import DEPENDENT, factorise
from .rows import EDGE
from .tableau import OPEN, Tableau, list_marginal, pin, set_output, set_slope, strongest_open_row
from .workspace import Workspace

LAST_RESORT = 1e3  #: on a tie, keeps shedding and spill behind the offers, whose costs run from 0 to 1


@inlined
def is_inside(t: Tableau, j: int) -> bool:
    edge = EDGE * t.tolerance
    return (t.x[j] > t.low[j] + edge) & (t.x[j] < t.high[j] - edge)


@inlined
@short_loops
def tie_tolerance(w: Workspace) -> float:
    """$/MWh within which two offers are equal, with room for the rounding of a gap of just that size."""
    largest = 100.0
    for r in range(w.current.count):
        largest = max(largest, min(abs(w.current.multiplier[r]), abs(w.grid.value_of_lost_load)))
    return 1.001e-11 * largest


@inlined
def is_indifferent(t: Tableau, j: int, tolerance: float) -> bool:
    return (t.slope[j] == 0) & (abs(t.margin[j]) <= tolerance) & (t.low[j] < t.high[j])


@kernel
def has_ties(w: Workspace) -> bool:
    """Whether more flat columns are indifferent than the rows can pin down."""
    t, tolerance = w.tableau, tie_tolerance(w)
    count = 0
    for j in range(t.width):
        count += is_indifferent(t, j, tolerance)
    for r in range(t.height):
        if t.pinned[r] != OPEN:
            count -= is_indifferent(t, t.pinned[r], tolerance)
    return count > 0


@kernel
@short_loops
def pose_fair_shares(w: Workspace) -> None:
    """Fix every column but the indifferent ones, and give those the cost (x - low)^2 / 2 size."""
    t, tolerance = w.tableau, tie_tolerance(w)
    first_link, first_shed = w.n_offers, w.n_offers + len(w.grid.link_from)
    for j in range(t.width):
        indifferent = is_indifferent(t, j, tolerance)
        t.margin[j] = t.slope[j] = 0.0
        if not indifferent:
            t.low[j] = t.high[j] = t.x[j]
        elif j < first_link or first_shed <= j < w.n_columns:
            set_slope(t, j, 1.0 / (t.high[j] - t.low[j]))
            if j >= first_shed:
                t.margin[j] = LAST_RESORT if j >= w.first_spill else -LAST_RESORT
            set_output(t, j, t.high[j] if t.margin[j] > 0 else t.low[j])
    for r in range(t.height):
        if t.pinned[r] != OPEN and t.slope[t.pinned[r]] > 0:
            t.pinned[r] = OPEN
    list_marginal(t)


@kernel
@short_loops
def prices_are_unique(t: Tableau) -> bool:
    """They are if the columns strictly inside their bounds fix every row's multiplier."""
    n_open, inside = 0, 0
    for r in range(t.height):
        if t.pinned[r] == OPEN:
            n_open += 1
        elif not is_inside(t, t.pinned[r]):
            return False
    if n_open == 0:
        return True
    for m in range(t.n_marginal):
        inside += is_inside(t, t.marginal[m])
    return inside == t.n_marginal and factorise(t) == n_open


@inlined
@short_loops
def keep_loose_rows(t: Tableau) -> None:
    """Columns inside their bounds fix their prices for good. Drop the rows that they can be pinned to."""
    for r in range(t.height):
        if t.pinned[r] != OPEN and not is_inside(t, t.pinned[r]):
            t.pinned[r] = OPEN
    for j in range(t.width):
        if is_inside(t, j):
            row, size = strongest_open_row(t, j)
            if size > 1e-3:  # the sound pivots first
                pin(t, row, j)
    for j in range(t.width):
        if is_inside(t, j):
            row, size = strongest_open_row(t, j)
            if size > DEPENDENT:
                pin(t, row, j)
    kept = 0
    for r in range(t.height):
        if t.pinned[r] == OPEN:
            copy(t.rows[kept], t.rows[r], t.width)
            t.pinned[kept] = OPEN
            kept += 1
    t.height = kept


@inlined
@short_loops
def bound_by_cone(t: Tableau) -> None:
    """Measure outputs from the optimum. A column at a bound may leave it without limit."""
    edge = EDGE * t.tolerance
    for j in range(t.width):
        at_low, at_high = t.x[j] <= t.low[j] + edge, t.x[j] >= t.high[j] - edge
        t.low[j] = -np.inf if at_high and not at_low else 0.0
        t.high[j] = np.inf if at_low and not at_high else 0.0
        t.x[j] = t.slope[j] = 0.0
        for r in range(t.height):
            if abs(t.rows[r, j]) <= DEPENDENT:
                t.rows[r, j] = 0.0


@kernel
@short_loops
def pose_highest_prices(w: Workspace, lmp: Floats) -> None:
    """Add at each bus a vanishing demand, in proportion to `value_of_lost_load - lmp`."""
    t, buses = w.tableau, len(lmp)
    keep_loose_rows(t)
    bound_by_cone(t)
    first, target = t.width, w.grid.value_of_lost_load
    for r in range(t.height):  # a row's slacks say which mix of the original rows it is
        entries = t.rows[r, first:]
        fill(entries, 0.0, buses)
        for original in range(w.current.count):
            weight = t.rows[r, w.n_columns + original]
            if weight != 0:
                add_scaled(entries, weight, w.bus_rows[w.slot_of_row[original]], buses)
        t.imbalance[r] = 0.0
    t.n_marginal, farthest = 0, 1.0
    for bus in range(buses):
        j, reach = first + bus, 0.0
        for r in range(t.height):
            reach = max(reach, abs(t.rows[r, j]))
        t.margin[j] = t.x[j] = t.low[j] = t.high[j] = t.slope[j] = 0.0
        if reach > DEPENDENT:
            t.low[j], t.high[j] = -np.inf, np.inf
            set_slope(t, j, 1.0)
            set_output(t, j, lmp[bus] - target)
            farthest = max(farthest, abs(t.x[j]))
            t.marginal[t.n_marginal] = j
            t.n_marginal += 1
    t.width = first + buses
    t.tolerance = 1e-13 * farthest * max(t.n_marginal, 10)
