"""Give one unit at a time its best hours while the others keep theirs, until none can save anything.

An hour's prices bound what any change to it can save. So a unit's best path is found on those bounds, its
hours are dispatched, and that is repeated until the path is known exactly or promises nothing.
"""

import numpy as np

from ...._core.arrays import Cube, IntVector, Matrix, Vector
from ...._core.jit import entry, kernel
from ...._core.pack import Pack
from .hours import Hours, solve_hour, try_mode, write_amounts
from .runs import Runs, cheapest_runs, price_modes
from .tables import IntCube, Limits, Tables

MAX_SWEEPS = 20


class Descent(Pack):
    hours: Hours
    cost: Vector  #: [hour], $
    switching: Vector  #: [unit], $
    amount: Matrix  #: [hour, node], MW
    version: IntVector  #: [hour], which rises with each change
    tried: IntCube  #: [unit, hour, mode], the version on which that mode was dispatched
    change: Cube  #: what it then added to the cost
    least_saving: float  #: $


def new_descent(t: Tables, limits: Limits, hours: Hours) -> Descent:
    count = len(t.price)
    return Descent(
        hours=hours,
        cost=np.zeros(count),
        switching=np.zeros(len(t.must)),
        amount=np.zeros((count, limits.weight.shape[1])),
        version=np.zeros(count, np.int64),
        tried=np.zeros(t.alike.shape, np.int64),
        change=np.zeros(t.alike.shape),
        least_saving=1e-3 * t.usual_price,
    )


@entry
def descend(t: Tables, limits: Limits, d: Descent, r: Runs, order: IntVector) -> float:
    """Go round the units in this order, and return the day's cost."""
    for hour in range(len(d.cost)):
        _dispatch(t, limits, d, hour)
    unchanged = 0
    for turn in range(MAX_SWEEPS * len(order)):
        unchanged = 1 if _improve(t, limits, d, r, order[turn % len(order)]) else unchanged + 1
        if unchanged == len(order):
            break
    total = 0.0
    for cost in d.cost:
        total += cost
    for cost in d.switching:
        total += cost
    return total


@kernel
def _dispatch(t: Tables, limits: Limits, d: Descent, hour: int) -> None:
    d.cost[hour] = solve_hour(t, limits, d.hours, hour, hour)
    d.version[hour] += 1
    write_amounts(t, d.hours, hour, d.amount[hour])


@kernel
def _improve(t: Tables, limits: Limits, d: Descent, r: Runs, unit: int) -> bool:
    h = d.hours
    _bound_changes(t, d, r, unit)
    while True:
        saving = d.switching[unit] - cheapest_runs(t, r, unit)
        if not saving > d.least_saving:
            return False
        if _is_exact(t, limits, d, r, unit, saving):
            d.switching[unit] = r.switching
            for hour in range(len(d.cost)):
                if h.mode[hour, unit] != r.path[hour]:
                    h.mode[hour, unit] = r.path[hour]
                    _dispatch(t, limits, d, hour)
            return True


@kernel
def _bound_changes(t: Tables, d: Descent, r: Runs, unit: int) -> None:
    """cost[hour, mode] <= what that mode would add to the hour's cost"""
    for hour in range(len(d.cost)):
        price_modes(t, r, unit, hour, d.hours.price, d.hours.value)
        now = r.cost[hour, d.hours.mode[hour, unit]]
        for mode in range(2 + 2 * t.ramp_hours[unit]):
            is_known = d.tried[unit, hour, mode] == d.version[hour]
            r.cost[hour, mode] = d.change[unit, hour, mode] if is_known else r.cost[hour, mode] - now


@kernel
def _is_exact(t: Tables, limits: Limits, d: Descent, r: Runs, unit: int, saving: float) -> bool:
    """Whether the path's cost was known. If not, its hours are dispatched while it promises a saving."""
    was_known = True
    for hour, mode in enumerate(r.path):
        if saving > 0 and mode != d.hours.mode[hour, unit] and d.tried[unit, hour, mode] != d.version[hour]:
            change = try_mode(t, limits, d.hours, hour, unit, mode) - d.cost[hour]
            saving -= change - r.cost[hour, mode]
            r.cost[hour, mode] = d.change[unit, hour, mode] = change
            d.tried[unit, hour, mode], was_known = d.version[hour], False
    return was_known
