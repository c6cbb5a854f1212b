"""What rewards for actions not taken are worth: to a lone learner, in self-play, and in time.

python -m benchmarks.counterfactual [lone] [cost] [self_play]
"""

import sys
import time
from functools import partial
from typing import Any

import numpy as np

import elecmarket_env as em

from .common import geometric_mean, print_header, print_machine, print_row, race

METHODS = (None, "decomposition", "exact")
SCENARIOS = ("pjm5", "pjm5-congested", "ieee9-congested", "ieee30", "rts24", "ac12")
SETTINGS: dict[str, Any] = {"actions": "discrete", "pricing": "lmp"}  # ac12 has uniform prices of its own
SEEDS = 20
LADDER = np.unique(np.round(2 ** np.arange(0, 12.1, 0.5)).astype(int)).tolist()


def wrapper_of(method: str | None) -> Any:
    return partial(em.wrappers.counterfactual_rewards, method=method) if method else None


def lone_game(scenario: str) -> tuple[em.Game, float, float]:
    """The agent that gains most from leaving cost, alone. Also its profit at cost, and its best."""
    game = em.Game(scenario, **SETTINGS, load_sd_mw=0, observation="lmp_bins")  # so that the best is exact
    profits = game.action_profits([game.seat(name).action_for(0.0) for name in game.agents])
    at_cost = game.play().profit
    best = int((np.nanmax(profits, axis=1) - at_cost).argmax())
    alone = em.Game(game, strategic=[game.agents[best]])
    return alone, at_cost[best], np.nanmax(profits[best])


def rounds_needed(scenario: str, method: str | None, options: dict[str, Any]) -> float:
    """The shortest training, in steps of a factor 1.4, after which the mean gain is 95% of the best."""
    game, at_cost, best = lone_game(scenario)
    for rounds in LADDER:
        asked: Any = {"rounds": rounds, "seeds": SEEDS, "evaluation_rounds": 20, "options": options}
        profit = em.train(game, wrapper=wrapper_of(method), **asked).evaluation["profit"].mean()
        if profit - at_cost >= 0.95 * (best - at_cost):
            return rounds
    return np.inf


def lone(presets: tuple[str, ...] = ("paper",)) -> None:
    for preset in presets:
        print(f"\nRounds that a lone Q-learner needs with preset={preset!r}\n")
        print_header("Scenario", "Plain", "Decomposition", "Exact")
        rows = []
        for scenario in SCENARIOS:
            rows.append([rounds_needed(scenario, method, {"preset": preset}) for method in METHODS])
            print_row(scenario, *rows[-1])
        reached = np.array([row for row in rows if np.isfinite(row).all()])
        shares, name = (
            reached / reached[:, :1],
            f"share of plain, geometric mean of the {len(reached)} reached",
        )
        print_row(name, "1", *map(geometric_mean, shares.T[1:].tolist()))


def cost() -> None:
    def seconds(env: Any, actions: np.ndarray) -> float:
        start = time.process_time()
        for each in actions:
            env.step(each)
        return time.process_time() - start

    print("\nTime of a step with random actions, in plain steps\n")
    print_header("Scenario", "Copies", "Decomposition", "Exact")
    for scenario in ("pjm5-congested", "ieee30", "ac12", "ieee118"):
        for copies in (1, 10, 256):
            plain = em.batched_env(scenario, copies, **SETTINGS)
            envs = {str(m): wrapper_of(m)(plain) if m else plain for m in METHODS}
            levels, steps = plain.game.scenario.settings.num_actions, 2 if copies > 10 else 30
            actions = np.random.default_rng(0).integers(levels, size=(steps, copies, len(plain.agents)))
            for env in envs.values():
                env.reset(0)
            times = race(7, **{name: partial(seconds, env, actions) for name, env in envs.items()})
            print_row(scenario, copies, *(times[name] / times["None"] for name in ("decomposition", "exact")))


def self_play(rounds: int = 5000) -> None:
    print(f"\nNashConv as a share of its value at cost, after {rounds:,} rounds of tuned Q-learners\n")
    print_header("Scenario", "Plain", "Decomposition", "Exact")
    for scenario in SCENARIOS[:3]:
        train = partial(em.train, scenario, rounds=rounds, options={"preset": "tuned"})
        shares = (train(wrapper=wrapper_of(method)).summary()["nash_conv_share"] for method in METHODS)
        print_row(scenario, *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    print_machine()
    for part in (lone, cost, self_play):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
