"""From bids to offer curves. Every bid format is linear: curve = base + gain * bid."""

import numpy as np

from .._core.arrays import Floats, IntMatrix, Ints, IntVector, Matrix
from .._core.jit import entry, inlined
from .._core.pack import Pack
from ..clearing.offers import Offers, offers_at_cost, row_of
from ..grid import Case
from .demand import Conditions
from .levers import NO_LEVER, Levers
from .settings import Rules


class Bidding(Pack):
    """The arrays are (unit, block). Under a price cap there is one more block, flat at the cap."""

    price: Matrix
    slope: Matrix
    knot: Matrix
    price_gain: Matrix
    slope_gain: Matrix
    lever: IntMatrix
    withholding: IntVector  #: the lever per unit
    is_buyer: IntVector
    bidders: IntVector  #: the units whose curves are not their costs
    blocks: int  #: not counting the one at the cap
    cap: float
    moves_slope: int
    moves_limits: int


def new_bidding(case: Case, levers: Levers, rules: Rules, stores: Ints) -> Bidding:
    cost, buyer, marked = offers_at_cost(case), case.units.is_buyer, levers.markup_of_unit != NO_LEVER
    capped = rules.price_cap is not None
    blocks = max(cost.price.shape[2], rules.blocks)
    padding = ((0, 0), (0, blocks + capped - cost.price.shape[2]))
    price, slope = np.pad(cost.price[0], padding, "edge"), np.pad(cost.slope[0], padding, "edge")
    knot = np.pad(cost.knot[0], padding, constant_values=np.inf)
    lever = np.repeat(np.maximum(levers.markup_of_unit, 0)[:, None], blocks + capped, axis=1)
    if rules.blocks > 1:
        for unit in np.setdiff1d(np.flatnonzero(marked), stores).tolist():
            price[unit], slope[unit], knot[unit] = _flat_blocks(case, unit, rules.blocks, blocks + capped)
            step = np.minimum(np.arange(blocks + capped), rules.blocks - 1)
            lever[unit] += rules.blocks - 1 - step if buyer[unit] else step
    price_gain, slope_gain = map(np.copy, _gains(price, slope, buyer, rules))
    for unit, store in zip(stores, rules.storage):
        price_gain[unit], slope_gain[unit] = price[unit], 0.0
        price_gain[unit, 1:] -= store.cycle_cost
        lever[unit, 1:] += marked[unit] and rules.storage_bids == "prices"
    return Bidding(
        price=price,
        slope=slope,
        knot=knot,
        price_gain=price_gain * marked[:, None],
        slope_gain=slope_gain * marked[:, None],
        lever=lever,
        withholding=levers.withholding_of_unit,
        is_buyer=buyer,
        bidders=np.flatnonzero(marked | capped),
        blocks=blocks,
        cap=rules.price_cap if capped else np.inf,
        moves_slope=capped or slope_gain.any(),
        moves_limits=rules.max_withholding > 0,
    )


def _gains(price: Floats, slope: Floats, buyer: np.ndarray, rules: Rules) -> tuple[Floats, Floats]:
    """A markup m adds m |price|, so that it raises a negative price too. A markdown takes that off."""
    sign, nothing = np.where(buyer, -1.0, 1.0)[:, None], np.zeros_like(price)
    if rules.markup_on == "slope":
        return nothing, slope
    if rules.markup_on == "curve" or rules.blocks > 1:
        return sign * abs(price), sign * slope
    first_megawatt = np.where(buyer, price[:, -1], price[:, 0])
    return sign * abs(first_megawatt)[:, None] + nothing, nothing


