"""The fast search: prices, then commitments from those prices, then the exact dispatch of the best."""

from typing import NamedTuple

import numpy as np

from ...._core.arrays import Bools, Floats, Ints
from ..day import Day
from ..program import Program, Rows, run, to_highs
from ..search import Search
from ..security import Limit
from .descent import descend, new_descent
from .hours import new_hours
from .lagrangian import ascend, new_ascent
from .runs import new_runs
from .tables import OFF, bus_weights, new_limits, new_tables, unit_buses

MAX_HOURS = 168
FIRST_STEPS = np.geomspace(0.3, 0.05, 20)  #: of the prices, before any flow limit is known
STEPS = np.geomspace(0.1, 0.003, 120)
STARTS = 6  #: commitments that are taken from the later steps and improved
PENALTIES = (0.25, 1.0, 4.0, np.inf)  #: on a broken row, over its price, as shares of the usual price
REPAIRS = 3
WIDE_GAP = 0.02
SCARCE = 10  #: times the usual price
SMALL_STORES = 0.03  #: the share of the load up to which stores hardly move the prices
SURPRISE = 0.002  #: the share by which the exact cost must pass the estimate for a repair to be tried


class _Plan(NamedTuple):
    cost: float
    mode: Ints
    switching: Floats


class _Planner:
    """The simpler day, with the flow limits, the stores' output and the capacity that it has learnt of."""

    def __init__(self, day: Day) -> None:
        self.day, self.tables = day, new_tables(day)
        self.runs = new_runs(day.system.hours, self.tables.width.shape[-1])
        self.free = np.flatnonzero((self.tables.must != self.tables.may).any(axis=1))
        self.watched: list[Limit] = []
        self.stored_cost = 0.0
        self.stored, self.least_capacity = np.zeros(day.demand.shape), day.least_capacity
        self.random = np.random.default_rng(0)  # only to vary the order of the units
        self._rebuild(np.zeros((day.system.hours, 0)))

    def _rebuild(self, y: Floats) -> None:
        self.limits = new_limits(self.day, self.watched, self.stored, self.least_capacity)
        self.ascent = new_ascent(self.tables, self.limits, y)
        self.descent = new_descent(self.tables, self.limits, new_hours(self.tables, self.limits))

    def ascend(self, steps: Floats) -> _Plan:
        """Returns what the units choose at the last prices, which need not meet the load."""
        ascend(self.tables, self.limits, self.ascent, self.runs, steps)
        return _Plan(np.inf, self.ascent.mode.copy(), self.ascent.switching.copy())

    def improve(self, plan: _Plan, penalties: tuple[float, ...] = PENALTIES, moves: bool = True) -> _Plan:
        """The penalties rise in stages, so that a shortage goes to the units that fill it most cheaply."""
        t, limits, descent, y = self.tables, self.limits, self.descent, self.ascent.best_y
        hours, columns, rows = descent.hours, len(t.node), len(limits.weight)
        hours.mode[:], descent.switching[:] = plan.mode, plan.switching
        hours.price[:, :columns] = t.price - np.minimum(t.rebate, y[:, limits.reserve_row, None])
        for penalty in penalties:
            soft = np.maximum(np.hstack([y, -y]), 0) + penalty * t.usual_price
            hours.price[:, columns + rows :] = np.minimum(np.r_[limits.under, limits.over], soft)
            cost = descend(
                t, limits, descent, self.runs, self.random.permutation(self.free)[: moves * len(self.free)]
            )
        return _Plan(cost + self.stored_cost, hours.mode.copy(), descent.switching.copy())

    def watch_flows(self, plan: _Plan) -> bool:
        """Add the flow limits that a plan's dispatch reaches, and say whether there were any."""
        system, count = self.day.system, len(self.watched)
        buses, links = unit_buses(system)[0], system.case.dc_lines
        while len(system.security.ptdf):
            self.improve(plan, PENALTIES[-1:], moves=False)
            amount, injection = self.descent.amount, self.stored - self.day.demand
            injection[:, buses] += amount[:, : len(buses)] + amount[:, len(buses) : 2 * len(buses)]
            sent = amount[:, 2 * len(buses) + 2 :].T
            np.add.at(injection.T, links.to_bus, system.link_gain[:, None] * sent)
            np.subtract.at(injection.T, links.from_bus, sent)
            if not (reached := system.security.reached(system.security.flows(injection)) - {*self.watched}):
                break
            self.watched += sorted(reached)
            self._rebuild(self.ascent.best_y)
        return len(self.watched) > count

    def settle(self, plan: _Plan, penalties: tuple[float, ...]) -> _Plan:
        plan = self.improve(plan, penalties)
        while self.watch_flows(plan):
            plan = self.improve(plan, PENALTIES[1:])
        return plan

    def plan_stores(self) -> None:
        """Let small stores answer the prices so far. Larger ones wait for the first exact dispatch."""
        system, stores = self.day.system, self.day.system.fleet.stores.unit
        if 0 < system.span[:, stores].sum() / 2 <= SMALL_STORES * self.day.demand.sum():
            self._fix_stores(
                _best_of_stores(self.day, self.ascent.best_y @ bus_weights(self.day, self.watched))[0]
            )
            self._rebuild(self.ascent.y)

    def _fix_stores(self, x: Floats) -> None:
        system, stores = self.day.system, self.day.system.fleet.stores.unit
        self.stored = system.at_buses(system.output(x) * np.isin(np.arange(system.fleet.size), stores))
        columns = np.concatenate([system.on[:, stores], system.fill[:, stores]], axis=None)
        self.stored_cost = float(self.day.program.cost[columns] @ x[columns])

    def learn(self, x: Floats) -> None:
        """From an exact dispatch: the stores' output, and more capacity where its ramps left it short."""
        system = self.day.system
        self._fix_stores(x)
        short = x[system.shed].sum(axis=1) + x[system.shortfall[:, 0]]
        capacity = np.maximum(system.pmax, 0)
        wanted = np.minimum(
            (x[system.on] * capacity).sum(axis=1) + short,
            (self.day.program.high[system.on] * capacity).sum(axis=1),
        )
        self.least_capacity = np.maximum(self.least_capacity, np.where(short > 1e-6, wanted, 0.0))
        self._rebuild(self.ascent.best_y)

    def commitment(self, plan: _Plan) -> Bools:
        """If a penalty was too weak to bring the capacity that is required, those hours get every unit."""
        system = self.day.system
        on = plan.mode[:, : system.fleet.size] != OFF
        short = (on * np.maximum(system.pmax, 0)).sum(axis=1) < self.day.least_capacity - 1e-6
        if not short.any():
            return on
        return system.fleet.lengthened(on | (short[:, None] & (self.day.program.high[system.on] > 0.5)))

    def bound(self) -> float:
        """The bound of the best prices, less what shedding, spill and the stores can earn at them."""
        day, system, high = self.day, self.day.system, self.day.program.high
        lmp = self.ascent.best_y @ bus_weights(day, self.watched)
        gains = high[system.shed] * np.maximum(lmp - day.scarcity.lost_load, 0)
        gains += high[system.spill] * np.maximum(day.scarcity.floor - lmp, 0)
        return float(self.ascent.bound + (lmp * self.stored - gains).sum() + _best_of_stores(day, lmp)[1])

    def bound_with_scarcity(self, on: Bools) -> float:
        """The ascent is slow to reach the price of lost load, so such hours take a dispatch's prices."""
        day, usual = self.day, self.ascent.best_y
        energy, reserve, lines = day.split_multipliers(day.estimate(on).y)
        y = np.column_stack([energy, np.maximum(reserve, 0), np.zeros(len(reserve)), *lines])
        scarce = (abs(y) > SCARCE * self.tables.usual_price).any(axis=1, keepdims=True)
        if not scarce.any():
            return -np.inf
        self.watched += sorted({limit for batch in day.limits for limit in batch} - {*self.watched})
        place = {limit: row for row, limit in enumerate(limit for batch in day.limits for limit in batch)}
        fixed = y.shape[1] - len(place)
        y = y[:, [*range(fixed), *(fixed + place[limit] for limit in self.watched)]]
        self._rebuild(np.where(scarce, y, np.pad(usual, [(0, 0), (0, y.shape[1] - usual.shape[1])])))
        self.ascend(np.zeros(1))
        return self.bound()


