"""What the wrappers cost, and what they do to learning.

python -m benchmarks.wrappers
"""

from functools import partial

import elecmarket_env as em
from elecmarket_env.training.intervals import half_width

from .common import print_header, print_row, race
from .rounds import market_steps

SEEDS = 50
WRAPPERS = {
    "none": None,
    "`add_decomposition`": em.wrappers.add_decomposition,
    "`potential_shaping`": partial(em.wrappers.potential_shaping, discount=0.1),
    "`market_power_penalty`": em.wrappers.market_power_penalty,
    "`marginal_profit_bonus`": em.wrappers.marginal_profit_bonus,
}


def cost() -> None:
    print_header("scenario", "batch", "plain round, µs", *(f"x {name}" for name in list(WRAPPERS)[1:]))
    for scenario in ("pjm5", "rts24"):
        for size, count in ((1, 500), (4096, 3)):
            plain = em.batched_env(scenario, size)
            runners = {
                name: market_steps(wrap(plain) if wrap else plain, count) for name, wrap in WRAPPERS.items()
            }
            times = race(9, **runners)
            first, *others = times.values()
            print_row(scenario, size, first * 1e6, *(each / first for each in others))


def effect() -> None:
    def cell(values, spec: str) -> str:
        return f"{values.mean():{spec}} ± {half_width(values):{spec}}"

    print_header(
        "wrapper", "alone: profit at 1,000 rounds", "at 10,000", "self-play: mean LMP", "welfare loss"
    )
    for name, wrapper in WRAPPERS.items():
        train = partial(em.train, "pjm5-congested", seeds=SEEDS, wrapper=wrapper)
        early, late = (
            train({"genco_4": "q_learning"}, rounds=n).evaluation["profit"][:, 4] for n in (1000, 10_000)
        )
        together = train("q_learning")
        loss = together.at_cost["welfare"] - together.evaluation["welfare"]
        print_row(
            name,
            cell(early, ",.0f"),
            cell(late, ",.0f"),
            cell(together.evaluation["mean_lmp"], ".1f"),
            cell(loss, ",.0f"),
        )


if __name__ == "__main__":
    cost()
    print()
    effect()
