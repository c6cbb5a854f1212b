"""The hours of some days as one round of a spot market, which is cleared under a given commitment."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Bools, Cube, Floats, Index, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined, short_loops
from ..._core.pack import Pack
from ...clearing import Clearing, Schedule
from ...clearing.job import Job
from ...clearing.offers import Offers, row_of
from ...rules.curves import curves_of
from ...rules.settlement import MEAN_LMP, PRICE, PROFIT, REVENUE, REWARD
from ..design import Design
from ..spot import SpotRound


class Reserve(Pack):
    """What the units offer of it."""

    price: Vector  #: $/MWh
    limit: Vector  #: MW
    order: Index  #: the units, from the cheapest up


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


class Hours(SpotRound):
    """A member for each hour of each day. Fill `conditions`, `bids` and `running.plan`, then `trade`.

    Each hour is a DC clearing of the units that are on, in which stores keep to their planned output.

    Attributes:
        has_own_prices: whether units are paid `accounts.unit_price`. If not, that is left unset, and they are
            paid their LMPs.
    """

    def __init__(self, design: Design, offered: Reserve, plans: Commitments, days: int) -> None:
        super().__init__(design, days * plans.on.shape[1], load_varies=True)
        held, settings = np.zeros(self.job.dispatch.shape), design.scenario.settings
        self.running = Running(offered=offered, plans=plans, plan=np.zeros(days, np.int64), held=held)
        self.has_own_prices = bool(
            settings.pricing != "lmp" or settings.price_cap is not None or design.hooks.prices
        )
        cost = design.settlement.cost
        self._splits = bool(((offered.limit > 0) & (offered.limit < cost.pmax - cost.pmin)).any())
        if not len(design.demand.buyer_bus):
            self.job.load = self.conditions.load = self.conditions.demand
        self._cleared: Job | None = None

    @property
    def on(self) -> Bools:
        """[row, unit]"""
        return self.running.plans.on[self.running.plan].reshape(self.job.dispatch.shape) > 0

    def clear(self) -> None:
        offers, cleared = self.job.offers, self._cleared
        if cleared is None or cleared.offers.price.shape[2] != offers.price.shape[2] + self._splits:
            cleared = self._cleared = self.job.replace(offers=self._room_for(offers))
        commit_offers(self.running, offers, cleared.offers)
        self.design.market.engine.run(cleared)
        share_reserve(self.running, cleared)

    def clear_instead(self, offers: Offers) -> Clearing:
        twin = self._twin()
        twin.use_conditions(self.conditions)
        twin.job.offers = offers
        twin.clear()
        return twin.clearing()

    def find_prices(self) -> None:
        """A unit that is off has nothing on offer, so it sets no price."""
        if self.has_own_prices:
            offers, on = self.job.offers, self.on
            self.job.offers = offers.replace(pmin=offers.pmin * on, pmax=offers.pmax * on)
            super().find_prices()

    def settle(self) -> int:
        """Only for users' rules to see: with reserve and idling, and without the day's starts and uplift."""
        design, running, rows = self.design, self.running, self.accounts.agents
        if not design.hooks.prices:
            return 0
        unsolved, settlement = super().settle(), design.settlement
        owns = np.equal.outer(design.scenario.layout.ownership.agent_of_unit, np.arange(rows.shape[2]))
        income = running.plans.reserve_price[running.plan].reshape(-1, 1) * running.held
        saved = settlement.fixed_cost * ~self.on - running.offered.price * running.held
        rows[REVENUE] += income @ owns
        rows[PROFIT] += (income + saved) @ owns
        rows[REWARD] = rows[settlement.rewarded] / settlement.reward_scale
        rows[PRICE][:, ~owns.any(axis=0)] = self.accounts.totals[MEAN_LMP, :, None]
        return unsolved

    def clearing(self, batched: bool = True) -> Clearing:
        """An hour's cost is that of the offers, idling, reserve, DC lines, shedding and spill."""
        job, case, settings = self.job, self.design.scenario.case, self.design.scenario.settings
        by_unit = curves_of(job.offers, len(job.status)).area(job.dispatch) + case.units.fixed_cost * self.on
        by_bus = settings.value_of_lost_load * job.shed - settings.price_floor * job.spill
        cost = by_unit.sum(axis=1) + by_bus.sum(axis=1) + self.running.held @ self.running.offered.price
        return replace(super().clearing(), cost=cost + case.dc_lines.cost(job.dc_line_flow))

    def _twin(self) -> "Hours":
        running = self.running
        twin = Hours(self.design, running.offered, running.plans, len(running.plan))
        twin.running.plan[:] = running.plan
        return twin

    def _room_for(self, offers: Offers) -> Offers:
        """With one more block, if a limit on some unit's reserve needs a knot of its own."""
        shape, blocks = self.job.dispatch.shape, offers.price.shape[2] + self._splits
        (price, slope), (pmin, pmax) = np.zeros((2, *shape, blocks)), np.zeros((2, *shape))
        return Offers(price=price, slope=slope, knot=np.zeros((*shape, blocks - 1)), pmin=pmin, pmax=pmax)


