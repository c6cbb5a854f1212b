"""Where supply meets demand, if the lines are left as they are at the start.

    supply(p) = sum_j  low_j + clip((p - first_j) / b_j,  0,  high_j - low_j)

Here `first` is the price of a column's first MW, and `last` that of its last. Both are *corners*.
"""

import numpy as np

from ...._core.jit import inlined, kernel
from ...._core.lanes import Lanes, Mask, clamp, larger, where
from ..check import POWER_SLACK
from ..lanes import spread
from ..rows import STEEP
from .group import FIRST_COLUMN, Group

NEAR_TIE = 1e-5  #: $/MWh
STEPS = tuple(2 ** (0.5**k) for k in range(6))


@inlined
def scale_prices(g: Group, demand: Lanes) -> Lanes:
    """By bisection, the factor from 1/4 to 4 on the prices in `drift` at which supply is near demand."""
    factor = spread(1.0)
    for j in range(FIRST_COLUMN, g.columns_end):
        g.weight[j] = where(g.slope[j] > 0, g.response[j], STEEP)
    for step in STEPS:
        supply = spread(0.0)
        for j in range(FIRST_COLUMN, g.columns_end):
            supply += clamp((factor * g.drift[j] - g.intercept[j]) * g.weight[j], g.low[j], g.high[j])
        factor *= where(supply < demand, step, 1.0 / step)
    return factor


@inlined
def last_corner_short_of(g: Group, wanted: Lanes) -> tuple[Lanes, Lanes]:
    """The highest corner where supply, counted from `low`, is under `wanted`, and the MW it lacks."""
    first, last, response, size = g.leaving, g.entering, g.weight, g.drift
    corner, supply = spread(-np.inf), spread(0.0)
    for k in range(FIRST_COLUMN, g.columns_end):
        at_first = at_last = spread(0.0)
        for j in range(FIRST_COLUMN, g.columns_end):
            at_first += clamp((first[k] - first[j]) * response[j], 0.0, size[j])
            at_last += clamp((last[k] - first[j]) * response[j], 0.0, size[j])
        corner = larger(corner, where(at_last < wanted, last[k], where(at_first < wanted, first[k], -np.inf)))
        supply = larger(supply, where(at_last < wanted, at_last, where(at_first < wanted, at_first, 0.0)))
    return corner, wanted - supply


@kernel
def clear_by_merit_order(g: Group, wanted: Lanes, tolerance: Lanes) -> tuple[Lanes, Mask]:
    """Set the outputs at one price. Returns that price, and whether it is plainly the only one."""
    first, last, response, size = g.leaving, g.entering, g.weight, g.drift
    for j in range(FIRST_COLUMN, g.columns_end):
        first[j], last[j] = g.intercept[j] + g.slope[j] * g.low[j], g.intercept[j] + g.slope[j] * g.high[j]
        response[j], size[j] = where(g.slope[j] > 0, g.response[j], STEEP), g.high[j] - g.low[j]
        wanted -= g.low[j]
    corner, lacking = last_corner_short_of(g, wanted)
    flat = sloped = spread(0.0)
    for j in range(FIRST_COLUMN, g.columns_end):
        flat += where((g.slope[j] == 0) & (first[j] == corner), size[j], 0.0)
        sloped += where((first[j] <= corner) & (corner < last[j]), response[j], 0.0)
    fraction = where(lacking <= flat, lacking / flat, 1.0)  # at which the flat columns at the corner run
    rise = where(lacking <= flat, 0.0, (lacking - flat) / sloped)
    edge = POWER_SLACK * tolerance
    inside = near_tie = edge < 0
    for j in range(FIRST_COLUMN, g.columns_end):
        past, is_flat = (corner - first[j]) + rise, g.slope[j] == 0
        output = where(is_flat & (past == 0), fraction * size[j], clamp(past * response[j], 0.0, size[j]))
        inside |= (output > edge) & (output < size[j] - edge)
        near_tie |= is_flat & (abs(past) > 0) & (abs(past) < NEAR_TIE)
        g.x[j] = where(output == size[j], g.high[j], g.low[j] + output)
    return corner + rise, inside & ~near_tie
