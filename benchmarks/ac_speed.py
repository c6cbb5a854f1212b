"""Time per AC clearing beside IPOPT and PYPOWER, then by batch size, threads and memory."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import multiprocessing
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import elecmarket_env as em

from . import common

#: Clearings per timing, for us and for IPOPT.
CASES = {
    "5_pjm": (4096, 20),
    "14_ieee": (2048, 20),
    "24_ieee_rts": (1024, 10),
    "39_epri": (1024, 10),
    "57_ieee": (512, 10),
    "118_ieee": (256, 5),
}


def draw(case: em.Case, rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    return {"intercept": common.marked_up(case, rng, count), "load": common.varied_load(case, rng, count)}


def time_ours(market: em.Market, rng: np.random.Generator, count: int) -> float:
    """Microseconds per clearing."""
    return 1e6 * common.seconds(partial(market.clear, **draw(market.case, rng, count))) / count


def beside_peers(name: str) -> dict[str, float]:
    from tests.support.ac_reference import Ipopt, pypower  # not in the process whose memory is measured

    case, rng, (batch, count) = common.pglib(name), np.random.default_rng(0), CASES[name]
    market = em.Market(case, flow="ac")

    def time_peer(solve, count: int) -> float:
        inputs, found = draw(case, rng, count), []
        elapsed = common.seconds(lambda: found.extend(map(solve, inputs["intercept"], inputs["load"])))
        if not np.allclose([lmp for _, lmp in found], market.clear(**inputs).lmp, rtol=1e-3, atol=0.01):
            print(f"On {name}, a peer failed or found other prices.")
        return 1e6 * elapsed / count

    market.clear()
    return common.race(
        5,
        ours=partial(time_ours, market, rng, batch),
        alone=lambda: np.mean([time_ours(market, rng, 1) for _ in range(20)]),
        monotone=partial(time_peer, Ipopt(case).solve, count),
        adaptive=partial(time_peer, Ipopt(case, mu_strategy="adaptive").solve, count),
        pypower=partial(time_peer, partial(pypower, case), 1),
    )


def print_peers() -> None:
    common.print_header("case", "ours, µs", "IPOPT, µs", "x IPOPT", "x PYPOWER", "batch of 1, µs", "x IPOPT")
    ratios = []
    for name in CASES:
        t = beside_peers(name)
        ipopt = min(t["monotone"], t["adaptive"])
        ratios.append((ipopt / t["ours"], t["pypower"] / t["ours"], ipopt / t["alone"]))
        common.print_row(name, t["ours"], ipopt, *ratios[-1][:2], t["alone"], ratios[-1][2])
    means = [common.geometric_mean(column) for column in zip(*ratios)]
    common.print_row("geometric mean", "", "", *means[:2], "", means[2])


def print_batch_sizes() -> None:
    market, rng = em.Market("ac12", flow="ac"), np.random.default_rng(0)
    common.print_header("batch of ac12", "µs per call", "µs per clearing")
    for size in (1, 8, 10, 64, 4096):
        each = common.race(21, ours=partial(time_ours, market, rng, size))["ours"]
        common.print_row(size, each * size, each)


def print_threads() -> None:
    common.print_header("case", "batch", "one thread, ms", "two threads, ms", "speed-up")
    for name, size in (("5_pjm", 40_000), ("118_ieee", 2000), ("1354_pegase", 128)):
        case = common.pglib(name)
        inputs = draw(case, np.random.default_rng(0), size)
        calls = {f"{n}": partial(em.Market(case, "ac", threads=n).clear, **inputs) for n in (1, 2)}
        one, two = common.race(5, **{n: partial(common.seconds, call) for n, call in calls.items()}).values()
        common.print_row(name, size, 1e3 * one, 1e3 * two, one / two)


def clear_large(name: str) -> tuple[object, ...]:
    case, markets = common.pglib(name), []
    build = common.seconds(lambda: markets.append(em.Market(case, "ac")))
    inputs, results = draw(case, np.random.default_rng(0), 64), []
    markets[0].clear()
    elapsed = common.seconds(lambda: results.append(markets[0].clear(**inputs)))
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3
    return name, build, 1e3 * elapsed / 64, f"{(results[0].status == 0).sum()} of 64", peak


def print_memory() -> None:
    common.print_header("case", "build, s", "ms per clearing", "solved", "peak memory, MB")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in ("300_ieee", "1354_pegase"):
            common.print_row(*pool.apply(clear_large, (name,)))


PARTS = {"peers": print_peers, "batches": print_batch_sizes, "memory": print_memory, "threads": print_threads}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    warnings.simplefilter("ignore")  # PYPOWER's
    common.print_machine("casadi", "pypower")
    for part in parser.parse_args().only:
        PARTS[part]()
        print()
