"""The DC kernel as Python sees it."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._core.arrays import Floats
from ...grid import Case
from ...grid.dc_network import DcNetwork
from ..job import Job, mark_unsolved, new_job
from ..offers import offers_at_cost
from ..result import Status
from ..sensitivity import Sensitivity
from .batch import WAITING, search_members
from .derivatives import differentiate_members
from .groups.batch import clear_groups
from .groups.group import MAX_BLOCKS, MAX_BUSES, MAX_START, Group, new_group
from .local_model import LocalModel, new_local_model
from .member import Routes
from .safe import solve_with_highs
from .workspace import NONE, Start, Workspace, new_grid, new_start, new_workspace


class DcSolver:
    """Every clearing starts from the one at cost: near its answer, and free of any history."""

    def __init__(self, case: Case, value_of_lost_load: float, price_floor: float) -> None:
        self.case, self.network = case, DcNetwork(case)
        self.grid = new_grid(case, self.network, value_of_lost_load, price_floor)
        island = self.network.island
        self.reference_of_bus = np.where(island < 0, np.arange(len(island)), self.network.reference[island])
        # Work space that no thread is using, by number of blocks
        self._groups: dict[int, list[Group]] = {}
        self._workspaces: dict[int, list[Workspace]] = {}
        self._models: list[LocalModel] = []
        self._cold = self._start_at(np.zeros(len(island)), np.zeros(len(case.branches)))
        self._movable = int(np.sum(case.units.in_service & (case.units.pmin < case.units.pmax)))
        is_simple = self.grid.n_islands == 1 and len(case.dc_lines) == 0
        self.has_quick_route = is_simple and len(island) <= MAX_BUSES and self._movable <= MAX_BLOCKS
        self._quick_start = self._find_quick_start()
        self.has_quick_route &= self._quick_start.count <= MAX_START

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_groups": {}, "_workspaces": {}, "_models": []}

    def run(self, job: Job, first: int, stop: int) -> None:
        """Clear the members from `first` up to `stop`. Several threads may do so at once."""
        if self.has_quick_route:
            blocks = job.offers.price.shape[2]
            try:
                group = self._groups[blocks].pop()
            except (KeyError, IndexError):
                group = self.new_group(blocks)
                self._groups.setdefault(blocks, [])
            waiting = clear_groups(group, job, first, stop)
            self._groups[blocks].append(group)
            if not waiting:
                return
        else:
            job.status[first:stop] = WAITING
        self._search(self.start, job, first, stop)

    def finish(self, job: Job) -> None:
        """Clear the members whose status is WAITING, and leave the others as they are."""
        self._search(self.start, job, 0, len(job.status))

    def new_group(self, blocks: int) -> Group:
        return new_group(self.grid, self._quick_start, self.case.units.intercept, self._movable, blocks)

    def new_routes(self, blocks: int) -> Routes:
        """For offers of that many blocks."""
        workspace = new_workspace(self.grid, self.network.island, blocks)
        group = self.new_group(blocks)
        return Routes(
            has_quick_route=self.has_quick_route, group=group, workspace=workspace, start=self.start
        )

    @cached_property
    def start(self) -> Start:
        """That of the search. It is found on first use, since many markets never need the search compiled."""
        if not self.case.has_costs:
            return self._cold
        job = self._job_at_cost()
        job.status[0] = WAITING
        self._search(self._cold, job, 0, 1)
        is_ordinary = job.status[0] == Status.OPTIMAL and not (job.shed.any() or job.spill.any())
        return self._start_at(job.lmp[0], job.line_multiplier[0], True) if is_ordinary else self._cold

    def differentiate(self, job: Job, out: Sensitivity, first: int, stop: int) -> None:
        """Fill `out` for the members of a cleared job from `first` up to `stop`."""
        try:
            model = self._models.pop()
        except IndexError:
            model = new_local_model(self.case, self.network, self.grid, 8)
        while (first := differentiate_members(model, job, out, first, stop)) < stop:
            model = new_local_model(self.case, self.network, self.grid, 2 * model.height)
        self._models.append(model)

    def _search(self, start: Start, job: Job, first: int, stop: int) -> None:
        blocks = job.offers.price.shape[2]
        try:
            workspace = self._workspaces[blocks].pop()
        except (KeyError, IndexError):
            workspace = new_workspace(self.grid, self.network.island, blocks)
            self._workspaces.setdefault(blocks, [])
        while (member := search_members(workspace, start, job, first, stop)) < stop:
            self._recover(workspace, job, member)
            first = member + 1
        self._workspaces[blocks].append(workspace)

    def _job_at_cost(self) -> Job:
        return new_job(self.case, offers_at_cost(self.case), self.case.buses.load[None], 1)

    def _find_quick_start(self) -> Start:
        if self.has_quick_route and self.case.has_costs:
            job, no_cost = self._job_at_cost(), np.full(len(self.case.units), np.nan)
            group = new_group(self.grid, self._cold, no_cost, self._movable, job.offers.price.shape[2])
            if not clear_groups(group, job, 0, 1):
                return self._start_at(job.lmp[0], job.line_multiplier[0], True)
        return self.start

    def _start_at(self, lmp: Floats, line_multiplier: Floats, is_at_cost: bool = False) -> Start:
        grid, merged = self.grid, line_multiplier.copy()
        for line in np.flatnonzero(grid.next_twin != NONE)[::-1]:
            twin = grid.next_twin[line]
            merged[line] += merged[twin] * np.sign(grid.twin_share[line] * grid.twin_share[twin])
            merged[twin] = 0.0
        lines = np.flatnonzero(merged)
        return new_start(grid, lmp[self.network.reference], lines, merged[lines], is_at_cost)

    def _recover(self, workspace: Workspace, job: Job, member: int) -> None:
        """Let HiGHS find the prices. The kernel then starts from them, applies its rules and checks."""
        status = int(job.status[member])
        if status == Status.FAILED:
            status, lmp, line_multiplier = solve_with_highs(self.case, self.network, self.grid, workspace)
            if status == Status.OPTIMAL:
                job.status[member] = WAITING
                search_members(workspace, self._start_at(lmp, line_multiplier), job, member, member + 1)
                status = int(job.status[member])
            job.safe_route[member] = 1
        if status != Status.OPTIMAL:
            mark_unsolved(self.case, job, member, status)
