"""The loop that keeps the lanes full: when a member is done, the next one takes its lane."""

from ..._core.arrays import Ints
from ..._core.jit import direct, entry
from ..job import AcResults, Job
from .attempts import Attempt
from .check import check
from .grid import NONE
from .interior import adjust_damping, evaluate, factorise_damped, take_step
from .lanes import WIDTH, any_lane
from .losses import split_prices
from .report import FAILED, report
from .start import list_used, start_member
from .workspace import Workspace


@direct
@entry
def clear_members(w: Workspace, attempt: Attempt, job: Job, ac: AcResults, members: Ints) -> int:
    """Clear these members, or set their status to FAILED. Returns how many are not OPTIMAL."""
    progress, started, finished, unsolved = w.progress, 0, 0, 0
    w.softening = attempt.softening
    for lane in range(WIDTH):
        progress.member[lane], progress.busy[0, lane] = NONE, 0.0
    while finished < len(members):
        before = started
        for lane in range(WIDTH):
            if progress.member[lane] == NONE and started < len(members):
                start_member(w, attempt, job, ac, members[started], lane)
                progress.busy[0, lane] = 1.0
                started += 1
        if started > before:
            list_used(w)
        evaluate(w)
        priced, balanced, miss = check(w)
        met = priced & balanced
        convex = factorise_damped(w)
        solved, moving = met & convex, ~met & convex & (progress.busy[0] > 0.0)
        for lane in range(WIDTH):
            member = progress.member[lane]
            if member == NONE:
                continue
            progress.iterations[lane] += 1
            if solved[lane]:
                report(w, job, ac, member, lane)
            elif progress.iterations[lane] > attempt.iterations or not miss[lane] < 1e30:
                job.status[member] = FAILED
            else:
                continue
            progress.member[lane], progress.busy[0, lane] = NONE, 0.0
            finished += 1
            unsolved += job.status[member] != 0
        if any_lane(moving):
            take_step(w, attempt, moving, miss)
        adjust_damping(w, convex, priced & ~balanced)
    if unsolved < len(members):
        split_prices(w, job, ac, members)
    return unsolved
