"""A market round beside CartPole, and learning beside bare rounds.

python -m benchmarks.rounds
"""

import itertools
from collections.abc import Callable

import gymnasium
import numpy as np

import elecmarket_env as em

from .common import print_header, print_machine, print_row, race, seconds

rng = np.random.default_rng(0)


def parallel_steps(count: int = 2000) -> Callable[[], float]:
    env = em.parallel_env("pjm5")
    env.reset(seed=0)

    def run() -> float:
        actions = [dict(zip(env.possible_agents, row)) for row in rng.integers(0, 31, (count, 5)).tolist()]
        return seconds(lambda: [env.step(each)[3]["genco_0"] and env.reset() for each in actions]) / count

    return run


def cartpole_steps(count: int = 2000) -> Callable[[], float]:
    env = gymnasium.make("CartPole-v1")
    env.reset(seed=0)

    def run() -> float:
        actions = rng.integers(0, 2, count).tolist()
        return seconds(lambda: [any(env.step(each)[2:4]) and env.reset() for each in actions]) / count

    return run


def batch_steps(env, levels: int, shape: tuple[int, ...], count: int = 20) -> Callable[[], float]:
    env.reset(seed=0)

    def run() -> float:
        actions = rng.integers(0, levels, (count, *shape))
        return seconds(lambda: [env.step(each) is None for each in actions]) / count

    return run


def market_steps(env, count: int = 20) -> Callable[[], float]:
    return batch_steps(env, 31, (env.num_envs, len(env.agents)), count)


def compare(
    what: str, peer: str, ours: Callable[[], float], theirs: Callable[[], float], repeats: int = 15
) -> None:
    times = race(repeats, ours=ours, theirs=theirs)
    print_row(what, times["ours"] * 1e6, peer, times["theirs"] * 1e6, times["ours"] / times["theirs"])


def main() -> None:
    print_machine("gymnasium", "pettingzoo")
    print_header("step", "µs", "peer", "µs", "ratio")
    compare("pjm5 through PettingZoo", "CartPole-v1", parallel_steps(), cartpole_steps())
    for name in ("pjm5", "pjm5-congested"):
        poles = gymnasium.make_vec("CartPole-v1", 4096, vectorization_mode="vector_entry_point")
        markets = market_steps(em.batched_env(name, 4096))
        compare(f"{name}, batch of 4,096", "vectorised CartPole", markets, batch_steps(poles, 2, (4096,)))
    for size, count in ((1, 500), (4096, 3)):
        year = em.batched_env("rts24-year", size, strategic="sellers", num_actions=31)
        static = em.batched_env("rts24", size, max_markup=1)
        compare(
            f"rts24-year, batch of {size:,}", "rts24", market_steps(year, count), market_steps(static, count)
        )
    starts = itertools.count(0, 100)

    def learn() -> float:
        seeds = range(first := next(starts), first + 100)
        return seconds(lambda: em.train("pjm5", rounds=10_000, seeds=seeds)) / 10_000

    compare(
        "pjm5, Q-learning on 100 seeds",
        "the bare rounds",
        learn,
        market_steps(em.batched_env("pjm5", 100), 10_000),
        3,
    )


if __name__ == "__main__":
    main()
