"""A short cut for a few offers on a grid where no line binds: one price, where supply meets demand.

    supply(p) = sum_j  low_j + clip((p - first_j) / b_j,  0,  high_j - low_j)

Here `first` is the price of a column's first MW. The short cut declines whatever is close to needing
a rule for its price, and its answer has to pass the same check as any other.
"""

import numpy as np

from ..._core.jit import inlined, kernel, short_loops
from ..._core.vectors import clip, dot
from .check import POWER_SLACK
from .lanes import lanes_sum_ramps
from .rows import unwatch_all
from .workspace import MERIT_ORDER_COLUMNS, NONE, Start, Workspace

STEEP = 1e100  #: MW per $/MWh: the response of a flat column
NEAR_TIE = 1e-5  #: $/MWh


@inlined
def may_be_uncongested(w: Workspace, start: Start) -> bool:
    """Whether to try: few offers, one island, no DC line, and no line that binds at the start."""
    return (start.count == 1) & (w.n_columns == w.n_offers) & (w.n_columns <= MERIT_ORDER_COLUMNS)


@inlined
@short_loops
def list_corners(w: Workspace) -> float:
    """Put the price of each column's first MW, then of its last, in `event`. Returns the sum of `low`."""
    t, n, least = w.tableau, w.n_columns, 0.0
    for j in range(n):
        t.event[j] = w.intercept[j] + w.slope[j] * w.low[j]
        t.event[n + j] = w.intercept[j] + w.slope[j] * w.high[j]
        t.response[j], t.high[j] = min(1.0 / w.slope[j], STEEP), w.high[j] - w.low[j]
        least += w.low[j]
    return least


@inlined
@short_loops
def last_corner_short_of(w: Workspace, wanted: float) -> tuple[float, float]:
    """The highest corner where supply, counted from `low`, is under `wanted`, and the MW it lacks."""
    t, n = w.tableau, w.n_columns
    lanes_sum_ramps(t.drift, t.event, 2 * n, t.event, t.response, t.high, n)
    corner, supply = -np.inf, 0.0
    for k in range(2 * n):
        short = t.drift[k] < wanted
        corner = max(corner, t.event[k] if short else -np.inf)
        supply = max(supply, t.drift[k] if short else 0.0)
    return corner, wanted - supply


@inlined
@short_loops
def climb(w: Workspace, corner: float, lacking: float) -> tuple[float, float]:
    """The fraction at which the flat columns at the corner run, and how far the price rises past it."""
    t, n = w.tableau, w.n_columns
    flat, response = 0.0, 0.0
    for j in range(n):
        flat += t.high[j] * ((w.slope[j] == 0) & (t.event[j] == corner))
        response += t.response[j] * ((t.event[j] <= corner) & (corner < t.event[n + j]))
    return (lacking / flat, 0.0) if lacking <= flat else (1.0, (lacking - flat) / response)


@kernel
@short_loops
def clear_by_merit_order(w: Workspace) -> bool:
    """Set the outputs and the island's price. False if that price is not plainly the only one."""
    t = w.tableau
    wanted = -dot(w.bus_rows[0], w.fixed_injection, len(w.fixed_injection)) - list_corners(w)
    corner, lacking = last_corner_short_of(w, wanted)
    fraction, rise = climb(w, corner, lacking)
    edge, inside, near_tie = POWER_SLACK * t.tolerance, False, False
    for j in range(w.n_columns):
        past, size, flat = (corner - t.event[j]) + rise, t.high[j], w.slope[j] == 0
        output = clip(past * t.response[j], 0.0, size) + fraction * size * (flat & (past == 0))
        inside |= (output > edge) & (output < size - edge)
        near_tie |= flat & (past != 0) & (abs(past) < NEAR_TIE)
        t.x[j] = w.high[j] if output == size else w.low[j] + output
        wanted -= output
    unwatch_all(w)
    w.current.count, w.current.line[0], w.current.multiplier[0] = 1, NONE, corner + rise
    return inside & (not near_tie) & (abs(wanted) <= t.tolerance)
