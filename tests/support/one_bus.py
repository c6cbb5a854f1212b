"""Random days at one bus with everything that ties hours together, and a plain program for them."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import elecmarket_env as em
from elecmarket_env._core.sparse import narrow
from elecmarket_env.clearing.offers import Offers
from tests.support.commitment import FLOOR, LOST_LOAD, LOST_RESERVE, with_units
from tests.support.grids import make_case


def random_fleet(seed, count=4, hours=8):
    """A case whose last unit is a store, the store, and the arguments of `clear`."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return rng.choice(values, count)

    pmin, before = pick(0.0, 20, 40), pick(np.inf, 1, 3, -1, -2, -6)
    pmin[-1], before[-1] = -20, np.inf
    pmax, thermal = np.r_[np.full(count - 1, 100.0), 25], np.arange(count) < count - 1
    ramps = {name: np.where(thermal, pick(np.inf, 15, 35), np.inf) for name in ("ramp_up", "ramp_down")}
    ramps |= {name: pmin + pick(np.inf, 0, 10, 50) for name in ("startup_ramp", "shutdown_ramp")}
    case = with_units(
        make_case({1: 0}, units=[(1, 100, 10)] * count),
        pmin=pmin,
        pmax=pmax,
        fixed_cost=pick(0, 100, 500) * thermal,
        startup_cost=pick(0, 100),
        warm_hours=pick(2, 3),
        warm_startup_cost=pick(100, 400),
        cold_hours=pick(3, 5),
        cold_startup_cost=pick(400, 900),
        shutdown_cost=pick(0, 50),
        min_up=pick(1, 1, 2, 5),
        min_down=pick(1, 2, 3),
        initial_hours=before,
        initial_output=np.where(before > 0, pmin + pick(0, 20, 45), 0),
        ramp_limits_reserve=pick(True, False),
        reserve_price=pick(0, 3),
        max_reserve=pick(np.inf, 15),
        **ramps,
    )
    offers = Offers(
        price=np.sort(rng.uniform(-5, 40, (hours, count, 3))),
        slope=np.zeros((1, count, 3)),
        knot=np.sort(rng.uniform(-10, 100, (hours, count, 2))),
        pmin=pmin[None],
        pmax=np.vstack([np.tile(pmax, (4, 1)), pmax * rng.choice([1, 1, 0.7], (hours - 4, count))]),
    )
    store = em.Store(count - 1, 40, 0.9, 0.8, rng.choice([0, 0.5]), rng.choice([None, 0.0, 0.6]))
    load = rng.uniform(10, 65, (hours, 1)) * (count - 1)
    return case, store, {"load": load, "offers": offers, "reserve": rng.choice([0, 15, 40], hours)}


