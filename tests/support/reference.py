"""An independent DC optimal power flow on bus angles, which shares only the Case with the product."""

from types import SimpleNamespace

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components


def solve_qp(quadratic, linear, equalities, rhs, low, high, tolerance=1e-11):
    """Minimise x'diag(quadratic)x/2 + linear'x. Returns x and the equalities' multipliers, or None."""
    if not quadratic.any():
        found = linprog(linear, A_eq=equalities, b_eq=rhs, bounds=np.column_stack([low, high]))
        return (found.x, found.eqlin.marginals) if found.status == 0 else None
    free = low < high
    x = np.where(free, 0.0, low)
    eye = sparse.eye_array(free.sum(), format="csr")
    below, above = np.isfinite(high[free]), np.isfinite(low[free])
    matrix = sparse.vstack([equalities[:, free], eye[below], -eye[above]]).tocsc()
    side = np.concatenate([rhs - equalities @ x, high[free][below], -low[free][above]])
    cones = [clarabel.ZeroConeT(len(rhs)), clarabel.NonnegativeConeT(below.sum() + above.sum())]
    for scaled, step in ((True, 0.99), (False, 0.9), (True, 0.7)):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.equilibrate_enable, settings.max_step_fraction = False, scaled, step
        settings.tol_gap_abs = settings.tol_feas = tolerance
        settings.tol_gap_rel = tolerance / 100
        hessian = sparse.diags_array(quadratic[free]).tocsc()
        found = clarabel.DefaultSolver(hessian, linear[free], matrix, side, cones, settings).solve()
        if str(found.status) == "Solved":
            x[free] = found.x
            return x, -np.array(found.z[: len(rhs)])
    return (
        solve_qp(quadratic, linear, equalities, rhs, low, high, 30 * tolerance) if tolerance < 1e-9 else None
    )


def member_of(out, index):
    """One member of a batched result."""
    return SimpleNamespace(**{name: value[index] for name, value in vars(out).items() if name[0] != "_"})


