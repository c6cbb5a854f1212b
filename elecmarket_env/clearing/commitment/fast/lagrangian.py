"""Prices for the rows, at which each unit chooses its own hours. Any such prices y give a bound:

    cost >= the sum over rows of y (low if y > 0 else high) - the most that each unit can earn

The prices climb along the rows' violations. Each has a step of its own, scaled by its recent violations,
because the hours and the lines differ widely in how much a price moves them.
"""

import numpy as np

from ...._core.arrays import IntMatrix, Matrix, Vector
from ...._core.jit import entry, inlined, kernel
from ...._core.pack import Pack
from .runs import Runs, cheapest_runs, price_modes
from .tables import OFF, Limits, Tables

MOMENTUM, MEMORY = 0.6, 0.9  #: the shares kept at each step of the mean violation, and of its square


class Ascent(Pack):
    y: Matrix  #: [hour, row]
    best_y: Matrix
    bound: float  #: at `best_y`
    trend: Matrix
    spread: Matrix
    price: Matrix  #: [hour, column], less the rebates at these prices
    value: Matrix  #: [hour, node]
    amount: Matrix
    mode: IntMatrix  #: [hour, unit], as the units last chose
    switching: Vector  #: [unit]


def new_ascent(t: Tables, limits: Limits, y: Matrix) -> Ascent:
    """It starts from `y`, and from 0 for the rows that are newer."""
    y = np.pad(y, [(0, 0), (0, len(limits.weight) - y.shape[1])])
    return Ascent(
        y=y,
        best_y=y.copy(),
        bound=-np.inf,
        trend=np.zeros_like(y),
        spread=np.zeros_like(y),
        price=t.price.copy(),
        **{name: np.zeros((len(y), limits.weight.shape[1])) for name in ("value", "amount")},
        mode=np.zeros(t.pmin.shape, np.int64),
        switching=np.zeros(len(t.must)),
    )


@entry
def ascend(t: Tables, limits: Limits, a: Ascent, r: Runs, steps: Vector) -> None:
    """Take these steps, each a share of the usual price."""
    for step in steps:
        bound = _set_prices(t, limits, a)
        for unit in range(len(t.must)):
            bound += _respond(t, a, r, unit)
        is_best, a.bound = bound > a.bound, max(a.bound, bound)
        for hour in range(len(a.y)):
            for row in range(a.y.shape[1]):
                if is_best:
                    a.best_y[hour, row] = a.y[hour, row]
                _move(limits, a, hour, row, step, t.usual_price)


@kernel
def _set_prices(t: Tables, limits: Limits, a: Ascent) -> float:
    """Returns what the rows pay."""
    paid = 0.0
    for hour in range(len(a.y)):
        for node in range(a.value.shape[1]):
            a.value[hour, node] = a.amount[hour, node] = 0.0
        for row in range(a.y.shape[1]):
            y = a.y[hour, row]
            if y != 0:
                paid += y * (limits.low[hour, row] if y > 0 else limits.high[hour, row])
                for node in range(a.value.shape[1]):
                    a.value[hour, node] += y * limits.weight[row, node]
        for_reserve = a.y[hour, limits.reserve_row]
        for column in range(len(t.node)):
            a.price[hour, column] = t.price[hour, column] - min(t.rebate[column], for_reserve)
    return paid


@kernel
def _respond(t: Tables, a: Ascent, r: Runs, unit: int) -> float:
    """Add the unit's best schedule to the amounts, and return its loss."""
    for hour in range(len(a.y)):
        price_modes(t, r, unit, hour, a.price, a.value)
    loss = cheapest_runs(t, r, unit)
    a.switching[unit] = r.switching
    for hour in range(len(a.y)):
        mode = a.mode[hour, unit] = r.path[hour]
        if mode != OFF:
            a.amount[hour, t.unit_node[unit]] += t.pmin[hour, unit]
            a.amount[hour, t.capacity_node] += t.capacity[hour, unit]
            for column in range(t.first[unit], t.first[unit + 1]):
                if a.price[hour, column] < a.value[hour, t.node[column]]:
                    a.amount[hour, t.node[column]] += t.width[hour, column, mode]
    return loss


@inlined
def _move(limits: Limits, a: Ascent, hour: int, row: int, step: float, usual_price: float) -> None:
    """The price of an inequality stops at 0 on its way from one side to the other."""
    y, low, high, activity = a.y[hour, row], limits.low[hour, row], limits.high[hour, row], 0.0
    for node in range(a.amount.shape[1]):
        activity += limits.weight[row, node] * a.amount[hour, node]
    violation = (low if y > 0 else high if y < 0 else min(max(activity, low), high)) - activity
    if y == 0 and violation == 0:
        a.trend[hour, row] = 0.0
        return
    spread = a.spread[hour, row]
    trend = a.trend[hour, row] = MOMENTUM * a.trend[hour, row] + (1 - MOMENTUM) * violation
    spread = a.spread[hour, row] = (
        MEMORY * (spread if spread > 0 else violation**2) + (1 - MEMORY) * violation**2
    )
    moved = y + step * max(usual_price, abs(y)) * trend / (np.sqrt(spread) + 1e-9)
    if low < high and (moved * y < 0 or (y == 0 and moved * violation < 0)):
        moved = 0.0
    a.y[hour, row] = min(max(moved, -limits.over[row]), limits.under[row])
