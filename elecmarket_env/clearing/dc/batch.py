"""Clear each member of a batch. A member's result depends on its own inputs and the start alone."""

import numpy as np

from ..._core.arrays import Floats
from ..._core.jit import direct, entry, inlined, kernel, short_loops
from ..._core.vectors import copy, dot, fill
from ..job import Job
from ..offers import area_under
from ..result import Status
from .ascent import NO_SOLUTION, SOLVED, STALLED, optimise
from .canonical import has_ties, pose_fair_shares, pose_highest_prices, prices_are_unique
from .check import are_ordinary, find_prices, is_optimal
from .columns import UNLIMITED, load_offers, load_scarcity
from .rows import begin, find_flows, save_multipliers, watch_worst
from .workspace import NONE, Start, Workspace

OPTIMAL, UNBOUNDED, FAILED = int(Status.OPTIMAL), int(Status.UNBOUNDED), int(Status.FAILED)
WAITING = -1  #: the status of a member that the search has yet to clear
ATTEMPTS = 3  #: each starts, on a fresh tableau, from the multipliers that the last one reached


@kernel
def meet_all_limits(w: Workspace, flow: Floats) -> int:
    """Optimise, watch the lines that this overloads, and repeat."""
    while True:
        outcome = optimise(w.tableau)
        if outcome != SOLVED:
            return outcome
        count = find_flows(w, flow)
        if count == 0:
            return SOLVED
        if not watch_worst(w, flow, count):
            return STALLED


@inlined
def solve(w: Workspace, start: Start, lmp: Floats, flow: Floats, tolerance: float) -> int:
    """Find an optimum, then apply the rules for prices and for ties where they are needed."""
    t = w.tableau
    t.tolerance = tolerance
    begin(w, start)
    outcome = meet_all_limits(w, flow)
    t.is_large = 0
    save_multipliers(w)
    if outcome != SOLVED:
        return outcome
    find_prices(w, lmp)
    tied = has_ties(w)
    if not prices_are_unique(t):
        pose_highest_prices(w, lmp)
        if optimise(t) != SOLVED:
            return STALLED
        save_multipliers(w)
        find_prices(w, lmp)
        if tied:  # that used up the tableau
            t.tolerance = tolerance
            begin(w, w.current)
            if meet_all_limits(w, flow) != SOLVED:
                return STALLED
    if tied:
        pose_fair_shares(w)
        if meet_all_limits(w, flow) != SOLVED:
            return STALLED
    return SOLVED if is_optimal(w, lmp, flow, tolerance) else STALLED


@inlined
@short_loops
def drop_idle_lines(w: Workspace) -> None:
    current = w.current
    kept = w.grid.n_islands
    for r in range(kept, current.count):
        w.watched[current.line[r]] = 0
        if current.multiplier[r] != 0:
            current.line[kept], current.multiplier[kept] = current.line[r], current.multiplier[r]
            kept += 1
    current.count = kept


@kernel
@short_loops
def write_results(w: Workspace, job: Job, member: int) -> int:
    grid, dispatch, multiplier = w.grid, job.dispatch[member], job.line_multiplier[member]
    if job.reused:
        fill(multiplier, 0.0, len(multiplier))
        fill(job.shed[member], 0.0, len(w.injection))
        fill(job.spill[member], 0.0, len(w.injection))
    copy(dispatch, w.unit_offset, len(dispatch))
    for j in range(w.n_offers):
        dispatch[w.column_unit[j]] += w.output[j]
    cost, bounded = grid.fixed_cost, True
    for unit in range(len(dispatch)):
        cost += area_under(job.offers, member, unit, dispatch[unit])
        bounded &= abs(dispatch[unit]) < 0.999 * UNLIMITED
    for link in range(len(grid.link_from)):
        sent = job.dc_line_flow[member, link] = w.output[w.n_offers + link]
        cost += (grid.link_intercept[link] + 0.5 * grid.link_slope[link] * sent) * sent
        bounded &= abs(sent) < 0.999 * UNLIMITED
    for j in range(w.n_offers + len(grid.link_from), w.n_columns):
        if abs(w.output[j]) > w.tableau.tolerance:
            (job.shed if j < w.first_spill else job.spill)[member, w.column_bus[j]] = abs(w.output[j])
            cost += w.intercept[j] * w.output[j]
    job.cost[member] = cost
    for r in range(grid.n_islands, w.current.count):
        line = w.current.line[r] if abs(w.current.multiplier[r]) > 1e-10 else NONE
        while line != NONE:
            multiplier[line] = w.current.multiplier[r] * grid.twin_share[line]
            line = grid.next_twin[line]
    return OPTIMAL if bounded else UNBOUNDED


@inlined
def search_member(w: Workspace, start: Start, job: Job, member: int) -> int:
    """Shedding and spill add two columns per bus, so they join only when the prices call for them."""
    lmp, flow = job.lmp[member], job.flow[member]
    load_offers(w, job, member)
    size = np.sqrt(len(lmp) * dot(w.fixed_injection, w.fixed_injection, len(lmp)))  # bounds the total load
    tolerance = 1e-12 * max(size, 1000.0)
    for scarce in (False, True):
        if scarce:
            load_scarcity(w, job, member)
        for attempt in range(ATTEMPTS):
            w.tableau.is_large = w.grid.is_large and not attempt
            outcome = solve(w, w.current if attempt else start, lmp, flow, tolerance)
            if outcome == SOLVED and (scarce or are_ordinary(w, lmp)):
                w.tableau.tolerance = tolerance
                return write_results(w, job, member)
            if outcome == SOLVED or (outcome == NO_SOLUTION and not scarce):
                break
            drop_idle_lines(w)
    return FAILED


@direct
@entry
def search_members(w: Workspace, start: Start, job: Job, first: int, stop: int) -> int:
    """Clear those that are WAITING.

    Returns `stop`, or else the first that does not end OPTIMAL, with its columns left in `w`.
    """
    for member in range(first, stop):
        if job.status[member] == WAITING:
            job.status[member] = search_member(w, start, job, member)
            job.safe_route[member] = 0
            if job.status[member] != OPTIMAL:
                return member
    return stop
