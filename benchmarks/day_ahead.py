"""The fast mode of rts24-dayahead beside the full one: days per second, and the error of its prices.

python -m benchmarks.day_ahead [DAYS]
"""

import sys

import numpy as np

import elecmarket_env as em

from .common import print_header, print_machine, print_row, seconds

SCENARIO = "rts24-dayahead"
VARIANTS = {"under RTP": {"program": "RTP"}, "with random TOU rates": {"program": "TOU", "regulator": True}}


def random_actions(env: em.envs.BatchedEnv, rng: np.random.Generator, steps: int) -> np.ndarray:
    return rng.integers(env.game.scenario.settings.num_actions, size=(steps, env.num_envs, len(env.agents)))


def play(env: em.envs.BatchedEnv, actions: np.ndarray) -> float:
    """Seconds per day."""
    env.reset(seed=0)
    return seconds(lambda: [env.step(each) for each in actions]) / (len(actions) * env.num_envs)


def print_errors(name: str, ours: em.Outcome, exact: em.Outcome) -> None:
    error = ours.clearing.hourly_lmp - exact.clearing.hourly_lmp
    daily, profit = abs(ours.mean_lmp - exact.mean_lmp), abs(ours.profit - exact.profit)
    figures = (abs(error).mean(), np.percentile(abs(error), 95), abs(error).max(), error.mean(), daily.mean())
    print_row(name, *map(float, figures), f"{profit.sum() / abs(exact.profit).sum():.1%}")


def main(days: int) -> None:
    print_machine("highspy")
    rng, full = np.random.default_rng(0), em.batched_env(SCENARIO, max_cycles=10**6)
    actions = random_actions(full, rng, days)
    slow = play(full, actions)
    print_header("mode", "copies", "µs per day", "times the full mode")
    print_row("full", 1, slow * 1e6, 1)
    for copies, steps in ((1, 5000), (1024, 20)):
        fast = em.batched_env(SCENARIO, copies, commitment="fixed", max_cycles=10**6)
        quick = float(np.median([play(fast, random_actions(fast, rng, steps)) for _ in range(3)]))
        print_row("fast", copies, quick * 1e6, slow / quick)

    bids = full.game.bids_of(actions[:, 0])
    ours, exact = fast.game.play(bids), full.game.play(bids)
    kept = em.Game(SCENARIO, hours_on=[np.flatnonzero(unit) + 1 for unit in fast.game.at_cost.on.T])
    print(
        f"\n{days} days of random markups. The full mode's mean LMP is {exact.mean_lmp.mean():.2f} $/MWh.\n"
    )
    print_header(
        "against", "mean LMP error", "95th percentile", "largest", "bias", "of the day's mean", "profit"
    )
    print_errors("the full mode, at cost", fast.game.play(), full.game.play())
    print_errors("the full mode with the same commitment", ours, kept.play(bids))
    print_errors("the full mode", ours, exact)
    for name, settings in VARIANTS.items():
        games = [em.Game(SCENARIO, commitment=mode, **settings) for mode in ("fixed", "optimal")]
        levels = games[0].scenario.settings.num_actions
        bids = games[0].bids_of(rng.integers(levels, size=(max(days // 4, 1), *games[0].bid_shape)))
        print_errors(f"the full mode, {name}", *(game.play(bids) for game in games))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
