"""What compiled code needs to clear members itself, to the same bits as `DcSolver.run`.

It calls `clear_groups` if there is a quick route, and `search_members` on those that are still WAITING.
"""

from ..._core.pack import Pack
from .groups.group import Group
from .workspace import Start, Workspace


class Routes(Pack):
    """The memory of both routes, for one thread. `DcSolver.new_routes` makes it."""

    has_quick_route: int
    group: Group
    workspace: Workspace
    start: Start
