"""The AC kernel as Python sees it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...grid import Case
from ..job import AcResults, Job, ac_output_widths, check_batch_size, mark_unsolved
from ..result import Status
from ..sensitivity import Sensitivity
from .attempts import new_attempts
from .batch import clear_members
from .derivatives import differentiate_members
from .grid import new_grid
from .local_model import new_local_model
from .workspace import Workspace, new_workspace


class AcSolver:
    def __init__(self, case: Case, value_of_lost_load: float, price_floor: float) -> None:
        self.case = case
        self.grid, self.layout, network = new_grid(case, value_of_lost_load, price_floor)
        island = network.island
        self.reference_of_bus = np.where(island < 0, np.arange(len(island)), network.reference[island])
        self.attempts = new_attempts(self.grid, case.branches.tap[network.branches])
        self._idle: dict[int, list[Workspace]] = {}  # by number of blocks; one per thread at work

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": {}}

    def results_of(self, job: Job) -> AcResults:
        """The job's AC arrays, which are made when it first meets this solver."""
        if job.ac is None:
            widths = ac_output_widths(self.case) | {"multiplier": self.grid.first_bound}
            check_batch_size(self.case, len(job.status), sum(widths.values()))
            arrays = {name: np.zeros((len(job.status), width)) for name, width in widths.items()}
            vars(job).setdefault("ac", AcResults(reactive_load=np.zeros((0, 0)), **arrays))  # one thread wins
        return vars(job)["ac"]

    def run(self, job: Job, first: int, stop: int) -> None:
        """Clear the members from `first` up to `stop`. Several threads may do so at once."""
        ac, members = self.results_of(job), np.arange(first, stop)
        job.safe_route[first:stop] = 0
        with self._workspace(job) as workspace:
            for attempt in self.attempts:
                if not clear_members(workspace, attempt, job, ac, members):
                    break
                members = members[job.status[members] == Status.FAILED]
                job.safe_route[members] = 1
        if job.status[first:stop].any():
            for member in first + np.flatnonzero(job.status[first:stop]):
                mark_unsolved(self.case, job, int(member), int(job.status[member]))

    def differentiate(self, job: Job, out: Sensitivity, first: int, stop: int) -> None:
        """Fill `out` for the members of a cleared job from `first` up to `stop`."""
        with self._workspace(job) as workspace:
            model = new_local_model(self.case)
            differentiate_members(workspace, model, job, self.results_of(job), out, first, stop)

    @contextmanager
    def _workspace(self, job: Job) -> Iterator[Workspace]:
        blocks = job.offers.price.shape[2]
        idle = self._idle.setdefault(blocks, [])
        try:
            workspace = idle.pop()
        except IndexError:
            workspace = new_workspace(self.grid, self.layout, blocks)
        yield workspace
        idle.append(workspace)