class Program:
    """Variables: blocks, DC lines, shedding, spill, flows, angle differences, angles."""

    def __init__(self, case, intercept=None, slope=None, load=None, voll=1e5, floor=-1e5, scarcity=True):
        buses, branches, units, links = case.buses, case.branches, case.units, case.dc_lines
        n, self.case, self.voll = len(buses), case, voll
        price = units.block_price + (0 if intercept is None else (intercept - units.intercept)[:, None])
        slope = units.slope if slope is None else slope
        self.price, self.slope = price, slope
        pmin, pmax = units.pmin * units.in_service, units.pmax * units.in_service
        edges = np.clip(np.column_stack([pmin, units.knot, pmax]), pmin[:, None], pmax[:, None])
        self.pmin, self.unit = pmin, np.repeat(np.arange(len(units)), price.shape[1])
        demand = ((buses.load if load is None else load) + buses.shunt) * buses.in_service
        demand = demand + np.bincount(links.to_bus, links.fixed_loss * links.in_service, n)
        self.demand = demand
        may_shed = np.maximum(demand, 0) + np.bincount(units.bus, np.maximum(-pmax, 0), n)
        may_spill = np.maximum(-demand, 0) + np.bincount(units.bus, np.maximum(pmin, 0), n)
        on = np.flatnonzero(branches.in_service)
        self.on, m = on, len(on)

        def at(bus, value=1.0):
            return sparse.csr_array(
                (value * np.ones(len(bus)), (bus, np.arange(len(bus)))), shape=(n, len(bus))
            )

        ends = at(branches.from_bus[on]) - at(branches.to_bus[on])
        carried = at(links.to_bus, 1 - links.loss_rate) - at(links.from_bus)
        x = sparse.diags_array(branches.reactance[on] * branches.tap[on], shape=(m, m))
        eye, base = sparse.eye_array, case.base_mva
        self.matrix = sparse.block_array(
            [
                [at(units.bus[self.unit]), carried, eye(n), -eye(n), -ends, None, None],
                [None, None, None, None, x, -eye(m), None],
                [None, None, None, None, None, eye(m), -ends.T],
            ]
        ).tocsr()
        self.rhs = np.r_[
            demand - np.bincount(units.bus, pmin, n), -np.radians(branches.shift[on]) * base, np.zeros(m)
        ]
        zero, free = np.zeros(n), np.full(n, np.inf)
        free[np.unique(connected_components(ends @ ends.T)[1], return_index=True)[1]] = 0
        parts = [  # low, high, linear cost
            (0 * price.ravel(), np.diff(edges).ravel(), (price + slope[:, None] * edges[:, :-1]).ravel()),
            (links.pmin * links.in_service, links.pmax * links.in_service, links.intercept),
            (zero, may_shed * scarcity, zero + voll * scarcity),
            (zero, may_spill * scarcity, zero - floor * scarcity),
            (-branches.limit[on], branches.limit[on], np.zeros(m)),
            (
                np.radians(branches.min_angle[on]) * base,
                np.radians(branches.max_angle[on]) * base,
                np.zeros(m),
            ),
            (-free, free, zero),
        ]
        self.low, self.high, self.linear = (np.concatenate(column) for column in zip(*parts))
        self.cuts = np.cumsum([len(part[0]) for part in parts])
        self.quadratic = np.r_[slope[self.unit], links.slope, np.zeros(len(self.low) - self.cuts[1])]
        self.quadratic[self.low == self.high] = 0

    def solve(self):
        found = solve_qp(self.quadratic, self.linear, self.matrix, self.rhs, self.low, self.high)
        return found and self.describe(found[0], found[1][: len(self.case.buses)])

    def describe(self, x, lmp):
        blocks, _, shed, spill, flow, *_ = np.split(x, self.cuts[:-1])
        units, pmin = self.case.units, self.pmin
        kinks = np.maximum(pmin[:, None] - units.knot, 0) - np.maximum(-units.knot, 0)
        at_pmin = (self.price[:, 0] + self.slope * pmin / 2) * pmin + (np.diff(self.price) * kinks).sum(
            axis=1
        )
        fixed = (at_pmin + units.fixed_cost)[units.in_service].sum() + self.case.dc_lines.fixed_cost.sum()
        cost = fixed + x @ (self.linear + self.quadratic * x / 2)
        dispatch = pmin + np.bincount(self.unit, blocks, len(units))
        return SimpleNamespace(x=x, lmp=lmp, dispatch=dispatch, shed=shed, spill=spill, flow=flow, cost=cost)

    def point_of(self, out):
        """The product's result as a value of every variable but the angles."""
        filled = np.cumsum(self.high[: self.cuts[0]].reshape(len(self.pmin), -1), axis=1)
        blocks = np.diff(np.minimum(filled, (out.dispatch - self.pmin)[:, None]), prepend=0).ravel()
        branches, flow = self.case.branches, out.flow[self.on]
        shift = np.radians(branches.shift[self.on]) * self.case.base_mva
        across = flow * (branches.reactance * branches.tap)[self.on] + shift
        return np.r_[blocks, out.dc_line_flow, out.shed, out.spill, flow, across]

    def violation(self, out):
        """MW by which a result misses a bound, a bus balance, or the existence of angles."""
        x = self.point_of(out)
        residual = self.rhs - self.matrix[:, : len(x)] @ x
        rows = len(self.rhs) - len(self.on)
        ends = self.matrix[rows:, len(x) :]
        laplacian = (ends.T @ ends + 1e-10 * sparse.eye_array(ends.shape[1])).tocsc()
        for _ in range(3):
            residual[rows:] -= ends @ sparse.linalg.spsolve(laplacian, ends.T @ residual[rows:])
        outside = np.maximum(self.low[: len(x)] - x, x - self.high[: len(x)])
        return max(
            abs(residual).max(),
            outside.max(),
            (out.dispatch - self.case.units.pmax)[self.case.units.in_service].max(initial=0),
        )

    def supporting_prices(self, out):
        """The multipliers y that support a result: rows @ y <= side, and equalities @ y = values."""
        x = np.r_[self.point_of(out), np.zeros(len(self.case.buses))]
        marginal = self.linear + self.quadratic * x
        near = np.full(len(x), 1e-6)
        near[self.cuts[4] :] = 1e-9  # an angle moves by the reactance per MW
        may_rise, may_fall = x < self.high - near, x > self.low + near
        prices = self.matrix.T.tocsr()
        inside = may_rise & may_fall
        rows = sparse.vstack([prices[may_rise & ~inside], -prices[may_fall & ~inside]])
        side = np.r_[marginal[may_rise & ~inside], -marginal[may_fall & ~inside]]
        return rows, side, prices[inside], marginal[inside]

    def price_error(self, out):
        """$/MWh by which a result's LMPs and line multipliers miss the optimality conditions.

        They fix a multiplier for every row here. It needs no solver, so it has no tolerance of its own.
        """
        branches, on = self.case.branches, self.on
        x = (branches.reactance * branches.tap)[on]
        assert abs(x).min(initial=1) > 0, "a branch without reactance leaves its multiplier open"
        rent = out.lmp[branches.to_bus[on]] - out.lmp[branches.from_bus[on]]
        multiplier, flow = out.line_multiplier[on], out.flow[on]
        rated = abs(flow) >= branches.limit[on] - 1e-6
        ohm = (multiplier * rated - rent) / x
        y = np.r_[out.lmp, ohm, ohm + multiplier * ~rated / x]
        rows, side, equalities, values = self.supporting_prices(out)
        units = np.r_[np.ones(len(out.lmp)), 1 / abs(x), 1 / abs(x)]  # of y, per $/MWh
        misses = np.r_[rows @ y - side, abs(equalities @ y - values)]
        return (misses / np.maximum(abs(sparse.vstack([rows, equalities])) @ units, 1)).max()

    def price_range(self, out, buses):
        """Least and greatest LMP at each of `buses`, over all prices that support the result."""
        support = self.supporting_prices(out)
        ranges = []
        for bus in buses:
            for sign in (1, -1):
                goal = sign * (np.arange(len(self.rhs)) == bus)
                found = linprog(goal, *support, bounds=(None, None))
                ranges.append(sign * (found.fun if found.status == 0 else -np.inf))
        return np.reshape(ranges, (-1, 2))

    def dearest_price_of(self, load, out):
        """The most that a load per bus could pay, over all prices that support the result."""
        goal = np.pad(load, (0, len(self.rhs) - len(load)))
        return -linprog(-goal, *self.supporting_prices(out), bounds=(None, None)).fun

    def duality_gap(self, out):
        """$/h that some participant, or the network, would gain by leaving the result at its prices."""
        x, n = self.point_of(out), len(self.case.buses)
        trade = self.matrix[:n].T @ out.lmp - self.linear
        k = self.cuts[3]
        wanted = np.where(trade[:k] > 0, self.high[:k], self.low[:k])
        curved = self.quadratic[:k] > 0
        wanted[curved] = np.clip(
            trade[:k][curved] / self.quadratic[:k][curved], self.low[:k][curved], self.high[:k][curved]
        )
        gain = sum(
            sign * q @ (trade[:k] - self.quadratic[:k] * q / 2) for sign, q in ((1, wanted), (-1, x[:k]))
        )
        if len(self.on) == 0:
            return gain
        bounds = np.clip(np.column_stack([self.low[k:], self.high[k:]]), -1e5, 1e5)
        network = linprog(-trade[k:], A_eq=self.matrix[n:, k:], b_eq=self.rhs[n:], bounds=bounds)
        return gain - network.fun - trade[k : len(x)] @ x[k:]
