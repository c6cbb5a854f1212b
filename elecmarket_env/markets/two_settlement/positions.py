"""What the day-ahead market sees of renewables' sales and of virtual bids."""

import numpy as np

from ..._core.arrays import Floats, Index, IntVector, Vector
from ..._core.jit import direct, entry
from ..._core.pack import Pack
from ...rules.bid_space import NO_ENTRY, POSITION, SALE_AHEAD, Added
from ...rules.conditions import Conditions
from ...scenarios import Scenario
from ..day_ahead.bid_space import entry_of_unit


class Positions(Pack):
    sellers: Index  #: the renewables that choose their sale
    sale_entry: IntVector
    installed: Vector  #: MW
    agent: IntVector  #: from here on, by virtual bidder
    bus: IntVector
    entry: IntVector
    mw: Vector


def new_positions(scenario: Scenario, added: dict[int, Added]) -> Positions:
    sale_entry = entry_of_unit(scenario, added, SALE_AHEAD)
    sellers = np.flatnonzero(sale_entry != NO_ENTRY)
    virtual = {first: each.agent for first, each in added.items() if each.kind == POSITION}
    return Positions(
        sellers=sellers,
        sale_entry=sale_entry[sellers],
        installed=scenario.case.units.pmax[sellers],
        agent=list(virtual.values()),
        bus=list(scenario.layout.ownership.virtual_buses.values()),
        entry=list(virtual),
        mw=[bidder.mw for bidder in scenario.settings.virtual_bidders],
    )


@direct
@entry
def take_positions(p: Positions, bids: Floats, now: Conditions, load_bids: int) -> None:
    """A renewable offers (1 + bid) times its forecast, up to its installed capacity. A virtual bidder's sale
    of bid * mw comes off the load at its bus. Unless `load_bids`, the load and the demand are one array.
    """
    for row in range(len(bids)):
        for i in range(len(p.sellers)):
            unit = p.sellers[i]
            now.pmax[row, unit] = min(
                (1.0 + bids[row, p.sale_entry[i]]) * now.pmax[row, unit], p.installed[i]
            )
            now.pmin[row, unit] = min(now.pmin[row, unit], now.pmax[row, unit])
        for i in range(len(p.bus)):
            sold = bids[row, p.entry[i]] * p.mw[i]
            now.demand[row, p.bus[i]] -= sold
            if load_bids:
                now.load[row, p.bus[i]] -= sold
