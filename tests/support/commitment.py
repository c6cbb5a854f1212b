"""Day-ahead cases for tests, and a second statement of the problem: on bus angles, for Clarabel."""

import itertools
from dataclasses import replace

import clarabel
import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import elecmarket_env as em
from tests.support.grids import random_tables

LOST_LOAD, LOST_RESERVE, FLOOR = 1000.0, 300.0, -100.0
SCARCITY = {"value_of_lost_load": LOST_LOAD, "value_of_lost_reserve": LOST_RESERVE, "price_floor": FLOOR}


def with_units(case, **columns):
    full = {name: np.broadcast_to(value, len(case.units)) for name, value in columns.items()}
    return replace(case, units=replace(case.units, **full))


def random_day(seed, hours=None):
    """A random grid with commitment data, its load and its offers."""
    rng = np.random.default_rng(seed)
    case = em.load_case(random_tables(seed, round_numbers=seed % 2))
    units, count, hours = case.units, len(case.units), hours or int(rng.integers(1, 8))

    def pick(*values):
        return rng.choice(values, count)

    pmin = np.where(units.is_buyer, units.pmin, np.maximum(units.pmin, pick(0, 0.25, 0.5) * units.pmax))
    before = np.where(units.is_buyer, np.inf, pick(np.inf, 1, 2, -1, -5))
    case = with_units(
        case,
        pmin=pmin,
        fixed_cost=units.fixed_cost + pick(0, 100, 400) * ~units.is_buyer,
        startup_cost=pick(0, 200, 900),
        shutdown_cost=pick(0, 0, 150),
        min_up=pick(1, 2, 4),
        min_down=pick(1, 2, 3),
        ramp_up=pick(np.inf, np.inf, np.inf, 20),
        ramp_down=pick(np.inf, np.inf, np.inf, 30),
        initial_hours=before,
        initial_output=np.where(before > 0, pmin + pick(np.nan, 0, 0.5) * (units.pmax - pmin), 0),
        must_run=(before > 0) & pick(False, False, False, True),
        reserve_price=pick(0, 2, 5),
        max_reserve=pick(np.inf, 10, 0),
    )
    case = replace(case, branches=replace(case.branches, emergency_limit=1.25 * case.branches.limit))
    load = np.outer(rng.choice([0.5, 1, 1.5], hours), case.buses.load * case.buses.in_service)
    return case, load, rng.choice([1, 1, 1.5], (hours, count)), float(rng.choice([0, 20, 40]))


def follows_the_rules(units, unit, on):
    """Whether one unit may follow an on/off sequence."""
    if not units.in_service[unit]:
        return not any(on)
    state, held = units.initial_hours[unit] > 0, abs(units.initial_hours[unit])
    for now in on:
        if now != state and held < (units.min_up if state else units.min_down)[unit]:
            return False
        state, held = now, held + 1 if now == state else 1
    return all(on) or not (units.must_run[unit] or units.pmin[unit] < 0)


def all_commitments(units, hours):
    sequences = list(itertools.product([False, True], repeat=hours))
    allowed = [[on for on in sequences if follows_the_rules(units, unit, on)] for unit in range(len(units))]
    return [np.transpose(choice) for choice in itertools.product(*allowed)]


def switching_cost(units, on):
    change = np.diff(np.vstack([(units.initial_hours > 0) & units.in_service, on]).astype(int), axis=0)
    return ((change > 0) * units.startup_cost + (change < 0) * units.shutdown_cost).sum(axis=0)


def cost_lines(units, unit):
    """(price, offset) of the lines whose maximum is the piecewise part of a cost, with 0 at 0 MW."""
    prices, knots = units.block_price[unit], units.knot[unit][np.isfinite(units.knot[unit])]
    prices = prices[: len(knots) + 1]
    offsets = np.r_[0, np.cumsum(-np.diff(prices) * knots)]
    return list(zip(prices, offsets - offsets.max()))


def energy_cost(units, dispatch):
    lines = [np.max([a * q + b for a, b in cost_lines(units, i)], axis=0) for i, q in enumerate(dispatch.T)]
    return np.transpose(lines) + units.slope / 2 * dispatch**2


def references(case, on):
    """The first bus of each island."""
    ends = case.branches.from_bus[on], case.branches.to_bus[on]
    graph = sparse.coo_array((np.ones(on.sum()), ends), (len(case.buses),) * 2)
    return np.unique(connected_components(graph, directed=False)[1], return_index=True)[1].tolist()