class Plain:
    """Each rule is one row, on the whole output. A start's cost follows from the hours before it."""

    def __init__(self, case, store, load, offers, reserve):
        self.columns, self.rows, hours = [], [], len(load)
        self.output, self.held, self.on = np.zeros((3, hours, len(case.units)), int)
        for unit in range(len(case.units)):
            self._unit(case.units, unit, offers, is_store=unit == store.unit)
        self._store(store, -case.units.pmin[store.unit], offers.pmax[:, store.unit])
        pmax = offers.pmax.sum(axis=1)
        for t in range(hours):
            slack = {self._new(0, load[t, 0], LOST_LOAD): 1, self._new(0, pmax[t], -FLOOR): -1}
            self.rows.append((dict.fromkeys(self.output[t], 1) | slack, load[t, 0], load[t, 0]))
            short = self._new(0, np.inf, LOST_RESERVE)
            self.rows.append((dict.fromkeys([*self.held[t], short], 1), reserve[t], reserve[t]))

    def _new(self, low, high, price=0.0, whole=False):
        self.columns.append((low, high, price, whole))
        return len(self.columns) - 1

    def _at_most(self, side, *terms):
        row = {}
        for column, value in terms:
            row[column] = row.get(column, 0) + value
        self.rows.append((row, -np.inf, side))

    def _unit(self, u, i, offers, is_store):
        was_on, pmin, big = u.initial_hours[i] > 0, u.pmin[i], 1000
        history = [was_on == (back <= abs(u.initial_hours[i])) for back in range(8, 0, -1)]
        on = [self._new(state, state) for state in history]
        q, r = self._new(u.initial_output[i], u.initial_output[i]), self._new(0, 0)
        for t, (price, knot) in enumerate(zip(offers.price[:, i], offers.knot[:, i])):
            was, last_q, last_r = on[-1], q, r
            now = self.on[t, i] = self._new(is_store, 1, u.fixed_cost[i], True)
            q = self.output[t, i] = self._new(-big, big)
            r = self.held[t, i] = self._new(0, 0 if is_store else u.max_reserve[i], u.reserve_price[i])
            fuel, starting = self._new(-np.inf, np.inf, 1), self._new(0, np.inf, 1)
            offsets = np.r_[0, np.cumsum(-np.diff(price) * knot)]
            for slope, offset in zip(price, offsets - offsets.max()):
                self._at_most(-offset, (q, slope), (fuel, -1))
            self._at_most(0, (now, pmin), (q, -1))
            self._at_most(0, (q, 1), (r, 1), (now, -offers.pmax[t, i]))
            rise = (q, 1), (now, -pmin), (last_q, -1), (was, pmin)
            self._at_most(u.ramp_up[i], *rise, (r, float(u.ramp_limits_reserve[i])))
            self._at_most(u.ramp_down[i], *((column, -value) for column, value in rise))
            self._at_most(max(u.startup_ramp[i], 0), (q, 1), (r, 1), (was, -big))
            self._at_most(max(u.shutdown_ramp[i], 0), (last_q, 1), (last_r, 1), (now, -big))
            self._at_most(0, (was, 1), (now, -1), (self._new(0, 1, u.shutdown_cost[i]), -1))
            lags = 1, u.warm_hours[i], u.cold_hours[i]
            for lag, cost in zip(lags, (u.startup_cost[i], u.warm_startup_cost[i], u.cold_startup_cost[i])):
                self._at_most(0, (now, cost), (starting, -1), *((each, -cost) for each in on[-int(lag) :]))
            for back in range(1, int(u.min_up[i])):
                self._at_most(0, (on[-back], 1), (on[-back - 1], -1), (now, -1))
            for back in range(1, int(u.min_down[i])):
                self._at_most(1, (on[-back - 1], 1), (on[-back], -1), (now, 1))
            on.append(now)

    def _store(self, store, most_in, most_out):
        first = store.energy * store.initial_charge
        held = self._new(first, first)
        for q, out in zip(self.output[:, store.unit], most_out):
            bought, sold, last, held = (
                self._new(0, most_in),
                self._new(0, out),
                held,
                self._new(0, store.energy),
            )
            moved = {bought: -store.charge_efficiency, sold: 1 / store.discharge_efficiency}
            self.rows += [({q: 1, bought: 1, sold: -1}, 0, 0), ({held: 1, last: -1} | moved, 0, 0)]
            self._at_most(1, (bought, 1 / most_in), (sold, 1 / out))
        self._at_most(
            -first if store.final_charge is None else -store.energy * store.final_charge, (held, -1)
        )

    def solve(self, on=None):
        """The least cost, with any commitment or with this one. inf if there is none."""
        low, high, price, whole = np.array(self.columns, float).T
        if on is not None:
            low[self.on] = high[self.on] = on
        values, *at = zip(*((v, i, j) for i, (terms, *_) in enumerate(self.rows) for j, v in terms.items()))
        matrix = sparse.csr_array((np.array(values, float), at), (len(self.rows), len(low)))
        rows = LinearConstraint(narrow(matrix), *np.array([row[1:] for row in self.rows], float).T)
        found = milp(
            price, integrality=whole, bounds=(low, high), constraints=rows, options={"mip_rel_gap": 0}
        )
        return found.fun if found.success else np.inf
