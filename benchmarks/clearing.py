"""Time per DC clearing beside DAQP, HiGHS and PYPOWER, on one thread, with fresh markups for each."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np

import elecmarket_env as em
from elecmarket_env.clearing.job import output_widths

from . import common
from .dc_peers import Daqp, Highs, Pypower

#: Clearings per timing, for us and for DAQP.
CASES = {
    "5_pjm": (4096, 2000),
    "30_ieee": (4096, 2000),
    "118_ieee": (4096, 500),
    "300_ieee": (1024, 100),
    "1354_pegase": (256, 10),
}
SCREENED, CORE, COPY = "DAQP screened", "DAQP core", "copy"


def seconds(work: Callable[[], object]) -> float:
    """In processor time, which leaves out the time that other programs take."""
    start = time.thread_time()
    work()
    return time.thread_time() - start


class Row:
    """One case, kind of offer and kind of load. Every timer returns microseconds per clearing."""

    def __init__(self, name: str, kind: str, vary_load: bool) -> None:
        self.case, self.rng, self.vary_load = common.pglib(name), np.random.default_rng(0), vary_load
        self.market, self.slope = em.Market(self.case), common.slopes(self.case, kind)
        self.batch, self.count = CASES[name]
        self.astray: set[str] = set()  #: the peers that failed or gave another price

    def draw(self, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        load = common.varied_load(self.case, self.rng, count) if self.vary_load else None
        return common.marked_up(self.case, self.rng, count), load

    def time_ours(self) -> float:
        intercept, load = self.draw(self.batch)
        elapsed = seconds(lambda: self.market.clear(intercept=intercept, slope=self.slope, load=load))
        return 1e6 * elapsed / self.batch

    def time_copy(self) -> float:
        """The least that any solver with these results could take: a copy into memory that is at hand."""
        out = self.market.clear(intercept=self.draw(self.batch)[0], slope=self.slope)
        arrays = [getattr(out, name) for name in (*output_widths(self.case), "cost", "status")]
        copies = [array.copy() for array in arrays]
        return 1e6 * seconds(lambda: list(map(np.copyto, copies, arrays))) / self.batch

    def time_peer(self, label: str, peer: Daqp | Highs | Pypower, count: int) -> float:
        (intercept, load), prices = self.draw(count), []
        elapsed = seconds(lambda: prices.extend(peer.clear(intercept, load)))
        lmp = self.market.clear(intercept=intercept, slope=self.slope, load=load).lmp
        if not np.allclose(prices, lmp[:, self.case.buses.is_reference.argmax()], rtol=0, atol=1e-2):
            self.astray.add(label)
        return 1e6 * elapsed / count

    def beside_daqp(self) -> dict[str, float]:
        plain = Daqp(self.case, self.slope)
        screened = Daqp(self.case, self.slope, common.load_range(self.case, self.vary_load))
        timers = {
            "ours": self.time_ours,
            COPY: self.time_copy,
            "DAQP": lambda: self.time_peer("DAQP", plain, self.count),
            SCREENED: lambda: self.time_peer(SCREENED, screened, self.count),
        }
        if not self.vary_load:
            timers[CORE] = lambda: 1e6 * screened.own_seconds(self.draw(self.count)[0])
        return common.race(11, **timers)

    def slow_peers(self) -> dict[str, float]:
        highs, pypower = Highs(self.case, self.slope), Pypower(self.case, self.slope)
        return common.race(
            3,
            HiGHS=lambda: self.time_peer("HiGHS", highs, max(self.count // 40, 1)),
            PYPOWER=lambda: self.time_peer("PYPOWER", pypower, 1),
        )


def print_peers(vary_load: bool, quick: bool) -> None:
    peers = ["DAQP", SCREENED] + [CORE] * (not vary_load) + ["HiGHS", "PYPOWER"] * (not quick)
    print("Varying load\n" if vary_load else "Fixed load\n")
    common.print_header(
        "case", "offers", "ours, µs", *(f"x {peer}" for peer in peers), "ours over a copy", "price differs"
    )
    ratios = []
    for name in CASES:
        for kind in ("sloped", "flat"):
            row = Row(name, kind, vary_load)
            times = row.beside_daqp() | ({} if quick else row.slow_peers())
            ratios.append([times[peer] / times["ours"] for peer in peers] + [times["ours"] / times[COPY]])
            common.print_row(name, kind, times["ours"], *ratios[-1], ", ".join(sorted(row.astray)))
    common.print_row("geometric mean", "", "", *map(common.geometric_mean, np.transpose(ratios)), "")
    print()


def print_batch_sizes() -> None:
    """The fixed cost of a call, and how a batch spreads it."""
    case, rng = common.pglib("5_pjm"), np.random.default_rng(0)
    market = em.Market(case)

    def time_call(size: int) -> float:
        intercept = common.marked_up(case, rng, size, most=3)
        return 1e6 * seconds(lambda: market.clear(intercept=intercept))

    print("5_pjm, flat offers, markups of 0 to 300%\n")
    common.print_header("batch", "µs per call", "µs per clearing")
    for size in (1, 64, 4096):
        call = float(np.median([time_call(size) for _ in range(201)]))
        common.print_row(size, call, call / size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out HiGHS and PYPOWER")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore")
    common.print_machine("daqp", "highspy", "pypower")
    for vary_load in (False, True):
        print_peers(vary_load, quick)
    print_batch_sizes()


if __name__ == "__main__":
    main()
