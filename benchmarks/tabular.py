"""Tabular learners: their speed beside the last release, and how near to equilibrium they end.

python -m benchmarks.tabular [speed] [learning]
"""

import sys
from typing import Any

import elecmarket_env as em

from .common import RELEASE, beside_release, print_header, print_machine, print_row

TRAININGS: dict[str, dict[str, Any]] = {
    "random load, 10 seeds": {"seeds": 10, "load_sd": 0.05},
    "random load, 1 seed": {"seeds": 1, "load_sd": 0.05},
    "two agents, 15 actions, fixed load, 10 seeds": {
        "seeds": 10,
        "num_actions": 15,
        "strategic": ["genco_2", "genco_4"],
    },
}
LEARNERS = {
    "Q-learning, tuned": ("q_learning", {"preset": "tuned"}, 200_000),
    "R-learning, tuned": ("r_learning", {"preset": "tuned"}, 200_000),
    "Regret matching": ("regret_matching", {}, 1000),
}
MARKETS: list[tuple[str, dict[str, Any]]] = [
    ("pjm5", {}),
    ("pjm5-congested", {}),
    ("ieee9-congested", {}),
    ("ieee9", {}),
    ("pjm5", {"owners": [[1, 2, 3], [4, 5]]}),
    ("pjm5", {"load_scale": 0.8}),
    ("pjm5-congested", {"pricing": "pay_as_bid"}),
    ("ieee9-congested", {"strategic": "all"}),
    ("ieee30", {}),
    ("pjm5", {"load_sd": 0.05}),
    ("pjm5-congested", {"load_sd": 0.05}),
    ("ieee9-congested", {"load_sd": 0.05, "loads": {5: 20, 7: 20, 9: 20}}),  # it has no fixed load of its own
]


def training_seconds(settings: dict[str, Any], lengths: list[int]) -> list[float]:
    """Of the CPU, for the whole of `train`: building the game and evaluating too."""
    import time

    import elecmarket_env as em

    def seconds(rounds: int) -> float:
        start = time.process_time()
        em.train("pjm5-congested", rounds=rounds, **settings)
        return time.process_time() - start

    seconds(10)
    return [seconds(rounds) for rounds in lengths]


def speed(lengths: tuple[int, ...] = (10_000, 200_000)) -> None:
    print_header("Q-learning on pjm5-congested", "Rounds", f"{RELEASE}, s", "Now, s", "Speed-up")
    for name, settings in TRAININGS.items():
        for rounds, before, now in zip(
            lengths, *beside_release(training_seconds, settings, lengths, repeats=3)
        ):
            print_row(name, f"{rounds:,}", before, now, before / now)


def share(game: em.Game, learner: str, seeds: int = 20) -> float:
    """The mean NashConv of frozen play, over that of offers at cost."""
    agent, options, rounds = LEARNERS[learner]
    training = em.train(game, agent, rounds=rounds, seeds=seeds, options=options)
    return em.nash_conv(training).total.mean() / em.analysis.nash_conv(game).total


def learning() -> None:
    print("\nNashConv as a share of its value at cost, after self-play\n")
    print_header("Scenario", "Settings", "Pure search", *LEARNERS)
    for scenario, settings in MARKETS:
        game = em.Game(scenario, **settings)
        shares = (f"{share(game, learner):.1%}" for learner in LEARNERS)
        print_row(scenario, settings or "", em.analysis.find_equilibrium(game).status, *shares)


if __name__ == "__main__":
    print_machine()
    for part in (speed, learning):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
