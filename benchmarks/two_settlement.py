"""A two-settlement day on fixed commitment beside its own clearings.

python -m benchmarks.two_settlement
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import elecmarket_env as em
from elecmarket_env.clearing.job import new_job
from elecmarket_env.clearing.offers import Offers

from .common import print_header, print_machine, print_row

CASES: dict[str, tuple[str, dict[str, Any], tuple[int, ...]]] = {
    "pjm5-two-settlement": ("pjm5-two-settlement", {}, (1, 1024)),
    "rts24-dayahead": ("rts24-dayahead", {}, (1, 256)),
    "rts-gmlc, hourly": ("rts-gmlc", {"real_time_minutes": 60}, (1, 64)),
    "rts-gmlc, 5 minutes": ("rts-gmlc", {}, (1, 16)),
}


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def clearings_of(game: em.Game, step: Callable[[], object]) -> list[dict[str, np.ndarray]]:
    """The inputs of every clearing in one step, with all of a market's hours or periods in one batch."""
    engine, seen = game.market.engine, []

    def note(job: Any) -> None:
        rows = {**job.offers.__getstate__(), "load": job.load}
        seen.append({k: np.broadcast_to(v, (len(job.status), *v.shape[1:])).copy() for k, v in rows.items()})
        type(engine).run(engine, job)

    engine.run = note  # type: ignore[method-assign]
    step()
    del engine.run
    return [
        {key: np.concatenate([each[key] for each in seen[market::2]]) for key in seen[0]} for market in (0, 1)
    ]


def compare(game: em.Game, copies: int) -> tuple[float, float, float]:
    """Seconds per day: of a step, of its clearings with their results, and of the solver alone."""
    env, rng, engine = em.batched_env(game, copies), np.random.default_rng(0), game.market.engine
    actions = rng.integers(np.maximum(game.design.bid_space.levels, 1), size=(copies, *game.bid_shape))
    env.reset(seed=0, options={"day": 100} if game.scenario.profile else None)
    start = {name: array.copy() for name, array in env.episodes.state_dict().items()}

    def step() -> None:
        """The same days each time, so that no commitment has to be made."""
        for name, array in env.episodes.state_dict().items():
            array[...] = start[name]
        env.step(actions)

    markets = clearings_of(game, step)
    loads, offers = [each.pop("load") for each in markets], [Offers(**each) for each in markets]
    jobs = [new_job(game.scenario.case, *each, len(each[1]), reused=True) for each in zip(offers, loads)]
    runners = (
        step,
        lambda: [
            engine.result(engine.solve_offers(*each, len(each[1])), True) for each in zip(offers, loads)
        ],
        lambda: [engine.run(job) for job in jobs],
    )
    repeats = max(int(0.05 / cpu_seconds(step, 3)), 1)
    times = np.min([[cpu_seconds(work, repeats) for work in runners] for _ in range(7)], axis=0)
    return tuple(times / copies)


def main() -> None:
    print_machine()
    print_header("Scenario", "Copies", "µs per day", "Times its clearings", "Times the solver alone")
    for name, (scenario, settings, batches) in CASES.items():
        game = em.Game(scenario, market="two_settlement", commitment="fixed", max_cycles=10**6, **settings)
        for copies in batches:
            day, clearings, solver = compare(game, copies)
            print_row(name, copies, day * 1e6, day / clearings, day / solver)


if __name__ == "__main__":
    main()
