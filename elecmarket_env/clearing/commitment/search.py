"""The best commitment, and a bound on how far it is from the optimum.

HiGHS solves a mixed-integer program that lacks most flow limits and has tangents for quadratic costs, so its
bound holds for the true problem. Each commitment that it proposes is dispatched exactly. Until that true cost
is within the gap of the bound, the limits that were reached and tangents at that dispatch are added.
"""

import time
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Bools, Floats
from .model import Model
from .program import Program, Rows, add_rows, run, stack, to_highs
from .quadratic import minimise

LEAST_GAP = 1e-9
OPTIONS: dict[str, object] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Problem:
    """A model with its costs. A subclass may hold back rows until a solution needs them."""

    def __init__(self, model: Model, program: Program) -> None:
        self.model, self.program = model, program
        self.commitment_rows: list[Rows] = []  #: rows that count only while the commitment is sought

    def add_reached_limits(self, x: Floats) -> bool:
        """Append to the program the rows that x reaches or passes, and say whether there were any."""
        return False

    def dispatch(self, on: Bools) -> Floats:
        """The exact solution for a commitment."""
        while True:
            x = minimise(self.model.committed(self.program, on))
            if not self.add_reached_limits(x):
                return x


class Found(NamedTuple):
    x: Floats
    gap: float
    in_time: bool


class _Relaxation:
    """The linearised problem in HiGHS, kept in step with the rows that the problem gains."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem, self.deadline = problem, deadline
        program = problem.model.linearised(problem.program)
        self.highs: Any = to_highs(
            program._replace(rows=stack(program.rows, *problem.commitment_rows)), **OPTIONS
        )
        self.known = len(problem.program.rows.low)

    def solve(self) -> tuple[Floats | None, bool]:
        """The best solution, if there is one, and whether the time sufficed."""
        rows = self.problem.program.rows
        if self.known < len(rows.low):
            add_rows(self.highs, Rows(*(part[self.known :] for part in rows)))
            self.known = len(rows.low)
        left = self.deadline - time.monotonic()
        if left <= 0:
            return None, False
        self.highs.setOptionValue("time_limit", left)
        in_time = run(self.highs)
        solution = self.highs.getSolution()
        return np.array(solution.col_value) if solution.value_valid else None, in_time

    def find_limits(self) -> float:
        """Add the limits that fractional commitments reach, which is cheap. Returns a bound on the cost."""
        bound = -np.inf
        while True:
            x, in_time = self.solve()
            if x is None or not in_time:
                return bound
            bound = self.highs.getInfo().objective_function_value
            if not self.problem.add_reached_limits(x):
                return bound

    def make_integer(self, gap: float) -> None:
        columns = self.problem.model.on.ravel()
        self.highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        self.highs.setOptionValue("mip_rel_gap", gap)
        self.highs.clearSolver()


def search(problem: Problem, gap: float, deadline: float = np.inf) -> Found:
    """The cheapest commitment to within a relative gap, or the best by a deadline in `time.monotonic`."""
    model, relaxation = problem.model, _Relaxation(problem, deadline)
    bound, best, cost = relaxation.find_limits(), None, np.inf
    relaxation.make_integer(0.6 * gap)  # the rest is left for the error of the tangents
    tried: set[bytes] = set()
    while True:
        proposal, in_time = relaxation.solve()
        if proposal is not None:
            bound = max(bound, relaxation.highs.getInfo().mip_dual_bound)
        on = problem.program.high[model.on] > 0.5 if proposal is None else proposal[model.on] > 0.5
        new_limits = proposal is not None and problem.add_reached_limits(proposal)
        x = problem.dispatch(on)
        if best is None or problem.program.objective(x) < cost:
            best, cost = x, problem.program.objective(x)
        reached = max(cost - bound, 0.0) / max(abs(cost), 1.0)
        if reached <= max(gap, LEAST_GAP):
            return Found(best, reached, True)
        if not in_time or (on.tobytes() in tried and not new_limits):  # only rounding error is left
            return Found(best, reached, in_time)
        tried.add(on.tobytes())
        add_rows(relaxation.highs, model.tangents(x[model.above]))
