"""A market on a grid: built once, cleared many times."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_count, as_floats
from .._core.errors import InputError, brief, suggest
from ..grid import Case
from ..grid.sources import CaseSource, load_case
from .arguments import MAX_MAGNITUDE, Arguments
from .dc import DcSolver
from .job import Job, ac_output_widths, new_job, output_widths
from .offers import Offers, offers_at_cost
from .result import Clearing, Status
from .sensitivity import Sensitivity

VALUE_OF_LOST_LOAD = 100_000.0
PRICE_FLOOR = -100_000.0
FLOWS = ("dc", "ac")


class Market:
    """Clears offers on a grid by optimal power flow.

    Args:
        case: a Case, or anything that `load_case` reads.
        flow: the network model, "dc" or "ac".
        threads: how many threads share a batch. The results do not depend on it.
        value_of_lost_load: $/MWh at which load is shed.
        price_floor: $/MWh at which forced output is spilled.
    """

    def __init__(
        self,
        case: CaseSource,
        flow: str = "dc",
        *,
        threads: int = 1,
        value_of_lost_load: float = VALUE_OF_LOST_LOAD,
        price_floor: float = PRICE_FLOOR,
    ) -> None:
        if not isinstance(flow, str) or flow not in FLOWS:
            raise InputError(f"flow cannot be {brief(flow)}. {suggest(flow, FLOWS)}")
        self._case, self._flow = load_case(case), flow
        self.threads = as_count(threads, "threads")
        ceiling, floor = _price("value_of_lost_load", value_of_lost_load), _price("price_floor", price_floor)
        if floor >= ceiling:
            raise InputError(f"price_floor ({floor:g}) must be below value_of_lost_load ({ceiling:g}).")
        self._scarcity_prices = ceiling, floor
        self._at_cost = offers_at_cost(self._case)
        self._solver = _solver_class(flow)(self._case, ceiling, floor)

    @property
    def case(self) -> Case:
        return self._case

    @property
    def flow(self) -> str:
        return self._flow

    def clear(
        self,
        *,
        intercept: ArrayLike | None = None,
        slope: ArrayLike | None = None,
        load: ArrayLike | None = None,
        reactive_load: ArrayLike | None = None,
        pmin: ArrayLike | None = None,
        pmax: ArrayLike | None = None,
        block_price: ArrayLike | None = None,
        block_size: ArrayLike | None = None,
    ) -> Clearing:
        """Find the cheapest dispatch and its prices. What is left out comes from the case.

        A unit offers its q-th MW at `intercept + slope * q`. A buyer is a unit with negative q.
        Any argument may have a batch axis in front.

        Args:
            intercept: (units,) in $/MWh. A piecewise cost curve moves up or down with it.
            slope: (units,) in $/MWh per MW, at least 0.
            load: (buses,) in MW. Shunts come on top.
            reactive_load: (buses,) in MVAr, for AC only. If left out, each bus keeps its power factor.
            pmin, pmax: (units,) in MW.
            block_price, block_size: (units, blocks) in $/MWh and MW, in place of `intercept`.
                Blocks stack up from 0 MW, or from a negative pmin, in order of rising price.

        Raises:
            InputError: for a wrong shape, a NaN, or a curve that falls.
        """
        job, batched = self._solve(
            load,
            reactive_load,
            intercept=intercept,
            slope=slope,
            pmin=pmin,
            pmax=pmax,
            block_price=block_price,
            block_size=block_size,
        )
        return self._result(job, batched)

    def _solve(
        self, load: ArrayLike | None, reactive_load: object = None, **offered: object
    ) -> tuple[Job, bool]:
        """The cleared job, and whether any argument had a batch axis."""
        arguments = Arguments(self._case)
        offers, loads = arguments.offers(self._at_cost, **offered), arguments.load(load)
        if reactive_load is not None and self._flow != "ac":
            raise InputError('reactive_load has no effect on a DC market. Leave it out, or use flow="ac".')
        reactive = None if reactive_load is None else arguments.reactive_load(reactive_load)
        size = arguments.size
        return self._solve_offers(offers, loads, 1 if size is None else size, reactive), size is not None

    def _solve_offers(self, offers: Offers, load: Floats, size: int, reactive: Floats | None = None) -> Job:
        job = new_job(self._case, offers, load, size)
        if reactive is not None:
            self._solver.results_of(job).reactive_load = reactive
        self._run(job)
        return job

    def _run(self, job: Job) -> None:
        if self.threads == 1:
            self._solver.run(job, 0, len(job.status))
        else:
            self._share_out(partial(self._solver.run, job), len(job.status))

    def _differentiate(self, job: Job, out: Sensitivity) -> None:
        if self._flow == "ac" and out.lmp_by_load.size and out.dispatch_by_handle.size:
            out.dispatch_by_load = np.zeros((*out.handle.shape, len(self._case.buses)))
        self._share_out(partial(self._solver.differentiate, job, out), len(job.status))

    def _share_out(self, work: Callable[[int, int], None], size: int) -> None:
        if self.threads == 1 or size < 2:
            return work(0, size)
        # More slices than threads evens out their work. A pool per call survives a fork.
        cuts = np.linspace(0, size, min(size, 8 * self.threads) + 1).astype(int).tolist()
        slices = iter(list(pairwise(cuts)))

        def take_slices() -> None:
            for first, stop in slices:
                work(first, stop)

        # This thread works too. If it only waited, the new ones would often start on the same core.
        with ThreadPoolExecutor(self.threads - 1) as pool:
            others = [pool.submit(take_slices) for _ in range(self.threads - 1)]
            take_slices()
            for other in others:
                other.result()

    def _result(self, job: Job, batched: bool) -> Clearing:
        arrays = {name: getattr(job, name) for name in (*output_widths(self._case), "cost", "status")}
        arrays["safe_route"] = job.safe_route.astype(bool)
        ac = None
        if job.ac is not None:
            ac = {name: getattr(job.ac, name)[... if batched else 0] for name in ac_output_widths(self._case)}
        if not batched:
            arrays = {name: array[0] for name, array in arrays.items()}
            arrays["status"] = Status(arrays["status"])
        return Clearing(**arrays, _reference=self._solver.reference_of_bus, _ac=ac)


def _solver_class(flow: str) -> Any:
    if flow == "dc":
        return DcSolver
    from .ac import AcSolver  # only AC users load it

    return AcSolver


def _price(name: str, value: object) -> float:
    price = as_floats(value, name)
    if price.ndim or not abs(price) <= MAX_MAGNITUDE:
        raise InputError(f"{name} must be one number from -1e9 to 1e9, got {brief(value)}.")
    return float(price)
