"""The exact solution of a convex program with separable costs.

An interior point finds which limits bind. Solving the optimality conditions on those limits then gives the
solution to rounding error. Where several solutions tie, it lies amid them: equal units are treated equally.
"""

from typing import Any

import numpy as np

from ..._core import sparse
from ..._core.arrays import Floats, Ints
from ..result import Status
from .program import Program, Rows, Unsolved, run, to_highs

AT_LIMIT = 1e-6  #: MW: how near a limit counts as on it, and how far past it passes the check
PRICE_ERROR = 1e-7  #: $/MWh that the check allows, and more in proportion for prices above 100 $/MWh
MANY_COLUMNS = 20_000  #: from which it pays to leave the fixed ones out of the search for prices
DAMPING = 1e-9  #: on the diagonal of the Newton matrix, which ties and dependent rows would make singular


class _Equations:
    """A program as `matrix @ x = side` with bounds: no fixed columns, and a slack for each inequality."""

    def __init__(self, program: Program, ordering: str) -> None:
        self.ordering, self.free = ordering, program.low < program.high
        matrix, low, high = program.rows
        known = matrix @ np.where(self.free, 0.0, program.low)
        matrix = matrix[:, self.free]
        lower, upper = program.low[self.free], program.high[self.free]
        plus, minus = matrix.maximum(0), matrix.minimum(0)
        least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
        low, high = low - known, high - known
        self.kept = kept = (least < most) & ((least < low) | (most > high))
        low, high = np.maximum(low, least - 1)[kept], np.minimum(high, most + 1)[kept]
        loose = low < high
        slacks = -sparse.eye_array(len(low), format="csc")[:, loose]
        self.matrix = sparse.hstack([matrix[kept], slacks], format="csr")
        self.transposed = self.matrix.T.tocsr()
        self.side = np.where(loose, 0.0, low)
        self.low, self.high = np.r_[lower, low[loose]], np.r_[upper, high[loose]]
        zeros = np.zeros(slacks.shape[1])
        self.cost = np.r_[program.cost[self.free], zeros]
        self.curvature = np.r_[program.curvature[self.free], zeros]
        identities = (sparse.eye_array(size) for size in self.matrix.shape[::-1])
        self._newton = sparse.block_array(
            [[next(identities), self.transposed], [self.matrix, next(identities)]], format="csc"
        )
        column = np.repeat(np.arange(self._newton.shape[0]), np.diff(self._newton.indptr))
        self._diagonal = np.flatnonzero(self._newton.indices == column)

    def reduced_cost(self, x: Floats, y: Floats) -> Floats:
        return self.cost + self.curvature * x - self.transposed @ y

    def factorise(self, stiffness: Floats) -> Any:
        """The matrix of  -(curvature + stiffness) dx + A' dy = ...,  A dx = ..."""
        diagonal = np.r_[-(self.curvature + stiffness + DAMPING), np.full(len(self.side), DAMPING)]
        self._newton.data[self._diagonal] = diagonal
        return sparse.splu(
            self._newton, permc_spec=self.ordering, diag_pivot_thresh=1e-3, panel_size=1, relax=1
        )

    def step(self, factors: Any, pull: Floats, x: Floats) -> tuple[Floats, Floats]:
        step = factors.solve(np.concatenate([pull, self.side - self.matrix @ x]))
        return step[: len(x)], step[len(x) :]


def minimise(program: Program, ordering: str = "MMD_AT_PLUS_A") -> tuple[Floats, Floats]:
    """The solution of a program whose variables all have finite bounds, and multipliers of its rows.

    `multipliers` checks the solution, and chooses among the multipliers that fit. `ordering` is SuperLU's.
    """
    x, y, equations = program.low.copy(), np.zeros(len(program.rows.low)), _Equations(program, ordering)
    if equations.free.any():
        with np.errstate(all="ignore"):
            solution, y[equations.kept] = _polish(equations, *_interior_point(equations))
        x[equations.free] = solution[: np.count_nonzero(equations.free)]
    if not is_feasible(program, x):
        run(to_highs(program))  # raises if there is no solution to find
        raise Unsolved(Status.FAILED)
    return x, y


