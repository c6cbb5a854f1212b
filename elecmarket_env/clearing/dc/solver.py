"""The DC kernel as Python sees it."""

from typing import Any

import numpy as np

from ..._core.arrays import Floats
from ...grid import Case
from ...grid.dc_network import DcNetwork
from ..job import Job, mark_unsolved, new_job
from ..offers import offers_at_cost
from ..result import Status
from ..sensitivity import Sensitivity
from .batch import clear_members
from .derivatives import differentiate_members
from .local_model import LocalModel, new_local_model
from .workspace import NONE, Start, Workspace, new_grid, new_start, new_workspace


class DcSolver:
    def __init__(self, case: Case, value_of_lost_load: float, price_floor: float) -> None:
        self.case, self.network = case, DcNetwork(case)
        self.grid = new_grid(case, self.network, value_of_lost_load, price_floor)
        island = self.network.island
        self.reference_of_bus = np.where(island < 0, np.arange(len(island)), self.network.reference[island])
        self._idle: dict[int, list[Workspace]] = {}  # by number of blocks; one per thread at work
        self._idle_models: list[LocalModel] = []
        self._start = self._start_at(np.zeros(len(island)), np.zeros(len(case.branches)))
        if case.has_costs:
            self._start_from_cost()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": {}, "_idle_models": []}

    def run(self, job: Job, first: int, stop: int) -> None:
        """Clear the members from `first` up to `stop`. Several threads may do so at once."""
        blocks = job.offers.price.shape[2]
        try:
            workspace = self._idle[blocks].pop()
        except (KeyError, IndexError):
            workspace = new_workspace(self.grid, self.network.island, blocks)
            self._idle.setdefault(blocks, [])
        while (member := clear_members(workspace, self._start, job, first, stop)) < stop:
            self._recover(workspace, job, member)
            first = member + 1
        self._idle[blocks].append(workspace)

    def differentiate(self, job: Job, out: Sensitivity, first: int, stop: int) -> None:
        """Fill `out` for the members of a cleared job from `first` up to `stop`."""
        try:
            model = self._idle_models.pop()
        except IndexError:
            model = new_local_model(self.case, self.network, self.grid, 8)
        while (first := differentiate_members(model, job, out, first, stop)) < stop:
            model = new_local_model(self.case, self.network, self.grid, 2 * model.height)
        self._idle_models.append(model)

    def _start_from_cost(self) -> None:
        """Every clearing starts from the one at cost: near its answer, and free of any history."""
        job = new_job(self.case, offers_at_cost(self.case), self.case.buses.load[None], 1)
        self.run(job, 0, 1)
        if job.status[0] == Status.OPTIMAL and not (job.shed.any() or job.spill.any()):
            self._start = self._start_at(job.lmp[0], job.line_multiplier[0])

    def _start_at(self, lmp: Floats, line_multiplier: Floats) -> Start:
        grid, merged = self.grid, line_multiplier.copy()
        for line in np.flatnonzero(grid.next_twin != NONE)[::-1]:
            twin = grid.next_twin[line]
            merged[line] += merged[twin] * np.sign(grid.twin_share[line] * grid.twin_share[twin])
            merged[twin] = 0.0
        lines = np.flatnonzero(merged)
        return new_start(grid, lmp[self.network.reference], lines, merged[lines])

    def _recover(self, workspace: Workspace, job: Job, member: int) -> None:
        """Let HiGHS find the prices. The kernel then starts from them, applies its rules and checks."""
        from .safe import solve_with_highs  # noqa: PLC0415

        status = int(job.status[member])
        if status == Status.FAILED:
            status, lmp, line_multiplier = solve_with_highs(self.case, self.network, self.grid, workspace)
            if status == Status.OPTIMAL:
                clear_members(workspace, self._start_at(lmp, line_multiplier), job, member, member + 1)
                status = int(job.status[member])
            job.safe_route[member] = 1
        if status != Status.OPTIMAL:
            mark_unsolved(self.case, job, member, status)
