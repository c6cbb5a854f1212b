"""The clearing engine behind a `Market`, as the package's own rounds and analyses drive it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from .._core.cores import usable_cores
from .._core.errors import InputError
from ..grid import Case
from .arguments import Arguments
from .dc import DcSolver
from .job import Job, ac_output_widths, new_job, output_widths
from .offers import Offers, offers_at_cost
from .result import Clearing, Status
from .sensitivity import Sensitivity


class Engine:
    """Clears and differentiates jobs in place, on several threads. Only `solve` checks its input."""

    def __init__(
        self, case: Case, flow: str, threads: int, value_of_lost_load: float, price_floor: float
    ) -> None:
        self.case, self.flow, self.threads = case, flow, threads
        self.value_of_lost_load = value_of_lost_load
        self.at_cost = offers_at_cost(case)
        self.solver = _solver_class(flow)(case, value_of_lost_load, price_floor)

    def solve(
        self, load: ArrayLike | None, reactive_load: object = None, **offered: object
    ) -> tuple[Job, bool]:
        """The cleared job, and whether any argument had a batch axis."""
        arguments = Arguments(self.case)
        offers, loads = arguments.offers(self.at_cost, **offered), arguments.load(load)
        if reactive_load is not None and self.flow != "ac":
            raise InputError('reactive_load has no effect on a DC market. Leave it out, or use flow="ac".')
        reactive = None if reactive_load is None else arguments.reactive_load(reactive_load)
        size = arguments.size
        return self.solve_offers(offers, loads, 1 if size is None else size, reactive), size is not None

    def solve_offers(self, offers: Offers, load: Floats, size: int, reactive: Floats | None = None) -> Job:
        job = new_job(self.case, offers, load, size)
        if reactive is not None:
            self.solver.results_of(job).reactive_load = reactive
        self.run(job)
        return job

    def run(self, job: Job) -> None:
        if self.threads == 1:
            self.solver.run(job, 0, len(job.status))
        else:
            self._share_out(partial(self.solver.run, job), len(job.status))

    def differentiate(self, job: Job, out: Sensitivity) -> None:
        if self.flow == "ac" and out.lmp_by_load.size and out.dispatch_by_handle.size:
            out.dispatch_by_load = np.zeros((*out.handle.shape, len(self.case.buses)))
        self._share_out(partial(self.solver.differentiate, job, out), len(job.status))

    def _share_out(self, work: Callable[[int, int], None], size: int) -> None:
        threads = min(self.threads, size, usable_cores())
        if threads < 2:
            return work(0, size)
        # More slices than threads evens out their work. A pool per call survives a fork.
        cuts = np.linspace(0, size, min(size, 8 * threads) + 1).astype(int).tolist()
        slices = iter(list(pairwise(cuts)))

        def take_slices() -> None:
            for first, stop in slices:
                work(first, stop)

        # This thread works too. If it only waited, the new ones would often start on the same core.
        with ThreadPoolExecutor(threads - 1) as pool:
            others = [pool.submit(take_slices) for _ in range(threads - 1)]
            take_slices()
            for other in others:
                other.result()

    def result(self, job: Job, batched: bool) -> Clearing:
        arrays = {name: getattr(job, name) for name in (*output_widths(self.case), "cost", "status")}
        arrays["safe_route"] = job.safe_route.astype(bool)
        ac = None
        if job.ac is not None:
            ac = {name: getattr(job.ac, name)[... if batched else 0] for name in ac_output_widths(self.case)}
        if not batched:
            arrays = {name: array[0] for name, array in arrays.items()}
            arrays["status"] = Status(arrays["status"])
        return Clearing(**arrays, _reference=self.solver.reference_of_bus, _ac=ac)


def _solver_class(flow: str) -> Any:
    if flow == "dc":
        return DcSolver
    from .ac import AcSolver  # only AC users load it  # noqa: PLC0415

    return AcSolver
