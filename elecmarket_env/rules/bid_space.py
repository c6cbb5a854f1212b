"""What an agent chooses. A bid has one or more entries: markups, prices or withheld shares.

An action picks a value for each entry, from an even grid or from a continuous range.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Bools, Floats, IntMatrix, Ints, IntVector, Matrix
from .._core.errors import InputError
from .._core.jit import direct, entry
from .._core.pack import Pack
from .._core.vectors import clip
from ..grid import Case
from ..scenarios.day_settings import REGULATOR
from ..scenarios.ownership import NOBODY, Ownership
from ..scenarios.settings import ScenarioSettings

NO_ENTRY = -1
#: What an entry can be, by the name of its mean in a training's summary
KINDS = ("markup", "withheld", "reserve_markup", "real_time_markup", "sale_ahead", "position")
MARKUP, WITHHELD, RESERVE, REAL_TIME, SALE_AHEAD, POSITION = range(6)
SLACK = 1e-6  #: a continuous action may overshoot by this much, for rounding's sake


class BidSpace(Pack):
    """The matrices are (agent, entry), padded to the agent with the most."""

    low: Matrix
    high: Matrix
    levels: IntMatrix  #: how many discrete actions there are; 0 in the padding
    is_price: IntMatrix  #: whether the entry is a flat offer in $/MWh, in the place of a markup
    continuous: int
    markup_of_unit: IntVector  #: the entry of its first block, counted along the flattened bids
    withholding_of_unit: IntVector
    kind: IntMatrix  #: one of KINDS

    @property
    def in_dollars(self) -> Bools:
        """(agent, entry): whether it is in $/MWh, and not a share."""
        return (self.is_price > 0) | (self.kind == RESERVE)


@dataclass(frozen=True)
class Added:
    """Entries that a market adds to an agent's bid: `count` of them for each of `parts` of a round."""

    kind: int
    agent: int
    units: tuple[int, ...]  #: that they hold for
    low: float
    high: float
    levels: int
    count: int = 1
    parts: int = 1
    is_price: bool = False


def new_bid_space(
    case: Case,
    ownership: Ownership,
    settings: ScenarioSettings,
    parts: int = 1,
    ranges: Sequence[tuple[float, float]] = (),
) -> BidSpace:
    """For the whole agent, or unit by unit: a markup per block, then the withheld share.

    Storage has one markup on the value of its energy, or one on each of its two prices.

    Args:
        parts: of a round, each of which has markups of its own. They follow one another.
        ranges: of the entries of the regulator.
    """
    markups = parts * settings.blocks * (settings.markup_on != "none")
    each = markups + (settings.max_withholding > 0)
    owned = [ownership.owners[name] for name in ownership.agents]
    width = each * (max(map(len, owned)) if settings.per_unit_bids else 1)
    for_storage = parts * (1 + (settings.storage_bids == "prices"))
    stores = [bool(units and ownership.is_store[units[0]]) for units in owned]
    has_plants = any(units and not is_store for units, is_store in zip(owned, stores))
    width = max(width * has_plants, for_storage * any(stores), len(ranges))
    low, high, levels, is_price = np.zeros((4, len(owned), width))
    markup, withholding = np.full((2, len(case.units)), NO_ENTRY)
    prices = price_range(case, ownership, settings) if settings.markup_on == "price" else None
    for agent, units in enumerate(owned):
        if ownership.agents[agent] == REGULATOR:
            at: Any = np.s_[agent, : len(ranges)]
            low[at], high[at], levels[at] = *np.transpose(ranges), settings.num_actions
            continue
        if not units:
            continue
        if stores[agent]:
            at = np.s_[agent, :for_storage]
            markup[units[0]] = agent * width
            low[at], high[at], levels[at] = (
                settings.min_storage_markup,
                settings.max_storage_markup,
                settings.num_actions,
            )
            continue
        marks_down = case.units.is_buyer[units[0]] and settings.markup_on != "slope"
        ends = prices or (
            (settings.min_markdown, settings.max_markdown)
            if marks_down
            else (settings.min_markup, settings.max_markup)
        )
        for position, unit in enumerate(units):
            first = each * position * settings.per_unit_bids
            if markups:
                at = np.s_[agent, first : first + markups]
                low[at], high[at], levels[at] = *ends, settings.num_actions
                is_price[at] = prices is not None
                markup[unit] = agent * width + first
            if settings.max_withholding:
                high[agent, first + markups] = settings.max_withholding
                levels[agent, first + markups] = settings.withholding_levels
                withholding[unit] = agent * width + first + markups
    return BidSpace(
        low=low,
        high=high,
        levels=levels,
        is_price=is_price,
        kind=WITHHELD * np.isin(np.arange(low.size), withholding).reshape(low.shape),
        continuous=settings.actions == "continuous",
        markup_of_unit=markup,
        withholding_of_unit=withholding,
    )


