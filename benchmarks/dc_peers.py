"""Other DC solvers, each set up once and used in its fastest form. Each returns the balance price."""

import contextlib
import io
import time

import clarabel
import daqp
import highspy
import numpy as np
from pypower.api import ext2int, makeBdc, makePTDF, ppoption, rundcopf
from scipy import sparse

import elecmarket_env as em
from tests.support.reference import Program


def pypower_case(case: em.Case) -> dict:
    buses, branches, units = case.buses, case.branches, case.units
    bus, branch, gen = np.zeros((len(buses), 13)), np.zeros((len(branches), 13)), np.zeros((len(units), 21))
    kind = np.where(buses.is_reference, 3, np.where(buses.in_service, 1, 4))
    bus[:, :6] = np.transpose(
        [buses.number, kind, buses.load, buses.reactive_load, buses.shunt, buses.reactive_shunt]
    )
    bus[:, [6, 7, 9, 10]], bus[:, 11], bus[:, 12] = 1, buses.vmax, buses.vmin
    branch[:, 0], branch[:, 1] = buses.number[branches.from_bus], buses.number[branches.to_bus]
    limit = np.where(np.isinf(branches.limit), 1e5, branches.limit)
    branch[:, 2:6] = np.transpose([branches.resistance, branches.reactance, branches.charging, limit])
    branch[:, 8:11] = np.transpose([branches.tap, branches.shift, branches.in_service])
    branch[:, 11], branch[:, 12] = branches.min_angle.clip(-360), branches.max_angle.clip(max=360)
    gen[:, 0], gen[:, 3], gen[:, 4], gen[:, 5], gen[:, 6] = (
        buses.number[units.bus],
        units.qmax,
        units.qmin,
        1,
        100,
    )
    gen[:, 7], gen[:, 8], gen[:, 9] = units.in_service, units.pmax, units.pmin
    gencost = np.zeros((len(units), 7))
    gencost[:, 0], gencost[:, 3] = 2, 3
    gencost[:, 4:] = np.transpose([units.slope / 2, units.intercept, units.fixed_cost])
    return {
        "version": "2",
        "baseMVA": case.base_mva,
        "bus": bus,
        "branch": branch,
        "gen": gen,
        "gencost": gencost,
    }


class PtdfForm:
    """A column per unit that can move, a balance row, and a row per line. PYPOWER makes the PTDF."""

    def __init__(self, case: em.Case, slope: np.ndarray) -> None:
        units, data = case.units, ext2int(pypower_case(case))
        self.free = units.in_service & (units.pmin < units.pmax)
        self.slope, self.low, self.high = slope[self.free], units.pmin[self.free], units.pmax[self.free]
        ptdf = makePTDF(case.base_mva, data["bus"], data["branch"])
        _, _, bus_shift, branch_shift = makeBdc(case.base_mva, data["bus"], data["branch"])
        self.by_bus = np.vstack([np.ones(len(case.buses)), ptdf])
        self.rows = np.ascontiguousarray(self.by_bus[:, units.bus[self.free]])
        fixed = np.bincount(units.bus, units.pmin * (units.in_service & ~self.free), len(case.buses))
        self.offset = self.by_bus @ (case.buses.shunt - fixed + bus_shift * case.base_mva)
        self.offset[1:] -= branch_shift * case.base_mva
        self.margin = np.r_[0, data["branch"][:, 5]]
        self.load = case.buses.load

    def bounds(self, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centre = loads @ self.by_bus.T + self.offset
        return centre - self.margin, centre + self.margin

    def screen(self, least_load: np.ndarray, most_load: np.ndarray) -> None:
        """Drop the lines that no outputs within their bounds can fill, at any load in this range."""
        middle = self.rows @ (self.low + self.high) / 2 - self.by_bus @ (least_load + most_load) / 2
        reach = (
            abs(self.rows) @ (self.high - self.low) / 2 + abs(self.by_bus) @ abs(most_load - least_load) / 2
        )
        kept = abs(middle - self.offset) + reach >= self.margin
        self.rows, self.by_bus = self.rows[kept], self.by_bus[kept]
        self.offset, self.margin = self.offset[kept], self.margin[kept]


class Daqp(PtdfForm):
    """Each solve starts from the last one's active set. Given a range of loads, lines are screened."""

    def __init__(self, case: em.Case, slope: np.ndarray, load_range: np.ndarray | None = None) -> None:
        super().__init__(case, slope)
        if load_range is not None:
            self.screen(*load_range)
        low, high = self.bounds(self.load)
        sense = np.zeros(len(self.low) + len(low), np.int32)
        sense[len(self.low)] = 5
        self.model = daqp.Model()
        hessian = np.diag(self.slope)
        cost = case.units.intercept[self.free].copy()
        self.model.setup(hessian, cost, self.rows, np.r_[self.high, high], np.r_[self.low, low], sense)

    def clear(self, intercepts: np.ndarray, loads: np.ndarray | None) -> list[float]:
        model, balance, prices = self.model, len(self.low), []
        costs = np.ascontiguousarray(intercepts[:, self.free])
        if loads is not None:
            low, high = self.bounds(loads)
            low = np.hstack([np.tile(self.low, (len(loads), 1)), low])
            high = np.hstack([np.tile(self.high, (len(loads), 1)), high])
        for i, cost in enumerate(costs):
            if loads is None:
                model.update(f=cost)
            else:
                model.update(f=cost, bupper=high[i], blower=low[i])
            _, _, flag, info = model.solve()
            prices.append(-info["lam"][balance] if flag > 0 else np.nan)
        return prices

    def own_seconds(self, intercepts: np.ndarray) -> float:
        """Per solve by DAQP's own timer, which leaves out Python and the update of the problem."""
        total = 0.0
        for cost in np.ascontiguousarray(intercepts[:, self.free]):
            self.model.update(f=cost)
            start = time.thread_time()
            timed = self.model.solve()[3]["solve_time"]
            total += min(timed, time.thread_time() - start)  # that timer runs on while other programs do
        return total / len(intercepts)


class Highs(PtdfForm):
    def __init__(self, case: em.Case, slope: np.ndarray) -> None:
        super().__init__(case, slope)
        self.highs, count = highspy.Highs(), len(self.low)
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)
        self.columns = np.arange(count, dtype=np.int32)
        self.highs.addVars(count, self.low, self.high)
        rows = sparse.csr_array(np.where(abs(self.rows) > 1e-9, self.rows, 0))
        self.highs.addRows(
            len(self.margin), *self.bounds(self.load), rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )
        if self.slope.any():
            self.highs.passHessian(
                count, count, 1, np.arange(count + 1, dtype=np.int32), self.columns, self.slope
            )

    def clear(self, intercepts: np.ndarray, loads: np.ndarray | None) -> list[float]:
        highs, prices = self.highs, []
        rows = np.arange(len(self.margin), dtype=np.int32)
        low, high = (None, None) if loads is None else self.bounds(loads)
        for i, cost in enumerate(intercepts[:, self.free]):
            highs.changeColsCost(len(cost), self.columns, np.ascontiguousarray(cost))
            if loads is not None:
                highs.changeRowsBounds(len(rows), rows, low[i], high[i])
            highs.run()
            solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            prices.append(highs.getSolution().row_dual[0] if solved else np.nan)
        return prices


