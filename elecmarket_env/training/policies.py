"""Frozen policies in play, and how far they are from a Nash point."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import as_count
from .._core.errors import InputError
from .._core.text import read_text
from ..agents import BatchAgent
from ..agents.lineup import AgentSource, Lineup
from ..analysis.deviation import Situation
from ..analysis.payoffs import GameSource, Payoffs, Sample, as_budget
from ..analysis.responses import NashConv, measure
from ..game import Game, load_scenario
from ..grid.sources import bundled_names
from ..reports.request import describe_scenario, digest_of_case
from .defaults import as_seeds, with_default_settings
from .evaluation import start_held_out
from .record import TrainingRecord

PolicySource = TrainingRecord | GameSource
Agents = AgentSource | Mapping[str, AgentSource]
Seeds = int | Iterable[int]

ROUNDS = 200
MAX_RECORDED = 10**7  #: rounds times seeds times agents, where every round is kept
SEED_SHARE = 0.1  #: of the default budget
SUMMARY_BUDGET = 20_000  #: clearings per seed


def nash_conv(
    source: PolicySource,
    agent: Agents = None,
    *,
    seeds: Seeds | None = None,
    rounds: int = ROUNDS,
    continuous: bool | None = None,
    budget: int | None = None,
    **settings: Any,
) -> NashConv:
    """What each agent would gain, per round, by a one-round deviation from frozen policies.

    A deviation depends on the agent's own observation alone. It is chosen on one stretch of play and
    scored on another. What rivals would do in later rounds is left out: see `forced_deviation`.
    For fixed bids, use `analysis.nash_conv`.

    Args:
        source: a Training, a run folder, or a scenario. Keywords override the settings of the last two.
            A folder needs `case=` unless its scenario is bundled.
        agent: with a scenario, its agents, as in `train`. They do not learn.
        seeds: with a scenario, its runs. The default is those of saved agents, or else one.
        rounds: in each of the two stretches.
        continuous: whether to search the whole range of bids, or only the discrete actions. The default
            is the scenario's `actions`.
        budget: the most clearings that the search may use for each seed.

    Returns:
        Arrays of [seed, agent]. `total` is NashConv by seed.
    """
    lineup, runs = seat_policies(source, agent, seeds, settings)
    game, rounds = lineup.game, as_recorded_rounds(rounds, 2, lineup, runs)
    budget = as_budget(game, budget, SEED_SHARE)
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
    if game.scenario._carries_state:  # a one-round gain means nothing there
        unknown = np.full((len(training.seeds), len(game.agents)), np.nan)
        return NashConv(game.agents, unknown, unknown, unknown, unknown, unknown > 0, 0, 0)
    budget = min(as_budget(training.game, None, SEED_SHARE), max(SUMMARY_BUDGET, 64 * len(training.agents)))
    return nash_conv(training, rounds=min(max(training.evaluation_rounds, 20), ROUNDS), budget=budget)


def seat_policies(
    source: PolicySource, agent: Agents, seeds: Seeds | None, settings: dict[str, Any]
) -> tuple[Lineup, tuple[int, ...]]:
    """The agents in their game, and the seeds of their runs."""
    is_folder = (
        isinstance(source, str | os.PathLike) and source not in bundled_names() and os.path.isdir(source)
    )
    if (is_folder or isinstance(source, TrainingRecord)) and (agent is not None or seeds is not None):
        raise InputError("A training has its own agents and seeds. To seat others, give a scenario instead.")
    if isinstance(source, TrainingRecord | Game) and settings:
        raise InputError(
            f"The settings of a {type(source).__name__} cannot be changed ({', '.join(settings)}). "
            "Give a scenario and its agents instead."
        )
    if isinstance(source, TrainingRecord):
        return source.lineup, source.seeds
    if is_folder:
        game, agent = _read_run(Path(str(source)), settings)
    elif isinstance(source, Game):
        game = source
    else:
        game = Game(with_default_settings(load_scenario(source, **settings), agent))
    if agent is None:
        raise InputError("A scenario needs its agents, such as 'random' or {'genco_0': 'saved.npz'}.")
    runs = as_seeds(1 if seeds is None else seeds)
    lineup = Lineup(game, agent, runs)
    saved = max(
        (each.seat.seeds for each in lineup.agents.values() if isinstance(each, BatchAgent)),
        key=len,
        default=runs,
    )
    return (Lineup(game, agent, saved), saved) if seeds is None and saved != runs else (lineup, runs)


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
    observations = start_held_out(env, seeds, stretch)
    seen = np.empty((len(seeds), rounds, *observations.shape[1:]), observations.dtype)
    bids = np.empty((len(seeds), rounds, env._round.bids.shape[1]))
    demand = np.empty((len(seeds), rounds, env._round.drawn().shape[1] * env._varies))
    for now in range(rounds):
        seen[:, now] = observations
        observations = env.step(lineup.act(observations, explore=False))[0]
        bids[:, now] = env._round.bids
        if env._varies:
            demand[:, now] = env._round.drawn()
    return [Sample(bids[run], demand[run] if env._varies else None, seen[run]) for run in range(len(seeds))]


def _read_run(folder: Path, settings: dict[str, Any]) -> tuple[Game, dict[str, Path]]:
    text = read_text(folder / "summary.json")
    try:
        request = json.loads(text)["request"]
        name, digest, stored = request["scenario"], request["grid_digest"], dict(request["settings"])
        stored["line_limits"] = {key: limit or math.inf for key, limit in stored["line_limits"].items()}
        files = {agent: folder / "agents" / f"{agent}.npz" for agent in request["agents"]}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{folder}: its summary.json is not a training's. Give a folder that one wrote."
        ) from None
    remedy = "Give the file that it was trained on, as case=..."
    if "case" not in settings and name not in bundled_names():
        raise InputError(f"{folder}: a run folder does not hold its grid. {remedy}")
    game = Game(settings.pop("case", name), **stored | settings)
    if describe_scenario(game.scenario).get("profile_digest") != request.get("profile_digest"):
        raise InputError(f"{folder}: it was trained on another profile. Give that one, as profile=...")
    if digest not in (digest_of_case(game.scenario._given, ac) for ac in (False, True)):
        raise InputError(f"{folder}: it was trained on another grid than {game.scenario.name}. {remedy}")
    for agent, file in files.items():
        if not file.exists():
            raise InputError(
                f"{folder}: it holds no agents/{agent}.npz, as only built-in agents are saved. "
                "Give the scenario and the agents instead."
            )
    return game, files
