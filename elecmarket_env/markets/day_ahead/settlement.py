"""Settling a batch of days. The accounts hold means over the hours, so their units are a single round's."""

import numpy as np

from ..._core.arrays import Floats
from ..._core.jit import entry, inlined, kernel
from ..._core.vectors import add_scaled, copy, fill
from ...clearing.job import Job
from ...clearing.offers import area_under, row_of
from ...rules.bid_space import NO_ENTRY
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
from .day import ZERO_PRICE
from .hours import Days, Terms

#: A day's totals. The first four are shown to users, and welfare needs the rest.
FIGURES = ("operation_cost", "swali", "customer_benefit", "uplift", "welfare", "producer_surplus", "rent")
OPERATION_COST, SWALI, CUSTOMER_BENEFIT, UPLIFT, WELFARE, PRODUCER_SURPLUS, RENT = range(7)
SHOWN = FIGURES[:4]
INCENTIVE, PENALTY, BENEFIT, UTILITY = range(4)  # of Days.customers
ENERGY, SALES, COST, ASKED, INCOME, ENTRIES = range(6)  # of Days.ledger
BILL, LOAD, LOST, SPILL, PAID_IN, SHORT, FLAT_LOAD, SUMS = range(8)  # of Days.sums


@inlined
def average(out: Floats, hourly: Floats, start: int, count: int) -> None:
    fill(out, 0.0, len(out))
    for row in range(start, start + count):
        add_scaled(out, 1.0 / count, hourly[row], len(out))


@kernel
def take_means(days: Days, hours: Job, start: int, day: Job, member: int) -> None:
    """A line's multiplier is the mean of its size, with the sign of the sum, so it never cancels out."""
    count = days.lmp.shape[1]
    average(day.load[member], hours.load, start, count)
    average(day.lmp[member], hours.lmp, start, count)
    average(day.dispatch[member], hours.dispatch, start, count)
    average(day.flow[member], hours.flow, start, count)
    average(day.shed[member], hours.shed, start, count)
    average(day.spill[member], hours.spill, start, count)
    average(day.dc_line_flow[member], hours.dc_line_flow, start, count)
    for line in range(day.flow.shape[1]):
        size = total = 0.0
        for row in range(start, start + count):
            size += abs(hours.line_multiplier[row, line])
            total += hours.line_multiplier[row, line]
        day.line_multiplier[member, line] = (size if total >= 0 else -size) / count
    day.status[member] = day.safe_route[member] = 0
    for hour in range(count):
        day.status[member] = max(day.status[member], hours.status[start + hour])
        day.safe_route[member] = max(day.safe_route[member], hours.safe_route[start + hour])
        copy(days.lmp[member, hour], hours.lmp[start + hour], days.lmp.shape[2])
        copy(days.dispatch[member, hour], hours.dispatch[start + hour], days.dispatch.shape[2])


@kernel
def sum_hours(t: Terms, days: Days, hours: Job, start: int, demand: Floats, member: int) -> None:
    """What the settlement needs of the buses, so that their hours need not be kept."""
    bill = load = shed = spill = paid_in = short = flat_load = 0.0
    for hour in range(len(t.hourly_load)):
        row, held = start + hour, 0.0
        for bus in range(len(demand)):
            lmp, here = hours.lmp[row, bus], hours.load[row, bus]
            bill, load = bill + lmp * max(here, 0.0), load + max(here, 0.0)
            shed, spill = shed + hours.shed[row, bus], spill + hours.spill[row, bus]
            paid_in += lmp * (here + t.shunt[bus] - hours.shed[row, bus] + hours.spill[row, bus])
            flat_load += t.hourly_load[hour] * max(demand[bus], 0.0)
        for megawatts in days.reserve[member, hour]:
            held += megawatts
        short += t.reserve - held if t.reserve - held > 1e-6 else 0.0
    sums = days.sums[member]
    sums[BILL], sums[LOAD], sums[LOST], sums[SPILL] = bill, load, shed, spill
    sums[PAID_IN], sums[SHORT], sums[FLAT_LOAD] = paid_in, short, flat_load


@entry
def collect_days(t: Terms, days: Days, demand: Floats, hours: Job, first: int, day: Job) -> None:
    """The days that `hours` holds, which are the members from `first` on. One failed hour fails its day."""
    count = len(t.hourly_load)
    for start in range(0, len(hours.status), count):
        member = first + start // count
        take_means(days, hours, start, day, member)
        sum_hours(t, days, hours, start, demand[row_of(demand, member)], member)


@kernel
def keep_ledger(t: Terms, s: Settlement, days: Days, bids: Floats, member: int) -> float:
    """Each unit's MWh, sales of energy, true cost, cost as offered and income. Returns the day's SWALI.

    cost = fuel curve + idling + starts + r R, and income = sales + mu R + uplift if that is paid, where
    uplift = max(0, cost as offered - sales - mu R).
    """
    ledger, on = days.ledger, days.on[row_of(days.on, member)]
    reserve_price = days.reserve_price[row_of(days.reserve_price, member)]
    swali = days.figures[UPLIFT, member] = 0.0
    for unit in range(len(s.fixed_cost)):
        energy = sales = for_reserve = marked_up = 0.0
        cost = days.startup_cost[row_of(days.startup_cost, member), unit]
        for hour in range(len(on)):
            q, held = days.dispatch[member, hour, unit], days.reserve[member, hour, unit]
            price, fuel = days.lmp[member, hour, s.pricing.unit_bus[unit]], area_under(t.cost, 0, unit, q)
            energy, sales, for_reserve = (
                energy + q,
                sales + price * q,
                for_reserve + reserve_price[hour] * held,
            )
            cost += fuel + on[hour, unit] * s.fixed_cost[unit] + t.reserve_offer[unit] * held
            if t.entry[hour, unit] != NO_ENTRY:
                marked_up += fuel * bids[t.entry[hour, unit]]
            if abs(price) >= ZERO_PRICE:
                swali += t.capacity_share[unit] * (price - t.cost.price[0, unit, 0]) / abs(price)
        uplift = max(cost + marked_up - sales - for_reserve, 0.0)
        days.figures[UPLIFT, member] += uplift
        ledger[ENERGY, unit], ledger[SALES, unit], ledger[COST, unit] = energy, sales, cost
        ledger[ASKED, unit], ledger[INCOME, unit] = (
            cost + marked_up,
            sales + for_reserve + t.pays_uplift * uplift,
        )
    return swali


