"""The optimality conditions of a whole batch of DC clearings, in NumPy. Only the Case is the product's.

The network is stated by its loops, with no distribution factors and no factorisation.
"""

import numpy as np
from scipy.linalg import null_space, orth


class Conditions:
    def __init__(self, case, voll=1e5, floor=-1e5):
        self.case, self.voll, self.floor = case, voll, floor
        branches, units, links, at = case.branches, case.units, case.dc_lines, np.eye(len(case.buses))
        self.on = on = branches.in_service
        self.ends = (at[branches.from_bus] - at[branches.to_bus])[on]
        self.unit_at = at[units.bus]
        self.carried = at[links.to_bus] * (1 - links.loss_rate)[:, None] - at[links.from_bus]
        self.lost = (links.fixed_loss * links.in_service) @ at[links.to_bus]
        self.x = (branches.reactance * branches.tap)[on]
        self.shift = np.radians(branches.shift[on]) * case.base_mva
        self.loops = null_space(self.ends.T) if on.any() else np.zeros((0, 0))
        self.loop_prices = orth(self.x[:, None] * self.loops) if self.loops.size else self.loops
        angles = np.radians([branches.min_angle[on], branches.max_angle[on]]) * case.base_mva - self.shift
        least, most = np.sort(angles / np.where(self.x == 0, 1e-30, self.x), axis=0)
        self.limits = np.maximum(least, -branches.limit[on]), np.minimum(most, branches.limit[on])
        self.pmin, self.pmax = units.pmin * units.in_service, units.pmax * units.in_service

    def misses(self, out, intercept, slope, load):
        """By name, each member's worst miss over what docs/clearing.md allows. More than 1 is wrong."""
        case, links, flow, mu = self.case, self.case.dc_lines, out.flow[:, self.on], out.line_multiplier
        demand = (load + case.buses.shunt) * case.buses.in_service + self.lost
        mw = 1e-6 * np.maximum(abs(demand).sum(axis=1, keepdims=True) / 1000, 1)
        dollars = 1e-7 * np.maximum(worst(abs(np.c_[out.lmp, mu]))[:, None] / 1000, 1)

        def best_response(x, low, high, margin):
            """Within its bounds, and with nothing to gain from moving where there is room."""
            outside = np.maximum(low - x, x - high) / mw
            gain = np.maximum(margin * (x < high - mw), -margin * (x > low + mw)) / dollars
            return worst(np.maximum(outside, gain))

        offers, cost = self.blocks(out, intercept, slope, best_response)
        sent = out.dc_line_flow
        link_margin = out.lmp @ self.carried.T - links.intercept - links.slope * sent
        may_shed = np.maximum(demand, 0) + np.maximum(-self.pmax, 0) @ self.unit_at
        may_spill = np.maximum(-demand, 0) + np.maximum(self.pmin, 0) @ self.unit_at
        injection = out.dispatch @ self.unit_at + sent @ self.carried + out.shed - out.spill - demand
        rent = -out.lmp @ self.ends.T - mu[:, self.on]  # around a loop, it is in proportion to the reactances
        cost += (links.intercept * sent + links.slope * sent**2 / 2 + links.fixed_cost) @ links.in_service
        cost += self.voll * out.shed.sum(axis=1) - self.floor * out.spill.sum(axis=1)
        return {
            "balance": worst(abs(injection - flow @ self.ends) / mw),
            "loop flows": worst(abs((self.x * flow + self.shift) @ self.loops) / (0.1 * mw)),
            "loop prices": worst(abs(rent - rent @ self.loop_prices @ self.loop_prices.T) / dollars),
            "lines": best_response(flow, *self.limits, mu[:, self.on]),
            "offers": offers,
            "DC lines": best_response(
                sent, links.pmin * links.in_service, links.pmax * links.in_service, link_margin
            ),
            "shedding": best_response(out.shed, 0, may_shed, out.lmp - self.voll),
            "spill": best_response(out.spill, 0, may_spill, self.floor - out.lmp),
            "cost": abs(out.cost - cost) / (1e-9 * np.maximum(abs(cost), 1000)),
            "fair shares": self.unfairness(out, intercept, slope) / mw[:, 0],
        }

    def blocks(self, out, intercept, slope, best_response):
        """The worst miss of any block, and the area under the offers."""
        units, q = self.case.units, out.dispatch
        edges = np.c_[np.full(len(units), -np.inf), units.knot, np.full(len(units), np.inf)].T
        miss, cost = best_response(q, self.pmin, self.pmax, 0.0), units.fixed_cost @ units.in_service
        for price, start, end in zip(units.block_price.T, edges, edges[1:]):
            price = price + (intercept - units.intercept)
            low, high = np.clip([start, end], self.pmin, self.pmax)
            x = np.clip(q, low, high)
            miss = np.maximum(miss, best_response(x, low, high, out.lmp[:, units.bus] - price - slope * x))
            first, last = np.clip([start, end], -1e7, 1e7)
            zero, x = np.clip(0, first, last), np.clip(q, first, last)
            cost = cost + ((price + slope * (zero + x) / 2) * (x - zero)).sum(axis=1)
        return miss, cost

    def unfairness(self, out, intercept, slope):
        """MW by which equal flat offers at one bus miss running at the same share of their size."""
        units, size = self.case.units, self.pmax - self.pmin
        simple = (size > 0) & ~((units.knot > self.pmin[:, None]) & (units.knot < self.pmax[:, None])).any(
            axis=1
        )
        simple &= np.ptp(units.block_price, axis=1) == 0
        i, j = np.nonzero(np.triu(np.outer(simple, simple) & (units.bus == units.bus[:, None]), 1))
        share = (out.dispatch - self.pmin) / np.where(size > 0, size, 1)
        tied = (intercept[:, i] == intercept[:, j]) & (slope[:, i] == 0) & (slope[:, j] == 0)
        return worst(abs(share[:, i] - share[:, j]) * np.minimum(size[i], size[j]) * tied)


def worst(misses):
    return np.max(misses, axis=1, initial=0)


def hard_bids(case, rng, count):
    """Arguments of `Market.clear`, of four kinds in turn.

    Round numbers make ties and degenerate limits, and come again moved by 1e-13 to 1e-3. The third kind is
    generic. The fourth has round offers and up to ten times the load, so that it is often scarce.
    """
    kind, units, buses = np.arange(count)[:, None] % 4, (count, len(case.units)), (count, len(case.buses))

    def draw(shape, step, levels):
        nudge = 10.0 ** rng.integers(-13, -2, (count, 1)) * rng.integers(-1, 2, shape)
        return (
            step * rng.integers(0, levels, shape)
            + (kind == 1) * nudge
            + (kind == 2) * step * rng.random(shape)
        )

    flat = rng.random(units) < rng.choice([0, 0.5, 1], (count, 1))
    level = np.where(kind == 3, rng.integers(-1, 11, (count, 1)), rng.choice([0.5, 1], (count, 1)))
    return {
        "intercept": draw(units, 10.0, 5),
        "slope": np.where(flat, 0.0, abs(draw(units, 0.1, 3))),
        "load": draw(buses, 10.0, 4) * level,
    }