def grid_states(case, contingencies):
    """(branches in service, their limits) of the intact grid, and after each loss that splits nothing."""
    b = case.branches

    damaged = [b.in_service & (np.arange(len(b)) != k) for k in np.flatnonzero(b.in_service)]
    emergency = np.fmax(b.emergency_limit, b.limit)
    islands = references(case, b.in_service)
    after = [(on, emergency) for on in damaged if contingencies and references(case, on) == islands]
    return [(b.in_service, b.limit), *after]


class Reference:
    """The dispatch for a commitment. Every state of the grid has angles and flows of its own."""

    def __init__(self, case, load, on, multiplier=1.0, reserve=0.0, contingencies=True):
        self.case, self.price, self.square, self.equal, self.below = case, [], [], [], []
        multiplier = np.broadcast_to(multiplier, on.shape)
        self.constant = switching_cost(case.units, on).sum() + (on * case.units.fixed_cost).sum()
        self.output, self.held = np.zeros((2, *on.shape), int)
        for unit in range(len(case.units)):
            self._unit(unit, on[:, unit], multiplier[:, unit])
        states = grid_states(case, contingencies)
        for hour, demand in enumerate((load + case.buses.shunt) * case.buses.in_service):
            short = self._new(0, reserve, LOST_RESERVE)
            self.equal.append(({short: 1} | dict.fromkeys(self.held[hour], 1), reserve))
            injections, demand = self._injections(hour, demand)
            for state in states:
                self._network(injections, demand, *state, intact=state is states[0])

    def _new(self, low=-np.inf, high=np.inf, price=0.0, square=0.0):
        self.price.append(price)
        self.square.append(square)
        column = len(self.price) - 1
        if low == high:
            self.equal.append(({column: 1}, low))
        else:
            self.below += [({column: 1}, high), ({column: -1}, -low)]
        return column

    def _unit(self, i, on, multiplier):
        u = self.case.units
        last, floor = {}, (u.pmin[i] - u.initial_output[i]) if u.initial_hours[i] > 0 else 0.0
        for hour, (runs, k) in enumerate(zip(on, multiplier)):
            low, high = (u.pmin[i], u.pmax[i]) if runs else (0, 0)
            q, fuel = self._new(low, high, 0, k * u.slope[i]), self._new(price=k)
            r = self._new(0, u.max_reserve[i] if runs and not u.is_buyer[i] else 0, u.reserve_price[i])
            self.output[hour, i], self.held[hour, i] = q, r
            self.below += [({q: a, fuel: -1}, -b) for a, b in cost_lines(u, i)] + [({q: 1, r: 1}, high)]
            if u.in_service[i] and not np.isnan(floor):
                self.below.append(({q: 1} | dict.fromkeys(last, -1), u.ramp_up[i] + low - floor))
                self.below.append(({q: -1} | dict.fromkeys(last, 1), u.ramp_down[i] - low + floor))
            last, floor = {q}, low

    def _injections(self, hour, demand):
        u, links = self.case.units, self.case.dc_lines
        terms = [dict.fromkeys(self.output[hour, u.bus == bus], 1.0) for bus in range(len(demand))]
        for k in np.flatnonzero(links.in_service):
            sent = self._new(links.pmin[k], links.pmax[k], links.intercept[k])
            terms[links.from_bus[k]][sent], terms[links.to_bus[k]][sent] = -1, 1 - links.loss_rate[k]
            demand[links.to_bus[k]] += links.fixed_loss[k]
        for bus, needed in enumerate(demand):
            pmax = u.pmax[(u.bus == bus) & u.in_service]
            terms[bus][self._new(0, max(needed, 0) - pmax[pmax < 0].sum(), LOST_LOAD)] = 1
            terms[bus][self._new(0, max(-needed, 0) + pmax[pmax > 0].sum(), -FLOOR)] = -1
        return terms, demand

    def _network(self, injections, demand, on, limit, intact):
        b, base = self.case.branches, self.case.base_mva
        angle, balance = [self._new() for _ in demand], [dict(terms) for terms in injections]
        self.equal += [({angle[bus]: 1}, 0.0) for bus in references(self.case, on)]
        for k in np.flatnonzero(on):
            flow, start, end = self._new(-limit[k], limit[k]), b.from_bus[k], b.to_bus[k]
            balance[start][flow], balance[end][flow] = -1, 1
            across, back = {angle[start]: 1, angle[end]: -1}, {angle[start]: -1, angle[end]: 1}
            self.equal.append((across | {flow: -b.reactance[k] * b.tap[k]}, np.radians(b.shift[k]) * base))
            if intact:
                self.below.append((across, np.radians(b.max_angle[k]) * base))
                self.below.append((back, -np.radians(b.min_angle[k]) * base))
        implied = [] if intact else references(self.case, on)
        self.equal += [row for bus, row in enumerate(zip(balance, demand)) if bus not in implied]

    def solve(self):
        """The least cost, or inf if there is no dispatch."""
        rows = self.equal + [row for row in self.below if row[1] < np.inf]
        entries = [(value, i, j) for i, (terms, _) in enumerate(rows) for j, value in terms.items()]
        values, *at = zip(*entries)
        matrix = sparse.csc_matrix((np.array(values, float), at), (len(rows), len(self.price)))
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        cones = [clarabel.ZeroConeT(len(self.equal)), clarabel.NonnegativeConeT(len(rows) - len(self.equal))]
        square, sides = sparse.diags(np.array(self.square), format="csc"), np.array([row[1] for row in rows])
        found = clarabel.DefaultSolver(square, np.array(self.price), matrix, sides, cones, settings).solve()
        assert "Solved" in str(found.status) or "PrimalInfeasible" in str(found.status), found.status
        return found.obj_val + self.constant if "Solved" in str(found.status) else np.inf