class Pypower:
    def __init__(self, case: em.Case, slope: np.ndarray) -> None:
        self.data, self.reference = pypower_case(case), case.buses.is_reference.argmax()
        self.data["gencost"][:, 4] = slope / 2

    def clear(self, intercepts: np.ndarray, loads: np.ndarray | None) -> list[float]:
        prices = []
        for i, cost in enumerate(intercepts):
            self.data["gencost"][:, 5] = cost
            if loads is not None:
                self.data["bus"][:, 2] = loads[i]
            with contextlib.redirect_stdout(io.StringIO()):
                result = rundcopf(self.data, ppoption(VERBOSE=0, OUT_ALL=0))
            prices.append(result["bus"][self.reference, 13] if result["success"] else np.nan)
        return prices


def clarabel_on_angles(program: Program) -> tuple[float, float]:
    """Processor seconds and cost, on the sparse program and with Clarabel's own tolerances."""
    free = program.low < program.high
    x, eye = np.where(free, 0.0, program.low), sparse.eye_array(free.sum(), format="csr")
    low, high = program.low[free], program.high[free]
    below, above = np.isfinite(high), np.isfinite(low)
    matrix = sparse.vstack([program.matrix[:, free], eye[below], -eye[above]]).tocsc()
    side = np.r_[program.rhs - program.matrix @ x, high[below], -low[above]]
    cones = [clarabel.ZeroConeT(len(program.rhs)), clarabel.NonnegativeConeT(below.sum() + above.sum())]
    hessian, settings = sparse.diags_array(program.quadratic[free]).tocsc(), clarabel.DefaultSettings()
    settings.verbose = False
    start = time.process_time()
    x[free] = clarabel.DefaultSolver(hessian, program.linear[free], matrix, side, cones, settings).solve().x
    return time.process_time() - start, program.describe(x, None).cost


def highs_on_angles(program: Program, patience: float) -> tuple[float, float]:
    """The same for HiGHS. The cost is NaN if it stops without an answer."""
    highs, rows, count = highspy.Highs(), program.matrix, len(program.low)
    for option, value in {"output_flag": False, "threads": 1, "time_limit": patience}.items():
        highs.setOptionValue(option, value)
    highs.addVars(count, program.low, program.high)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), program.linear)
    highs.addRows(
        len(program.rhs), program.rhs, program.rhs, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
    )
    hessian = sparse.csc_array(sparse.diags_array(program.quadratic))
    highs.passHessian(count, hessian.nnz, 1, hessian.indptr, hessian.indices, hessian.data)
    start = time.process_time()
    highs.run()
    elapsed, solved = time.process_time() - start, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return elapsed, program.describe(np.array(highs.getSolution().col_value), None).cost if solved else np.nan
