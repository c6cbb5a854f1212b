"""Settlement: each agent's revenue and its profit at true cost."""

import numpy as np

from .._core.arrays import Cube, Floats, Index, IntVector, Matrix, Vector
from .._core.jit import direct, entry, inlined
from .._core.pack import Pack
from .._core.vectors import fill
from ..clearing.job import Job
from ..clearing.offers import Offers, area_under, offers_at_cost, row_of
from ..grid import Case
from ..scenarios.ownership import Ownership
from ..scenarios.settings import ScenarioSettings
from .pricing import GroupPrices, Pricing, find_unit_prices, new_group_prices, new_pricing

ACCOUNTS = ("profit", "revenue", "dispatch", "price")
PROFIT, REVENUE, DISPATCH, PRICE, REWARD = range(5)
TOTALS = ("mean_lmp", "mean_price", "shed")
MEAN_LMP, MEAN_PRICE, SHED = range(3)
FIELDS = (*ACCOUNTS, "reward", *TOTALS, "unit_price", "payments")


class Settlement(Pack):
    pricing: Pricing
    cost: Offers  #: the true curves
    fixed_cost: Vector
    owned: Index  #: the agents' units, agent by agent
    first_owned: IntVector  #: where each agent's begin, and where the last one's end
    rewarded: int  #: PROFIT or REVENUE
    reward_scale: float


class Accounts(Pack):
    agents: Cube  #: (ACCOUNTS and the reward, batch, agent)
    totals: Matrix  #: (TOTALS, batch)
    unit_price: Matrix  #: (batch, unit)
    payments: Matrix  #: (batch, agent): the part of the revenue that contracts and rules added
    groups: GroupPrices

    def field(self, name: str) -> Floats:
        """One of FIELDS, with the batch as its first axis."""
        if name in TOTALS:
            return self.totals[TOTALS.index(name)]
        row = FIELDS.index(name)
        return self.agents[row] if row <= REWARD else getattr(self, name)


def new_settlement(
    case: Case, ownership: Ownership, settings: ScenarioSettings, reward_scale: float
) -> Settlement:
    owned = [ownership.owners[name] for name in ownership.agents]
    cost = offers_at_cost(case)
    for unit, store in zip(
        np.flatnonzero(ownership.is_store), settings.storage
    ):  # stored energy has been paid for
        cost.price[0, unit] = store.cycle_cost * (np.arange(cost.price.shape[2]) > 0)
    return Settlement(
        pricing=new_pricing(case, settings, ownership.is_store),
        cost=cost,
        fixed_cost=case.units.fixed_cost.copy(),
        owned=[unit for units in owned for unit in units],
        first_owned=np.cumsum([0, *map(len, owned)]),
        rewarded=ACCOUNTS.index(settings.reward),
        reward_scale=reward_scale,
    )


def new_accounts(settlement: Settlement, size: int) -> Accounts:
    return Accounts(
        agents=np.zeros((len(ACCOUNTS) + 1, size, len(settlement.first_owned) - 1)),
        totals=np.zeros((len(TOTALS), size)),
        unit_price=np.zeros((size, len(settlement.fixed_cost))),
        payments=np.zeros((size, len(settlement.first_owned) - 1)),
        groups=new_group_prices(settlement.pricing),
    )


@direct
@entry
def price_units(pricing: Pricing, job: Job, accounts: Accounts) -> None:
    for member in range(len(job.status)):
        if job.status[member] == 0:
            find_unit_prices(pricing, job, member, accounts.groups, accounts.unit_price[member])


@inlined
def mean_price(revenue: float, output: float, prices: float, units: int) -> float:
    """An agent's revenue over its output, or if it is idle the mean of its units' summed `prices`."""
    if units == 1:
        return prices
    return revenue / output if abs(output) > 1e-6 else prices / units


@inlined
def settle_agent(s: Settlement, job: Job, accounts: Accounts, member: int, agent: int) -> None:
    """revenue = sum of price * q, and profit = revenue - true cost. A buyer's q and cost are negative."""
    first, stop = s.first_owned[agent], s.first_owned[agent + 1]
    revenue = cost = output = price = 0.0
    for i in range(first, stop):
        unit = s.owned[i]
        q, paid = job.dispatch[member, unit], accounts.unit_price[member, unit]
        revenue += paid * q
        cost += area_under(s.cost, 0, unit, q) + s.fixed_cost[unit]
        output += q
        price += paid
    rows = accounts.agents
    rows[PROFIT, member, agent], rows[REVENUE, member, agent] = revenue - cost, revenue
    rows[DISPATCH, member, agent] = output
    rows[PRICE, member, agent] = mean_price(revenue, output, price, stop - first)
    rows[REWARD, member, agent] = (revenue if s.rewarded == REVENUE else revenue - cost) / s.reward_scale


@inlined
def sum_up(s: Settlement, job: Job, accounts: Accounts, member: int) -> None:
    """The LMP weighted by demand, the sellers' price weighted by output, and the load shed."""
    lmp, load = job.lmp[member], job.load[row_of(job.load, member)]
    bill = demand = paid = supply = shed = 0.0
    for bus in range(len(lmp)):
        bill += lmp[bus] * max(load[bus], 0.0)
        demand += max(load[bus], 0.0)
        shed += job.shed[member, bus]
    for unit in range(len(s.fixed_cost)):
        sold, bought = max(job.dispatch[member, unit], 0.0), max(-job.dispatch[member, unit], 0.0)
        paid += accounts.unit_price[member, unit] * sold
        supply += sold
        bill += lmp[np.uint64(s.pricing.unit_bus[unit])] * bought
        demand += bought
    accounts.totals[MEAN_LMP, member] = (
        bill / demand if demand > 1e-9 else lmp[s.pricing.unit_bus[s.owned[0]]]
    )
    accounts.totals[MEAN_PRICE, member] = (
        paid / supply if supply > 1e-9 else accounts.totals[MEAN_LMP, member]
    )
    accounts.totals[SHED, member] = shed


@direct
@entry
def settle(s: Settlement, job: Job, accounts: Accounts, unsettled: float) -> int:
    """At the units' prices. Returns how many members did not clear. Their figures are set to `unsettled`."""
    failed, agents = 0, accounts.agents.shape[2]
    for member in range(len(job.status)):
        if job.status[member] == 0:
            for agent in range(agents):
                settle_agent(s, job, accounts, member, agent)
            sum_up(s, job, accounts, member)
            continue
        failed += 1
        fill(accounts.unit_price[member], unsettled, len(s.fixed_cost))
        for row in range(len(accounts.agents)):
            fill(accounts.agents[row, member], unsettled, agents)
        for row in range(len(accounts.totals)):
            accounts.totals[row, member] = unsettled
    return failed


@direct
@entry
def add_payments(s: Settlement, job: Job, accounts: Accounts, amounts: Floats) -> None:
    """Add amounts[member, agent], in $/h, to the revenue and profit of the members that cleared."""
    rows = accounts.agents
    for member in range(len(amounts)):
        for agent in range(amounts.shape[1] if job.status[member] == 0 else 0):
            accounts.payments[member, agent] += amounts[member, agent]
            rows[PROFIT, member, agent] += amounts[member, agent]
            rows[REVENUE, member, agent] += amounts[member, agent]
            rows[REWARD, member, agent] = rows[s.rewarded, member, agent] / s.reward_scale
