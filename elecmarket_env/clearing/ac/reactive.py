"""The sources of reactive power, as the kernels read them.

Those of a bus that have neither a cost nor a capability curve form its *pool*, which is one column.
Any other unit has a reactive column of its own.
"""

import numpy as np

from ..._core.arrays import Cube, Floats, Ints, IntVector, Matrix, Vector
from ..._core.pack import Pack
from ...grid import Case
from ...grid.ac_network import has_own_reactive, reactive_per_mw
from ...grid.capability import has_curve

NONE = -1
UNLIMITED = 1e7  #: MW or MVAr that stand in for an infinite limit


def finite(limit: Floats) -> Floats:
    return np.clip(limit, -UNLIMITED, UNLIMITED)


def positions(rows: Ints, count: int) -> Ints:
    """For each of `count` rows: its place among `rows`, or NONE."""
    place = np.full(count, NONE)
    place[rows] = np.arange(len(rows))
    return place


class Pool:
    """The units and converters of a pool stand equally far along their ranges: at base + share * its MVAr.

    Attributes:
        qmin, qmax: MVAr per bus.
        regulated: per bus: whether any reactive output there can vary, in the pool or not.
        unit_base, unit_share: per unit.
        link_base, link_share: (DC line, end).
    """

    def __init__(self, case: Case) -> None:
        units, links, own = case.units, case.dc_lines, has_own_reactive(case)
        pooled = units.in_service & (reactive_per_mw(case) == 0) & ~own
        bus, on = np.r_[units.bus, links.from_bus, links.to_bus], np.r_[pooled, np.tile(links.in_service, 2)]
        low = np.where(on, finite(np.r_[units.qmin, links.from_qmin, links.to_qmin]), 0.0)
        high = np.where(on, finite(np.r_[units.qmax, links.from_qmax, links.to_qmax]), 0.0)
        self.qmin, self.qmax = (
            np.bincount(bus, limit, len(case.buses)).astype(float) for limit in (low, high)
        )
        span = (self.qmax - self.qmin)[bus]
        share = np.divide(high - low, span, out=np.zeros(len(bus)), where=span > 0)
        base = low - share * self.qmin[bus]
        self.unit_base, self.unit_share = base[: len(units)], share[: len(units)]
        self.link_base, self.link_share = (each[len(units) :].reshape(2, -1).T for each in (base, share))
        self.regulated = self.qmin < self.qmax
        self.regulated[units.bus[own & (units.qmin < units.qmax)]] = True


class OwnReactive(Pack):
    unit: IntVector
    low: Vector  #: MVAr
    high: Vector
    intercept: Vector  #: $/MVArh
    slope: Vector


def new_own_reactive(case: Case) -> OwnReactive:
    units, rows = case.units, np.flatnonzero(has_own_reactive(case))
    return OwnReactive(
        unit=rows,
        low=finite(units.qmin[rows]),
        high=finite(units.qmax[rows]),
        intercept=units.reactive_intercept[rows],
        slope=units.reactive_slope[rows],
    )


class Curves(Pack):
    """Capability curves. Each has two lines, with   margin = room + normal . (P, Q)   in per unit."""

    unit: IntVector
    room: Matrix  #: (curve, line)
    normal: Cube  #: (curve, line, 2), of length 1. A line that is absent has zeros, and room 1


def new_curves(case: Case) -> Curves:
    units = case.units
    rows = np.flatnonzero(units.in_service & has_curve(units))
    sign = np.array([-1.0, 1.0])
    intercept = np.column_stack([units.qmin_intercept, units.qmax_intercept])[rows]
    slope = np.column_stack([units.qmin_slope, units.qmax_slope])[rows]
    present, length = np.isfinite(intercept), np.hypot(slope, 1.0)
    return Curves(
        unit=rows,
        room=np.where(present, sign * intercept / (length * case.base_mva), 1.0),
        normal=np.stack([sign * slope / length, -sign / length], axis=-1) * present[..., None],
    )