def _interior_point(e: _Equations) -> tuple[Floats, Floats, Floats]:
    """Mehrotra's method. Returns x, the rows' multipliers, and -1, 0 or 1 for the bound that each x is on."""
    sign = np.array([[1.0], [-1.0]])
    x, y = (e.low + e.high) / 2, np.zeros(len(e.side))
    room = np.array([x - e.low, e.high - x])
    push = np.maximum(sign * e.reduced_cost(x, y), 0) + (1 + abs(e.cost).mean()) * room.mean() / room / 10
    for _ in range(100):
        mean = (room * push).mean()
        if not mean > 1e-10:
            break
        factors, reduced = e.factorise((push / room).sum(axis=0)), e.reduced_cost(x, y)
        target = np.zeros_like(room)
        for corrected in (False, True):
            dx, dy = e.step(factors, reduced - (sign * target / room).sum(axis=0), x)
            d_room = sign * dx
            d_push = (target - push * d_room) / room - push
            length = 1 / max(1.0, (-d_room / room).max() / 0.995, (-d_push / push).max() / 0.995)
            if not corrected:
                reached = ((room + length * d_room) * (push + length * d_push)).mean()
                target = mean * (reached / mean) ** 3 - length * d_room * d_push
        x, y, room, push = x + length * dx, y + length * dy, room + length * d_room, push + length * d_push
    binds = room < push
    return x, y, np.where(binds.any(axis=0), np.where(room[0] < room[1], -1.0, 1.0), 0.0)


def _polish(e: _Equations, x: Floats, y: Floats, bound: Floats) -> tuple[Floats, Floats]:
    """Solve the optimality conditions with the binding bounds as equations, and correct the guess of them."""
    for _ in range(20):
        held = bound != 0
        x = np.where(held, np.where(bound < 0, e.low, e.high), x)
        factors = e.factorise(np.where(held, 1e30, 1e-7))
        for _ in range(3):
            dx, dy = e.step(factors, e.reduced_cost(x, y), x)
            x, y = np.where(held, x, x + dx), y + dy
        past = 1.0 * (x > e.high + 1e-9) - (x < e.low - 1e-9)
        released = bound * e.reduced_cost(x, y) > 1e-9
        if not past.any() and not released.any():
            break
        bound = bound + past if past.any() else np.where(released, 0.0, bound)
    return np.clip(x, e.low, e.high), y


def is_feasible(program: Program, x: Floats) -> bool:
    matrix, low, high = program.rows
    activity = matrix @ x
    return bool((activity >= low - AT_LIMIT).all() and (activity <= high + AT_LIMIT).all())


def multipliers(program: Program, x: Floats, row_growth: Floats, high_growth: Floats) -> Floats:
    """The rows' multipliers at x, checked against the optimality conditions.

    Of all that fit, they are those of a slightly changed program, whose rows' sides grow by `row_growth` and
    whose upper bounds grow by `high_growth`: the duals of the cheapest way to follow that change.
    """
    matrix, low, high = program.rows
    activity, gradient = matrix @ x, program.cost + program.curvature * x
    at_low, at_high = x <= program.low + AT_LIMIT, x >= program.high - AT_LIMIT
    row_at_low, row_at_high = activity <= low + AT_LIMIT, activity >= high - AT_LIMIT
    change = Program(
        gradient,
        np.zeros(len(x)),
        np.where(at_low, 0.0, -np.inf),
        np.where(at_high, high_growth, np.inf),
        Rows(matrix, np.where(row_at_low, row_growth, -np.inf), np.where(row_at_high, row_growth, np.inf)),
    )
    used = np.flatnonzero(change.low < change.high), np.flatnonzero(row_at_low | row_at_high)
    if len(x) < MANY_COLUMNS:
        used = np.arange(len(x)), np.arange(len(low))
    highs = to_highs(_part(change, *used), presolve="off", dual_feasibility_tolerance=PRICE_ERROR / 2)
    try:
        run(highs)
    except Unsolved:
        raise Unsolved(Status.FAILED) from None
    y = np.zeros(len(low))
    y[used[1]] = highs.getSolution().row_dual
    reduced, allowed = gradient - matrix.T @ y, PRICE_ERROR * max(1.0, abs(y).max(initial=0) / 100)
    errors = reduced[~at_low], -reduced[~at_high], y[~row_at_low], -y[~row_at_high]
    if not (np.concatenate(errors) <= allowed).all():
        raise Unsolved(Status.FAILED)
    return y


def _part(program: Program, columns: Ints, rows: Ints) -> Program:
    """The other columns must be fixed at 0."""
    matrix, low, high = (part[rows] for part in program.rows)
    cost, curvature, lower, upper = (part[columns] for part in program[:4])
    return Program(cost, curvature, lower, upper, Rows(matrix[:, columns], low, high))
