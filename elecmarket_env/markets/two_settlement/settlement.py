"""Deviations from the day-ahead schedule, at real-time prices, on top of a day's accounts.

A unit's real-time profit is price * (q - scheduled q) - (cost of q - cost of scheduled q), over the periods.
"""

import numpy as np

from ..._core.arrays import Cube, Floats, Matrix, Vector
from ..._core.jit import direct, entry, inlined, kernel, summing
from ..._core.pack import Pack
from ..._core.vectors import copy, fill
from ...clearing.job import Job
from ...clearing.offers import row_of
from ...rules.conditions import Conditions
from ...rules.settlement import DISPATCH, MEAN_LMP, MEAN_PRICE, PRICE, PROFIT, REVENUE, REWARD, SHED, Accounts
from ..day_ahead.offers import area_to
from ..day_ahead.running import Running
from ..day_ahead.settlement import (
    OPERATION_COST,
    PRODUCER_SURPLUS,
    RENT,
    UPLIFT,
    WELFARE,
    Days,
    Terms,
    cost_of_links,
    take_means,
    take_status,
)
from .outturn import Outturns
from .positions import Positions

FIGURES = ("day_ahead_price", "real_time_price", "load_payment")
AHEAD, NOW, LOAD_PAYMENT = range(3)  # AHEAD and NOW also index the profits
#: Of Deviations.ledger: MWh, and $ over both markets. Then what real time adds to income and cost
SOLD, BOUGHT, SALES, PURCHASES, INCOME, COST, ENTRIES = range(7)
#: Of Deviations.sums, in MWh and $. The first four are the real-time values less the day-ahead ones
LOAD, LOST, SPILL, SURPLUS, FORECAST, BILL, DEMAND, OTHER_COST, SUMS = range(9)


class Deviations(Pack):
    """A batch of days, and the hours and periods of those that are being settled."""

    terms: Terms
    positions: Positions
    days: Days
    outturns: Outturns
    lmp: Cube  #: (batch, period, bus)
    dispatch: Cube  #: (batch, period, unit)
    virtual: Cube  #: (batch, hour, virtual bidder): MW sold ahead
    profit: Cube  #: (market, batch, agent), $/h
    figures: Matrix  #: (FIGURES, batch)
    ledger: Matrix  #: work space: (ENTRIES, unit)
    sums: Vector  #: work space
    taken: Vector  #: work space: MW by bus that leave the grid in an hour's schedule, less virtual sales
    weight: Vector  #: work space: that hour's forecast, by bus


@summing
def ahead_at_buses(d: Deviations, hours: Job, now: Conditions, row: int, member: int, hour: int) -> None:
    p, taken, weight, shunt, sums = d.positions, d.taken, d.weight, d.terms.shunt, d.sums
    lmp, here, shed, spilled = hours.lmp[row], hours.load[row], hours.shed[row], hours.spill[row]
    copy(weight, now.demand[row], len(weight))
    for i in range(len(p.bus)):
        weight[p.bus[i]] += d.virtual[member, hour, i]
    load = lost = spill = bill = forecast = priced = 0.0
    for bus in range(len(taken)):
        taken[bus], weight[bus] = here[bus] - shed[bus] + spilled[bus], max(weight[bus], 0.0)
        load, bill = load + max(here[bus], 0.0), bill + lmp[bus] * (taken[bus] + shunt[bus])
        lost, spill = lost + shed[bus], spill + spilled[bus]
        forecast, priced = forecast + weight[bus], priced + weight[bus] * lmp[bus]
    sums[LOAD], sums[LOST], sums[SPILL] = sums[LOAD] - load, sums[LOST] - lost, sums[SPILL] - spill
    sums[FORECAST] += forecast
    d.figures[AHEAD, member] += priced
    d.figures[LOAD_PAYMENT, member] += bill


