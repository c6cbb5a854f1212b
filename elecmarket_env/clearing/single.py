"""One DC clearing at a time, for which making a job would take longer than the clearing itself."""

from itertools import accumulate, pairwise

import numpy as np

from .._core.arrays import Floats, Ints
from ..grid import Case
from .job import Job, output_widths
from .offers import Offers
from .result import Clearing, Status

_STATUSES = tuple(Status)


class SingleJob:
    """A job of one member that is used again and again. Its outputs lie in one array, to copy at once."""

    def __init__(self, case: Case, at_cost: Offers, load: Floats, reference: Ints) -> None:
        widths = output_widths(case)
        ends = [0, *accumulate(widths.values())]
        self._parts = [(name, slice(*span)) for name, span in zip(widths, pairwise(ends))]
        self._numbers, self._reference = np.zeros(ends[-1]), reference
        self.job = Job(
            offers=at_cost.replace(),
            load=load,
            cost=np.zeros(1),
            status=np.zeros(1, np.int64),
            safe_route=np.zeros(1, np.int64),
            reused=True,
            **{name: self._numbers[None, part] for name, part in self._parts},
        )

    def set_inputs(self, curves: dict[str, Floats], load: Floats) -> None:
        job = self.job
        for name, array in curves.items():
            if array is not getattr(job.offers, name):
                setattr(job.offers, name, array)
        if load is not job.load:
            job.load = load

    def result(self, batched: bool) -> Clearing:
        """A copy of the outputs."""
        job, numbers, out = self.job, self._numbers.copy(), object.__new__(Clearing)
        fields = vars(out)  # a frozen dataclass is slow to set one field at a time
        for name, part in self._parts:
            fields[name] = numbers[None, part] if batched else numbers[part]
        if batched:
            fields.update(cost=job.cost.copy(), status=job.status.copy(), safe_route=job.safe_route != 0)
        else:
            status, safe_route = (
                _STATUSES[job.status.item()],
                np.True_ if job.safe_route.item() else np.False_,
            )
            fields.update(cost=job.cost[0], status=status, safe_route=safe_route)
        fields.update(_reference=self._reference, _ac=None)
        return out
