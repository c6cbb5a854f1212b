"""Offers for hours and periods, in which the same bids follow one another."""

from ..._core.arrays import Floats
from ..._core.jit import direct, entry, inlined
from ...clearing.offers import Offers, area_under, row_of
from ...rules.bid_formats import Bidding, make_curves, withhold
from ...rules.conditions import Conditions


@inlined
def repeats(bids: Floats, row: int) -> bool:
    """Whether a row is the same as the one before it."""
    same = row > 0
    for j in range(bids.shape[1] if same else 0):
        same &= bids[row, j] == bids[row - 1, j]
    return same


@inlined
def copy_row(values: Floats, row: int) -> None:
    """From the row before, unless all rows are one."""
    width = values.size // len(values) * (len(values) > 1)
    before, now = values[row - 1 if width else 0].flat, values[row if width else 0].flat
    for j in range(width):
        now[j] = before[j]


@direct
@entry
def repeat_offers(b: Bidding, bids: Floats, now: Conditions, offers: Offers) -> None:
    """As `make_offers`, but it copies the curves of a row whose bids are those of the row before."""
    for row in range(len(bids)):
        if repeats(bids, row):
            copy_row(offers.price, row)
            copy_row(offers.slope, row)
            copy_row(offers.knot, row)
        else:
            make_curves(b, bids, offers, row)
        if b.moves_limits:
            withhold(b, bids[row], now, offers, row)


@inlined
def area_to(offers: Offers, row: int, unit: int, output: float) -> float:
    """As `area_under`, but quick within the first block, which is all that wind and solar have."""
    knot = offers.knot
    if knot.shape[2] and not 0 <= output <= knot[row_of(knot, row), unit, 0]:
        return area_under(offers, row, unit, output)
    price, slope = (
        offers.price[row_of(offers.price, row), unit, 0],
        offers.slope[row_of(offers.slope, row), unit, 0],
    )
    return (price + 0.5 * slope * output) * output