def _best_of_stores(day: Day, lmp: Floats) -> tuple[Floats, float]:
    """Their best answer to prices, and its offers less its income. Leaving slopes out only lowers that."""
    system, program, stores = day.system, day.program, day.system.fleet.stores.unit
    x = program.low.copy()
    if not len(stores):
        return x, 0.0
    price, cost = lmp[:, system.case.units.bus[stores]], program.cost.copy()
    cost[system.fill[:, stores]] -= price[..., None]
    used = np.concatenate([system.fill[:, stores], system.drawn, system.charge], axis=None)
    rows = Rows(system.store_rows.matrix[:, used], *system.store_rows[1:])
    highs = to_highs(Program(cost[used], 0 * cost[used], program.low[used], program.high[used], rows))
    run(highs)
    at_pmin = cost[system.on[:, stores]] - price * system.pmin[:, stores]
    x[used] = highs.getSolution().col_value
    return x, float(highs.getInfo().objective_function_value + at_pmin.sum())


def search_quickly(day: Day, search: Search) -> None:
    """Give a search a commitment and a bound."""
    planner = _Planner(day)
    first = planner.improve(planner.ascend(FIRST_STEPS), PENALTIES[1:2])
    planner.watch_flows(first)
    early = np.array_split(STEPS, 2)
    planner.ascend(early[0])
    planner.plan_stores()
    starts = [planner.ascend(steps) for steps in np.array_split(early[1], STARTS)]
    search.bound = max(search.bound, planner.bound())
    plan = planner.settle(min(map(planner.improve, starts), key=lambda plan: plan.cost), PENALTIES[-1:])
    tried: set[bytes] = set()
    for _ in range(REPAIRS):
        on = planner.commitment(plan)
        if on.tobytes() in tried:
            break
        tried.add(on.tobytes())
        day.add_limits({*planner.watched})
        x = search.consider(on)
        if len(tried) == 1 and search.gap > WIDE_GAP:  # a repair asks for more than the true day does
            search.bound = max(search.bound, planner.bound_with_scarcity(on))
        if (
            search.done
            or search.seconds_left() <= 0
            or abs(search.cost - plan.cost) <= SURPRISE * abs(plan.cost)
        ):
            break
        planner.learn(x)
        plan = planner.settle(plan, PENALTIES[1:])
