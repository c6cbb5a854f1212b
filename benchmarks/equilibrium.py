"""Taheri's four equilibria, from at-cost bids and with the final check, beside one PYPOWER DC solve.

python -m benchmarks.equilibrium
"""

from functools import partial

from pypower.api import case9, ppoption, rundcopf

import elecmarket_env as em

from .common import print_header, print_machine, print_row, race, seconds


def solve(scenario: str, strategic: str) -> em.analysis.Equilibrium:
    found = em.analysis.find_equilibrium(em.Game(scenario, strategic=strategic, actions="continuous"))
    assert found.found
    return found


def main() -> None:
    print_machine("pypower")
    peer = partial(rundcopf, case9(), ppoption(VERBOSE=0, OUT_ALL=0))
    assert peer()["success"]
    print_header("scenario", "strategic", "sweeps", "clearings", "ours, ms", "PYPOWER, ms", "PYPOWER solves")
    for strategic in ("sellers", "all"):
        for scenario in ("ieee9", "ieee9-congested"):
            ours = partial(solve, scenario, strategic)
            found = ours()
            times = race(9, ours=partial(seconds, ours), peer=partial(seconds, peer))
            figures = 1e3 * times["ours"], 1e3 * times["peer"], times["ours"] / times["peer"]
            print_row(scenario, strategic, len(found.path) - 1, f"{found.clearings:,}", *figures)


if __name__ == "__main__":
    main()
