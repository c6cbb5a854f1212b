"""The DC power flow of a case: injections to flows, and the limits on those flows.

    flow = (angle_from - angle_to - shift) / (reactance * tap)

Flows come from one sparse factorisation, so memory grows with the grid and not with its square.
"""

from typing import Any

import numpy as np

from .._core import sparse
from .._core.arrays import Floats, Index, Ints, Vector
from .._core.errors import InputError
from .._core.jit import inlined, kernel
from .._core.pack import Pack
from .._core.vectors import fill
from .case import Case
from .kron import reduce_buses
from .topology import find_islands

SHORT = 1e-6  #: per unit. Below this reactance, a branch's flow is an unknown of its own
ZERO = 1e-20  #: stands in for no reactance, so that parallel zero-reactance branches share equally
SMALL = 200  #: buses. Up to here, plain Python factorises about as fast as SciPy

Entries = tuple[Ints, Ints, Floats]  #: the rows, columns and values of a matrix's nonzeros


class FlowSolver(Pack):
    """The factorisation, unrolled into steps `u[target] -= factor * u[source]`.

    u starts as the injection at each bus, then zeros. After the steps,
    `flow = shift_flow + head_weight * u[head] - tail_weight * u[tail]`.
    """

    size: int
    target: Index
    source: Index
    factor: Vector
    head: Index
    tail: Index
    head_weight: Vector
    tail_weight: Vector
    shift_flow: Vector  #: the flows that phase shifters drive when nothing is injected


@kernel
def eliminate(solver: FlowSolver, u: Floats) -> None:
    """Solve the network equations in place, for `branch_flow` to read."""
    for step in range(len(solver.factor)):
        u[solver.target[step]] -= solver.factor[step] * u[solver.source[step]]


@inlined
def branch_flow(solver: FlowSolver, u: Floats, branch: int) -> float:
    across = (
        solver.head_weight[branch] * u[solver.head[branch]]
        - solver.tail_weight[branch] * u[solver.tail[branch]]
    )
    return solver.shift_flow[branch] + across


@kernel
def relief_row(solver: FlowSolver, branch: int, row: Floats) -> None:
    """row[bus] = -d flow / d injection[bus], minus the branch's PTDF: the same steps, transposed."""
    fill(row, 0.0, solver.size)
    row[solver.head[branch]] -= solver.head_weight[branch]
    row[solver.tail[branch]] += solver.tail_weight[branch]
    for step in range(len(solver.factor) - 1, -1, -1):
        row[solver.source[step]] -= solver.factor[step] * row[solver.target[step]]
    for bus in range(solver.size):
        if abs(row[bus]) < 1e-13:  # rounding noise, where no path leads through the branch
            row[bus] = 0.0


