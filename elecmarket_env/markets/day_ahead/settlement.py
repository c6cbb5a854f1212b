"""From hours to days. The accounts hold means over the hours, so their units are a single round's."""

import numpy as np

from ..._core.arrays import Cube, Floats, IntMatrix, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined, kernel
from ..._core.pack import Pack
from ..._core.vectors import add_scaled, copy, fill
from ...clearing.job import Job
from ...clearing.offers import row_of
from ...rules.settlement import (
    DISPATCH,
    MEAN_LMP,
    MEAN_PRICE,
    PRICE,
    PROFIT,
    REVENUE,
    REWARD,
    SHED,
    Accounts,
    Settlement,
)
from .calendar import Loads
from .day import ZERO_PRICE
from .offers import area_to
from .running import Running

#: A day's totals. The first four are shown to users, and welfare needs the rest.
FIGURES = ("operation_cost", "swali", "customer_benefit", "uplift", "welfare", "producer_surplus", "rent")
OPERATION_COST, SWALI, CUSTOMER_BENEFIT, UPLIFT, WELFARE, PRODUCER_SURPLUS, RENT = range(7)
SHOWN = FIGURES[:4]
INCENTIVE, PENALTY, BENEFIT, UTILITY = range(4)  # of Days.customers
ENERGY, TRADED, TURNOVER, COST, INCOME, ENTRIES = range(6)  # of Days.ledger
#: Of Days.sums. BILL and DEMAND count what buyers take, and PAID and SUPPLY what sellers give
BILL, DEMAND, LOAD, LOST, SPILL, SHORT, SURPLUS, PAID, SUPPLY, ASKED, SUMS = range(11)


class Terms(Pack):
    """What holds on every day of a scenario."""

    settlement: Settlement
    source: IntMatrix  #: (hour, agent * entry): the day's entry that each of an hour's bids is
    shunt: Vector  #: MW per bus
    capacity_share: Vector
    link_price: Vector  #: $/MWh sent, per DC line
    link_fixed_cost: float  #: $/h, of them all
    value_of_lost_load: float
    value_of_lost_reserve: float
    price_floor: float
    load_bids: int  #: whether a share of the load is price-sensitive
    pays_uplift: int
    regulator: int  #: its place among the agents, or -1
    swali_weight: float
    usual_burden: float  #: $: the regulator's objective on the scenario's own day


class Days(Pack):
    """A batch of days. The first axis has length 1 where all members share an array."""

    loads: Loads
    plan: IntVector  #: each one's commitment
    customers: Cube  #: (batch, 4, hour): $ per MWh of the load without a program
    lmp: Cube  #: (batch, hour, bus)
    dispatch: Cube  #: (batch, hour, unit)
    reserve: Cube
    reserve_price: Matrix  #: (batch, hour)
    paid: Cube  #: the same, in $/MWh. It has no rows where units are paid their LMPs
    figures: Matrix  #: (FIGURES, batch)
    sums: Vector  #: work space
    ledger: Matrix  #: work space: (ENTRIES, unit)
    takes_means: int  #: whether the day's job has the means of these hours, and not of a later market


@direct
@entry
def spread_bids(t: Terms, days: Days, bids: Floats, first: int, r: Running, hourly: Floats) -> None:
    """Give the hours of the days from `first` on their bids and their plans."""
    count = len(t.source)
    for index in range(len(r.plan)):
        r.plan[index] = days.plan[first + index]
        for hour in range(count):
            for j in range(bids.shape[1]):
                hourly[index * count + hour, j] = bids[first + index, np.uint64(t.source[hour, j])]


@inlined
def average(out: Floats, hourly: Floats, start: int, count: int) -> None:
    fill(out, 0.0, len(out))
    for row in range(start, start + count):
        add_scaled(out, 1.0 / count, hourly[row], len(out))


