"""Frozen policies in play, and how far they are from a Nash point."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import as_count
from .._core.errors import InputError
from ..agents import BatchAgent
from ..agents.lineup import AgentSource, Lineup
from ..analysis.deviation import Situation
from ..analysis.edges import EdgeBid, edges_in
from ..analysis.payoffs import Payoffs, Sample, as_budget
from ..analysis.responses import NashConv, measure
from ..envs import BatchedEnv
from ..envs.wrapper import WrapperSource, wrap_for_training
from ..game import Game
from ..game.game import GameSource, as_game
from ..grid.rts_gmlc import find_tables
from ..grid.sources import bundled_names
from .across_time import episode_nash_conv
from .defaults import as_seeds, game_for
from .evaluation import start_held_out
from .record import TrainingRecord
from .stored_run import check_wrappers, read_run

PolicySource = TrainingRecord | GameSource
Agents = AgentSource | Mapping[str, AgentSource]
Seeds = int | Iterable[int]

ROUNDS, EDGE_ROUNDS = 200, 96
MAX_RECORDED = 10**7  #: rounds times seeds times agents, where every round is kept
SEED_SHARE = 0.1  #: of the default budget
SUMMARY_BUDGET = 20_000  #: clearings per seed
EPISODE_SUMMARY_SHARE = 0.02  #: of the default budget, for each seed of a summary with storage or ramp limits
MAX_EPISODE = 20_000  #: rounds times agents


def nash_conv(
    source: PolicySource,
    agent: Agents = None,
    *,
    seeds: Seeds | None = None,
    rounds: int = ROUNDS,
    continuous: bool | None = None,
    budget: int | None = None,
    wrapper: WrapperSource = None,
    **settings: Any,
) -> NashConv:
    """What each agent would gain, per round, by a one-round deviation from frozen policies.

    A deviation depends on the agent's own observation alone. It is chosen on one stretch of play and
    scored on another. What rivals would do in later rounds is left out: see `forced_deviation`.
    For fixed bids, use `analysis.nash_conv`.

    With storage or ramp limits the deviation is a policy for whole episodes, fitted on training days and
    scored on those of an evaluation, while rivals answer by their own policies. Its `gain` is a lower bound.
    `foresight_gain` is that of an agent that knows each episode in advance.

    Args:
        source: a Training, a run folder, or a scenario. Keywords override the settings of the last two.
            A folder needs `case=` unless its scenario is bundled, and `rules=` if it had any.
        agent: with a scenario, its agents, as in `train`. They do not learn.
        seeds: with a scenario, its runs. The default is those of saved agents, or else one.
        rounds: in each of the two stretches. With storage or ramp limits, rounded up to whole episodes.
        continuous: whether to search the whole range of bids, or only the discrete actions. The default
            is the scenario's `actions`.
        budget: the most clearings that the search may use for each seed.
        wrapper: through which the agents observe. A Training brings its own, and a folder does not.

    Returns:
        Arrays of [seed, agent]. `total` is NashConv by seed.
    """
    lineup, runs = seat_policies(source, agent, seeds, wrapper, settings)
    game, rounds = lineup.game, as_recorded_rounds(rounds, 2, lineup, runs)
    budget = as_budget(game, budget, SEED_SHARE)
    if game.scenario.settings.carries_state:
        if fault := _too_long(lineup, runs):
            raise InputError(f"scenario {game.scenario.name}: {fault}")
        with same_streams(lineup):
            return episode_nash_conv(lineup, runs, rounds, continuous, budget)
    with same_streams(lineup):
        scoring = _play(lineup, runs, rounds, stretch=1)
        choosing = _play(lineup, runs, rounds, stretch=2)
    payoffs = Payoffs(game)
    found = [measure(Situation(payoffs, *pair), continuous, budget) for pair in zip(choosing, scoring)]
    names = ("gain", "error", "profit", "best_bids", "exhaustive")
    arrays = {name: np.stack([getattr(each, name) for each in found]) for name in names}
    return NashConv(game.agents, **arrays, clearings=payoffs.clearings, unsolved=payoffs.unsolved)


def as_recorded_rounds(rounds: int, least: int, lineup: Lineup, seeds: tuple[int, ...]) -> int:
    most = max(MAX_RECORDED // (len(seeds) * len(lineup.agents)), ROUNDS)
    return as_count(rounds, "rounds", least, most)


def quick_nash_conv(training: TrainingRecord) -> NashConv:
    """For the summary: on a budget of about twice the clearings of a default training."""
    game = training.game
    carries_state = game.scenario.settings.carries_state
    if carries_state and _too_long(training.lineup, training.seeds):
        unknown = np.full((len(training.seeds), len(game.agents)), np.nan)
        return NashConv(game.agents, unknown, unknown, unknown, unknown, unknown > 0, 0, 0)
    budget = min(as_budget(game, None, SEED_SHARE), max(SUMMARY_BUDGET, 64 * len(training.agents)))
    if carries_state:
        budget = as_budget(game, None, EPISODE_SUMMARY_SHARE)
    return nash_conv(training, rounds=min(max(training.evaluation_rounds, 20), ROUNDS), budget=budget)


def _too_long(lineup: Lineup, seeds: tuple[int, ...]) -> str:
    """Why the episodes cannot be searched, if so."""
    if math.isinf(lineup.game.design.effort):
        return (
            "with carry_over, a deviation changes the commitments of later days, and those are too slow to "
            "search. Set carry_over = false to measure the gain within a day."
        )
    length = lineup.game.scenario.settings.max_cycles
    most = min(MAX_EPISODE, MAX_RECORDED // len(seeds)) // len(lineup.agents)
    fault = (
        f"with storage or ramp limits, NashConv searches whole episodes. For these agents and seeds they may "
        f"have {most:,} rounds, and they have {length:,}. Lower max_cycles."
    )
    return fault * (length > most)


def policy_edges(training: TrainingRecord) -> list[tuple[EdgeBid, ...]]:
    """By seed: the trained bids that only the end of their range holds back, in frozen play."""
    lineup, seeds = training.lineup, training.seeds
    with same_streams(lineup):
        runs = _play(lineup, seeds, min(max(training.evaluation_rounds, 20), EDGE_ROUNDS), stretch=1)
    payoffs = Payoffs(training.game, within_episodes=True)
    return [edges_in(payoffs, run) for run in runs]


def seat_policies(
    source: PolicySource, agent: Agents, seeds: Seeds | None, wrapper: WrapperSource, settings: dict[str, Any]
) -> tuple[Lineup, tuple[int, ...]]:
    """The agents in their game, and the seeds of their runs."""
    is_folder = (
        isinstance(source, str | os.PathLike)
        and source not in bundled_names()
        and os.path.isdir(source)
        and not find_tables(source)
    )
    if (is_folder or isinstance(source, TrainingRecord)) and (agent is not None or seeds is not None):
        raise InputError("A training has its own agents and seeds. To seat others, give a scenario instead.")
    if isinstance(source, TrainingRecord | Game) and settings:
        raise InputError(
            f"The settings of a {type(source).__name__} cannot be changed ({', '.join(settings)}). "
            "Give a scenario and its agents instead."
        )
    if isinstance(source, TrainingRecord):
        if wrapper is not None:
            raise InputError("A training has its own wrappers. Leave out `wrapper`.")
        return source.lineup, source.seeds
    request: dict[str, Any] = {}
    if is_folder:
        game, agent, request = read_run(Path(str(source)), settings)
    else:
        game = as_game(source) if isinstance(source, Game) else game_for(source, agent, **settings)
    if agent is None:
        raise InputError("A scenario needs its agents, such as 'random' or {'genco_0': 'saved.npz'}.")
    runs = as_seeds(1 if seeds is None else seeds)
    env = wrap_for_training(BatchedEnv(game), wrapper)
    if is_folder:
        check_wrappers(source, request, env.wrappers)
    lineup = Lineup(game, agent, runs, env=env)
    saved = max(
        (each.seat.seeds for each in lineup.agents.values() if isinstance(each, BatchAgent)),
        key=len,
        default=runs,
    )
    return (Lineup(game, agent, saved, env=env), saved) if seeds is None and saved != runs else (lineup, runs)


@contextmanager
def same_streams(lineup: Lineup) -> Iterator[None]:
    """Afterwards the built-in agents draw the random numbers that they would have drawn."""
    kept = [
        (each.random_streams, each.random_streams.copy())
        for each in lineup.agents.values()
        if isinstance(each, BatchAgent)
    ]
    try:
        yield
    finally:
        for streams, before in kept:
            streams[:] = before


def _play(lineup: Lineup, seeds: tuple[int, ...], rounds: int, stretch: int) -> list[Sample]:
    """A stretch of play per run."""
    env = lineup.new_env(len(seeds))
    played, varies = env.episodes.round, env.episodes.timeline.varies
    observations = start_held_out(env, seeds, stretch)
    seen = np.empty((len(seeds), rounds, *observations.shape[1:]), observations.dtype)
    bids = np.empty((len(seeds), rounds, played.bids.shape[1]))
    demand = np.empty((len(seeds), rounds, played.drawn().shape[1] * varies))
    for now in range(rounds):
        seen[:, now] = observations
        observations = env.step(lineup.act(observations, explore=False))[0]
        bids[:, now] = played.bids
        if varies:
            demand[:, now] = played.drawn()
    return [Sample(bids[run], demand[run] if varies else None, seen[run]) for run in range(len(seeds))]
