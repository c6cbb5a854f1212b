"""What agents choose beyond a day-ahead bid: real-time markups, sales ahead and virtual positions."""

import numpy as np

from ..._core.arrays import Bools, Ints
from ...rules.bid_space import NO_ENTRY, POSITION, REAL_TIME, SALE_AHEAD, Added, BidSpace
from ...scenarios import Scenario
from ..day_ahead.bid_space import bidding_together, part_of_hour


def renewables_of(scenario: Scenario) -> Bools:
    """The units of the setting `renewables`, and those whose capacity follows the profile."""
    layout, is_renewable = scenario.layout, np.zeros(len(scenario.case.units), bool)
    is_renewable[len(layout.given.units) + np.arange(len(scenario.settings.renewables))] = True
    if layout.placement is not None:
        is_renewable[layout.placement.units] = True
    return is_renewable


def real_time_entries(scenario: Scenario, space: BidSpace) -> list[Added]:
    """Each kind is divided by `markup_per`. A sale ahead is a share of the forecast, less 1."""
    settings, ownership, added = scenario.settings, scenario.layout.ownership, []
    parts = int(part_of_hour(settings).max()) + 1
    is_marked = (space.markup_of_unit != NO_ENTRY) & ~ownership.is_store & settings.real_time_markups
    for agent, units in bidding_together(scenario, is_marked):
        first = space.markup_of_unit[units[0]]
        low, high, levels = (each.flat[first] for each in (space.low, space.high, space.levels))
        is_price = bool(space.is_price.flat[first])
        added.append(Added(REAL_TIME, agent, units, low, high, levels, settings.blocks, parts, is_price))
    least, most = settings.min_sale_ahead - 1, settings.max_sale_ahead - 1
    for agent, units in bidding_together(scenario, renewables_of(scenario) & (least < most)):
        added.append(Added(SALE_AHEAD, agent, units, least, most, settings.sale_ahead_levels, parts=parts))
    for agent in map(scenario.agents.index, ownership.virtual_buses):
        added.append(Added(POSITION, agent, (), -1.0, 1.0, settings.virtual_levels, parts=parts))
    return added


def in_real_time(source: Ints, space: BidSpace, added: dict[int, Added]) -> Ints:
    """The day-ahead `source` (hour, agent * entry), with real-time markups in the place of the first."""
    moved = source.copy()
    for first, each in added.items():
        if each.kind == REAL_TIME:
            block = np.arange(each.count)
            moved[:, space.markup_of_unit[each.units[0]] + block] = source[:, first + block]
    return moved