@summing
def ahead_at_units(d: Deviations, r: Running, row: int, member: int, hour: int) -> None:
    """The load also pays for the reserve, and for what a pricing rule adds to the LMPs."""
    s, days, ledger, held = d.terms.settlement, d.days, d.ledger, r.held[row]
    on, asked = r.plans.on[days.plan[member], hour], r.asked[row_of(r.asked, row // days.lmp.shape[1])]
    scheduled, lmps, idling, buses = (
        days.dispatch[member, hour],
        days.lmp[member, hour],
        s.fixed_cost,
        s.pricing.unit_bus,
    )
    reserve = other = extra = 0.0
    for unit in range(len(on)):
        reserve, other = (
            reserve + held[unit],
            other + asked[unit] * held[unit] - (1 - on[unit]) * idling[unit],
        )
    for unit in range(len(on)):
        q = scheduled[unit]
        if q != 0:
            lmp = lmps[np.uint64(buses[unit])]
            price = days.paid[member, hour, unit] if len(days.paid) else lmp
            energy, money = (SOLD, SALES) if q > 0 else (BOUGHT, PURCHASES)
            ledger[energy, unit] += abs(q)
            ledger[money, unit] += price * abs(q)
            extra += (price - lmp) * q
    d.figures[LOAD_PAYMENT, member] += extra + r.price[row] * reserve
    d.sums[OTHER_COST] += other


@summing
def deviate_at_buses(d: Deviations, periods: Job, row: int, member: int, length: float) -> None:
    lmp, here, shed, spilled = periods.lmp[row], periods.load[row], periods.shed[row], periods.spill[row]
    taken, weight, sums = d.taken, d.weight, d.sums
    load = lost = spill = paid_in = bill = priced = 0.0
    for bus in range(len(lmp)):
        load, bill = load + max(here[bus], 0.0), bill + lmp[bus] * max(here[bus], 0.0)
        lost, spill, priced = lost + shed[bus], spill + spilled[bus], priced + weight[bus] * lmp[bus]
        paid_in += lmp[bus] * (here[bus] - shed[bus] + spilled[bus] - taken[bus])
    for total, amount in ((LOAD, load), (LOST, lost), (SPILL, spill), (SURPLUS, paid_in)):
        sums[total] += length * amount
    sums[BILL], sums[DEMAND] = sums[BILL] + length * bill, sums[DEMAND] + length * load
    d.figures[NOW, member] += length * priced
    d.figures[LOAD_PAYMENT, member] += length * paid_in


@inlined
def deviate_at_units(
    d: Deviations, periods: Job, paid: Floats, row: int, member: int, hour: int, length: float
) -> None:
    s, ledger, scheduled = d.terms.settlement, d.ledger, d.days.dispatch[member, hour]
    output, at_lmp, extra, bought, billed = periods.dispatch[row], 0.0, 0.0, 0.0, 0.0
    for unit in range(len(scheduled)):
        q, before = output[unit], scheduled[unit]
        if q != before or q < 0:
            lmp = periods.lmp[row, np.uint64(s.pricing.unit_bus[unit])]
            price, more = paid[row, unit] if len(d.days.paid) else lmp, length * (q - before)
            sold = length * (max(q, 0.0) - max(before, 0.0))
            ledger[SOLD, unit] += sold
            ledger[SALES, unit] += price * sold
            ledger[BOUGHT, unit] += sold - more
            ledger[PURCHASES, unit] += price * (sold - more)
            ledger[INCOME, unit] += price * more
            ledger[COST, unit] += length * (area_to(s.cost, 0, unit, q) - area_to(s.cost, 0, unit, before))
            at_lmp, extra = at_lmp + lmp * more, extra + (price - lmp) * more
            bought, billed = bought + max(-q, 0.0), billed + lmp * max(-q, 0.0)
    d.sums[SURPLUS] -= at_lmp
    d.sums[BILL], d.sums[DEMAND] = d.sums[BILL] + length * billed, d.sums[DEMAND] + length * bought
    d.figures[LOAD_PAYMENT, member] += extra


@kernel
def trade_day(
    d: Deviations,
    r: Running,
    hours: Job,
    now: Conditions,
    periods: Job,
    paid: Floats,
    index: int,
    member: int,
) -> None:
    """Fill the ledger and the sums, and keep the periods."""
    count = d.days.lmp.shape[1]
    per_hour = d.lmp.shape[1] // count
    fill(d.sums, 0.0, SUMS)
    for entries in d.ledger:
        fill(entries, 0.0, len(entries))
    d.figures[AHEAD, member] = d.figures[NOW, member] = d.figures[LOAD_PAYMENT, member] = 0.0
    for hour in range(count):
        ahead_at_buses(d, hours, now, index * count + hour, member, hour)
        ahead_at_units(d, r, index * count + hour, member, hour)
        for period in range(hour * per_hour, (hour + 1) * per_hour):
            row = index * count * per_hour + period
            copy(d.lmp[member, period], periods.lmp[row], d.lmp.shape[2])
            copy(d.dispatch[member, period], periods.dispatch[row], d.dispatch.shape[2])
            deviate_at_buses(d, periods, row, member, 1.0 / per_hour)
            deviate_at_units(d, periods, paid, row, member, hour, 1.0 / per_hour)
            d.sums[OTHER_COST] += periods.cost[row] / per_hour


@kernel
def sum_up(d: Deviations, r: Running, day: Job, accounts: Accounts, member: int) -> float:
    """The market's totals. Returns the $ that real time adds to the operation cost."""
    t, days, ledger, sums, count = d.terms, d.days, d.ledger, d.sums, d.days.lmp.shape[1]
    cost = producers = sales = sold = starts = 0.0
    for unit in range(ledger.shape[1]):
        cost, starts = cost + ledger[COST, unit], starts + r.plans.startup_cost[days.plan[member], unit]
        producers += 0.0 if t.settlement.pricing.is_buyer[unit] else ledger[INCOME, unit] - ledger[COST, unit]
        sales, sold = sales + ledger[SALES, unit], sold + ledger[SOLD, unit]
    more_load = sums[LOAD] if t.load_bids else d.outturns.taken[member] - days.loads.taken[member]
    added = cost + t.value_of_lost_load * sums[LOST] - t.price_floor * sums[SPILL]
    added += cost_of_links(t, day, member)
    days.figures[OPERATION_COST, member] += added
    days.figures[WELFARE, member] += t.value_of_lost_load * (more_load - sums[LOST]) - cost
    days.figures[PRODUCER_SURPLUS, member] += producers
    days.figures[RENT, member] += sums[SURPLUS]
    d.figures[LOAD_PAYMENT, member] += t.pays_uplift * days.figures[UPLIFT, member]
    day.cost[member] = (sums[OTHER_COST] + starts) / count
    mean_lmp = sums[BILL] / sums[DEMAND] if sums[DEMAND] > 1e-9 else day.lmp[member, 0]
    for market, price in ((AHEAD, days.lmp[member, 0, 0]), (NOW, mean_lmp)):
        d.figures[market, member] = (
            d.figures[market, member] / sums[FORECAST] if sums[FORECAST] > 1e-9 else price
        )
    accounts.totals[MEAN_LMP, member] = mean_lmp
    accounts.totals[MEAN_PRICE, member] = sales / sold if sold > 1e-9 else mean_lmp
    accounts.totals[SHED, member] = day.shed[member].sum()
    return added


@kernel
def pay_owners(d: Deviations, day: Job, accounts: Accounts, member: int, added_cost: float) -> None:
    """A price is the money of both markets over the MWh delivered, or the mean LMP where there were none."""
    s, count, ledger, rows = d.terms.settlement, d.days.lmp.shape[1], d.ledger, accounts.agents
    for unit in range(ledger.shape[1]):
        traded, money = (
            ledger[SOLD, unit] + ledger[BOUGHT, unit],
            ledger[SALES, unit] + ledger[PURCHASES, unit],
        )
        lmp = day.lmp[member, s.pricing.unit_bus[unit]]
        accounts.unit_price[member, unit] = money / traded if traded > 1e-6 else lmp
    for agent in range(rows.shape[2]):
        first, stop = s.first_owned[agent], s.first_owned[agent + 1]
        energy = traded = money = cost = income = price = 0.0
        if agent == d.terms.regulator:
            income, price = -added_cost, accounts.totals[MEAN_LMP, member]
        for unit in s.owned[first:stop]:
            energy += ledger[SOLD, unit] - ledger[BOUGHT, unit]
            traded += ledger[SOLD, unit] + ledger[BOUGHT, unit]
            money += ledger[SALES, unit] + ledger[PURCHASES, unit]
            cost, income = cost + ledger[COST, unit], income + ledger[INCOME, unit]
            price += accounts.unit_price[member, unit] / (stop - first)
        d.profit[AHEAD, member, agent] = rows[PROFIT, member, agent]
        d.profit[NOW, member, agent] = (income - cost) / count
        rows[REVENUE, member, agent] += income / count
        rows[DISPATCH, member, agent] = energy / count
        rows[PRICE, member, agent] = money / traded if traded > 1e-6 else price


@kernel
def pay_virtual_bidders(d: Deviations, day: Job, accounts: Accounts, member: int) -> None:
    """Each is paid the day-ahead LMP for its sale and buys it back at the real-time one, both up to the cap.

    The markets saw those sales as less load. The load itself pays for all of its own MW.
    """
    p, cap, count = d.positions, d.terms.settlement.pricing.cap, d.days.lmp.shape[1]
    per_hour = d.lmp.shape[1] // count
    for i in range(len(p.bus)):
        agent, bus, ahead, back = p.agent[i], p.bus[i], 0.0, 0.0
        for hour in range(count):
            ahead += d.virtual[member, hour, i] * min(d.days.lmp[member, hour, bus], cap)
            for period in range(hour * per_hour, (hour + 1) * per_hour):
                back += d.virtual[member, hour, i] * min(d.lmp[member, period, bus], cap) / per_hour
        d.profit[AHEAD, member, agent], d.profit[NOW, member, agent] = ahead / count, -back / count
        accounts.agents[REVENUE, member, agent] = (ahead - back) / count
        accounts.agents[PRICE, member, agent] = day.lmp[member, bus]
        d.days.figures[PRODUCER_SURPLUS, member] += ahead - back
        d.figures[LOAD_PAYMENT, member] += ahead - back


@direct
@entry
def settle_deviations(
    d: Deviations,
    r: Running,
    hours: Job,
    now: Conditions,
    bids: Floats,
    periods: Job,
    paid: Floats,
    first: int,
    day: Job,
    accounts: Accounts,
) -> None:
    """For the days from `first` on, which `hours` cleared ahead on `now` and the hourly `bids`."""
    s, p, rows, count = d.terms.settlement, d.positions, accounts.agents, d.days.lmp.shape[1]
    for index in range(len(r.plan)):
        member = first + index
        for hour in range(count):
            for i in range(len(p.bus)):
                d.virtual[member, hour, i] = bids[index * count + hour, p.entry[i]] * p.mw[i]
        trade_day(d, r, hours, now, periods, paid, index, member)
        take_status(periods, index * d.lmp.shape[1], d.lmp.shape[1], day, member)
        take_means(periods, index * d.lmp.shape[1], d.lmp.shape[1], day, member)
        pay_owners(d, day, accounts, member, sum_up(d, r, day, accounts, member))
        pay_virtual_bidders(d, day, accounts, member)
        d.figures[LOAD_PAYMENT, member] /= count
        for agent in range(rows.shape[2]):
            rows[PROFIT, member, agent] = d.profit[AHEAD, member, agent] + d.profit[NOW, member, agent]
            rows[REWARD, member, agent] = rows[s.rewarded, member, agent] / s.reward_scale
