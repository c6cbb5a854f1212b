"""Frozen play on held-out draws and days, beside offers at cost on the same ones."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._core.arrays import Array
from ..agents.lineup import Lineup
from ..analysis.foresight import foresight_schedule
from ..envs import BatchedEnv
from ..game import Game
from ..markets import Round
from ..scenarios.ownership import NOBODY
from .means import RoundMeans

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
    if env.episodes.timeline.is_chronological:
        rounds = env.max_cycles * math.ceil(rounds / env.max_cycles)
    observations, running = start_held_out(env, seeds), RoundMeans(game, env.episodes.round, with_grid=True)
    for _ in range(rounds):
        observations = env.step(lineup.act(observations, explore=False))[0]
        running.add()
    design, means, at_cost = game.design, running.means(), _means_at_cost(game, seeds, rounds)
    for each in (means, at_cost):
        each["welfare_loss"] = at_cost["welfare"] - each["welfare"]
    if env.episodes.timeline.has_storage_agents and design.pays_output_alone and not design.hooks.payments:
        means["foresight_profit"] = foresight_profit(game, seeds, rounds)
    return means, at_cost


def foresight_profit(game: Game, seeds: Sequence[int], rounds: int) -> Array:
    """[seed, agent] in $/h: each store's best at the prices that offers at cost give with all stores idle.

    The episodes are those of the evaluation. Other agents have NaN, as has a store with a contract.
    """
    settings, chronology = game.scenario.settings, game.design.chronology
    assert chronology is not None
    env, length = _start_at_cost(game, seeds, stores_idle=True), settings.max_cycles
    rounds_played = _play_at_cost(env, length * math.ceil(rounds / length))
    prices = np.nan_to_num(
        [played.accounts.unit_price[:, chronology.stores.unit] for played in rounds_played]
    )
    profit = np.full((len(seeds), len(game.agents)), np.nan)
    for index, (store, agent) in enumerate(zip(settings.storage, chronology.stores.agent)):
        if agent != NOBODY and all(each.agent != game.agents[agent] for each in settings.contracts):
            episodes = prices[:, :, index].T.reshape(len(seeds), -1, length)
            best = foresight_schedule(episodes, store, chronology.hours)
            profit[:, agent] = best.profit.mean(axis=1) / (length * chronology.hours)
    return profit


def _means_at_cost(game: Game, seeds: Sequence[int], rounds: int) -> dict[str, Array]:
    env = _start_at_cost(game, seeds)
    running = RoundMeans(game, env.episodes.round, with_grid=True)
    for _ in _play_at_cost(env, rounds if env.episodes.timeline.varies else 1):
        running.add()
    return running.means()


def _start_at_cost(game: Game, seeds: Sequence[int], stores_idle: bool = False) -> BatchedEnv:
    env = BatchedEnv(game, len(seeds))
    env.episodes.timeline.stores_idle = stores_idle
    env.episodes.round.offer_at_cost()
    start_held_out(env, seeds)
    return env


def _play_at_cost(env: BatchedEnv, rounds: int) -> Iterator[Round]:
    for _ in range(rounds):
        env.episodes.step(None)
        yield env.episodes.round
        if env.episodes.ended:
            env.episodes.open()
