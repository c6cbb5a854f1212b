"""Time per DC clearing beside DAQP, HiGHS and PYPOWER, on one thread, with fresh markups for each."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import warnings

import numpy as np

import elecmarket_env as em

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


def compare(name: str, kind: str, vary_load: bool, peers: dict) -> tuple[dict[str, float], list[str]]:
    """Microseconds per clearing by solver, and the peers that failed or gave another price."""
    case, rng = common.pglib(name), np.random.default_rng(0)
    market, slope = em.Market(case), common.slopes(case, kind)
    ours, theirs = CASES[name]
    counts = {"DAQP": theirs, "HiGHS": max(theirs // 40, 1), "PYPOWER": 1}
    reference, astray = case.buses.is_reference.argmax(), set()

    def draw(count):
        return common.marked_up(case, rng, count), common.varied_load(case, rng, count) if vary_load else None

    def time_ours():
        intercept, load = draw(ours)
        return 1e6 * common.seconds(lambda: market.clear(intercept=intercept, slope=slope, load=load)) / ours

    def timer(label, peer):
        def time_peer():
            (intercept, load), prices = draw(counts[label]), []
            elapsed = common.seconds(lambda: prices.extend(peer.clear(intercept, load)))
            expected = market.clear(intercept=intercept, slope=slope, load=load).lmp[:, reference]
            if not np.allclose(prices, expected, rtol=0, atol=1e-2):
                astray.add(label)
            return 1e6 * elapsed / counts[label]

        return time_peer

    runners = {label: timer(label, make(case, slope)) for label, make in peers.items()}
    times = common.race(11, ours=time_ours, DAQP=runners.pop("DAQP"))
    return times | (common.race(3, **runners) if runners else {}), sorted(astray)


def main() -> None:
    warnings.simplefilter("ignore")
    peers = {"DAQP": Daqp} if "--quick" in sys.argv else {"DAQP": Daqp, "HiGHS": Highs, "PYPOWER": Pypower}
    common.print_machine("daqp", "highspy", "pypower")
    for vary_load in (False, True):
        common.print_header(
            "case", "offers", "load", "ours, µs", *(f"x {peer}" for peer in peers), "price differs"
        )
        ratios = []
        for name in CASES:
            for kind in ("sloped", "flat"):
                times, astray = compare(name, kind, vary_load, peers)
                ratios.append([times[peer] / times["ours"] for peer in peers])
                load = "varying" if vary_load else "fixed"
                common.print_row(name, kind, load, times["ours"], *ratios[-1], ", ".join(astray))
        common.print_row("geometric mean", "", "", "", *map(common.geometric_mean, np.transpose(ratios)), "")
        print()


if __name__ == "__main__":
    main()
