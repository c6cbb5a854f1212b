"""The rows of a group: the island's balance, and the flow on each line that a member watches.

    x = shift_flow - relief . injections

Each lane has its own lines. A lane that needs fewer than another fills up with rows of zeros.
"""

import numpy as np

from ...._core.jit import inlined, kernel
from ...._core.lanes import Lanes, Mask, any_lane, clamp, larger, where
from ....grid.dc_network import relief_row
from ..check import POWER_SLACK
from ..lanes import WIDTH, gather, pick, spread
from .group import DEPTH, FIRST_COLUMN, ISLAND, LINES_PER_ROUND, NOBODY, Group
from .merit_order import scale_prices
from .pivots import find_drift, pass_through


@kernel
def know_line(g: Group, line: int) -> None:
    if not g.is_known[line]:
        relief_row(g.grid.solver, line, g.relief[line])
        g.is_known[line] = 1


@inlined
def overlap(g: Group, r: int, other: int) -> Lanes:
    """The MW by which the free sloped columns relieve one row, per $/MWh on another's multiplier."""
    total = spread(0.0)
    for j in range(FIRST_COLUMN, g.columns_end):
        total += g.weight[j] * g.entries[j * DEPTH + r] * g.entries[j * DEPTH + other]
    return total


@inlined
def respond(g: Group, active: Mask, factor: Lanes) -> None:
    """Give each column of the active lanes its best response to the price `factor * drift`."""
    for j in range(FIRST_COLUMN, g.columns_end):
        surplus, low, high = factor * g.drift[j] - g.intercept[j], g.low[j], g.high[j]
        wanted = where(g.slope[j] > 0, surplus * g.response[j], where(surplus > 0, np.inf, -np.inf))
        x = clamp(wanted, low, high)
        is_free = (x == wanted) | (low == high)
        g.x[j], g.margin[j] = where(active, x, g.x[j]), where(is_free, 0.0, surplus - g.slope[j] * x)
        g.side[j] = where(is_free, 0.0, where(wanted > high, 1.0, -1.0))
        g.weight[j] = where(is_free, g.response[j], 0.0)


@kernel
def begin(g: Group, active: Mask, demand: Lanes, price: Lanes) -> None:
    """Watch the lines of the start, all free, with each column at its best response to their multipliers.

    Those are the merit order's `price` if there is one, or else the start's own, scaled.
    """
    start, stop = g.start, ISLAND + g.start.count
    g.first_slot, g.rows_end = ISLAND, stop
    g.x[NOBODY] = g.margin[NOBODY] = 0.0
    for r in range(ISLAND, stop):
        line, x = len(g.relief) - 2, demand
        if r > ISLAND:
            line = start.line[r - ISLAND]
            know_line(g, line)
            x = spread(g.grid.solver.shift_flow[line])
            for bus in range(len(g.grid.in_service)):
                x -= g.relief[line, bus] * g.fixed_injection[bus]
        g.line[r], g.x[r], g.low[r], g.high[r] = line, x, g.min_flow[line], g.max_flow[line]
        g.side[r] = g.entering[r] = 0.0
        g.drift[r] = price if g.by_merit_order else spread(start.multiplier[r - ISLAND])
        for j in range(FIRST_COLUMN, g.columns_end):
            g.entries[j * DEPTH + r] = g.relief[line, g.column_bus[j]]
    find_drift(g)
    factor = spread(1.0) if g.by_merit_order else scale_prices(g, demand)
    respond(g, active, factor)
    for r in range(ISLAND, stop):
        x = g.x[r]
        for j in range(FIRST_COLUMN, g.columns_end):
            x -= g.entries[j * DEPTH + r] * g.x[j]
        g.x[r], g.margin[r] = x, factor * g.drift[r]
        for k in range(ISLAND, r + 1):
            g.tableau[r * FIRST_COLUMN + k] = g.tableau[k * FIRST_COLUMN + r] = overlap(g, r, k)


@kernel
def watch(g: Group, line: Lanes) -> None:
    """Add a free row with no margin. Its part of the tableau follows from those of the free columns."""
    for lane in range(WIDTH):
        know_line(g, int(line[lane]))
    new, out = g.rows_end, g.leaving
    g.line[new], g.x[new] = line, pick(g.flow, line, 0)
    g.low[new], g.high[new] = gather(g.min_flow, line, 0), gather(g.max_flow, line, 0)
    g.margin[new] = g.side[new] = g.entering[new] = 0.0
    for j in range(FIRST_COLUMN, g.columns_end):
        g.entries[j * DEPTH + new] = gather(g.relief, line, g.column_bus[j])
        g.weight[j] = where(g.side[j] == 0, g.response[j], 0.0)
    for i in range(g.first_slot, ISLAND):
        g.weight[i], out[i] = -pick(g.entries, g.variable[i] * DEPTH, new), 0.0
    for r in range(ISLAND, new + 1):
        is_free, entry = g.side[r] == 0, overlap(g, new, r)
        g.weight[r], out[r] = where(is_free, 0.0, entry), where(is_free, entry, 0.0)
    out[new] += pass_through(g, g.first_slot, new, out)
    for i in range(g.first_slot, new + 1):
        g.tableau[new * FIRST_COLUMN + i] = g.tableau[i * FIRST_COLUMN + new] = out[i]
    g.rows_end = new + 1


@inlined
def solve_network(g: Group) -> None:
    solver, u, buses = g.grid.solver, g.potential, len(g.grid.in_service)
    for bus in range(solver.size):
        u[bus] = g.fixed_injection[bus] if bus < buses else spread(0.0)
    for j in range(FIRST_COLUMN, g.columns_end):
        u[g.column_bus[j]] += g.x[j]
    for step in range(len(solver.factor)):
        u[solver.target[step]] -= solver.factor[step] * u[solver.source[step]]


@kernel
def find_flows(g: Group, tolerance: Lanes) -> tuple[int, Mask]:
    """Compute all flows, and list the lines that are near a limit or past it in any lane.

    Near is far wider than for the search, so that the search alone decides whether a line is exactly full.
    Returns the length of that list, and the lanes in which one of those is not yet watched.
    """
    solve_network(g)
    solver, u, count, edge = g.grid.solver, g.potential, 0, -POWER_SLACK * tolerance
    for line in range(len(solver.head)):
        flow = solver.shift_flow[line] + solver.head_weight[line] * u[solver.head[line]]
        flow = g.flow[line] = flow - solver.tail_weight[line] * u[solver.tail[line]]
        overload = larger(flow - g.max_flow[line], g.min_flow[line] - flow)
        if any_lane(~(overload < edge)):
            g.candidates[count], g.overload[count] = line, overload - edge
            count += 1
    overloaded = edge > 0
    for c in range(count):
        for r in range(ISLAND + 1, g.rows_end):
            g.overload[c] = where(g.line[r] == g.candidates[c], -1.0, g.overload[c])
        overloaded |= ~(g.overload[c] < 0)
    return count, overloaded


@inlined
def watch_worst(g: Group, active: Mask, count: int) -> None:
    """Watch each active lane's most overloaded lines."""
    no_line = len(g.relief) - 1
    for _ in range(LINES_PER_ROUND):
        worst, line = where(active, -1e-300, np.inf), spread(no_line)
        for c in range(count):
            line, worst = where(g.overload[c] > worst, g.candidates[c], line), larger(worst, g.overload[c])
        if not any_lane(line < no_line):
            return
        for c in range(count):
            g.overload[c] = where(line == g.candidates[c], -1.0, g.overload[c])
        watch(g, line)
