"""Rounds of every kind beside the last release, and a user's rule beside a plain round.

python -m benchmarks.rules
"""

import time

import numpy as np

import elecmarket_env as em

from .common import beside_release, print_header, print_machine, print_row, race

#: scenario, settings, batch size (0 for PettingZoo), steps
ROUNDS = [
    ("pjm5", {}, 0, 500),
    ("pjm5", {}, 1, 500),
    ("pjm5", {}, 4096, 5),
    ("pjm5-congested", {"pricing": "second_price", "blocks": 3, "load_sd": 0.05}, 4096, 2),
    ("ieee118", {}, 256, 2),
    ("ac12", {}, 16, 5),
    ("rts24-year", {}, 1, 200),
    ("rts24-year", {}, 4096, 2),
    ("rts24-dayahead", {"commitment": "fixed"}, 1, 100),
    ("rts24-dayahead", {"commitment": "fixed"}, 256, 2),
]


def step_times(rounds: list) -> list[float]:
    """The CPU seconds of a step with random actions: the least of 15 tries."""
    import time
    import warnings

    import numpy as np

    import elecmarket_env as em

    warnings.simplefilter("ignore")
    rng, times = np.random.default_rng(0), []
    for scenario, settings, size, steps in rounds:
        env = (
            em.batched_env(scenario, size, **settings)
            if size
            else em.parallel_env(scenario, max_cycles=10**9)
        )
        env.reset(seed=0)
        levels = env.game.scenario.settings.num_actions
        actions = list(rng.integers(0, levels, (steps, max(size, 1), *env.game.bid_shape)))
        actions = actions if size else [dict(zip(env.agents, row[0].tolist())) for row in actions]
        tries = []
        for _ in range(15):
            start = time.process_time()
            for each in actions:
                env.step(each)
            tries.append((time.process_time() - start) / steps)
        times.append(min(tries))
    return times


class Levy(em.Rule):
    def payments(self, played):
        return -2.0 * played.dispatch


def timer(**settings):
    env = em.batched_env("pjm5", 4096, **settings)
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(0, 31, (10, 4096, 5))

    def run() -> float:
        start = time.process_time()
        for each in actions:
            env.step(each)
        return time.process_time() - start

    return run


def main() -> None:
    print_machine()
    print_header("scenario", "batch", "release, µs", "now, µs", "ratio")
    for (scenario, settings, size, _), old, new in zip(
        ROUNDS, *beside_release(step_times, ROUNDS, repeats=5)
    ):
        print_row(f"{scenario} {settings or ''}", size or "PettingZoo", old * 1e6, new * 1e6, new / old)
    contracts = [{"agent": f"genco_{i}", "mw": 50, "strike": 30} for i in range(5)]
    times = race(31, plain=timer(), levy=timer(rules=[Levy()]), contracts=timer(contracts=contracts))
    levy, paid = (times[name] / times["plain"] for name in ("levy", "contracts"))
    print(f"\nIn plain rounds of 4,096: a one-line payment rule {levy:.2f}, and five contracts {paid:.2f}.")


if __name__ == "__main__":
    main()
