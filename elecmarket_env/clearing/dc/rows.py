"""The tableau's rows: the balance of each island, and the flow on each watched line.

    island:  sum of injections + slack = 0,             slack = 0
    line:    -ptdf @ injections + slack = shift_flow,   min_flow <= slack <= max_flow

A slack costs nothing, so its margin is its row's multiplier. A line is watched only once it has
reached its limit, which few ever do.
"""

import numpy as np

from ..._core.arrays import Floats
from ..._core.jit import inlined, kernel, short_loops, summing
from ..._core.lanes import any_lane
from ..._core.vectors import add_scaled, clip, copy, dot, fill
from ...grid.dc_network import branch_flow, eliminate, relief_row
from .columns import at_columns, inject
from .lanes import WIDTH, load, store, take
from .padded import long_dot
from .tableau import OPEN, list_marginal, respond, set_slope
from .workspace import NONE, Start, Workspace

EDGE = 20  #: tolerances: a column or a line this close to a limit is at it
STEEP = 1e100  #: MW per $/MWh: the response of a flat column


@kernel
def find_slot(w: Workspace, line: int) -> int:
    """Where the line's entry per bus is kept. A new one replaces that of a line not being watched."""
    while w.slot_of_line[line] == NONE:
        slot = w.next_slot
        w.next_slot = slot + 1 if slot + 1 < len(w.bus_rows) else w.grid.n_islands
        old = w.line_in_slot[slot]
        if old == NONE or not w.watched[old]:
            if old != NONE:
                w.slot_of_line[old] = NONE
            relief_row(w.grid.solver, line, w.bus_rows[slot])
            w.line_in_slot[slot], w.slot_of_line[line] = line, slot
    return w.slot_of_line[line]


@kernel
@short_loops
def append_row(w: Workspace, line: int) -> None:
    """Add an island's row (line is NONE) or a line's, with its slack as the last column."""
    t, grid = w.tableau, w.grid
    r, slack = t.height, t.width
    t.low[slack] = t.high[slack] = t.x[slack] = t.margin[slack] = 0.0
    set_slope(t, slack, 0.0)
    if line != NONE:
        w.slot_of_row[r] = find_slot(w, line)
        w.watched[line] = 1
        t.low[slack], t.high[slack] = grid.min_flow[line], grid.max_flow[line]
    at_columns(w, w.bus_rows[w.slot_of_row[r]], t.rows[r])
    for earlier in range(r):
        t.rows[earlier, slack] = t.rows[r, w.n_columns + earlier] = 0.0
    t.rows[r, slack] = 1.0
    t.pinned[r], t.is_stale[r] = OPEN if line == NONE else slack, 1
    w.current.line[r], w.current.count = line, r + 1
    t.height, t.width = r + 1, slack + 1


@inlined
@short_loops
def unwatch_all(w: Workspace) -> None:
    for r in range(w.grid.n_islands, w.current.count):
        w.watched[w.current.line[r]] = 0


@summing
def supply_at(w: Workspace, factor: float) -> float:
    """The sum of the offers' best responses, if their prices are `factor` times those in `drift`."""
    t, total = w.tableau, 0.0
    for j in range(w.n_offers):
        surplus = factor * (t.drift[j] + w.intercept[j]) - w.intercept[j]
        total += clip(surplus * min(t.response[j], STEEP), t.low[j], t.high[j])
    return total


@kernel
def scale_start(w: Workspace) -> None:
    """Scale all multipliers until supply is near demand. That about halves the steps on a large grid."""
    t, n, factor, step, demand = w.tableau, w.n_columns, 1.0, 4.0, 0.0
    for island in range(w.grid.n_islands):
        demand -= long_dot(w.bus_rows[island], w.fixed_injection, len(w.fixed_injection))
    for _ in range(8):
        step = np.sqrt(step)
        factor *= step if supply_at(w, factor) < demand else 1.0 / step
    for j in range(n):
        t.drift[j] = factor * (t.drift[j] + w.intercept[j]) - w.intercept[j]
    for j in range(n, t.width):
        t.margin[j] *= factor