@kernel
def take_means(hours: Job, start: int, count: int, day: Job, member: int) -> None:
    """A line's multiplier is the mean of its size, with the sign of the sum, so it never cancels out."""
    average(day.load[member], hours.load, start, count)
    average(day.lmp[member], hours.lmp, start, count)
    average(day.dispatch[member], hours.dispatch, start, count)
    average(day.shed[member], hours.shed, start, count)
    average(day.spill[member], hours.spill, start, count)
    average(day.dc_line_flow[member], hours.dc_line_flow, start, count)
    size, total = day.flow[member], day.line_multiplier[member]  # the flows take their place below
    average(total, hours.line_multiplier, start, count)
    fill(size, 0.0, len(size))
    for row in range(start, start + count):
        multiplier = hours.line_multiplier[row]
        for line in range(len(size)):
            size[line] += abs(multiplier[line])
    for line in range(len(size)):
        total[line] = (size[line] if total[line] >= 0 else -size[line]) / count
    average(day.flow[member], hours.flow, start, count)


@inlined
def take_status(hours: Job, start: int, count: int, day: Job, member: int) -> None:
    """One failed hour fails its day."""
    for row in range(start, start + count):
        day.status[member] = max(day.status[member], hours.status[row])
        day.safe_route[member] = max(day.safe_route[member], hours.safe_route[row])


@kernel
def keep_hours(days: Days, r: Running, hours: Job, paid: Floats, start: int, member: int) -> None:
    units = days.dispatch.shape[2]
    for hour in range(days.lmp.shape[1]):
        copy(days.lmp[member, hour], hours.lmp[start + hour], days.lmp.shape[2])
        copy(days.dispatch[member, hour], hours.dispatch[start + hour], units)
        copy(days.reserve[member, hour], r.held[start + hour], units)
        days.reserve_price[member, hour] = r.price[start + hour]
        if len(days.paid):
            copy(days.paid[member, hour], paid[start + hour], units)


@kernel
def sum_buses(t: Terms, days: Days, r: Running, hours: Job, start: int, member: int) -> None:
    """SURPLUS is what is paid in at LMPs. `keep_ledger` takes off what is paid out."""
    bill = load = shed = spill = paid_in = short = 0.0
    for hour in range(len(t.source)):
        row, missing = start + hour, r.plans.reserve[days.plan[member], hour]
        for bus in range(len(t.shunt)):
            lmp, here = hours.lmp[row, bus], hours.load[row, bus]
            bill, load = bill + lmp * max(here, 0.0), load + max(here, 0.0)
            shed, spill = shed + hours.shed[row, bus], spill + hours.spill[row, bus]
            paid_in += lmp * (here + t.shunt[bus] - hours.shed[row, bus] + hours.spill[row, bus])
        for megawatts in r.held[row]:
            missing -= megawatts
        short += missing if missing > 1e-6 else 0.0
    sums = days.sums
    sums[BILL], sums[DEMAND], sums[LOAD], sums[LOST], sums[SPILL] = bill, load, load, shed, spill
    sums[SURPLUS], sums[SHORT], sums[PAID], sums[SUPPLY], sums[ASKED] = paid_in, short, 0.0, 0.0, 0.0


