"""Clear one member from compiled code, to the same bits as in any batch."""

from ..._core.jit import kernel
from ..._core.pack import Pack
from ..job import Job
from .batch import WAITING, search_member
from .groups.batch import clear_group
from .groups.group import Group
from .workspace import Start, Workspace


class Routes(Pack):
    """The memory of both routes, for one thread. `DcSolver.new_routes` makes it."""

    has_quick_route: int
    group: Group
    workspace: Workspace
    start: Start


@kernel
def clear_member(routes: Routes, job: Job, member: int) -> int:
    """Returns its status. If that is not OPTIMAL, only `DcSolver.run` can finish it, by the safe route."""
    job.status[member], job.safe_route[member] = WAITING, 0
    if not routes.has_quick_route or clear_group(routes.group, job, member, 1):
        job.status[member] = search_member(routes.workspace, routes.start, job, member)
    status: int = job.status[member]
    return status