@kernel
def begin(w: Workspace, start: Start) -> None:
    """Set up the tableau with every column at its best response to the multipliers of `start`."""
    t, grid, n, count = w.tableau, w.grid, w.n_columns, start.count
    unwatch_all(w)
    t.height, t.width = 0, n
    for j in range(n):
        set_slope(t, j, w.slope[j])
        t.low[j], t.high[j], t.drift[j] = w.low[j], w.high[j], -w.intercept[j]
    for r in range(count):
        line, multiplier = start.line[r], start.multiplier[r]
        append_row(w, line)
        if (
            line == NONE
            or (multiplier > 0 and t.high[n + r] < np.inf)
            or (multiplier < 0 and t.low[n + r] > -np.inf)
        ):
            t.pinned[r] = OPEN
            t.x[n + r], t.margin[n + r] = t.high[n + r] if multiplier > 0 else t.low[n + r], multiplier
            add_scaled(t.drift, multiplier, t.rows[r], n)
    if t.is_large and start.is_at_cost:
        scale_start(w)
    for j in range(n):
        respond(t, j, t.drift[j])
    list_marginal(t)
    for r in range(count):
        shift_flow = 0.0 if start.line[r] == NONE else grid.solver.shift_flow[start.line[r]]
        row, injection = w.bus_rows[w.slot_of_row[r]], w.fixed_injection
        fixed = (
            long_dot(row, injection, len(injection)) if t.is_large else dot(row, injection, len(injection))
        )
        t.imbalance[r] = shift_flow - fixed - dot(t.rows[r], t.x, n) - t.x[n + r]


@inlined
def save_multipliers(w: Workspace) -> None:
    copy(w.current.multiplier, w.tableau.margin[w.n_columns :], w.current.count)


@kernel
@short_loops
def watch(w: Workspace, line: int, flow: float) -> None:
    """Add a line to a balanced tableau. Its slack is pinned, and wants to be the present flow."""
    t = w.tableau
    r = t.height
    append_row(w, line)
    t.imbalance[r] = flow
    w.current.multiplier[r] = 0.0
    for other in range(r):
        j = t.pinned[other]
        if j != OPEN and t.rows[r, j] != 0:
            factor = t.rows[r, j]
            add_scaled(t.rows[r], -factor, t.rows[other], t.width)
            t.imbalance[r] -= factor * t.imbalance[other]


@inlined
@short_loops
def list_full_lines(w: Workspace, flow: Floats, first: int, stop: int, count: int) -> int:
    grid, edge = w.grid, EDGE * w.tableau.tolerance
    for line in range(first, stop):
        at_limit = (flow[line] >= grid.max_flow[line] - edge) | (flow[line] <= grid.min_flow[line] + edge)
        if at_limit and not w.watched[line]:
            w.candidates[count] = line
            count += 1
    return count


@kernel
@short_loops
def find_flows(w: Workspace, flow: Floats) -> int:
    """Compute all flows from the tableau's outputs. Lists and counts the lines at a limit or past it."""
    grid, buses = w.grid, len(w.injection)
    copy(w.output, w.tableau.x, w.n_columns)
    inject(w)
    copy(w.potential, w.injection, buses)
    fill(w.potential[buses:], 0.0, grid.solver.size - buses)
    eliminate(grid.solver, w.potential)
    solver, u, whole = grid.solver, w.potential, len(flow) & -WIDTH
    count, edge = 0, EDGE * w.tableau.tolerance
    for block in range(whole >> 3):  # as `branch_flow`, for eight lines at once
        at = WIDTH * block
        head, tail = load(solver.head_weight, at), load(solver.tail_weight, at)
        flows = load(solver.shift_flow, at) + (
            head * take(u, solver.head, at) - tail * take(u, solver.tail, at)
        )
        store(flow, at, flows)
        if any_lane((flows >= load(grid.max_flow, at) - edge) | (flows <= load(grid.min_flow, at) + edge)):
            count = list_full_lines(w, flow, at, at + WIDTH, count)
    for line in range(whole, len(flow)):
        flow[line] = branch_flow(solver, u, line)
    return list_full_lines(w, flow, whole, len(flow), count)


@kernel
@short_loops
def watch_worst(w: Workspace, flow: Floats, count: int) -> bool:
    """Watch the most overloaded of the listed lines. False if there is no room for any."""
    grid = w.grid
    for c in range(count):
        line = w.candidates[c]
        w.overload[c] = max(flow[line] - grid.max_flow[line], grid.min_flow[line] - flow[line])
    wanted = min(count, 4 + w.tableau.height // 2, len(w.bus_rows) - w.tableau.height)
    for _ in range(wanted):
        worst = 0
        for c in range(count):
            if w.overload[c] > w.overload[worst]:
                worst = c
        w.overload[worst] = -np.inf
        line = int(np.int64(w.candidates[worst]))
        watch(w, line, flow[line])
    return wanted > 0
