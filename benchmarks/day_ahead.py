"""A fixed commitment of rts24-dayahead beside the optimal one: days per second, and the error of its prices.

python -m benchmarks.day_ahead [DAYS]
"""

import sys
from collections.abc import Callable

import numpy as np

import elecmarket_env as em

from .common import print_header, print_machine, print_row, race, seconds

SCENARIO = "rts24-dayahead"
REGULATED: dict[str, object] = {"program": "TOU", "regulator": True}
VARIANTS: dict[str, dict[str, object]] = {
    "with no program": {},
    "under RTP": {"program": "RTP"},
    "with a TOU regulator": REGULATED,
    "with a TOU regulator and max_tariff = 45": REGULATED | {"max_tariff": 45},
}


def random_actions(game: em.Game, rng: np.random.Generator, *batch: int) -> np.ndarray:
    return rng.integers(game.scenario.settings.num_actions, size=(*batch, *game.bid_shape))


def player(copies: int, steps: int, commitment: str) -> Callable[[], float]:
    """Each call plays fresh markups, and returns the seconds per day."""
    env, rng = (
        em.batched_env(SCENARIO, copies, commitment=commitment, max_cycles=10**6),
        np.random.default_rng(0),
    )
    env.reset(seed=0)

    def play() -> float:
        actions = random_actions(env.game, rng, steps, copies)
        return seconds(lambda: [env.step(each) for each in actions]) / (steps * copies)

    return play


def print_errors(name: str, ours: em.Outcome, exact: em.Outcome) -> None:
    error = ours.clearing.hourly_lmp - exact.clearing.hourly_lmp
    daily, profit = abs(ours.mean_lmp - exact.mean_lmp), abs(ours.profit - exact.profit)
    figures = (abs(error).mean(), np.percentile(abs(error), 95), abs(error).max(), error.mean(), daily.mean())
    print_row(name, *map(float, figures), f"{profit.sum() / abs(exact.profit).sum():.1%}")


def main(days: int) -> None:
    print_machine("highspy")
    times = race(
        5, full=player(1, 10, "optimal"), one=player(1, 5000, "fixed"), many=player(1024, 10, "fixed")
    )
    print_header("commitment", "Copies", "µs per day", "Times as fast")
    for key, mode, copies in (("full", "optimal", 1), ("one", "fixed", 1), ("many", "fixed", 1024)):
        print_row(mode, copies, times[key] * 1e6, times["full"] / times[key])

    print()
    print_header("Days", "Mean error", "95th percentile", "Largest", "Bias", "Of the day's mean", "Profit")
    fixed = em.Game(SCENARIO, commitment="fixed")
    print_errors("at cost", fixed.play(), em.Game(SCENARIO).play())
    same = {"hours_on": [np.flatnonzero(unit) + 1 for unit in fixed.at_cost.on.T]}
    for name, settings in ({"with the same commitment": same} | VARIANTS).items():
        games = [em.Game(SCENARIO, commitment=mode, **settings) for mode in ("fixed", "optimal")]
        bids = games[0].bids_of(random_actions(games[0], np.random.default_rng(0), days))
        print_errors(name, *(game.play(bids) for game in games))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