def power_flow(case, on, injection):
    """[hour, branch], from Kirchhoff's laws."""
    b, lines = case.branches, np.flatnonzero(on)
    incidence = np.eye(len(case.buses))[b.from_bus[lines]] - np.eye(len(case.buses))[b.to_bus[lines]]
    laws = np.block(
        [
            [incidence.T, np.zeros((len(case.buses),) * 2)],
            [-np.diag((b.reactance * b.tap)[lines]), incidence],
        ]
    )
    shift = np.tile(np.radians(b.shift[lines]) * case.base_mva, (len(injection), 1))
    sides = np.hstack([injection, shift]).T
    solution = np.linalg.lstsq(laws, sides)[0]
    assert_allclose(laws @ solution, sides, atol=1e-5)  # each island balances
    flow = np.zeros((len(injection), len(b)))
    flow[:, lines] = solution[: len(lines)].T
    return flow


def check_schedule(case, load, s, multiplier=1.0, reserve=0.0, contingencies=True):
    """Every constraint, and the money, from the schedule's public arrays alone."""
    u, links, slack = case.units, case.dc_lines, 1e-5
    assert all(follows_the_rules(u, unit, s.on[:, unit]) for unit in range(len(u)))
    above = s.dispatch - u.pmin * s.on
    assert (above >= -slack).all() and (s.dispatch + s.reserve <= u.pmax * s.on + slack).all()
    assert (s.reserve >= 0).all() and (s.reserve <= u.max_reserve + slack).all()
    assert not s.reserve[:, u.is_buyer].any()
    assert_allclose(s.reserve.sum(axis=1) + s.reserve_shortfall, reserve, atol=slack)
    before = np.where((u.initial_hours > 0) & u.in_service, u.initial_output - u.pmin, 0)
    change = np.diff(np.vstack([before, above]), axis=0)
    assert not (change > u.ramp_up + slack).any() and not (-change > u.ramp_down + slack).any()

    at = np.eye(len(case.buses))
    arrives = (s.dc_line_flow * (1 - links.loss_rate) - links.fixed_loss) * links.in_service
    by_links = arrives @ at[links.to_bus] - s.dc_line_flow @ at[links.from_bus]
    drawn = (load + case.buses.shunt) * case.buses.in_service - s.shed + s.spill - by_links
    injection, states = s.dispatch @ at[u.bus] - drawn, grid_states(case, contingencies)
    assert_allclose(s.flow, power_flow(case, states[0][0], injection), atol=slack)
    for on, limit in states:
        assert (abs(power_flow(case, on, injection)) <= limit + slack).all()

    energy = energy_cost(u, s.dispatch) * u.in_service
    assert_allclose(s.fuel_cost, (energy + u.fixed_cost * s.on).sum(axis=0), atol=1e-6)
    assert_allclose(s.startup_cost, switching_cost(u, s.on))
    offered = (multiplier * energy + u.fixed_cost * s.on + u.reserve_price * s.reserve).sum(axis=0)
    owed = np.maximum(offered + s.startup_cost - s.revenue, 0) * ~u.is_buyer
    assert_allclose(s.uplift, owed, atol=1e-6)
    idle = power_flow(case, states[0][0], 0 * injection)
    paid = (s.lmp * drawn).sum() + s.reserve_price @ s.reserve.sum(axis=1)
    assert_allclose(paid, s.revenue.sum() + (s.line_multiplier * (s.flow - idle)).sum(), atol=0.01)
