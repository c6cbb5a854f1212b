"""Frozen play on held-out draws and days, beside offers at cost on the same ones."""

import math
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from ..agents.lineup import Lineup
from ..analysis.foresight import foresight_schedule
from ..envs import BatchedEnv
from ..game import Game
from .tally import Tally

HELD_OUT = 2**64  #: added to a run's seed, it gives the draws of its evaluation


def start_held_out(env: BatchedEnv, seeds: Sequence[int], stretch: int = 1) -> Array:
    """Reset for evaluation. A scenario that trains on its training days is judged on its test days."""
    scenario = env.game.scenario
    on_test_days = scenario.profile is not None and scenario.settings.days == "train"
    return env.reset(
        [seed + stretch * HELD_OUT for seed in seeds], {"days": "test"} if on_test_days else None
    )[0]


def evaluate(lineup: Lineup, seeds: Sequence[int], rounds: int) -> tuple[dict[str, Array], dict[str, Array]]:
    """Means by seed for the agents, and at cost. A market through time is played in whole episodes."""
    game, env = lineup.game, lineup.new_env(len(seeds))
    if env._timeline:
        rounds = env.max_cycles * math.ceil(rounds / env.max_cycles)
    observations, tally = start_held_out(env, seeds), Tally(game, env._round, with_grid=True)
    for _ in range(rounds):
        observations = env.step(lineup.act(observations, explore=False))[0]
        tally.add()
    means, at_cost = tally.means(), _at_cost(game, seeds, rounds if env._varies else 1)[0]
    for each in (means, at_cost):
        each["welfare_loss"] = at_cost["welfare"] - each["welfare"]
    if any(name.startswith("storage") for name in game.agents):
        means["foresight_profit"] = foresight_profit(game, seeds, rounds)
    return means, at_cost


def foresight_profit(game: Game, seeds: Sequence[int], rounds: int) -> Array:
    """[seed, agent] in $/h: each store's best at the prices that offers at cost give with all stores idle.

    The episodes are those of the evaluation. Other agents have NaN.
    """
    scenario, length = game.scenario, game.scenario.settings.max_cycles
    prices = np.nan_to_num(_at_cost(game, seeds, length * math.ceil(rounds / length), stores_idle=True)[1])
    hours = scenario.profile.period_hours if scenario.profile else 1.0
    profit = np.full((len(seeds), len(game.agents)), np.nan)
    for index, store in enumerate(scenario.settings.storage):
        if f"storage_{index}" in game.agents:
            best = foresight_schedule(prices[:, :, index].T.reshape(len(seeds), -1, length), store, hours)
            profit[:, game._index(f"storage_{index}")] = best.profit.mean(axis=1) / (length * hours)
    return profit


def _at_cost(
    game: Game, seeds: Sequence[int], rounds: int, stores_idle: bool = False
) -> tuple[dict[str, Array], Array]:
    """The means, and the price at each store by [round, seed, store]."""
    env = BatchedEnv(game, len(seeds))
    if env._timeline:
        env._timeline.stores_idle = stores_idle
    start_held_out(env, seeds)
    tally, prices = Tally(game, env._round, with_grid=True), []
    for _ in range(rounds):
        env._advance(None)
        tally.add()
        prices.append(env._round.books.unit_price[:, game.scenario._shape.stores])
        if env._ended:
            env._open()
    return tally.means(), np.array(prices)