class DcNetwork:
    """A case's islands, flow limits and flow solver.

    Attributes:
        island, reference: as `find_islands` returns them.
        reactance: per branch, times its tap.
        min_flow, max_flow: MW per branch: the rating and the angle limits together.
    """

    def __init__(self, case: Case) -> None:
        on = case.branches.in_service
        self.island, self.reference = find_islands(case)
        reactance = np.where(on, case.branches.reactance * case.branches.tap, 1.0)
        self.reactance = np.where(abs(reactance) < ZERO, ZERO, reactance)
        self.shift = np.where(on, np.radians(case.branches.shift), 0.0)
        self.min_flow, self.max_flow = self._limits(case)
        self.solver = self._factorise(case)

    def _limits(self, case: Case) -> tuple[Floats, Floats]:
        branches = case.branches
        angles = np.radians([branches.min_angle, branches.max_angle])
        low, high = np.sort((angles - self.shift) * case.base_mva / self.reactance, axis=0)
        low = np.where(branches.in_service, np.maximum(low, -branches.limit), -np.inf)
        high = np.where(branches.in_service, np.minimum(high, branches.limit), np.inf)
        impossible = (low > high) | (low > 1e12) | (high < -1e12)
        if impossible.any():
            raise InputError(
                f"{case.name}: no flow on {case.branch_label(int(impossible.argmax()))} meets both its "
                "rating and its angle limits. Widen one of them."
            )
        return np.where(low < -1e12, -np.inf, low), np.where(high > 1e12, np.inf, high)

    def _factorise(self, case: Case) -> FlowSolver:
        """Unknowns: an angle per bus (times the base MVA), then a flow per short branch."""
        branches, n = case.branches, len(case.buses)
        is_short = branches.in_service & (abs(self.reactance) < SHORT)
        short = np.flatnonzero(is_short)
        size = n + len(short)
        head, tail = branches.from_bus.copy(), branches.to_bus.copy()
        head[short] = n + np.arange(len(short))
        tail_weight = np.where(branches.in_service & ~is_short, 1 / self.reactance, 0.0)
        head_weight = np.where(is_short, 1.0, tail_weight)
        offset = -tail_weight * self.shift * case.base_mva
        kept = np.setdiff1d(
            np.arange(size), np.concatenate([self.reference, np.flatnonzero(self.island < 0)])
        )
        slot, weight, unknowns = np.arange(size), np.zeros(size), np.zeros(size)
        steps: Any = ([], [], [])
        if len(kept) and self._is_small_and_plain(case):
            home, pivots, links = reduce_buses(kept, (head, tail), tail_weight, size)
            weight[home] = 1 / pivots
            steps = _steps(home, _entries(-links / pivots), _entries(-links.T / pivots))
        elif len(kept):
            flows = _two_per_row(head, head_weight, tail, tail_weight, size)
            matrix, side = self._equations(case, short, flows, offset)
            lu = _decompose(case, matrix[kept][:, kept].tocsc())
            unknowns[kept] = lu.solve(side[kept])
            home = kept[np.argsort(lu.perm_r)]  # where in u each row of the factors lives
            pivots = lu.U.diagonal()
            slot[kept], weight[kept] = home[lu.perm_c], 1 / pivots[lu.perm_c]
            steps = _steps(home, _entries(sparse.tril(lu.L, -1)), _entries(sparse.triu(lu.U / pivots, 1)))
        return FlowSolver(
            size=size,
            target=steps[0],
            source=steps[1],
            factor=steps[2],
            head=slot[head],
            tail=slot[tail],
            head_weight=head_weight * weight[head],
            tail_weight=tail_weight * weight[tail],
            shift_flow=head_weight * unknowns[head] - tail_weight * unknowns[tail] + offset,
        )

    def _is_small_and_plain(self, case: Case) -> bool:
        """No phase shifts, and positive reactances that are alike enough for flows to keep nine digits."""
        x = self.reactance[case.branches.in_service]
        return len(case.buses) <= SMALL and not self.shift.any() and x.min() >= max(SHORT, 1e-7 * x.sum())

    def _equations(self, case: Case, short: Ints, flows: Any, offset: Floats) -> tuple[Any, Floats]:
        """The balance at each bus, and then the short branches' equations."""
        branches, on = case.branches, case.branches.in_service
        incidence = _two_per_row(branches.from_bus, on, branches.to_bus, on, len(case.buses))
        short_rows, short_side = self._short_branch_equations(case, short, incidence[short])
        matrix = sparse.vstack([incidence.T @ flows, short_rows]).tocsr()
        return matrix, np.concatenate([-(incidence.T @ offset), short_side])

    def _short_branch_equations(self, case: Case, short: Ints, incidence: Any) -> tuple[Any, Floats]:
        """angle_from - angle_to - x flow = shift, for each short branch.

        Around a loop of them the angles cancel. They are cancelled here, exactly, because rounding
        in the angles would swamp the tiny reactances that decide how the loop divides its flow.
        """
        x, count = self.reactance[short], len(short)
        combine = sparse.eye_array(count, format="csr")
        if count:
            combine = combine - _loops(
                case.branches.from_bus[short], case.branches.to_bus[short], abs(x), incidence
            )
        rows = (combine @ sparse.hstack([incidence, sparse.diags_array(-x, shape=(count, count))])).tocsr()
        scale = 1 / abs(rows).max(axis=1).toarray().ravel() if count else np.zeros(0)
        side = scale * (combine @ self.shift[short]) * case.base_mva
        if (abs(side) > 1e12).any():
            raise InputError(
                f"{case.name}: {case.branch_label(short[abs(side).argmax()])} closes a loop that has a phase "
                "shift but no reactance, so its flow is infinite. Give it a reactance."
            )
        return sparse.diags_array(scale, shape=(count, count)) @ rows, side


