"""The inputs and outputs of one batch of clearings."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.arrays import IntVector, Matrix, Vector
from .._core.errors import InputError
from .._core.pack import Pack
from ..grid import Case
from .offers import Offers

MAX_RESULT_BYTES = 8 * 2**30
ALWAYS_WRITTEN = ("lmp", "dispatch", "flow")
KEPT_BYTES = 31 * 2**20  #: just under the largest block by which glibc adjusts its thresholds


class AcResults(Pack):
    """What an AC clearing adds to a job. `Clearing` documents the outputs."""

    reactive_load: Matrix  #: MVAr per bus, or no rows if it follows the active load
    voltage: Matrix
    angle: Matrix
    reactive_dispatch: Matrix
    reactive_price: Matrix
    line_loss: Matrix
    loss: Matrix
    dc_line_reactive_from: Matrix
    dc_line_reactive_to: Matrix
    multiplier: Matrix  #: $/MWh, per limit of the network. Derivatives need them


class Job(Pack):
    """Every output has the batch as its first axis. `Clearing` documents them."""

    offers: Offers
    load: Matrix
    lmp: Matrix
    dispatch: Matrix
    flow: Matrix
    line_multiplier: Matrix
    shed: Matrix
    spill: Matrix
    dc_line_flow: Matrix
    cost: Vector
    status: IntVector
    safe_route: IntVector
    reused: int  #: whether the outputs may hold an earlier result, rather than zeros

    if TYPE_CHECKING:
        ac: AcResults | None
    ac = None  # no field, so that DC pays nothing for it: the AC solver attaches it

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"ac": self.ac}

    def __setstate__(self, values: dict[str, Any]) -> None:
        super().__setstate__(values)
        if values.get("ac") is not None:
            self.ac = values["ac"]


def output_widths(case: Case) -> dict[str, int]:
    buses, branches = len(case.buses.load), len(case.branches.limit)
    return {
        "lmp": buses,
        "dispatch": len(case.units.bus),
        "flow": branches,
        "line_multiplier": branches,
        "shed": buses,
        "spill": buses,
        "dc_line_flow": len(case.dc_lines.from_bus),
    }


def ac_output_widths(case: Case) -> dict[str, int]:
    per_bus = dict.fromkeys(("voltage", "angle", "reactive_price", "loss"), len(case.buses))
    per_link = dict.fromkeys(("dc_line_reactive_from", "dc_line_reactive_to"), len(case.dc_lines))
    return per_bus | per_link | {"reactive_dispatch": len(case.units), "line_loss": len(case.branches)}


def max_batch_size(case: Case, more: int = 0) -> int:
    """`more`: the numbers that a member has besides those of `output_widths`."""
    return MAX_RESULT_BYTES // (8 * (sum(output_widths(case).values()) + 3 + more))


def check_batch_size(case: Case, size: int, more: int = 0) -> None:
    most = max_batch_size(case, more)
    if size > most:
        raise InputError(
            f"A batch of {size:,} is over the size limit for {case.name}, which is {most:,} "
            f"({MAX_RESULT_BYTES // 2**30} GiB of results). Split it into smaller batches."
        )


def new_job(case: Case, offers: Offers, load: np.ndarray, size: int, reused: bool = False) -> Job:
    widths = output_widths(case)
    if size > 1:
        check_batch_size(case, size)
        # Freeing one block as large as all outputs raises glibc's trim threshold to match. It then keeps
        # the pages of the last result for the next, where faulting them in anew costs a quarter more time.
        np.empty(min(size * sum(widths.values()), KEPT_BYTES // 8))
    return Job(
        offers=offers,
        load=load,
        cost=np.empty(size),
        status=np.zeros(size, np.int64),
        safe_route=np.zeros(size, np.int64),
        reused=reused,
        **{name: (np.empty if name in ALWAYS_WRITTEN else np.zeros)((size, n)) for name, n in widths.items()},
    )


def mark_unsolved(case: Case, job: Job, member: int, status: int) -> None:
    job.status[member] = status
    for name in (*output_widths(case), "cost"):
        getattr(job, name)[member] = np.nan
    if job.ac is not None:
        for name in ac_output_widths(case):
            getattr(job.ac, name)[member] = np.nan
