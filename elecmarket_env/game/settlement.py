"""Settlement: each agent's revenue and its profit at true cost."""

import numpy as np

from .._core.arrays import Cube, Index, IntVector, Matrix, Vector
from .._core.jit import entry, inlined
from .._core.pack import Pack
from .._core.vectors import fill
from ..clearing.job import Job
from ..clearing.offers import Offers, area_under, offers_at_cost, row_of
from ..grid import Case
from .pricing import GroupPrices, Pricing, find_unit_prices, new_group_prices, new_pricing
from .roster import Roster
from .settings import Rules

ACCOUNTS = ("profit", "revenue", "dispatch", "price")
PROFIT, REVENUE, DISPATCH, PRICE, REWARD = range(5)
TOTALS = ("mean_lmp", "mean_price", "shed")
MEAN_LMP, MEAN_PRICE, SHED = range(3)


class Settlement(Pack):
    pricing: Pricing
    cost: Offers  #: the true curves
    fixed_cost: Vector
    owned: Index  #: the agents' units, agent by agent
    first_owned: IntVector  #: where each agent's begin, and where the last one's end
    rewarded: int  #: PROFIT or REVENUE
    reward_scale: float


class Books(Pack):
    accounts: Cube  #: (ACCOUNTS and the reward, batch, agent)
    totals: Matrix  #: (TOTALS, batch)
    unit_price: Matrix  #: (batch, unit)
    groups: GroupPrices


def new_settlement(case: Case, roster: Roster, rules: Rules, reward_scale: float) -> Settlement:
    owned = [roster.owners[name] for name in roster.agents]
    cost = offers_at_cost(case)
    for unit, store in zip(np.flatnonzero(roster.is_store), rules.storage):  # stored energy has been paid for
        cost.price[0, unit] = store.cycle_cost * (np.arange(cost.price.shape[2]) > 0)
    return Settlement(
        pricing=new_pricing(case, rules, roster.is_store),
        cost=cost,
        fixed_cost=case.units.fixed_cost.copy(),
        owned=np.concatenate(owned),
        first_owned=np.cumsum([0, *map(len, owned)]),
        rewarded=ACCOUNTS.index(rules.reward),
        reward_scale=reward_scale,
    )


def new_books(settlement: Settlement, size: int) -> Books:
    return Books(
        accounts=np.zeros((len(ACCOUNTS) + 1, size, len(settlement.first_owned) - 1)),
        totals=np.zeros((len(TOTALS), size)),
        unit_price=np.zeros((size, len(settlement.fixed_cost))),
        groups=new_group_prices(settlement.pricing),
    )


@inlined
def settle_agent(s: Settlement, job: Job, books: Books, member: int, agent: int) -> None:
    """revenue = sum of price * q, and profit = revenue - true cost. A buyer's q and cost are negative."""
    first, stop = s.first_owned[agent], s.first_owned[agent + 1]
    revenue = cost = output = price = 0.0
    for i in range(first, stop):
        unit = s.owned[i]
        q, paid = job.dispatch[member, unit], books.unit_price[member, unit]
        revenue += paid * q
        cost += area_under(s.cost, 0, unit, q) + s.fixed_cost[unit]
        output += q
        price += paid
    if stop - first > 1:
        price = revenue / output if abs(output) > 1e-6 else price / (stop - first)
    accounts = books.accounts
    accounts[PROFIT, member, agent], accounts[REVENUE, member, agent] = revenue - cost, revenue
    accounts[DISPATCH, member, agent], accounts[PRICE, member, agent] = output, price
    accounts[REWARD, member, agent] = (revenue if s.rewarded == REVENUE else revenue - cost) / s.reward_scale


@inlined
def sum_up(s: Settlement, job: Job, books: Books, member: int) -> None:
    """The LMP weighted by demand, the sellers' price weighted by output, and the load shed."""
    lmp, load = job.lmp[member], job.load[row_of(job.load, member)]
    bill = demand = paid = supply = shed = 0.0
    for bus in range(len(lmp)):
        bill += lmp[bus] * max(load[bus], 0.0)
        demand += max(load[bus], 0.0)
        shed += job.shed[member, bus]
    for unit in range(len(s.fixed_cost)):
        sold, bought = max(job.dispatch[member, unit], 0.0), max(-job.dispatch[member, unit], 0.0)
        paid += books.unit_price[member, unit] * sold
        supply += sold
        bill += lmp[np.uint64(s.pricing.unit_bus[unit])] * bought
        demand += bought
    books.totals[MEAN_LMP, member] = bill / demand if demand > 1e-9 else lmp[s.pricing.unit_bus[s.owned[0]]]
    books.totals[MEAN_PRICE, member] = paid / supply if supply > 1e-9 else books.totals[MEAN_LMP, member]
    books.totals[SHED, member] = shed


@entry
def settle(s: Settlement, job: Job, books: Books, unsettled: float) -> int:
    """Returns how many members did not clear. All their figures are set to `unsettled`."""
    failed, agents = 0, books.accounts.shape[2]
    for member in range(len(job.status)):
        if job.status[member] == 0:
            find_unit_prices(s.pricing, job, member, books.groups, books.unit_price[member])
            for agent in range(agents):
                settle_agent(s, job, books, member, agent)
            sum_up(s, job, books, member)
            continue
        failed += 1
        fill(books.unit_price[member], unsettled, len(s.fixed_cost))
        for row in range(len(books.accounts)):
            fill(books.accounts[row, member], unsettled, agents)
        for row in range(len(books.totals)):
            books.totals[row, member] = unsettled
    return failed
