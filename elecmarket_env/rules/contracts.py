"""Contracts for difference."""

from .._core.arrays import Floats, IntVector, Vector
from .._core.jit import entry, inlined
from .._core.pack import Pack
from .._core.vectors import fill
from ..grid.editing import bus_rows
from ..scenarios import Scenario
from .settlement import Settlement, mean_price

OWN_PRICE = -1  #: in place of a bus


class Contracts(Pack):
    agent: IntVector
    bus: IntVector
    mw: Vector
    strike: Vector


def new_contracts(scenario: Scenario) -> Contracts | None:
    stated = scenario.settings.contracts
    if not stated:
        return None
    return Contracts(
        agent=[scenario.agents.index(each.agent) for each in stated],
        bus=[
            OWN_PRICE if each.bus is None else bus_rows(scenario.case, [each.bus], "")[0] for each in stated
        ],
        mw=[each.mw for each in stated],
        strike=[each.strike for each in stated],
    )


@inlined
def price_of(c: Contracts, s: Settlement, i: int, lmp: Floats, paid: Floats, dispatch: Floats) -> float:
    """The LMP at the contract's bus, up to any price cap, or else the mean price of its agent's output."""
    if c.bus[i] != OWN_PRICE:
        return min(lmp[c.bus[i]], s.pricing.cap)
    first, stop = s.first_owned[c.agent[i]], s.first_owned[c.agent[i] + 1]
    revenue = output = prices = 0.0
    for unit in s.owned[first:stop]:
        revenue, output, prices = (
            revenue + paid[unit] * dispatch[unit],
            output + dispatch[unit],
            prices + paid[unit],
        )
    return mean_price(revenue, output, prices, stop - first)


@entry
def settle_contracts(
    c: Contracts, s: Settlement, lmp: Floats, paid: Floats, dispatch: Floats, out: Floats
) -> None:
    """out[member, agent] = the mean over hours of mw (strike - price). The inputs are [member, hour, ...]."""
    hours = lmp.shape[1]
    for member in range(len(out)):
        fill(out[member], 0.0, out.shape[1])
        for hour in range(hours):
            for i in range(len(c.mw)):
                price = price_of(c, s, i, lmp[member, hour], paid[member, hour], dispatch[member, hour])
                out[member, c.agent[i]] += c.mw[i] * (c.strike[i] - price) / hours
