"""One hour's dispatch for given modes, by the dual simplex method.

Every column has two bounds, so any basis is a valid start, and each other column sits at the bound that its
reduced cost points to. So an hour needs no memory but its basis. Each row has three columns of its own,
numbered after the units': a slack from low to high, and one for each side that it can be broken on.
"""

import numpy as np

from ...._core.arrays import Cube, IntMatrix, IntVector, Matrix, Vector
from ...._core.jit import inlined, kernel, summing
from ...._core.pack import Pack
from .tables import OFF, Limits, Tables

WIDE = 1e9  #: MW by which a row may be broken
MAX_PIVOTS = 200


class Hours(Pack):
    """`basis`, `inverse` and `value` have one more entry than there are hours, in which changes are tried."""

    mode: IntMatrix  #: [hour, unit]
    price: Matrix  #: [hour, column], the rows' own columns included
    node: IntVector  #: [column]. Each row has two more nodes, with coefficients 1 and -1
    weight: Matrix  #: [row, node]
    basis: IntMatrix  #: [hour, row]
    inverse: Cube
    value: Matrix  #: [hour, node], $/MWh
    y: Vector  #: this and the rest are of the last solution
    amount: Vector  #: [node], MW
    slope: Vector  #: [node], of its value along the pivot row
    side: Vector  #: [row]
    basic: Vector
    is_basic: IntVector  #: [column]
    live: IntVector  #: the columns that have a width
    width: Vector  #: [column]
    count: int  #: of `live`
    candidate: IntVector
    ratio: Vector


def new_hours(t: Tables, limits: Limits) -> Hours:
    (rows, nodes), (hours, columns) = limits.weight.shape, t.price.shape
    plus, minus = nodes + np.arange(2 * rows).reshape(2, rows)
    width = columns + 3 * rows
    return Hours(
        mode=np.zeros(t.pmin.shape, np.int64),
        price=np.zeros((hours, width)),
        node=np.r_[t.node, minus, plus, minus],
        weight=np.hstack([limits.weight, np.eye(rows), -np.eye(rows)]),
        basis=np.tile(columns + np.arange(rows), (hours + 1, 1)),
        inverse=np.tile(-np.eye(rows), (hours + 1, 1, 1)),
        value=np.zeros((hours + 1, nodes + 2 * rows)),
        **{name: np.zeros(rows) for name in ("y", "side", "basic")},
        **{name: np.zeros(nodes + 2 * rows) for name in ("amount", "slope")},
        **{name: np.zeros(width, np.int64) for name in ("is_basic", "live", "candidate")},
        **{name: np.zeros(width) for name in ("width", "ratio")},
        count=0,
    )


@summing
def _dot(one: Vector, other: Vector) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@inlined
def _combine(result: Vector, factors: Vector, matrix: Matrix) -> None:
    """result = factors @ matrix"""
    for column in range(len(result)):
        result[column] = 0.0
    for row in range(len(factors)):
        factor = factors[row]
        if factor != 0:
            for column in range(len(result)):
                result[column] += factor * matrix[row, column]


@kernel
def solve_hour(t: Tables, limits: Limits, h: Hours, hour: int, slot: int) -> float:
    """The hour's least cost, from the basis in `slot`, which it leaves at the optimum."""
    fixed = _gather(t, limits, h, hour, slot)
    for _ in range(MAX_PIVOTS):
        cost = fixed + _evaluate(h, hour, slot)
        leaving, excess = 0, 0.0
        for row in range(len(h.y)):
            outside = h.basic[row] - min(max(h.basic[row], 0.0), h.width[h.basis[slot, row]])
            if abs(outside) > abs(excess):
                leaving, excess = row, outside
        entering = _entering(h, hour, slot, leaving, excess) if abs(excess) > 1e-6 else -1
        if entering < 0:
            break
        _pivot(h, slot, leaving, entering)
    for column in h.basis[slot]:
        h.is_basic[column] = 0
    return cost


