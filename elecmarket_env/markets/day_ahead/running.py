"""A commitment as the kernels read it, and what it does to the offers and the reserve of each hour."""

import numpy as np

from ..._core.arrays import Cube, Floats, IntMatrix, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined, short_loops
from ..._core.pack import Pack
from ..._core.vectors import fill
from ...clearing import Schedule
from ...clearing.job import Job
from ...clearing.offers import Offers, row_of
from ..design import Design


class Reserve(Pack):
    """What the units have of it."""

    price: Vector  #: $/MWh, at true cost
    limit: Vector  #: MW
    entry: IntVector  #: of the bid that each unit adds to that price, or NO_ENTRY
    value: float  #: $/MWh, at which the market gives reserve up


class Commitments(Pack):
    """The first axis is a plan: all that a day's commitment decides."""

    on: Cube  #: (plan, hour, unit)
    reserve: Matrix  #: (plan, hour): the MW that are required
    reserve_price: Matrix
    startup_cost: Matrix  #: (plan, unit)
    stores: IntVector  #: their units
    store_output: Cube  #: (plan, hour, store)

    def enter(self, plan: int, schedule: Schedule, reserve: Floats) -> None:
        self.on[plan], self.reserve_price[plan] = schedule.on, schedule.reserve_price
        self.reserve[plan], self.startup_cost[plan] = reserve, schedule.startup_cost
        self.store_output[plan] = schedule.dispatch[:, self.stores]


class Running(Pack):
    """The commitment of a round of hours."""

    offered: Reserve
    plans: Commitments
    plan: IntVector  #: of each of its days
    held: Matrix  #: (row, unit): MW of reserve
    price: Vector  #: by row: $/MWh of reserve
    asked: Matrix  #: (day or 1, unit): the offers of reserve, in $/MWh
    order: IntMatrix  #: the units of each row of `asked`, from the cheapest up


def new_commitments(design: Design, plans: int, hours: int) -> Commitments:
    units, stores = len(design.scenario.case.units), design.scenario.layout.stores
    return Commitments(
        on=np.zeros((plans, hours, units)),
        reserve=np.zeros((plans, hours)),
        reserve_price=np.zeros((plans, hours)),
        startup_cost=np.zeros((plans, units)),
        stores=stores,
        store_output=np.zeros((plans, hours, len(stores))),
    )


