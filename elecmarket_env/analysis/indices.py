"""Concentration and markup indices, as plain functions of arrays. Units lie along the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_floats
from ..grid import Case
from .shares import ZERO_PRICE

IDLE = 1e-6  #: MW. A unit that gives less than this did not run


def marginal_cost(case: Case, dispatch: Floats) -> Floats:
    """The true cost of each unit's last MW, or of its first if it is idle."""
    units = case.units
    block = (dispatch[..., None] > units.knot + IDLE).sum(axis=-1)
    return units.block_price[np.arange(len(units)), block] + units.slope * dispatch


def fractions(sizes: Floats) -> Floats:
    """Each size over the sum. All are 0 if the sum is 0, and NaN if it is infinite."""
    total = sizes.sum(axis=-1, keepdims=True)
    return np.where(
        np.isinf(total), np.nan, np.where(np.isinf(sizes), 0, sizes) / np.where(total == 0, 1, total)
    )


def hhi(sizes: ArrayLike) -> Floats:
    """The sum of squared percentage shares: 10,000 for a monopoly. Capacities give HHI, and outputs HHI*."""
    return ((100 * fractions(as_floats(sizes, "sizes"))) ** 2).sum(axis=-1)


def lerner(price: ArrayLike, cost: ArrayLike) -> Floats:
    """(price - cost) / |price| per unit, or 0 at a zero price."""
    paid = as_floats(price, "price")
    return (paid - as_floats(cost, "cost")) / np.where(abs(paid) < ZERO_PRICE, np.inf, abs(paid))


def qmpi(weighted_price: ArrayLike, cost: ArrayLike, output: ArrayLike) -> Floats:
    """The mean Lerner index at output-weighted prices, over the units that ran. 0 if none did."""
    ran = ~(as_floats(output, "output") <= IDLE)
    return np.where(ran, lerner(weighted_price, cost), 0).sum(axis=-1) / np.maximum(ran.sum(axis=-1), 1)


def rmpi(price: ArrayLike, cost: ArrayLike, output: ArrayLike) -> Floats:
    """The sum of (price - cost) * output, in $/h. On means over rounds it is not the mean profit."""
    return ((as_floats(price, "price") - as_floats(cost, "cost")) * as_floats(output, "output")).sum(axis=-1)


def swali(price: ArrayLike, cost: ArrayLike, capacity: ArrayLike) -> Floats:
    """The Lerner indices of one period, weighted by capacity share. A day's is the sum over its hours."""
    return (fractions(as_floats(capacity, "capacity")) * lerner(price, cost)).sum(axis=-1)