@kernel
def _gather(t: Tables, limits: Limits, h: Hours, hour: int, slot: int) -> float:
    """List the columns, and move the units' least output to the rows' side. Returns its cost."""
    cost, count, rows = 0.0, 0, len(h.y)
    for node in range(len(h.amount)):
        h.amount[node] = 0.0
    for column in h.basis[slot]:
        h.is_basic[column], h.width[column] = 1, 0.0
    for unit in range(h.mode.shape[1]):
        mode = h.mode[hour, unit]
        if mode != OFF:
            cost += t.on_cost[hour, unit]
            h.amount[t.unit_node[unit]] += t.pmin[hour, unit]
            h.amount[t.capacity_node] += t.capacity[hour, unit]
            for column in range(t.first[unit], t.first[unit + 1]):
                h.live[count], h.width[column] = column, t.width[hour, column, mode]
                count += h.width[column] > 0
    for own in range(3 * rows):
        column = h.live[count + own] = len(t.node) + own
        h.width[column] = limits.high[hour, own] - limits.low[hour, own] if own < rows else WIDE
    for row in range(rows):
        h.side[row] = limits.low[hour, row] - _dot(h.weight[row], h.amount)
    h.count = count + 3 * rows
    return cost


@kernel
def _evaluate(h: Hours, hour: int, slot: int) -> float:
    """The prices and basic values of a basis, and its dual objective."""
    rows, value, price = len(h.y), h.value[slot], h.price[hour]
    for row in range(rows):
        h.basic[row] = price[h.basis[slot, row]]
    _combine(h.y, h.basic, h.inverse[slot])
    _combine(value, h.y, h.weight)
    cost = _dot(h.y, h.side)
    for node in range(len(h.amount)):
        h.amount[node] = 0.0
    for column in h.live[: h.count]:
        reduced = price[column] - value[h.node[column]]
        if reduced < 0 and not h.is_basic[column]:
            h.amount[h.node[column]] += h.width[column]
            cost += reduced * h.width[column]
    for row in range(rows):
        h.ratio[row] = h.side[row] - _dot(h.weight[row], h.amount)
    for row in range(rows):
        h.basic[row] = _dot(h.inverse[slot, row], h.ratio)
    return cost


@kernel
def _entering(h: Hours, hour: int, slot: int, leaving: int, excess: float) -> int:
    """Pass the columns in the order in which they change sides, until they have taken up the excess."""
    _combine(h.slope, h.inverse[slot, leaving], h.weight)
    sign, left, count, column = 1.0 if excess > 0 else -1.0, abs(excess), 0, -1
    for each in h.live[: h.count]:
        slope, reduced = sign * h.slope[h.node[each]], h.price[hour, each] - h.value[slot, h.node[each]]
        h.candidate[count], h.ratio[count] = each, reduced / slope
        count += ((slope < 0) == (reduced < 0)) & (abs(slope) > 1e-7) & (h.is_basic[each] == 0)
    while left > 0 and count:
        nearest, least = 0, np.inf
        for index in range(count):
            if h.ratio[index] < least:
                nearest, least = index, h.ratio[index]
        column, count = h.candidate[nearest], count - 1
        left -= abs(h.slope[h.node[column]]) * h.width[column]
        h.candidate[nearest], h.ratio[nearest] = h.candidate[count], h.ratio[count]
    return column


@kernel
def _pivot(h: Hours, slot: int, leaving: int, entering: int) -> None:
    rows, inverse, node = len(h.y), h.inverse[slot], h.node[entering]
    for other in range(rows):
        inverse[leaving, other] /= h.slope[node]
    for row in range(rows):
        if row != leaving:
            factor = 0.0
            for other in range(rows):
                factor += inverse[row, other] * h.weight[other, node]
            for other in range(rows):
                inverse[row, other] -= factor * inverse[leaving, other]
    h.is_basic[h.basis[slot, leaving]], h.is_basic[entering] = 0, 1
    h.basis[slot, leaving] = entering


@kernel
def try_mode(t: Tables, limits: Limits, h: Hours, hour: int, unit: int, mode: int) -> float:
    """The hour's cost if one unit were in another mode."""
    spare, kept = len(h.mode), h.mode[hour, unit]
    for row in range(len(h.y)):
        h.basis[spare, row] = h.basis[hour, row]
        for other in range(len(h.y)):
            h.inverse[spare, row, other] = h.inverse[hour, row, other]
    h.mode[hour, unit] = mode
    cost = solve_hour(t, limits, h, hour, spare)
    h.mode[hour, unit] = kept
    return cost


@kernel
def write_amounts(t: Tables, h: Hours, hour: int, amount: Vector) -> None:
    """MW at each node, for the hour that was solved last."""
    for row in range(len(h.y)):
        h.amount[h.node[h.basis[hour, row]]] += h.basic[row]
    for unit in range(h.mode.shape[1]):
        h.amount[t.unit_node[unit]] += t.pmin[hour, unit] * (h.mode[hour, unit] != OFF)
    for node in range(len(amount)):
        amount[node] = h.amount[node]
