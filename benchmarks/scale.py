"""How DC clearing scales with threads, buses and batch size. Needs Linux or macOS, for peak memory."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import multiprocessing
import resource
import sys
import time
import tracemalloc
from functools import partial

import numpy as np

import elecmarket_env as em
from elecmarket_env.clearing.job import max_batch_size
from tests.support.reference import Program

from . import common
from .dc_peers import clarabel_on_angles, highs_on_angles

BATCHES = {"5_pjm": 300_000, "118_ieee": 30_000, "1354_pegase": 1000}  #: about a tenth of a second each
CONGESTED, PATIENCE = "2853_sdet__api", 5.0  # seconds that HiGHS is given
LARGE, LARGE_BATCH = "9241_pegase", 16


def offers(case: em.Case, size: int, kind: str = "sloped") -> dict[str, np.ndarray]:
    intercept = common.marked_up(case, np.random.default_rng(), size)
    return {"intercept": intercept, "slope": common.slopes(case, kind)}


def time_batch(market: em.Market, size: int) -> float:
    return common.seconds(partial(market.clear, **offers(market.case, size)))


def memory_of_batch(market: em.Market, size: int) -> int:
    """The most bytes that one call holds at a time. The kernel allocates none of its own."""
    arguments = offers(market.case, size)
    tracemalloc.start()
    market.clear(**arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_threads() -> None:
    common.print_header("case", "batch", "one thread, ms", "two threads, ms", "speed-up")
    for name, size in BATCHES.items():
        one, two = (partial(time_batch, em.Market(common.pglib(name), threads=n), size) for n in (1, 2))
        times = common.race(15, one=one, two=two)
        common.print_row(name, size, 1e3 * times["one"], 1e3 * times["two"], times["one"] / times["two"])


def print_batches() -> None:
    common.print_header("case", "batches", "x time", "x memory", "memory of the larger, MB")
    for name, size in BATCHES.items():
        market, sizes = em.Market(common.pglib(name)), {"small": size // 10, "large": size}
        times = common.race(11, **{label: partial(time_batch, market, n) for label, n in sizes.items()})
        small, large = (memory_of_batch(market, n) for n in sizes.values())
        label = f"{size // 10:,} and {size:,}"
        common.print_row(name, label, times["large"] / times["small"], large / small, large / 1e6)


def clear_large_case(kind: str) -> tuple[object, ...]:
    """A row of the table. It runs in a process of its own, whose peak memory it reports."""
    start = time.perf_counter()
    market = em.Market(common.pglib(LARGE))
    built = time.perf_counter()
    out = market.clear(**offers(market.case, LARGE_BATCH, kind))
    each = (time.perf_counter() - built) / LARGE_BATCH
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    solved = f"{np.sum(out.status == em.Status.OPTIMAL)} of {LARGE_BATCH}"
    return LARGE, kind, built - start, 1e3 * each, solved, int(out.safe_route.sum()), peak / 1e6


def print_large_case() -> None:
    common.print_header(
        "case", "offers", "load and build, s", "ms per clearing", "solved", "safe route", "peak memory, MB"
    )
    for kind in ("sloped", "flat"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            common.print_row(*pool.apply(clear_large_case, (kind,)))


def print_congested() -> None:
    """One clearing with sloped offers, in processor time. The peers' time leaves out making the model."""
    case = em.load_case(common.PGLIB / "api" / f"pglib_opf_case{CONGESTED}.m")
    market, rng, slope = em.Market(case), np.random.default_rng(0), common.slopes(case, "sloped")
    common.print_header(
        "case", "binding lines", "ours, s", "Clarabel, s", "HiGHS, s", "peers without our answer"
    )
    for intercept in common.marked_up(case, rng, 3):
        start = time.process_time()
        out = market.clear(intercept=intercept, slope=slope)
        ours, program = time.process_time() - start, Program(case, intercept, slope, scarcity=False)
        found = {"Clarabel": clarabel_on_angles(program), "HiGHS": highs_on_angles(program, PATIENCE)}
        astray = [name for name, (_, cost) in found.items() if not abs(cost / out.cost - 1) < 1e-6]
        binding = np.count_nonzero(out.line_multiplier)
        common.print_row(CONGESTED, binding, ours, *(each for each, _ in found.values()), ", ".join(astray))


def print_limits() -> None:
    common.print_header("case", "largest batch", "one more is refused in, ms")
    for name in (*BATCHES, LARGE):
        market = em.Market(common.pglib(name))
        most, units = max_batch_size(market.case), market.case.units
        start = time.perf_counter()
        try:
            market.clear(intercept=np.broadcast_to(units.intercept, (most + 1, len(units))))
        except em.InputError:
            common.print_row(name, f"{most:,}", 1e3 * (time.perf_counter() - start))
        else:
            sys.exit(f"{name}: a batch over the size limit was accepted.")


def main() -> None:
    # The large case goes first: on Linux a child's peak memory starts from its parent's.
    parts = {
        "large": print_large_case,
        "congested": print_congested,
        "threads": print_threads,
        "batches": print_batches,
        "limits": print_limits,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="print one table")
    only = parser.parse_args().only
    common.print_machine()
    for name in [only] if only else parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