@inlined
def keep_ledger(t: Terms, days: Days, r: Running, hours: Job, start: int, member: int, unit: int) -> None:
    """A unit's MWh, true cost and income, and its part of the day's sums.

    cost = fuel curve + idling + starts + r R, and income = sales + mu R + uplift if that is paid, where
    a seller's uplift = max(0, cost as offered - sales - mu R).
    """
    s, plans, plan, sums = t.settlement, r.plans, days.plan[member], days.sums
    sold = bought = sales = purchases = for_reserve = markup = at_lmp = billed = lerner = 0.0
    cost, bus = plans.startup_cost[plan, unit], np.uint64(s.pricing.unit_bus[unit])
    reserve_markup = r.asked[row_of(r.asked, start // len(t.source)), unit] - r.offered.price[unit]
    dispatch, lmps, reserve, reserve_price, on = hours.dispatch, hours.lmp, r.held, r.price, plans.on[plan]
    idling, reserve_cost, first_cost = s.fixed_cost[unit], r.offered.price[unit], s.cost.price[0, unit, 0]
    last = fuel = 0.0
    for hour in range(len(t.source)):
        row = np.uint64(start + hour)
        q, held, lmp = dispatch[row, unit], reserve[row, unit], lmps[row, bus]
        if q != 0:
            price = days.paid[member, hour, unit] if len(days.paid) else lmp
            last, fuel = q, fuel if q == last else area_to(s.cost, 0, unit, q)
            if q > 0:
                sold, sales = sold + q, sales + price * q
            else:
                bought, purchases, billed = bought - q, purchases - price * q, billed - lmp * q
            cost, at_lmp = cost + fuel, at_lmp + lmp * q
            markup += area_to(hours.offers, start + hour, unit, q) - fuel
        cost += on[hour, unit] * idling + reserve_cost * held
        for_reserve, markup = for_reserve + reserve_price[row] * held, markup + reserve_markup * held
        if abs(lmp) >= ZERO_PRICE:
            lerner += (lmp - first_cost) / abs(lmp)
    income = sales - purchases + for_reserve
    uplift = 0.0 if s.pricing.is_buyer[unit] else max(cost + markup - income, 0.0)
    days.figures[UPLIFT, member] += uplift
    days.figures[SWALI, member] += t.capacity_share[unit] * lerner
    sums[BILL], sums[DEMAND], sums[SURPLUS] = (
        sums[BILL] + billed,
        sums[DEMAND] + bought,
        sums[SURPLUS] - at_lmp,
    )
    sums[PAID], sums[SUPPLY], sums[ASKED] = (
        sums[PAID] + sales,
        sums[SUPPLY] + sold,
        sums[ASKED] + cost + markup,
    )
    ledger = days.ledger
    ledger[ENERGY, unit], ledger[TRADED, unit] = sold - bought, sold + bought
    ledger[TURNOVER, unit], ledger[COST, unit] = sales + purchases, cost
    ledger[INCOME, unit] = income + t.pays_uplift * uplift


@inlined
def for_customers(days: Days, member: int, what: int) -> float:
    total, per_megawatt_hour = 0.0, days.customers[row_of(days.customers, member), what]
    for hour in range(len(per_megawatt_hour)):
        total += per_megawatt_hour[hour] * days.loads.base[member, hour]
    return total


@inlined
def cost_of_links(t: Terms, day: Job, member: int) -> float:
    """$ for the day. DC lines' costs are linear here, so their mean flows will do."""
    cost = t.link_fixed_cost
    for link in range(len(t.link_price)):
        cost += t.link_price[link] * day.dc_line_flow[member, link]
    return cost * len(t.source)


@kernel
def sum_up(t: Terms, days: Days, day: Job, accounts: Accounts, member: int) -> None:
    """The market's totals. Fixed load is worth the value of lost load, plus the utility of its response."""
    count, ledger, figures, sums = len(t.source), days.ledger, days.figures, days.sums
    cost = producers = 0.0
    for unit in range(ledger.shape[1]):
        cost += ledger[COST, unit]
        producers += 0.0 if t.settlement.pricing.is_buyer[unit] else ledger[INCOME, unit] - ledger[COST, unit]
    lost = t.value_of_lost_load * sums[LOST] + t.value_of_lost_reserve * sums[SHORT]
    shortage = lost - t.price_floor * sums[SPILL]
    worth = t.value_of_lost_load * (sums[LOAD] if t.load_bids else days.loads.taken[member])
    program = for_customers(days, member, INCENTIVE) - for_customers(days, member, PENALTY)
    carried = cost_of_links(t, day, member) if days.takes_means else 0.0  # or the later market counts it
    figures[OPERATION_COST, member] = cost + shortage + program + carried
    figures[CUSTOMER_BENEFIT, member] = for_customers(days, member, BENEFIT)
    figures[WELFARE, member] = worth + for_customers(days, member, UTILITY) - lost - cost
    figures[PRODUCER_SURPLUS, member], figures[RENT, member] = producers, sums[SURPLUS]
    day.cost[member] = (sums[ASKED] + shortage + carried) / count
    mean_lmp = sums[BILL] / sums[DEMAND] if sums[DEMAND] > 1e-9 else day.lmp[member, 0]
    accounts.totals[MEAN_LMP, member], accounts.totals[SHED, member] = mean_lmp, sums[LOST] / count
    accounts.totals[MEAN_PRICE, member] = sums[PAID] / sums[SUPPLY] if sums[SUPPLY] > 1e-9 else mean_lmp


@kernel
def pay_agents(t: Terms, days: Days, day: Job, accounts: Accounts, member: int) -> None:
    """A price is the mean over the MWh that were sold or bought, or the mean LMP where there were none.

    The regulator earns what it saves on operation cost + weight * SWALI, against the scenario's own day.
    """
    s, count, ledger, rows = t.settlement, len(t.source), days.ledger, accounts.agents
    for unit in range(ledger.shape[1]):
        traded, lmp = ledger[TRADED, unit], day.lmp[member, s.pricing.unit_bus[unit]]
        accounts.unit_price[member, unit] = ledger[TURNOVER, unit] / traded if traded > 1e-6 else lmp
    for agent in range(rows.shape[2]):
        first, stop = s.first_owned[agent], s.first_owned[agent + 1]
        energy = traded = turnover = cost = income = price = 0.0
        if agent == t.regulator:
            burden = days.figures[OPERATION_COST, member] + t.swali_weight * days.figures[SWALI, member]
            income, price = t.usual_burden - burden, accounts.totals[MEAN_LMP, member]
        for unit in s.owned[first:stop]:
            energy, traded = energy + ledger[ENERGY, unit], traded + ledger[TRADED, unit]
            cost, income = cost + ledger[COST, unit], income + ledger[INCOME, unit]
            turnover += ledger[TURNOVER, unit]
            price += accounts.unit_price[member, unit] / (stop - first)
        rows[PROFIT, member, agent], rows[REVENUE, member, agent] = (income - cost) / count, income / count
        rows[DISPATCH, member, agent] = energy / count
        rows[PRICE, member, agent] = turnover / traded if traded > 1e-6 else price
        rows[REWARD, member, agent] = rows[s.rewarded, member, agent] / s.reward_scale


@direct
@entry
def settle_days(
    t: Terms, days: Days, r: Running, hours: Job, paid: Floats, first: int, day: Job, accounts: Accounts
) -> None:
    """The days that `hours` holds, which are the members from `first` on."""
    count = len(t.source)
    for index in range(len(r.plan)):
        member, start = first + index, index * count
        day.status[member] = day.safe_route[member] = 0
        take_status(hours, start, count, day, member)
        if days.takes_means:
            take_means(hours, start, count, day, member)
        keep_hours(days, r, hours, paid, start, member)
        sum_buses(t, days, r, hours, start, member)
        days.figures[UPLIFT, member] = days.figures[SWALI, member] = 0.0
        for unit in range(days.ledger.shape[1]):
            keep_ledger(t, days, r, hours, start, member, unit)
        sum_up(t, days, day, accounts, member)
        pay_agents(t, days, day, accounts, member)


def leave_unsettled(days: Days, day: Job, accounts: Accounts, value: float) -> None:
    """For the days that did not clear."""
    failed = day.status != 0
    accounts.agents[:, failed] = accounts.totals[:, failed] = accounts.unit_price[failed] = value
    days.figures[:, failed] = value
    days.lmp[failed] = days.dispatch[failed] = days.reserve[failed] = days.reserve_price[failed] = np.nan
    for name in ("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "dc_line_flow", "cost"):
        getattr(day, name)[failed] = np.nan
