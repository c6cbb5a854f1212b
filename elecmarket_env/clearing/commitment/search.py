"""The best commitment, and a bound on how far it is from the optimum.

HiGHS solves a mixed-integer program that lacks most flow limits and has tangents for quadratic costs, so its
bound holds for the true problem. Each commitment that it proposes is dispatched exactly. Until that true cost
is within the gap of the bound, the limits that were reached and tangents at that dispatch are added.
"""

import time
from contextlib import suppress

import numpy as np

from ..._core.arrays import Bools, Floats
from .model import Model
from .program import Program, Rows, Unsolved, add_rows, run, to_highs
from .quadratic import is_feasible, minimise
from .working_set import Estimate, estimate, is_large, refine

LEAST_GAP = 1e-9
NEARBY_NODES = 200
#: Each of these costs more time than it saves on a commitment problem.
OPTIONS = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "parallel": "off",
}


class Problem:
    """A model with its costs. A subclass may hold back rows until a solution needs them."""

    def __init__(self, model: Model, program: Program) -> None:
        self.model, self.program = model, program
        self.commitment_rows: list[Rows] = []  #: rows that count only while the commitment is sought
        self.shares_ties = True  #: whether tied units share equally, which takes an interior point
        self._estimates: dict[bytes, Estimate] = {}

    def add_reached_limits(self, x: Floats) -> bool:
        """Append to the program the rows that x reaches or passes, and say whether there were any."""
        return False

    def estimate(self, on: Bools) -> Estimate:
        """A quick solution for a commitment, within all limits."""
        known = self._estimates.get(on.tobytes())
        if known is not None and len(known.y) == len(self.program.rows.low):
            return known
        while True:
            found = self._estimates[on.tobytes()] = estimate(self.model.committed(self.program, on))
            if not self.add_reached_limits(found.x):
                return found
            if not self.shares_ties and is_feasible(self.program, found.x):
                y = np.pad(found.y, (0, len(self.program.rows.low) - len(found.y)))
                found = self._estimates[on.tobytes()] = Estimate(found.x, y)
                return found

    def dispatch(self, on: Bools) -> Floats:
        """The exact solution for a commitment."""
        if not (self.shares_ties or self.program.curvature.any()):
            return self.estimate(on).x
        while self.model.fleet.is_simple and not is_large(self.program):
            x = minimise(self.model.committed(self.program, on))[0]
            if not self.add_reached_limits(x):
                return x
        while True:
            start = self.estimate(on)
            x = refine(self.model.committed(self.program, on), start)
            if not self.add_reached_limits(x) or is_feasible(self.program, x):
                return x


class Search:
    """The best solution so far with its true cost, and a cost that none can beat."""

    def __init__(self, problem: Problem, wanted_gap: float, deadline: float = np.inf) -> None:
        self.problem, self.wanted_gap = problem, max(wanted_gap, LEAST_GAP)
        self.deadline, self.in_time = deadline, True  #: by `time.monotonic`
        self.x, self.cost, self.bound = np.zeros(0), np.inf, -np.inf

    def gap_of(self, cost: float) -> float:
        return max(cost - self.bound, 0.0) / max(abs(cost), 1.0) if cost < np.inf else np.inf

    @property
    def gap(self) -> float:
        return self.gap_of(self.cost)

    @property
    def done(self) -> bool:
        return self.gap <= self.wanted_gap

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def consider(self, on: Bools) -> Floats:
        """Dispatch a commitment, and keep it if it is the best."""
        x = self.problem.dispatch(on)
        if (cost := self.problem.program.objective(x)) < self.cost:
            self.x, self.cost = x, cost
        return x

    def finish(self, *commitments: Bools) -> None:
        """Time is up, so only the most promising of these is dispatched, and only if it promises a saving."""
        costs = [self.problem.program.objective(self.problem.estimate(on).x) for on in commitments]
        if min(costs) < self.cost:
            self.consider(commitments[int(np.argmin(costs))])
        self.in_time = self.done


