"""Mixed and correlated equilibria: their gaps as replayed through `Game.play`, and their CPU time.

python -m benchmarks.random_bids
"""

import itertools
import time

import nashpy
import numpy as np

import elecmarket_env as em
from elecmarket_env.analysis import correlated_equilibrium, mixed_equilibrium
from elecmarket_env.analysis.homotopy import solve_table

from .common import print_header, print_machine, print_row


def pay_as_bid(actions: int, second_cost: float = 10) -> em.Game:
    """The duopoly of Fabra, von der Fehr and Harbord (2006)."""
    units = [{"bus": 1, "pmax": 60, "intercept": cost} for cost in (10, second_cost)]
    case = {"buses": [{"number": 1, "load": 90}], "units": units}
    return em.Game(case, pricing="pay_as_bid", markup_on="price", price_cap=100, num_actions=actions)


def replayed_gap(game: em.Game, actions: np.ndarray, weights: np.ndarray) -> float:
    profit = weights @ game.play(game.bids_of(actions)).profit
    gains = np.zeros(len(game.agents))
    for agent, action in itertools.product(range(len(gains)), range(game.scenario.settings.num_actions)):
        changed = actions.copy()
        changed[:, agent] = action
        earned = weights @ game.play(game.bids_of(changed)).profit[:, agent]
        gains[agent] = max(gains[agent], earned - profit[agent])
    return float(gains.sum())


def matches_nashpy(seed: int) -> bool:
    table = np.random.default_rng(seed).normal(size=(2, 5, 5))
    listed = np.array(list(nashpy.Game(*table).vertex_enumeration()))
    return bool(abs(listed - solve_table(table, 1e-9)).max(axis=(1, 2)).min() < 1e-6)


def main() -> None:
    print_machine("highspy", "nashpy")
    games = {
        "pay-as-bid duopoly, 101 offers": pay_as_bid(101),
        "the same, unequal costs": pay_as_bid(101, 25),
    }
    games |= {name: em.Game(name) for name in ("ieee30", "rts24", "ieee118")}
    print_header("game", "kind", "status", "gap, % of NashConv at cost", "mean price", "clearings", "CPU s")
    for name, game in games.items():
        at_cost = em.analysis.nash_conv(game).total
        for kind, solve in {"mixed": mixed_equilibrium, "correlated": correlated_equilibrium}.items():
            start = time.process_time()
            found = solve(game)
            spent = time.process_time() - start
            share = 100 * replayed_gap(game, found.actions, found.weights) / at_cost
            print_row(
                name,
                kind,
                found.status,
                f"{share:.4f}",
                f"{found.mean_price:.2f}",
                f"{found.clearings:,}",
                spent,
            )
    matches = sum(map(matches_nashpy, range(100)))
    print(f"\nRandom 5 x 5 games whose solution nashpy also lists: {matches} of 100")


if __name__ == "__main__":
    main()
