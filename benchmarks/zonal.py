"""A step of a zonal market beside one of the nodal market on the same grid. The aim is a ratio of 3 or less.

python -m benchmarks.zonal
"""

import time
from collections.abc import Callable

import numpy as np

import elecmarket_env as em

from .common import print_header, print_machine, print_row, race

#: scenario, what the zones are, and the zones
MARKETS = [
    ("inc-dec", "1", []),
    ("pjm5-congested", "2", [[1, 5]]),
    ("pjm5-congested", "3, in a loop", [[1, 5], [2, 3]]),
    ("pjm5-congested", "3, in a loop, tight", [[1, 5], [2, 3]]),
    ("pjm5-congested", "5, meshed", [[1], [2], [3], [4]]),
    ("pjm5-congested", "5, meshed, tight", [[1], [2], [3], [4]]),
    ("ieee30", "3, in a loop", [[*range(1, 10), 11, 28], [*range(12, 21), 23]]),
    ("rts24", "2", [[*range(1, 13)]]),
    ("rts24", "4, meshed", [[*range(1, 7)], [*range(7, 13)], [*range(13, 19)]]),
    ("ieee118", "3, in a loop", [[*range(1, 34)], [*range(34, 77)]]),
]
#: The borders that are cut to 150 MW, at which the zones' prices differ in over 90% of rounds
TIGHT = {"3, in a loop, tight": "1-2 2-3 1-3", "5, meshed, tight": "1-2 1-4 1-5 2-3 3-4 4-5"}
KINDS = {"true costs": {"redispatch": "cost"}, "own offers": {"redispatch": "lmp", "redispatch_offers": True}}


def timer(scenario: str, size: int, **settings: object) -> Callable[[], float]:
    """The CPU seconds of a step with random actions."""
    env = em.batched_env(scenario, size, max_cycles=10**9, **settings)
    env.reset(seed=0)
    shape = (max(200 // size, 2), size, *env.game.bid_shape)
    actions = list(np.random.default_rng(0).integers(0, env.game.scenario.settings.num_actions, shape))

    def run() -> float:
        start = time.process_time()
        for each in actions:
            env.step(each)
        return (time.process_time() - start) / len(actions)

    return run


def main() -> None:
    print_machine()
    print_header("scenario", "zones", "batch", "nodal, µs", *(f"ratio, {kind}" for kind in KINDS))
    for scenario, label, zones in MARKETS:
        limits = dict.fromkeys(TIGHT.get(label, "").split(), 150)
        drawn = {"market": "zonal", "zones": zones, "transfer_limits": limits}
        for size in (1, 1024):
            zonal = {kind: timer(scenario, size, **drawn, **KINDS[kind]) for kind in KINDS}
            times = race(21, nodal=timer(scenario, size, market="spot"), **zonal)
            ratios = (times[kind] / times["nodal"] for kind in KINDS)
            print_row(scenario, label, size, times["nodal"] * 1e6, *ratios)


if __name__ == "__main__":
    main()