@inlined
@short_loops
def raise_above(offers: Offers, row: int, unit: int, edge: float, forgone: float, out: Offers) -> None:
    """The curve with a knot at `edge`, and `forgone` added from there on."""
    price, slope = offers.price[row_of(offers.price, row)], offers.slope[row_of(offers.slope, row)]
    knot, below = offers.knot[row_of(offers.knot, row)], 0
    for k in range(knot.shape[1]):
        below += knot[unit, k] < edge
    for k in range(price.shape[1] + 1):
        above = k > below
        out.price[row, unit, k] = price[unit, k - above] + forgone * above
        out.slope[row, unit, k] = slope[unit, k - above]
    for k in range(price.shape[1]):
        out.knot[row, unit, k] = edge if k == below else knot[unit, k - (k > below)]


@inlined
@short_loops
def raise_all(offers: Offers, row: int, unit: int, forgone: float, out: Offers) -> None:
    for k in range(offers.price.shape[2]):
        out.price[row, unit, k] = offers.price[row_of(offers.price, row), unit, k] + forgone
        out.slope[row, unit, k] = offers.slope[row_of(offers.slope, row), unit, k]
    for k in range(offers.knot.shape[2]):
        out.knot[row, unit, k] = offers.knot[row_of(offers.knot, row), unit, k]


@direct
@entry
def commit_offers(r: Running, offers: Offers, out: Offers) -> None:
    """A unit that is on adds max(0, mu - r) to its offer, on the MW that it could hold as reserve instead.

    That is what it forgoes at the hour's reserve price mu and its own reserve offer r.
    """
    plans, count = r.plans, r.plans.on.shape[1]
    splits = out.price.shape[2] > offers.price.shape[2]
    for row in range(len(r.held)):
        plan, hour = r.plan[row // count], row % count
        on, pmin, pmax = plans.on[plan, hour], out.pmin[row], out.pmax[row]
        for unit in range(len(on)):
            low, high = (
                offers.pmin[row_of(offers.pmin, row), unit],
                offers.pmax[row_of(offers.pmax, row), unit],
            )
            pmin[unit], pmax[unit], limit = on[unit] * low, on[unit] * high, r.offered.limit[unit]
            forgone = max(plans.reserve_price[plan, hour] - r.offered.price[unit], 0.0) * (limit > 0)
            if splits:
                raise_above(offers, row, unit, max(high - limit, low), forgone, out)
            else:
                raise_all(offers, row, unit, forgone, out)
        for store in range(len(plans.stores)):
            pmin[plans.stores[store]] = pmax[plans.stores[store]] = plans.store_output[plan, hour, store]


@direct
@entry
def share_reserve(r: Running, hours: Job) -> None:
    """The cheapest headroom covers the reserve. Equal offers share it in proportion to their headroom."""
    count, order, price = r.plans.on.shape[1], r.offered.order, r.offered.price
    for row in range(len(r.held)):
        held, wanted = r.held[row], r.plans.reserve[r.plan[row // count], row % count]
        start, room = 0, 0.0
        for i in range(len(order)):
            unit = order[i]
            headroom = hours.offers.pmax[row, unit] - hours.dispatch[row, unit]
            held[unit] = max(min(headroom, r.offered.limit[unit]), 0.0)
            room += held[unit]
            if i + 1 == len(order) or price[order[i + 1]] > price[unit]:
                if room > wanted:
                    for j in range(start, i + 1):
                        held[order[j]] *= wanted / room
                wanted, start, room = max(wanted - room, 0.0), i + 1, 0.0