class Relaxation:
    """The linearised problem in HiGHS, kept in step with the rows that the problem gains."""

    def __init__(self, problem: Problem, **options: object) -> None:
        self.problem, self.on = problem, problem.model.on.ravel()
        self.highs = to_highs(problem.model.linearised(problem.program), **options)
        self.position = np.arange(len(problem.program.rows.low))  #: in HiGHS, of each of the problem's rows
        self.is_integer = False
        for rows in (problem.model.first_tangents, *problem.commitment_rows):
            add_rows(self.highs, rows)

    def solve(self, seconds: float = np.inf) -> tuple[Floats | None, bool]:
        """The best solution, if there is one, and whether the time sufficed."""
        rows, known = self.problem.program.rows, len(self.position)
        if new := len(rows.low) - known:
            self.position = np.r_[self.position, self.highs.getNumRow() + np.arange(new)]
            add_rows(self.highs, Rows(*(part[known:] for part in rows)))
        if seconds <= 0:
            return None, False
        # HiGHS counts the time of a linear program over all runs, and that of a mixed-integer one per run.
        self.highs.setOptionValue(
            "time_limit", seconds + (0.0 if self.is_integer else self.highs.getRunTime())
        )
        in_time = run(self.highs)
        solution = self.highs.getSolution()
        return np.array(solution.col_value) if solution.value_valid else None, in_time

    @property
    def objective(self) -> float:
        return self.highs.getInfo().objective_function_value

    @property
    def multipliers(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)[self.position]

    def fix(self, on: Bools) -> None:
        self.highs.changeColsBounds(len(self.on), self.on, 1.0 * on.ravel(), 1.0 * on.ravel())

    def make_integer(self, gap: float) -> None:
        self.highs.changeColsIntegrality(len(self.on), self.on, np.ones(len(self.on), np.uint8))
        self.highs.setOptionValue("mip_rel_gap", gap)
        self.highs.clearSolver()
        self.is_integer = True

    def suggest(self, on: Floats) -> None:
        self.highs.setSolution(len(self.on), self.on.astype(np.int32), on.ravel())


def branch_and_bound(search: Search) -> None:
    """Carry a search on to its gap or its deadline. It then has a solution."""
    problem, model = search.problem, search.problem.model
    relaxation = Relaxation(problem, **OPTIONS)
    add_rows(relaxation.highs, model.switching)
    fractional = _find_limits(search, relaxation)
    share = (
        0.6 if model.fleet.is_simple or model.curved.any() else 0.999
    )  # the rest is for the tangents' error
    relaxation.make_integer(share * search.wanted_gap)
    if fractional is not None and search.x.size and not (search.done or model.fleet.is_simple):
        _search_nearby(search, relaxation, fractional[model.on])
    tried: set[bytes] = set()
    while not search.done:
        if search.x.size:
            relaxation.suggest(search.x[model.on])
        proposal, in_time = relaxation.solve(search.seconds_left())
        if proposal is not None:
            search.bound = max(search.bound, relaxation.highs.getInfo().mip_dual_bound)
        on = (problem.program.high if proposal is None else proposal)[model.on] > 0.5
        new_limits = proposal is not None and problem.add_reached_limits(proposal)
        if not in_time:
            # An early proposal may shed load, which rounding up does not.
            rounded = [] if fractional is None else [model.fleet.lengthened(fractional[model.on] > 1e-6)]
            return search.finish(on, *rounded)
        x = search.consider(on)
        if on.tobytes() in tried and not new_limits:  # only rounding error is left
            return
        tried.add(on.tobytes())
        add_rows(relaxation.highs, model.tangents(x[model.fill]))


def _search_nearby(search: Search, relaxation: Relaxation, fractional: Floats) -> None:
    """Branch only where the best commitment differs from the relaxation's. That often closes the gap."""
    problem, columns, highs = search.problem, relaxation.on, relaxation.highs
    on, low, high = search.x[columns], problem.program.low[columns], problem.program.high[columns]
    agrees = abs(on - fractional.ravel()) < 1e-6
    highs.changeColsBounds(len(on), columns, np.where(agrees, on, low), np.where(agrees, on, high))
    limits = {
        "mip_rel_gap": search.wanted_gap / 4,
        "mip_max_nodes": NEARBY_NODES,
        "objective_target": search.bound + search.wanted_gap * abs(search.bound),
    }
    usual = {name: highs.getOptionValue(name)[1] for name in limits}
    for name, value in limits.items():
        highs.setOptionValue(name, value)
    with suppress(Unsolved):
        relaxation.suggest(on)
        proposal = relaxation.solve(search.seconds_left() / 2)[0]
        if proposal is not None:
            search.consider(proposal[problem.model.on] > 0.5)
    for name, value in usual.items():
        highs.setOptionValue(name, value)
    highs.changeColsBounds(len(on), columns, low, high)


def _find_limits(search: Search, relaxation: Relaxation) -> Floats | None:
    """Add the limits that fractional commitments reach, which is cheap. Returns the last such solution."""
    last = None
    while True:
        x, in_time = relaxation.solve(search.seconds_left())
        if x is None or not in_time:
            return last
        last, search.bound = x, max(search.bound, relaxation.objective)
        if search.done or not search.problem.add_reached_limits(x):
            return last
