"""commitment = "fast" and "fixed" beside the exact search, on days of random bids.

python -m benchmarks.fast_commitment [rts24|rts-gmlc] [DAYS] [SECONDS]

SECONDS limits the exact search on each day of rts-gmlc.
"""

import sys
import time
from typing import Any

import numpy as np

import elecmarket_env as em
from elecmarket_env.markets.day_ahead.day import Operator
from elecmarket_env.rules.bid_space import NO_ENTRY

from .common import print_header, print_machine, print_row

Played = list[tuple[em.Outcome, float]]


def play(scenario: str, days: int, **settings: Any) -> Played:
    """The same days and bids under any settings, with the processor time of each step."""
    env, rng, played = em.batched_env(scenario, 1, **settings), np.random.default_rng(0), []
    for seed in range(days):
        env.reset(seed=seed)
        actions = rng.integers(env.game.scenario.settings.num_actions, size=(1, *env.game.bid_shape))
        start, deadline = time.process_time(), time.monotonic() + settings.get("time_limit", np.inf)
        env.step(actions)
        seconds = time.process_time() - start
        if time.monotonic() > deadline:
            print(
                f"Day {seed} reached the time limit under {settings}, after {seconds:.0f} s.", file=sys.stderr
            )
        played.append((env.outcome(), seconds))
    return played


def compare(name: str, ours: Played, exact: Played) -> None:
    def both(figure: Any) -> Any:
        return np.array([[figure(*day) for day in days] for days in (ours, exact)])

    seconds, cost = both(lambda day, seconds: seconds), both(lambda day, _: day.clearing.cost)
    lmp, profit = both(lambda day, _: day.clearing.hourly_lmp), both(lambda day, _: day.profit)
    excess, error = cost[0] / cost[1] - 1, abs(lmp[0] - lmp[1])
    print_row(
        name,
        float(np.median(seconds[0]) * 1e3),
        float(np.median(seconds[1] / seconds[0])),
        f"{np.median(excess):.2%}",
        f"{excess.max():.2%}",
        float(error.mean()),
        float(np.percentile(error, 95)),
        f"{abs(profit[0] - profit[1]).sum() / abs(profit[1]).sum():.1%}",
    )


def print_proven_gaps() -> None:
    """Of the fast search on every sixth day of rts-gmlc. They hold whatever the exact search would find."""
    game, rng = em.Game("rts-gmlc", commitment="fast"), np.random.default_rng(0)
    operator, entry, gaps = Operator(game.scenario), game.design.bid_space.markup_of_unit, []
    for day in range(0, 366, 6):
        markups = game.bids_of(rng.integers(6, size=game.bid_shape)).ravel()
        multiplier = 1 + np.where(entry == NO_ENTRY, 0, markups[entry])
        gaps.append(operator.clear(operator.rates, multiplier, day)[0].schedule.gap)
    print(f"\nProven gap on {len(gaps)} days: median {np.median(gaps):.2%}, largest {max(gaps):.2%}")


def main(which: str = "", days: str = "", limit: str = "300") -> None:
    print_machine("highspy")
    print_header(
        "Days", "ms", "x", "Median cost", "Worst cost", "Mean price error", "95th percentile", "Profit"
    )
    if which in ("", "rts24"):
        for name, settings in {
            "no program": {},
            "TOU regulator": {"program": "TOU", "regulator": True},
        }.items():
            exact, *others = (
                play("rts24-dayahead", int(days or 40), commitment=mode, **settings)
                for mode in ("optimal", "fast", "fixed")
            )
            for mode, played in zip(("optimal", "fast", "fixed"), (exact, *others)):
                compare(f"rts24-dayahead, {name}: {mode}", played, exact)
    if which in ("", "rts-gmlc"):
        count, limited = int(days or 9), {"time_limit": float(limit)}
        exact = play("rts-gmlc", count, commitment="optimal", mip_gap=0.001, **limited)
        compare("rts-gmlc: optimal at 0.1%", exact, exact)
        compare("rts-gmlc: fast", play("rts-gmlc", count, commitment="fast"), exact)
        compare("rts-gmlc: fixed", play("rts-gmlc", count, commitment="fixed"), exact)
        compare("rts-gmlc: optimal at 0.5%", play("rts-gmlc", count, **limited), exact)
        print_proven_gaps()


if __name__ == "__main__":
    main(*sys.argv[1:])
