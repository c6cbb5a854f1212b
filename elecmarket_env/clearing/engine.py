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
from .single import SingleJob

LEAST_SLICE = 32  #: members, unless there are too few to give each thread that many


class Engine:
    """Clears and differentiates jobs in place, on several threads. `clear` and `solve` check their input."""

    def __init__(
        self, case: Case, flow: str, threads: int, value_of_lost_load: float, price_floor: float
    ) -> None:
        self.case, self.flow, self.threads = case, flow, threads
        self.value_of_lost_load = value_of_lost_load
        self.at_cost = offers_at_cost(case)
        self.solver = _solver_class(flow)(case, value_of_lost_load, price_floor)
        self._own_load = Arguments(case).load(None)
        self._idle: list[SingleJob] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    def clear(self, load: ArrayLike | None, reactive_load: object, offered: dict[str, object]) -> Clearing:
        """What `Market.clear` returns."""
        curves, loads, reactive, size = self._read(load, reactive_load, offered)
        if self.flow == "ac" or size not in (None, 1):
            job = self.solve_offers(Offers(**curves), loads, 1 if size is None else size, reactive)
            return self.result(job, size is not None)
        try:
            single = self._idle.pop()
        except IndexError:
            single = SingleJob(self.case, self.at_cost, loads, self.solver.reference_of_bus)
        single.set_inputs(curves, loads)
        self.solver.run(single.job, 0, 1)
        result = single.result(size is not None)
        self._idle.append(single)
        return result

    def solve(
        self, load: ArrayLike | None, reactive_load: object = None, **offered: object
    ) -> tuple[Job, bool]:
        """The cleared job, and whether any argument had a batch axis."""
        curves, loads, reactive, size = self._read(load, reactive_load, offered)
        return self.solve_offers(
            Offers(**curves), loads, 1 if size is None else size, reactive
        ), size is not None

    def _read(
        self, load: ArrayLike | None, reactive_load: object, offered: dict[str, object]
    ) -> tuple[dict[str, Floats], Floats, Floats | None, int | None]:
        """The checked offers, load and reactive load, and the size of the batch if there is one."""
        arguments = Arguments(self.case)
        curves = arguments.curves(self.at_cost, offered)
        loads = self._own_load if load is None else arguments.load(load)
        if reactive_load is not None and self.flow != "ac":
            raise InputError('reactive_load has no effect on a DC market. Leave it out, or use flow="ac".')
        reactive = None if reactive_load is None else arguments.reactive_load(reactive_load)
        return curves, loads, reactive, arguments.size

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
        # More slices than threads evens out their work, but a short one leaves vector lanes idle.
        # A pool per call survives a fork.
        count = threads * min(max(size // (LEAST_SLICE * threads), 1), 16)
        cuts = np.linspace(0, size, count + 1).astype(int).tolist()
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