def _two_per_row(plus: Ints, plus_value: Any, minus: Ints, minus_value: Any, columns: int) -> Any:
    rows = np.tile(np.arange(len(plus)), 2)
    values = np.concatenate([1.0 * plus_value, -1.0 * minus_value])
    return sparse.csr_array((values, (rows, np.concatenate([plus, minus]))), shape=(len(plus), columns))


def _loops(start: Ints, end: Ints, length: Floats, incidence: Any) -> Any:
    """For each branch outside the shortest spanning forest, the forest's path between its ends."""
    count, n = incidence.shape
    order = np.argsort(length, kind="stable")
    pairs = np.sort([start[order], end[order]], axis=0)
    _, rank = np.unique(pairs, axis=1, return_index=True)
    forest = sparse.minimum_spanning_tree(sparse.csr_array((rank + 1.0, pairs[:, rank]), shape=(n, n)))
    tree = order[forest.data.astype(int) - 1]
    normal = sparse.splu((incidence[tree] @ incidence[tree].T).tocsc())
    paths = sparse.lil_array((count, count))
    for branch in np.setdiff1d(np.arange(count), tree):
        path = np.round(normal.solve((incidence[tree] @ incidence[[branch]].T).toarray().ravel()))
        paths[branch, tree[path != 0]] = path[path != 0]
    return paths.tocsr()


def _decompose(case: Case, matrix: Any) -> Any:
    """The LU factors, tried on a known right-hand side: every later flow rests on them."""
    try:
        lu = sparse.splu(
            matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
        )
        probe = np.cos(np.arange(matrix.shape[0]))
        solution = lu.solve(probe)
        if abs(matrix @ solution - probe).max() < 1e-7 and abs(solution).max() < 1e11:
            return lu
    except RuntimeError:
        pass
    raise InputError(
        f"{case.name}: the network equations have no unique solution. "
        "Look for positive and negative reactances that cancel around a loop."
    )


def _entries(triangle: Any) -> Entries:
    if isinstance(triangle, np.ndarray):
        rows, columns = np.nonzero(triangle)
        return rows, columns, triangle[rows, columns]
    entries = triangle.tocoo()
    entries.eliminate_zeros()
    return entries.row, entries.col, entries.data


def _steps(home: Ints, lower: Entries, upper: Entries) -> Entries:
    """Forward and then back substitution, as the targets, sources and factors of a FlowSolver."""
    both = _schedule(lower, 1, len(home)), _schedule(upper, -1, len(home))
    target, source, factor = (np.concatenate(pair) for pair in zip(*both))
    return home[target], home[source], factor


def _schedule(triangle: Entries, direction: int, size: int) -> Entries:
    """The steps of a triangular solve, ordered so that neighbours seldom wait for each other."""
    order = np.argsort(direction * triangle[1], kind="stable")
    target, source, factor = triangle[0][order], triangle[1][order], triangle[2][order]
    ready = [0] * size
    for i, j in zip(target.tolist(), source.tolist()):
        ready[i] = max(ready[i], ready[j] + 1)
    by_level = np.argsort(np.array(ready)[source], kind="stable")
    return target[by_level], source[by_level], factor[by_level]