@inlined
@short_loops
def raise_above(r: Running, offers: Offers, row: int, out: Offers, to: int) -> None:
    """Each curve with a knot from which its unit could hold reserve, and what it forgoes added above."""
    price, slope = offers.price[row_of(offers.price, row)], offers.slope[row_of(offers.slope, row)]
    low, high = offers.pmin[row_of(offers.pmin, row)], offers.pmax[row_of(offers.pmax, row)]
    knot, limit, mu = offers.knot[row_of(offers.knot, row)], r.offered.limit, r.price[row]
    asked = r.asked[row_of(r.asked, row // r.plans.on.shape[1])]
    new_price, new_slope, new_knot, blocks = out.price[to], out.slope[to], out.knot[to], price.shape[1]
    for unit in range(len(limit)):
        edge, forgone = (
            max(high[unit] - limit[unit], low[unit]),
            max(mu - asked[unit], 0.0) * (limit[unit] > 0),
        )
        below = 0
        while below < blocks - 1 and knot[unit, below] < edge:
            new_price[unit, below], new_slope[unit, below] = price[unit, below], slope[unit, below]
            new_knot[unit, below] = knot[unit, below]
            below += 1
        new_price[unit, below], new_slope[unit, below] = price[unit, below], slope[unit, below]
        new_knot[unit, below] = edge
        for k in range(np.uint64(below), np.uint64(blocks)):
            new_price[unit, k + 1], new_slope[unit, k + 1] = price[unit, k] + forgone, slope[unit, k]
            if k < blocks - 1:
                new_knot[unit, k + 1] = knot[unit, k]


@inlined
@short_loops
def raise_all(r: Running, offers: Offers, row: int, out: Offers, to: int) -> None:
    """Where all of each unit's range could be reserve."""
    price, slope = offers.price[row_of(offers.price, row)], offers.slope[row_of(offers.slope, row)]
    knot, limit, mu = offers.knot[row_of(offers.knot, row)], r.offered.limit, r.price[row]
    asked = r.asked[row_of(r.asked, row // r.plans.on.shape[1])]
    new_price, new_slope, new_knot = out.price[to], out.slope[to], out.knot[to]
    for k in range(price.shape[1]):
        for unit in range(len(limit)):
            new_price[unit, k] = price[unit, k] + max(mu - asked[unit], 0.0) * (limit[unit] > 0)
            new_slope[unit, k] = slope[unit, k]
    for k in range(knot.shape[1]):
        for unit in range(len(limit)):
            new_knot[unit, k] = knot[unit, k]


@inlined
def commit_limits(
    plans: Commitments, plan: int, hour: int, offers: Offers, row: int, out: Offers, to: int
) -> None:
    """Units that are off have nothing to offer, and stores keep to their schedule, if the day has one."""
    on, pmin, pmax = plans.on[plan, hour], out.pmin[to], out.pmax[to]
    low, high = offers.pmin[row_of(offers.pmin, row)], offers.pmax[row_of(offers.pmax, row)]
    for unit in range(len(on)):
        pmin[unit], pmax[unit] = on[unit] * low[unit], on[unit] * high[unit]
    for store in range(len(plans.stores)):
        output = plans.store_output[plan, hour, store]
        pmin[plans.stores[store]] = pmax[plans.stores[store]] = 0.0 if np.isnan(output) else output


@inlined
def commit_row(r: Running, offers: Offers, row: int, out: Offers, to: int) -> None:
    """A unit that is on adds max(0, mu - r) to its offer, on the MW that it could hold as reserve instead.

    That is what it forgoes at the hour's reserve price mu and its own reserve offer r.
    """
    count = r.plans.on.shape[1]
    commit_limits(r.plans, r.plan[row // count], row % count, offers, row, out, to)
    if out.price.shape[2] > offers.price.shape[2]:
        raise_above(r, offers, row, out, to)
    else:
        raise_all(r, offers, row, out, to)


@direct
@entry
def commit_offers(r: Running, offers: Offers, out: Offers) -> None:
    """At the reserve prices of the plans."""
    count = r.plans.on.shape[1]
    for row in range(len(r.held)):
        r.price[row] = r.plans.reserve_price[r.plan[row // count], row % count]
        commit_row(r, offers, row, out, row)


@direct
@entry
def share_reserve(r: Running, offers: Offers, hours: Job, most: float) -> None:
    """The cheapest headroom covers the reserve. Equal offers share it in proportion to their headroom.

    No offer above `most` is taken.
    """
    count = r.plans.on.shape[1]
    for row in range(len(r.held)):
        day, on = row_of(r.asked, row // count), r.plans.on[r.plan[row // count], row % count]
        order, price, pmax = r.order[day], r.asked[day], offers.pmax[row_of(offers.pmax, row)]
        held, wanted = r.held[row], r.plans.reserve[r.plan[row // count], row % count]
        output, limit, start, room = hours.dispatch[row], r.offered.limit, 0, 0.0
        if not wanted:
            fill(held, 0.0, len(held))
            continue
        for i in range(len(order)):
            unit = np.uint64(order[i])
            headroom = (on[unit] * pmax[unit] - output[unit]) * (price[unit] <= most)
            held[unit] = max(min(headroom, limit[unit]), 0.0)
            room += held[unit]
            if i + 1 == len(order) or price[np.uint64(order[i + 1])] > price[unit]:
                if room > wanted:
                    for j in range(start, i + 1):
                        held[order[j]] *= wanted / room
                wanted, start, room = max(wanted - room, 0.0), i + 1, 0.0
