"""MATPOWER's cost table to marginal-cost curves."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Bools, Floats, Ints
from .._core.errors import InputError
from .table import Table

#: A block may be this much cheaper than the one before it, in $/MWh, and is then raised to match.
#: Published cases round their cost points, which leaves such dents.
CONVEXITY_TOLERANCE = 1e-4


class _Curve(NamedTuple):
    prices: Floats
    knots: Floats = np.zeros(0)
    slope: float = 0.0
    fixed_cost: float = 0.0


def read_costs(table: Table, in_service: Bools, bus_number: Ints, ranges: Floats) -> dict[str, Floats]:
    """The cost columns of `Units`. Rows past the units' own are for `read_reactive_costs`."""
    count = len(in_service)
    if len(table) not in (0, count, 2 * count):
        raise table.error(None, f"it has {len(table)} rows for {count} units. Give one row per unit.")
    curves = [_Curve(np.full(1, np.nan))] * count
    for row in range(min(count, len(table))):
        try:
            curves[row] = _curve(table.values[row], ranges[row])
        except InputError as error:
            if in_service[row]:
                raise table.error(row, f"the cost of the unit at bus {bus_number[row]} {error}") from None
            curves[row] = _Curve(np.zeros(1))
    blocks = max(len(curve.prices) for curve in curves)
    price, knot = np.empty((count, blocks)), np.full((count, blocks - 1), np.inf)
    for row, curve in enumerate(curves):
        price[row] = curve.prices[-1]
        price[row, : len(curve.prices)] = curve.prices
        knot[row, : len(curve.knots)] = curve.knots
    return {
        "block_price": price,
        "knot": knot,
        "slope": np.array([curve.slope for curve in curves]),
        "fixed_cost": np.array([curve.fixed_cost for curve in curves]),
    }


def read_reactive_costs(
    table: Table, in_service: Bools, ranges: Floats, refusals: list[str]
) -> dict[str, Floats]:
    """The reactive cost columns of `Units`. DC does not need them, so a fault only joins `refusals`."""
    count = len(in_service)
    costs = np.zeros((3, count))
    for row in np.flatnonzero(in_service).tolist() if len(table) > count else ():
        try:
            costs[:, row] = _one_block(table.values[count + row], ranges[row])
        except InputError as error:
            refusals.append(table.describe(count + row, f"the cost of reactive power {error}"))
    return dict(zip(("reactive_intercept", "reactive_slope", "reactive_fixed_cost"), costs))


def read_dc_line_costs(table: Table, in_service: Bools, ranges: Floats) -> dict[str, Floats]:
    """The cost columns of `DcLines`."""
    if len(table) not in (0, len(in_service)):
        cause = f"it has {len(table)} rows for {len(in_service)} DC lines. Give one row per DC line."
        raise table.error(None, cause)
    costs = np.zeros((3, len(in_service)))
    for row in np.flatnonzero(in_service[: len(table)]).tolist():
        try:
            costs[:, row] = _one_block(table.values[row], ranges[row])
        except InputError as error:
            raise table.error(row, f"the cost of the DC line {error}") from None
    return dict(zip(("intercept", "slope", "fixed_cost"), costs))


def _one_block(row: Floats, limits: Floats) -> tuple[float, float, float]:
    """The intercept, slope and fixed cost of a curve without a kink."""
    curve = _curve(row, limits)
    if np.ptp(curve.prices) > 1e-9:
        raise InputError("has a kink, which this package does not model. Give a linear or quadratic cost.")
    return curve.prices[0], curve.slope, curve.fixed_cost


def _curve(row: Floats, limits: Floats) -> _Curve:
    """`limits`: the least and the greatest output that the curve must cover."""
    model, count = float(row[0]), float(row[3])
    if model not in (1, 2):
        raise InputError(f"has model {model:g}. It must be 1 (piecewise linear) or 2 (polynomial).")
    length = count * (2 if model == 1 else 1)
    if not 0 <= length <= len(row) - 4 or count != int(count):
        raise InputError(f"has NCOST = {count:g}, which does not fit the {len(row) - 4} values after it.")
    values = row[4 : 4 + int(length)]
    if not (abs(values) < 1e15).all():
        raise InputError("holds NaN or too large a value. Give finite numbers below 1e15.")
    return _piecewise(values[0::2], values[1::2], limits) if model == 1 else _polynomial(values)


def _polynomial(coefficients: Floats) -> _Curve:
    if coefficients[:-3].any():
        raise InputError("has terms above the square. Give a quadratic or piecewise-linear cost.")
    square, linear, constant = np.concatenate([np.zeros(3), coefficients])[-3:]
    if square < 0:
        raise InputError(f"is not convex: its quadratic coefficient is {square:g}. It must be at least 0.")
    return _Curve(np.array([linear]), slope=2 * square, fixed_cost=constant)


def _piecewise(output: Floats, cost: Floats, limits: Floats) -> _Curve:
    """The outer segments extend past the outer points, as in MATPOWER. A repeated point counts once."""
    if len(output) > 1:
        new = np.r_[True, (np.diff(output) != 0) | (np.diff(cost) != 0)]
        output, cost = output[new], cost[new]
        if len(output) == 1 and (limits == output[0]).all():  # no other output needs a cost
            return _Curve(np.zeros(1), fixed_cost=cost[0])
    if len(output) < 2 or (np.diff(output) <= 1e-12).any():
        raise InputError("needs at least two points, in order of rising output.")
    prices = np.diff(cost) / np.diff(output)
    rising = np.maximum.accumulate(prices)
    dents = np.flatnonzero(rising - prices > CONVEXITY_TOLERANCE)
    if len(dents):
        k = dents[0]
        raise InputError(
            f"is not convex: its marginal cost falls from {rising[k]:g} to {prices[k]:g} $/MWh "
            f"at {output[k]:g} MW. It must not fall."
        )
    return _Curve(rising, output[1:-1], fixed_cost=float(np.max(cost[:-1] - rising * output[:-1])))
