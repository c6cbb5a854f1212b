"""PQ capability curves: two sloped lines that narrow a unit's reactive range as its output changes."""

import numpy as np

from .._core.arrays import Bools, Floats
from .case import Units
from .table import Table


def read_capability_curves(gen: Table, in_service: Bools, refusals: list[str]) -> dict[str, Floats]:
    """The curve columns of `Units`, from MATPOWER's reactive limits at the two outputs Pc1 and Pc2.

    DC does not need them, so a fault only joins `refusals`.
    """
    points = np.array([gen.optional(column) for column in range(10, 16)])
    (p1, p2, low1, high1, low2, high2), qmin, qmax = points, gen[4], gen[3]
    fixed = (qmin == qmax) & (points[2:] == qmin).all(axis=0)
    stated = in_service & ((p1 != 0) | (p2 != 0)) & ~fixed
    for bad, fault in (
        (~np.isfinite(points).all(axis=0), "holds NaN or Inf. Give finite numbers"),
        (p1 >= p2, "needs Pc1 below Pc2. Correct them"),
        ((high1 <= low1) & (high2 <= low2), "leaves no reactive range at Pc1 or Pc2. Correct it"),
    ):
        for row in np.flatnonzero(stated & bad).tolist():
            refusals.append(gen.describe(row, f"its capability curve {fault}, or set Pc1 and Pc2 to 0."))
        stated &= ~bad
    columns = {}
    for name, first, second, sign, limit in (("qmin", low1, low2, -1, qmin), ("qmax", high1, high2, 1, qmax)):
        narrows = stated & ((first != second) | (sign * first < sign * limit))
        with np.errstate(all="ignore"):
            slope = np.where(narrows, (second - first) / (p2 - p1), 0.0)
            columns[f"{name}_intercept"] = np.where(narrows, first - slope * p1, sign * np.inf)
        columns[f"{name}_slope"] = slope
    return columns


def has_curve(units: Units) -> Bools:
    return (units.qmin_intercept != -np.inf) | (units.qmax_intercept != np.inf)


def output_range(units: Units) -> tuple[Floats, Floats]:
    """The least and the most MW at which each unit has any reactive output within its limits and curve."""
    low, high = units.pmin, units.pmax
    for top, top_slope in ((units.qmax_intercept, units.qmax_slope), (units.qmax, 0.0)):
        for bottom, bottom_slope in ((units.qmin_intercept, units.qmin_slope), (units.qmin, 0.0)):
            with np.errstate(all="ignore"):
                room, growth = top - bottom + 1e-9, top_slope - bottom_slope  # room + growth * p >= 0
                closes = -room / growth
            low = np.where(growth > 0, np.maximum(low, closes), low)
            high = np.where(growth < 0, np.minimum(high, closes), high)
            high = np.where(np.isnan(room + growth) | ((growth == 0) & (room < 0)), -np.inf, high)
    return low, high
