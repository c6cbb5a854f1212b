"""From bids to offer curves. Every bid format is linear: curve = base + gain * bid."""

import numpy as np

from .._core.arrays import Floats, IntMatrix, Ints, IntVector, Matrix
from .._core.jit import direct, entry, inlined
from .._core.pack import Pack
from ..clearing.offers import Offers, offers_at_cost, row_of
from ..grid import Case
from ..scenarios.settings import ScenarioSettings
from .bid_space import NO_ENTRY, BidSpace
from .conditions import Conditions


class Bidding(Pack):
    """The arrays are (unit, block). Under a price cap there is one more block, flat at the cap."""

    price: Matrix
    slope: Matrix
    knot: Matrix
    price_gain: Matrix
    slope_gain: Matrix
    entry: IntMatrix
    withholding: IntVector  #: the entry per unit
    is_buyer: IntVector
    is_marked: IntVector  #: per unit: whether a bid moves its prices
    bidders: IntVector  #: the units whose curves are not their costs
    blocks: int  #: not counting the one at the cap
    cap: float
    moves_slope: int
    moves_limits: int


def new_bidding(case: Case, bid_space: BidSpace, settings: ScenarioSettings, stores: Ints) -> Bidding:
    """The format in which bids of 0 offer the true curves. `in_prices` turns it into one of flat prices."""
    cost, buyer, marked = offers_at_cost(case), case.units.is_buyer, bid_space.markup_of_unit != NO_ENTRY
    capped = settings.price_cap is not None
    blocks = max(cost.price.shape[2], settings.blocks)
    padding = ((0, 0), (0, blocks + capped - cost.price.shape[2]))
    price, slope = np.pad(cost.price[0], padding, "edge"), np.pad(cost.slope[0], padding, "edge")
    knot = np.pad(cost.knot[0], padding, constant_values=np.inf)
    entry = np.repeat(np.maximum(bid_space.markup_of_unit, 0)[:, None], blocks + capped, axis=1)
    if settings.blocks > 1:
        for unit in np.setdiff1d(np.flatnonzero(marked), stores).tolist():
            price[unit], slope[unit], knot[unit] = _flat_blocks(case, unit, settings.blocks, blocks + capped)
            step = np.minimum(np.arange(blocks + capped), settings.blocks - 1)
            entry[unit] += settings.blocks - 1 - step if buyer[unit] else step
    price_gain, slope_gain = map(np.copy, _gains(price, slope, buyer, settings))
    for unit, store in zip(stores, settings.storage):
        price_gain[unit], slope_gain[unit] = price[unit], 0.0
        price_gain[unit, 1:] -= store.cycle_cost
        entry[unit, 1:] += marked[unit] and settings.storage_bids == "prices"
    return Bidding(
        price=price,
        slope=slope,
        knot=knot,
        price_gain=price_gain * marked[:, None],
        slope_gain=slope_gain * marked[:, None],
        entry=entry,
        withholding=bid_space.withholding_of_unit,
        is_buyer=buyer,
        is_marked=marked,
        bidders=np.flatnonzero(marked | capped),
        blocks=blocks,
        cap=settings.price_cap if capped else np.inf,
        moves_slope=capped or slope_gain.any(),
        moves_limits=settings.max_withholding > 0,
    )


def in_prices(case: Case, marked_up: Bidding, stores: Ints, entries: int) -> tuple[Bidding, Floats]:
    """The format in which each bid is a flat price in $/MWh, and the bids that come nearest to cost.

    Those are the mean marginal costs of the blocks, weighted by size where several units share a bid.
    """
    flat = marked_up.is_marked.astype(bool)
    flat[stores] = False
    weighted, weight = np.zeros((2, entries))
    for unit in np.flatnonzero(flat).tolist():
        size = case.units.pmax[unit] - case.units.pmin[unit]
        used, first = np.unique(marked_up.entry[unit], return_index=True)
        cost = marked_up.price[unit, first]
        if len(used) == 1 and np.isfinite(size):
            cost = _flat_blocks(case, unit, 1, 1)[0]
        size = np.clip(size, 1e-6, 1e9)
        weighted[used] += size * cost
        weight[used] += size
    changes = {"price": 0.0, "slope": 0.0, "price_gain": 1.0, "slope_gain": 0.0}
    arrays = {name: np.where(flat[:, None], new, getattr(marked_up, name)) for name, new in changes.items()}
    return marked_up.replace(**arrays), weighted / np.where(weight > 0, weight, 1.0)


def _gains(
    price: Floats, slope: Floats, buyer: np.ndarray, settings: ScenarioSettings
) -> tuple[Floats, Floats]:
    """A markup m adds m |price|, so that it raises a negative price too. A markdown takes that off."""
    sign, nothing = np.where(buyer, -1.0, 1.0)[:, None], np.zeros_like(price)
    if settings.markup_on == "price":
        return nothing, nothing
    if settings.markup_on == "slope":
        return nothing, slope
    if settings.markup_on == "curve" or settings.blocks > 1:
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
        if b.withholding[unit] != NO_ENTRY:
            kept = 1.0 - bids[b.withholding[unit]]
            low, high = (min(kept * low, high), high) if b.is_buyer[unit] else (low, max(kept * high, low))
        offers.pmin[member, unit], offers.pmax[member, unit] = low, high


@inlined
def make_curves(b: Bidding, bids: Floats, offers: Offers, member: int) -> None:
    plain = offers.price.shape[2] == 1 and not b.moves_slope
    price, slope = offers.price[member], offers.slope[row_of(offers.slope, member)]
    for unit in b.bidders:
        if plain:
            price[unit, 0] = b.price[unit, 0] + b.price_gain[unit, 0] * bids[member, b.entry[unit, 0]]
            continue
        for k in range(b.blocks):
            bid = bids[member, b.entry[unit, k]]
            price[unit, k] = b.price[unit, k] + b.price_gain[unit, k] * bid
            slope[unit, k] = b.slope[unit, k] + b.slope_gain[unit, k] * bid
        keep_rising(price[unit], b.blocks, b.is_buyer[unit])
        if b.cap < np.inf and not b.is_buyer[unit]:
            apply_cap(b, unit, price[unit], slope[unit], offers.knot[member, unit])


@direct
@entry
def make_offers(b: Bidding, bids: Floats, now: Conditions, offers: Offers) -> None:
    """`bids` is (batch, agent * entry)."""
    for member in range(len(bids)):
        make_curves(b, bids, offers, member)
        if b.moves_limits:
            withhold(b, bids[member], now, offers, member)