def entries_of_parts(space: BidSpace, ownership: Ownership, settings: ScenarioSettings, parts: Ints) -> Ints:
    """(part, agent * entry): where the bids of each of these parts come from, with its own markups first."""
    source = np.tile(np.arange(space.low.size), (len(parts), 1))
    for unit in np.flatnonzero(space.markup_of_unit != NO_ENTRY):
        count = 1 + (settings.storage_bids == "prices") if ownership.is_store[unit] else settings.blocks
        first = space.markup_of_unit[unit] + np.arange(count)
        source[:, first] = first + count * parts[:, None]
    return source


def with_entries(space: BidSpace, added: Sequence[Added]) -> tuple[BidSpace, dict[int, Added]]:
    """A space with these after their agents' own entries, and each by its first, along the flattened bids."""
    used, starts = np.count_nonzero(space.levels, axis=1), []
    for each in added:
        starts.append(int(used[each.agent]))
        used[each.agent] += each.count * each.parts
    before, width = space.low.shape[1], int(used.max())
    names = ("low", "high", "levels", "is_price", "kind")
    arrays = {name: np.pad(getattr(space, name), ((0, 0), (0, width - before))) for name in names}
    for each, start in zip(added, starts):
        for name in names:
            arrays[name][each.agent, start : start + each.count * each.parts] = getattr(each, name)
    for name in ("markup_of_unit", "withholding_of_unit"):
        agent, place = np.divmod(getattr(space, name), max(before, 1))
        arrays[name] = np.where(agent < 0, NO_ENTRY, agent * width + place)
    return space.replace(**arrays), {each.agent * width + start: each for each, start in zip(added, starts)}


def price_range(case: Case, ownership: Ownership, settings: ScenarioSettings) -> tuple[float, float]:
    """Unless it is stated, the top is the price cap, or else the agents' highest cost at `max_markup`.

    A unit without a limit may serve the whole load, and buyers up to their highest bid.
    """
    units, top = case.units, settings.max_price
    if top is None:
        is_owned, unlimited = ownership.agent_of_unit != NOBODY, np.isinf(units.pmax)
        output = np.where(unlimited, max(case.buses.load.sum(), 0.0), units.pmax)
        costs = units.block_price.max(axis=1) + units.slope * output
        counted = is_owned | (units.is_buyer & (is_owned & unlimited).any())
        highest = costs[counted].max(initial=1.0) * (1 + settings.max_markup)
        top = float(highest) if settings.price_cap is None else settings.price_cap
    if top <= settings.min_price:
        raise InputError(
            f"min_price ({settings.min_price:g}) must be below max_price, which is {top:g} here."
        )
    return settings.min_price, top


def action_space(bid_space: BidSpace, agent: int) -> spaces.Space[Any]:
    levels = bid_space.levels[agent][bid_space.levels[agent] > 0]
    if bid_space.continuous:
        return spaces.Box(-1.0, 1.0, levels.shape, np.float32)
    return spaces.Discrete(int(levels[0])) if len(levels) == 1 else spaces.MultiDiscrete(levels)


@direct
@entry
def take_actions(bid_space: BidSpace, actions: Floats, bids: Floats) -> int:
    """bid = low + (high - low) x, with x = action / (levels - 1), or (action + 1) / 2 if continuous.

    Both arrays are (batch, agent * entry). Returns the flat index of the first action that is out
    of its space, and then writes nothing. Otherwise returns -1.
    """
    low, high, levels = bid_space.low.flat, bid_space.high.flat, bid_space.levels.flat
    count = actions.shape[1]
    for member in range(len(actions)):
        for j in range(count):
            action = actions[member, j]
            if bid_space.continuous:
                allowed = abs(action) <= 1 + SLACK
            else:
                allowed = (action >= 0) & (action < levels[j]) & (action == np.floor(action))
            if not allowed and levels[j]:
                return member * count + j
    for j in range(count):
        if levels[j]:
            shift, span = (1.0, 2.0) if bid_space.continuous else (0.0, levels[j] - 1.0)
            for member in range(len(actions)):
                bids[member, j] = (
                    low[j] + (high[j] - low[j]) * clip(actions[member, j] + shift, 0, span) / span
                )
    return -1
