"""Clear each group of a batch, and mark the members that are left to the search."""

from ...._core.jit import direct, entry, inlined, kernel, short_loops
from ...._core.lanes import Lanes, Mask, any_lane, larger, smaller, where
from ...._core.vectors import fill
from ...job import Job
from ...offers import Offers
from ..batch import OPTIMAL, WAITING
from ..columns import UNLIMITED
from ..lanes import WIDTH, gather, spread, write_rows
from ..workspace import NONE
from .check import check_columns, check_lines, find_prices
from .columns import add_up_columns, load_members
from .group import ISLAND, MAX_BLOCKS, MAX_FLAT_BLOCKS, ROUNDS, Group
from .merit_order import clear_by_merit_order
from .pivots import meet_limits
from .rows import begin, find_flows, watch_worst


@inlined
def is_worth_trying(g: Group, offers: Offers, members: Lanes) -> Mask:
    steepest = spread(1.0 if g.n_blocks <= MAX_FLAT_BLOCKS else 0.0)
    if MAX_FLAT_BLOCKS < g.n_blocks <= MAX_BLOCKS:
        for block in range(offers.slope.shape[1] * offers.slope.shape[2]):
            steepest = larger(steepest, gather(offers.slope, members, block))
    return steepest > 0


@inlined
def solve(g: Group, demand: Lanes, tolerance: Lanes) -> Mask:
    """Set outputs, multipliers, flows and prices. Returns where they pass the check."""
    price, by_merit = spread(0.0), tolerance < 0
    if g.by_merit_order:
        price, is_plain = clear_by_merit_order(g, demand, tolerance)
        g.rows_end, g.margin[ISLAND] = ISLAND + 1, price
        by_merit = is_plain & ~find_flows(g, tolerance)[1]
    active, solved = ~by_merit, by_merit
    if any_lane(active):
        begin(g, active, demand, price)
        for rounds_left in range(ROUNDS, -1, -1):
            active = meet_limits(g, active, tolerance)
            count, overloaded = find_flows(g, tolerance)
            solved, active = solved | (active & ~overloaded), active & overloaded
            if not (rounds_left and any_lane(active)):
                break
            watch_worst(g, active, count)
    solved &= find_prices(g) & check_lines(g, tolerance)
    optimal, plain = check_columns(g, demand, tolerance)
    return solved & optimal & (plain | by_merit)


@inlined
@short_loops
def write_multipliers(g: Group, job: Job, member: int, lane: int) -> None:
    for r in range(ISLAND + 1, g.rows_end):
        multiplier = g.margin[r, lane]
        line = int(g.line[r, lane]) if multiplier != 0 else NONE
        while line != NONE:
            job.line_multiplier[member, line] = multiplier * g.grid.twin_share[line]
            line = g.grid.next_twin[line]


@kernel
@short_loops
def clear_group(g: Group, job: Job, first: int, count: int) -> int:
    """Clear up to eight members. Returns how many of them are left WAITING."""
    members = smaller(first + g.ramp[0], first + count - 1)
    is_tried = is_worth_trying(g, job.offers, members)
    if not any_lane(is_tried):
        for member in range(first, first + count):
            job.status[member] = WAITING
        return count
    demand, tolerance, cost = load_members(g, job, members)
    solved = solve(g, demand, tolerance) & is_tried
    cost, largest = add_up_columns(g, cost)
    write_rows(job.lmp, members, g.lmp)
    write_rows(job.flow, members, g.flow)
    write_rows(job.dispatch, members, g.dispatch)
    if job.reused:
        fill(job.line_multiplier[first], 0.0, count * job.flow.shape[1])
        fill(job.shed[first], 0.0, count * job.shed.shape[1])
        fill(job.spill[first], 0.0, count * job.shed.shape[1])
    status, waiting = where(solved & (largest < 0.999 * UNLIMITED), OPTIMAL, WAITING), 0
    for lane in range(count):
        member = first + lane
        job.cost[member], job.status[member], job.safe_route[member] = cost[lane], int(status[lane]), 0
        if status[lane] == OPTIMAL:
            write_multipliers(g, job, member, lane)
        else:
            waiting += 1
    return waiting


@direct
@entry
def clear_groups(g: Group, job: Job, first: int, stop: int) -> int:
    """Returns how many members are left WAITING."""
    waiting = 0
    for member in range(first, stop, WIDTH):
        waiting += clear_group(g, job, member, min(WIDTH, stop - member))
    return waiting
