"""The money of a zonal round. A unit sells its schedule s in the auction, and redispatch moves it to q."""

import numpy as np

from ..._core.arrays import Cube, Floats, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined
from ..._core.pack import Pack
from ..._core.vectors import fill
from ...clearing.job import Job
from ...clearing.offers import Offers, area_under, row_of
from ...rules.settlement import (
    DISPATCH,
    MEAN_PRICE,
    PROFIT,
    REVENUE,
    REWARD,
    SHED,
    Accounts,
    Settlement,
)

TOTALS = ("redispatch_volume", "redispatch_cost", "load_payment")
VOLUME, COST, LOAD_PAYMENT, RENT = range(4)
BY_AGENT = ("schedule", "redispatch_revenue", "inc_dec")
SCHEDULE, REDISPATCH_REVENUE, INC_DEC = range(3)
BELOW_COST = 1e-6  #: $/MWh


class Terms(Pack):
    settlement: Settlement
    true_offers: Offers  #: unlike the settlement's costs, they count the value of a store's energy
    pays_lmp: int
    in_service: IntVector  #: per bus
    shunt: Vector  #: MW per bus
    link_intercept: Vector  #: per DC line of the grid, in $/MWh
    link_slope: Vector
    link_fixed_cost: float  #: $/h for all of them


class ZonalAccounts(Pack):
    totals: Matrix  #: (TOTALS and the rent, batch)
    agents: Cube  #: (BY_AGENT, batch, agent)
    unit_pay: Matrix  #: (batch, unit): $/h for redispatch, negative where a unit pays back


def new_zonal_accounts(accounts: Accounts) -> ZonalAccounts:
    size, agents = accounts.payments.shape
    return ZonalAccounts(
        totals=np.zeros((len(TOTALS) + 1, size)),
        agents=np.zeros((len(BY_AGENT), size, agents)),
        unit_pay=np.zeros(accounts.unit_price.shape),
    )


@inlined
def area_between(offers: Offers, member: int, unit: int, start: float, end: float) -> float:
    return area_under(offers, member, unit, end) - area_under(offers, member, unit, start)


@inlined
def redispatch_pay(t: Terms, final: Job, member: int, unit: int, s: float, q: float) -> float:
    """LMP (q - s), up to any price cap, or else the area under the redispatch offer from s to q."""
    if t.pays_lmp:
        pricing = t.settlement.pricing
        return min(final.lmp[member, pricing.unit_bus[unit]], pricing.cap) * (q - s)
    return area_between(final.offers, member, unit, s, q)


@inlined
def link_cost(t: Terms, sent: Floats) -> float:
    cost = t.link_fixed_cost
    for link in range(len(t.link_slope)):
        cost += (t.link_intercept[link] + 0.5 * t.link_slope[link] * sent[link]) * sent[link]
    return cost


@inlined
def settle_units(
    t: Terms, auction: Job, final: Job, accounts: Accounts, z: ZonalAccounts, member: int
) -> None:
    """rent = zonal price * (what is taken out - s) - DC lines' costs, all as the auction cleared them

    load payment = zonal price * what is taken out + (unit's price - zonal price) * s
                   + redispatch cost + what redispatch adds to the DC lines' costs
    """
    price, load = auction.lmp[member], auction.load[row_of(auction.load, member)]
    bill = shed = 0.0
    for bus in range(len(price)):
        taken = load[bus] * t.in_service[bus] + t.shunt[bus]
        bill += price[bus] * (taken - auction.shed[member, bus] + auction.spill[member, bus])
        shed += final.shed[member, bus]
    up = down = cost = at_zonal_price = at_own_price = to_sellers = supply = 0.0
    for unit in range(z.unit_pay.shape[1]):
        s, q = auction.dispatch[member, unit], final.dispatch[member, unit]
        z.unit_pay[member, unit] = pay = redispatch_pay(t, final, member, unit, s, q)
        up, down, cost = up + max(q - s, 0.0), down + max(s - q, 0.0), cost + pay
        at_zonal_price += price[np.uint64(t.settlement.pricing.unit_bus[unit])] * s
        at_own_price += accounts.unit_price[member, unit] * s
        if s > 0 or q > 0:
            to_sellers += accounts.unit_price[member, unit] * s + pay
            supply += max(q, 0.0)
    planned, carried = link_cost(t, auction.dc_line_flow[member]), link_cost(t, final.dc_line_flow[member])
    z.totals[VOLUME, member], z.totals[COST, member] = max(up, down), cost
    z.totals[RENT, member] = bill - at_zonal_price - planned
    z.totals[LOAD_PAYMENT, member] = bill + at_own_price - at_zonal_price + cost + carried - planned
    accounts.totals[SHED, member] = shed
    if supply > 1e-9:
        accounts.totals[MEAN_PRICE, member] = to_sellers / supply


@inlined
def add_redispatch(
    t: Terms, auction: Job, final: Job, accounts: Accounts, z: ZonalAccounts, member: int, agent: int
) -> None:
    """To an agent's accounts for its schedule, add its pay for redispatch, and the true cost of q less s.

    Its inc-dec MW are those that it offered below cost, sold, and bought back.
    """
    settlement, rows = t.settlement, accounts.agents
    pay = cost = output = inc_dec = 0.0
    for i in range(settlement.first_owned[agent], settlement.first_owned[agent + 1]):
        unit = settlement.owned[i]
        s, q = auction.dispatch[member, unit], final.dispatch[member, unit]
        pay += z.unit_pay[member, unit]
        cost += area_between(settlement.cost, 0, unit, s, q)
        output += q
        if s > q:
            asked = area_between(auction.offers, member, unit, q, s)
            inc_dec += (s - q) * (asked < area_between(t.true_offers, 0, unit, q, s) - BELOW_COST * (s - q))
    z.agents[SCHEDULE, member, agent] = rows[DISPATCH, member, agent]
    z.agents[REDISPATCH_REVENUE, member, agent], z.agents[INC_DEC, member, agent] = pay, inc_dec
    rows[REVENUE, member, agent] += pay
    rows[PROFIT, member, agent] += pay - cost
    rows[DISPATCH, member, agent] = output
    rows[REWARD, member, agent] = rows[settlement.rewarded, member, agent] / settlement.reward_scale


@direct
@entry
def settle_redispatch(
    t: Terms, auction: Job, final: Job, accounts: Accounts, z: ZonalAccounts, unsettled: float
) -> None:
    """After `accounts` have been settled for the auction."""
    agents = accounts.payments.shape[1]
    for member in range(len(final.status)):
        if final.status[member] == 0:
            settle_units(t, auction, final, accounts, z, member)
            for agent in range(agents):
                add_redispatch(t, auction, final, accounts, z, member, agent)
            continue
        fill(z.unit_pay[member], unsettled, z.unit_pay.shape[1])
        for row in range(len(z.agents)):
            fill(z.agents[row, member], unsettled, agents)
        for row in range(len(z.totals)):
            z.totals[row, member] = unsettled