@kernel
def sum_up(t: Terms, days: Days, demand: Floats, day: Job, accounts: Accounts, member: int) -> None:
    """The market's totals. Load is worth the value of lost load, plus the utility of its response."""
    count, ledger, figures = len(t.hourly_load), days.ledger, days.figures
    sums = days.sums[member]
    bill, load, shed, spill = sums[BILL], sums[LOAD], sums[LOST], sums[SPILL]
    paid_in, short, flat_load = sums[PAID_IN], sums[SHORT], sums[FLAT_LOAD]
    energy = sales = cost = asked = income = total = 0.0
    for unit in range(ledger.shape[1]):
        energy, sales, cost = (
            energy + ledger[ENERGY, unit],
            sales + ledger[SALES, unit],
            cost + ledger[COST, unit],
        )
        asked, income = asked + ledger[ASKED, unit], income + ledger[INCOME, unit]
    for megawatts in demand:
        total += megawatts
    customers = days.customers[row_of(days.customers, member)]
    lost = t.value_of_lost_load * shed + t.value_of_lost_reserve * short
    shortage = lost - t.price_floor * spill
    figures[OPERATION_COST, member] = cost + shortage + total * (customers[INCENTIVE] - customers[PENALTY])
    figures[CUSTOMER_BENEFIT, member] = total * customers[BENEFIT]
    figures[WELFARE, member] = t.value_of_lost_load * flat_load + total * customers[UTILITY] - lost - cost
    figures[PRODUCER_SURPLUS, member], figures[RENT, member] = income - cost, paid_in - sales
    day.cost[member] = (asked + shortage) / count
    accounts.totals[MEAN_LMP, member] = bill / load if load > 1e-9 else day.lmp[member, 0]
    accounts.totals[MEAN_PRICE, member] = (
        sales / energy if energy > 1e-9 else accounts.totals[MEAN_LMP, member]
    )
    accounts.totals[SHED, member] = shed / count


@kernel
def pay_agents(t: Terms, s: Settlement, days: Days, day: Job, accounts: Accounts, member: int) -> None:
    """A price is sales over energy, or the mean LMP where nothing ran.

    The regulator earns what it saves on operation cost + weight * SWALI, against the scenario's own day.
    """
    count, ledger, rows = len(t.hourly_load), days.ledger, accounts.agents
    for unit in range(ledger.shape[1]):
        ran, lmp = abs(ledger[ENERGY, unit]) > 1e-6, day.lmp[member, s.pricing.unit_bus[unit]]
        accounts.unit_price[member, unit] = ledger[SALES, unit] / ledger[ENERGY, unit] if ran else lmp
    for agent in range(rows.shape[2]):
        first, stop = s.first_owned[agent], s.first_owned[agent + 1]
        energy = sales = cost = income = price = 0.0
        if agent == t.regulator:
            burden = days.figures[OPERATION_COST, member] + t.swali_weight * days.figures[SWALI, member]
            income, price = t.usual_burden - burden, accounts.totals[MEAN_LMP, member]
        for unit in s.owned[first:stop]:
            energy, sales = energy + ledger[ENERGY, unit], sales + ledger[SALES, unit]
            cost, income = cost + ledger[COST, unit], income + ledger[INCOME, unit]
            price += accounts.unit_price[member, unit] / (stop - first)
        rows[PROFIT, member, agent], rows[REVENUE, member, agent] = (
            (income - cost) / count,
            income / count,
        )
        rows[DISPATCH, member, agent] = energy / count
        rows[PRICE, member, agent] = sales / energy if abs(energy) > 1e-6 else price
        rows[REWARD, member, agent] = rows[s.rewarded, member, agent] / s.reward_scale


@entry
def settle_days(
    t: Terms, s: Settlement, days: Days, bids: Floats, demand: Floats, day: Job, accounts: Accounts
) -> None:
    for member in range(len(bids)):
        days.figures[SWALI, member] = keep_ledger(t, s, days, bids[member], member)
        sum_up(t, days, demand[row_of(demand, member)], day, accounts, member)
        pay_agents(t, s, days, day, accounts, member)


def leave_unsettled(days: Days, day: Job, accounts: Accounts, value: float) -> None:
    """For the days that did not clear."""
    failed = day.status != 0
    accounts.agents[:, failed] = accounts.totals[:, failed] = accounts.unit_price[failed] = value
    days.figures[:, failed] = value
    days.lmp[failed] = days.dispatch[failed] = days.reserve[failed] = np.nan
    for name in ("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "dc_line_flow", "cost"):
        getattr(day, name)[failed] = np.nan
