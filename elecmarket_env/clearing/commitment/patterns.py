"""A short cut for few units: bound the cost of every on/off pattern in every hour, and take the best path.

Any prices give a lower bound on an hour's cost (its Lagrangian, with the ramps left out):

    cost >= what load and reserve would pay - the grid's rent - the most that each unit on could earn

The cheapest path through these bounds is a bound for the day. HiGHS dispatches that path, its prices raise
the table, and so on until the path's true cost is within the gap. Branching is slow to find what the table
knows at once: which sets of whole units can carry an hour.
"""

import numpy as np

from ..._core.arrays import Bools, Floats
from ..result import Status
from .day import Day, Prices
from .paths import cheapest_path, new_paths, raise_table
from .program import Unsolved
from .search import Relaxation, Search

MAX_UNITS = 14  #: that may switch
MAX_ENTRIES = 30_000_000  #: hours * hours * patterns, as each hour's prices bound every hour
MAX_HOURS = 168
MAX_ROUNDS = 40


class _Table:
    def __init__(self, day: Day, free: Bools) -> None:
        self.day, self.free = day, free
        system, fleet, program = day.system, day.system.fleet, day.program
        must, may = program.low[system.on] > 0.5, program.high[system.on] > 0.5
        self.stays_on = must[0] & ~free
        bit = 1 << np.arange(np.count_nonzero(free))
        number = np.arange(1 << len(bit))
        self.on = np.tile(self.stays_on, (len(number), 1))  #: [pattern, unit]
        self.on[:, free] = number[:, None] & bit
        barred = (~number & (must[:, free] @ bit)[:, None]) | (number & (~may[:, free] @ bit)[:, None])
        short = np.maximum(system.pmax, 0) @ self.on.T < day.least_capacity[:, None] - 1e-7
        switch_cost = np.array([fleet.shutdown_cost, fleet.start_costs[0]])
        min_time = np.array([fleet.min_down, fleet.min_up], np.int64)
        table = np.where((barred > 0) | short, np.inf, -np.inf)
        self.paths = new_paths(table, int(fleet.was_on[free] @ bit), switch_cost[:, free], min_time[:, free])
        self.fixed_starts = fleet.start_costs[0] @ (self.stays_on & ~fleet.was_on)

    def raise_by(self, prices: Prices) -> None:
        """Each row of the prices bounds every hour."""
        losses = -self._best_profit(prices)
        base = self._payments(prices) + losses @ self.stays_on
        per_unit = np.ascontiguousarray(losses[..., self.free])
        raise_table(self.paths.table, np.ascontiguousarray(base), per_unit, np.empty(len(self.on)))

    def _payments(self, prices: Prices) -> Floats:
        """[hour, row of prices]: the part of the bound that does not depend on the units."""
        day, system, lmp = self.day, self.day.system, prices.lmp
        high, links, scarcity = day.program.high, system.case.dc_lines, day.scarcity
        spread = system.link_price + lmp[:, links.from_bus] - system.link_gain * lmp[:, links.to_bus]
        return (
            day.demand @ lmp.T
            + np.outer(day.reserve, np.minimum(prices.reserve_price, scarcity.lost_reserve))
            + high[system.shed] @ np.minimum(scarcity.lost_load - lmp, 0).T
            + high[system.spill] @ np.minimum(lmp - scarcity.floor, 0).T
            + (spread[:, None] * system.link_range).min(axis=1).sum(axis=1)
            - prices.rent
        )

    def _best_profit(self, prices: Prices) -> Floats:
        """[hour, row of prices, unit]: the most that a unit which is on can earn over its offer."""
        system, fleet, curves = self.day.system, self.day.system.fleet, self.day.system.curves
        multiplier = self.day.multiplier
        multiplier = multiplier[:1] if (multiplier == multiplier[0]).all() else multiplier
        price = prices.lmp[:, None, system.case.units.bus]
        premium = np.maximum(prices.reserve_price[:, None, None] - fleet.reserve_price, 0)
        least, most = curves.supply(price - premium, multiplier), curves.supply(price, multiplier)
        max_reserve = np.minimum(fleet.reserve_limit, curves.span)
        output = np.clip(curves.pmax - max_reserve, least, most)
        income = price * output + premium * np.minimum(max_reserve, curves.pmax - output)
        profit = income - multiplier * curves.area(output) - fleet.fixed_cost
        return np.broadcast_to(profit.swapaxes(0, 1), (system.hours, len(price), fleet.size))


def _first_prices(day: Day) -> Prices:
    """Prices without congestion: across the range of the offers, and those of each kind of scarcity."""
    fleet, scarcity = day.system.fleet, day.scarcity
    curves = day.system.curves
    marginal = curves.marginal(np.linspace(curves.pmin, curves.pmax, 5))
    offers = (day.multiplier * marginal).mean(axis=1)
    levels = np.quantile(offers, np.linspace(0, 1, 16))
    pairs = [(level, float(np.median(fleet.reserve_price))) for level in levels]
    pairs += [(level + scarcity.lost_reserve, scarcity.lost_reserve) for level in levels[::3]]
    pairs += [(scarcity.lost_load, scarcity.lost_reserve), (scarcity.lost_load, 0.0), (scarcity.floor, 0.0)]
    energy, reserve = np.transpose(pairs)
    live = np.where(day.system.security.island >= 0, 1.0, 0.0)
    return Prices(np.outer(energy, live), reserve, np.zeros(0), np.zeros(len(pairs)))


def search_patterns(day: Day, search: Search) -> None:
    """Carry a search as far as the table can. It stops short if there are many units, or if ramps bind."""
    system = day.system
    free = day.program.high[system.on].max(axis=0) > day.program.low[system.on].min(axis=0)
    count = int(np.count_nonzero(free))
    if not system.fleet.is_simple:
        return
    if count > MAX_UNITS or system.hours > MAX_HOURS or system.hours**2 << count > MAX_ENTRIES:
        return
    table, relaxation = _Table(day, free), Relaxation(day, presolve="off")
    table.raise_by(_first_prices(day))
    estimates: dict[bytes, tuple[float, Bools]] = {}  # by HiGHS, with tangents for the quadratic costs
    dispatched: set[bytes] = set()
    for _ in range(MAX_ROUNDS):
        if search.seconds_left() <= 0 or (found := cheapest_path(table.paths)) is None:
            break
        on, search.bound = table.on[found[0]], max(search.bound, found[1] + table.fixed_starts)
        if search.done or (key := on.tobytes()) in dispatched:
            break
        if key not in estimates:
            cost = _estimate(day, relaxation, on)
            estimates[key] = cost, on
            table.raise_by(day.read_prices(relaxation.multipliers))
            if search.gap_of(cost) > search.wanted_gap / 4:
                continue
        dispatched.add(key)
        x = search.consider(on)
        if search.done:
            break
        table.raise_by(day.prices(x))
    if estimates and not search.done:
        search.consider(min(estimates.values(), key=lambda estimate: estimate[0])[1])


def _estimate(day: Day, relaxation: Relaxation, on: Bools) -> float:
    """The cost of a commitment's linearised dispatch, within all flow limits."""
    relaxation.fix(on)
    while (x := relaxation.solve()[0]) is not None:
        if not day.add_reached_limits(x):
            return day.program.objective(x) + day.system.fleet.switching_cost(on).sum()
    raise Unsolved(Status.FAILED)
