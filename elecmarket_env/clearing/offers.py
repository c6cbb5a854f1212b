"""Offer curves as the kernels read them."""

import numpy as np

from .._core.arrays import Cube, Matrix
from .._core.jit import inlined
from .._core.pack import Pack
from .._core.vectors import clip
from ..grid import Case


class Offers(Pack):
    """At output q in block k a unit asks `price[k] + slope[k] * q`. Block k ends at `knot[k]`.

    The first axis of each array is the batch, and has length 1 where all members share it.
    A unit that is out of service has pmin = pmax = 0.
    """

    price: Cube  #: (batch, unit, block)
    slope: Cube
    knot: Cube  #: (batch, unit, block - 1)
    pmin: Matrix  #: (batch, unit)
    pmax: Matrix


def offers_at_cost(case: Case) -> Offers:
    units, on = case.units, case.units.in_service
    return Offers(
        price=np.where(on[:, None], units.block_price, 0.0)[None],
        slope=np.repeat(units.slope[None, :, None], units.block_price.shape[1], axis=2),
        knot=units.knot[None].copy(),
        pmin=np.where(on, units.pmin, 0.0)[None],
        pmax=np.where(on, units.pmax, 0.0)[None],
    )


@inlined
def row_of(array: np.ndarray, member: int) -> int:
    """A member's row in an array that may be shared by the batch."""
    return member if len(array) > 1 else 0


@inlined
def block_range(
    offers: Offers, member: int, unit: int, block: int, low: float, high: float
) -> tuple[float, float]:
    """The part of [low, high] that lies in a block."""
    knot = offers.knot[row_of(offers.knot, member)]
    start = low if block == 0 else clip(knot[unit, block - 1], low, high)
    end = high if block == knot.shape[1] else clip(knot[unit, block], low, high)
    return start, end


@inlined
def area_under(offers: Offers, member: int, unit: int, output: float) -> float:
    """The integral of a unit's curve from 0 to `output`, in $/h. Negative for a buyer."""
    price, slope = offers.price[row_of(offers.price, member)], offers.slope[row_of(offers.slope, member)]
    if price.shape[1] == 1:
        return (price[unit, 0] + 0.5 * slope[unit, 0] * output) * output
    area = 0.0
    for block in range(price.shape[1]):
        start, end = block_range(offers, member, unit, block, min(output, 0.0), max(output, 0.0))
        area += (price[unit, block] + 0.5 * slope[unit, block] * (start + end)) * (end - start)
    return area if output >= 0 else -area
