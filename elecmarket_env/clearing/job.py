"""The inputs and outputs of one batch of clearings."""

import numpy as np

from .._core.arrays import IntVector, Matrix, Vector
from .._core.errors import InputError
from .._core.pack import Pack
from ..grid import Case
from .offers import Offers

MAX_RESULT_BYTES = 8 * 2**30
KEPT_BYTES = 31 * 2**20  #: just under the largest block by which glibc adjusts its thresholds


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


def output_widths(case: Case) -> dict[str, int]:
    buses, branches = len(case.buses), len(case.branches)
    return {
        "lmp": buses,
        "dispatch": len(case.units),
        "flow": branches,
        "line_multiplier": branches,
        "shed": buses,
        "spill": buses,
        "dc_line_flow": len(case.dc_lines),
    }


def check_batch_size(case: Case, size: int) -> None:
    most = MAX_RESULT_BYTES // (8 * (sum(output_widths(case).values()) + 3))
    if size > most:
        raise InputError(
            f"A batch of {size:,} is over the size limit for {case.name}, which is {most:,} "
            f"({MAX_RESULT_BYTES // 2**30} GiB of results). Split it into smaller batches."
        )


def new_job(case: Case, offers: Offers, load: np.ndarray, size: int, reused: bool = False) -> Job:
    check_batch_size(case, size)
    # Freeing one block as large as all outputs raises glibc's trim threshold to match. It then keeps
    # the pages of the last result for the next, where faulting them in anew costs a quarter more time.
    np.empty(min(size * sum(output_widths(case).values()), KEPT_BYTES // 8))
    always_written = ("lmp", "dispatch", "flow")
    outputs = {
        name: (np.empty if name in always_written else np.zeros)((size, width))
        for name, width in output_widths(case).items()
    }
    counts = {name: np.zeros(size, np.int64) for name in ("status", "safe_route")}
    return Job(offers=offers, load=load, cost=np.empty(size), reused=reused, **outputs, **counts)


def mark_unsolved(case: Case, job: Job, member: int, status: int) -> None:
    job.status[member] = status
    for name in (*output_widths(case), "cost"):
        getattr(job, name)[member] = np.nan