def _flat_blocks(case: Case, unit: int, count: int, width: int) -> tuple[Floats, float, Floats]:
    """Equal blocks from pmin to pmax, each priced at its mean marginal cost."""
    units = case.units
    edges = np.linspace(units.pmin[unit], max(units.pmax[unit], units.pmin[unit] + 1e-6), count + 1)
    ends = np.clip(np.r_[-np.inf, units.knot[unit], np.inf], edges[:-1, None], edges[1:, None])
    mean = np.diff(ends) @ units.block_price[unit] / np.diff(edges)
    mean += units.slope[unit] * (edges[:-1] + edges[1:]) / 2
    padding = (0, width - count)
    return np.pad(mean, padding, "edge"), 0.0, np.pad(edges[1:-1], padding, constant_values=np.inf)


def new_offers(bidding: Bidding, now: Conditions, size: int) -> Offers:
    """Room for a batch of offers. What no bid moves is held once."""

    def rows(array: Floats, varies: object) -> Floats:
        return np.repeat(array[None], size if varies else 1, axis=0)

    return Offers(
        price=rows(bidding.price, True),
        slope=rows(bidding.slope, bidding.moves_slope),
        knot=rows(bidding.knot, bidding.cap < np.inf),
        pmin=rows(now.pmin[0], True) if bidding.moves_limits else now.pmin,
        pmax=rows(now.pmax[0], True) if bidding.moves_limits else now.pmax,
    )


@inlined
def keep_rising(price: Floats, blocks: int, is_buyer: int) -> None:
    """No MW is offered for less, or bid for at more, than the one before it."""
    for k in range(1, blocks):
        if is_buyer:
            price[blocks - 1 - k] = min(price[blocks - 1 - k], price[blocks - k])
        else:
            price[k] = max(price[k], price[k - 1])


@inlined
def apply_cap(b: Bidding, unit: int, price: Floats, slope: Floats, knot: Floats) -> None:
    """From the output at which the curve reaches the cap, the last block takes over."""
    price[b.blocks], slope[b.blocks] = b.cap, 0.0
    reached, start = np.inf, -np.inf
    for k in range(b.blocks):
        flat_above = -np.inf if price[k] > b.cap else np.inf
        crossing = (b.cap - price[k]) / slope[k] if slope[k] > 0 else flat_above
        if crossing < b.knot[unit, k]:
            reached = min(reached, max(crossing, start))
        start = b.knot[unit, k]
        knot[k] = min(start, reached)


@inlined
def withhold(b: Bidding, bids: Floats, now: Conditions, offers: Offers, member: int) -> None:
    """A share w cuts a seller's pmax, or a buyer's pmin, to (1 - w) of it, but not past its other limit."""
    pmin, pmax = now.pmin[row_of(now.pmin, member)], now.pmax[row_of(now.pmax, member)]
    for unit in range(len(pmin)):
        low, high = pmin[unit], pmax[unit]
        if b.withholding[unit] != NO_LEVER:
            kept = 1.0 - bids[b.withholding[unit]]
            low, high = (min(kept * low, high), high) if b.is_buyer[unit] else (low, max(kept * high, low))
        offers.pmin[member, unit], offers.pmax[member, unit] = low, high


@entry
def make_offers(b: Bidding, bids: Floats, now: Conditions, offers: Offers) -> None:
    """`bids` is (batch, agent * lever)."""
    plain = offers.price.shape[2] == 1 and not b.moves_slope
    for member in range(len(bids)):
        price, slope = offers.price[member], offers.slope[row_of(offers.slope, member)]
        for unit in b.bidders:
            if plain:
                price[unit, 0] = b.price[unit, 0] + b.price_gain[unit, 0] * bids[member, b.lever[unit, 0]]
                continue
            for k in range(b.blocks):
                bid = bids[member, b.lever[unit, k]]
                price[unit, k] = b.price[unit, k] + b.price_gain[unit, k] * bid
                slope[unit, k] = b.slope[unit, k] + b.slope_gain[unit, k] * bid
            keep_rising(price[unit], b.blocks, b.is_buyer[unit])
            if b.cap < np.inf and not b.is_buyer[unit]:
                apply_cap(b, unit, price[unit], slope[unit], offers.knot[member, unit])
        if b.moves_limits:
            withhold(b, bids[member], now, offers, member)
