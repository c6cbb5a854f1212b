"""A commitment as the kernels read it, and what it does to the offers and the reserve of each hour."""

import numpy as np

from ..._core.arrays import Cube, Floats, IntMatrix, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined, short_loops
from ..._core.pack import Pack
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
def raise_above(
    offers: Offers, row: int, unit: int, edge: float, forgone: float, out: Offers, to: int
) -> None:
    """The curve with a knot at `edge`, and `forgone` added from there on."""
    price, slope = offers.price[row_of(offers.price, row)], offers.slope[row_of(offers.slope, row)]
    knot, below = offers.knot[row_of(offers.knot, row)], 0
    for k in range(knot.shape[1]):
        below += knot[unit, k] < edge
    for k in range(price.shape[1] + 1):
        above = k > below
        out.price[to, unit, k] = price[unit, k - above] + forgone * above
        out.slope[to, unit, k] = slope[unit, k - above]
    for k in range(price.shape[1]):
        out.knot[to, unit, k] = edge if k == below else knot[unit, k - (k > below)]


@inlined
@short_loops
def raise_all(offers: Offers, row: int, unit: int, forgone: float, out: Offers, to: int) -> None:
    for k in range(offers.price.shape[2]):
        out.price[to, unit, k] = offers.price[row_of(offers.price, row), unit, k] + forgone
        out.slope[to, unit, k] = offers.slope[row_of(offers.slope, row), unit, k]
    for k in range(offers.knot.shape[2]):
        out.knot[to, unit, k] = offers.knot[row_of(offers.knot, row), unit, k]


@inlined
def commit_row(r: Running, offers: Offers, row: int, out: Offers, to: int) -> None:
    """A unit that is on adds max(0, mu - r) to its offer, on the MW that it could hold as reserve instead.

    That is what it forgoes at the hour's reserve price mu and its own reserve offer r.
    """
    plans, count = r.plans, r.plans.on.shape[1]
    plan, hour, asked = r.plan[row // count], row % count, r.asked[row_of(r.asked, row // count)]
    on, pmin, pmax = plans.on[plan, hour], out.pmin[to], out.pmax[to]
    splits = out.price.shape[2] > offers.price.shape[2]
    for unit in range(len(on)):
        low, high = offers.pmin[row_of(offers.pmin, row), unit], offers.pmax[row_of(offers.pmax, row), unit]
        pmin[unit], pmax[unit], limit = on[unit] * low, on[unit] * high, r.offered.limit[unit]
        forgone = max(r.price[row] - asked[unit], 0.0) * (limit > 0)
        if splits:
            raise_above(offers, row, unit, max(high - limit, low), forgone, out, to)
        else:
            raise_all(offers, row, unit, forgone, out, to)
    for store in range(len(plans.stores)):
        pmin[plans.stores[store]] = pmax[plans.stores[store]] = plans.store_output[plan, hour, store]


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
        start, room = 0, 0.0
        for i in range(len(order)):
            unit = order[i]
            headroom = (on[unit] * pmax[unit] - hours.dispatch[row, unit]) * (price[unit] <= most)
            held[unit] = max(min(headroom, r.offered.limit[unit]), 0.0)
            room += held[unit]
            if i + 1 == len(order) or price[order[i + 1]] > price[unit]:
                if room > wanted:
                    for j in range(start, i + 1):
                        held[order[j]] *= wanted / room
                wanted, start, room = max(wanted - room, 0.0), i + 1, 0.0
