"""NashConv of frozen policies over whole episodes, for markets with storage or ramp limits."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints
from ..agents.fixed import AtCost, FixedMarkup
from ..agents.lineup import Lineup
from ..analysis.branches import Branches, SavedEpisodes, States
from ..analysis.episode_deviation import EpisodeDeviation, deviate_in_episodes, episodes_to_fit
from ..analysis.payoffs import Choice
from ..analysis.replay import Replay
from ..analysis.responses import NashConv
from ..envs import BatchedEnv
from ..game import Game
from .evaluation import HELD_OUT, start_held_out

QUESTIONS = 64  #: observations that a policy is shown again, to see whether it answers alike
MAX_NUMBERS = 2**23  #: that the searches of a group of runs may hold at once


@dataclass(frozen=True, eq=False)
class _Record:
    """Whole episodes of play. The arrays are [episode, round, run, ...], and `starts` by (episode, run)."""

    days: str
    starts: States
    seen: Array  #: through any wrappers
    bids: Floats
    paid: Floats
    failed: Bools


def episode_nash_conv(
    lineup: Lineup, seeds: tuple[int, ...], rounds: int, continuous: bool | None, budget: int
) -> NashConv:
    """A deviation is chosen on the days that the scenario trains on, and scored on those of an evaluation."""
    game, length = lineup.game, lineup.game.scenario.settings.max_cycles
    episodes, share = math.ceil(rounds / length), budget // len(game.agents)
    to_fit = min(episodes_to_fit(share, length), 4 * _different_episodes(game, share))
    scoring = _record(lineup, seeds, episodes, held_out=True)
    choosing = _record(lineup, seeds, max(episodes, to_fit), held_out=False)
    policies = _Policies(lineup, len(seeds), [scoring, choosing])
    branches = [Branches(game, record.days) for record in (choosing, scoring)]
    choices = [Choice(game, [agent], continuous) for agent in range(len(game.agents))]
    numbers = share * (4 + sum(part[0].size for part in vars(scoring.starts).values()) // length)
    groups = min(1 + len(seeds) * numbers // MAX_NUMBERS, len(seeds))
    found: list[list[EpisodeDeviation]] = []
    for runs in np.array_split(np.arange(len(seeds)), groups):
        fit, score = policies.replay(choosing, branches[0], runs), policies.replay(scoring, branches[1], runs)
        may_keep = (policies.follows | policies.is_steady)[runs].T
        found.append([deviate_in_episodes(fit, score, c, share, keep) for c, keep in zip(choices, may_keep)])

    def by_run(name: str) -> Array:
        return np.vstack([np.column_stack([getattr(each, name) for each in group]) for group in found])

    best_bids = np.zeros((len(seeds), scoring.bids.shape[-1]))
    best_bids[:, np.concatenate([choice.columns for choice in choices])] = by_run("bid")
    unknown = np.where(scoring.failed.all(axis=(0, 1)), np.nan, 0.0)[:, None]
    gain, foresight = by_run("gain") + unknown, by_run("foresight_gain") + unknown
    return NashConv(
        agents=game.agents,
        gain=gain,
        error=by_run("error"),
        profit=scoring.paid.mean(axis=(0, 1)) + unknown,
        best_bids=best_bids.reshape(len(seeds), *game.bid_shape),
        exhaustive=by_run("foresight_exhaustive") & (gain >= foresight - 1e-6),
        clearings=sum(each.clearings for each in branches),
        unsolved=sum(each.unsolved for each in branches) + int(scoring.failed.sum() + choosing.failed.sum()),
        foresight_gain=foresight,
        foresight_exhaustive=by_run("foresight_exhaustive"),
        follows_policy=policies.follows,
    )


def _has_noise(game: Game) -> bool:
    settings = game.scenario.settings
    return game.scenario.is_random or bool(settings.forecast_periods and settings.forecast_sd)


def _different_episodes(game: Game, episodes: int) -> int:
    profile = game.scenario.profile
    return episodes if _has_noise(game) else min(episodes, len(np.unique(profile.day)) if profile else 1)


def _record(lineup: Lineup, seeds: tuple[int, ...], episodes: int, held_out: bool) -> _Record:
    """The policies play in their own environment. A twin without wrappers follows, and saves its states."""
    env, twin = lineup.new_env(len(seeds)), BatchedEnv(lineup.game, len(seeds))
    twin.episodes = saving = SavedEpisodes(lineup.game, len(seeds))
    for each in (twin, env):
        seen = start_held_out(each, seeds) if held_out else each.reset([n + 2 * HELD_OUT for n in seeds])[0]
    starts, rounds = [], []
    for _ in range(episodes):
        starts.append(saving.saved())
        for _ in range(env.max_cycles):
            before, seen = seen, env.step(lineup.act(seen, explore=False))[0]
            saving.round.bids[:] = env.episodes.round.bids
            saving.step(None)
            rounds.append((before, saving.round.bids.copy(), *saving.paid()))
        saving.open()
    arrays = (np.reshape(each, (episodes, -1, *each[0].shape)) for each in zip(*rounds))
    return _Record(saving.timeline.days, States.joined(starts), *arrays)


class _Policies:
    """The frozen policies, for a search that asks about many futures at once.

    Attributes:
        follows: [run, agent]: whether the policy can be asked so. One that draws at random or has a memory
            cannot, nor one that observes through a wrapper. It repeats the bids that it made.
        is_steady: [run, agent]: whether it always made the same bid.
    """

    def __init__(self, lineup: Lineup, runs: int, records: list[_Record]) -> None:
        self.lineup, self.runs = lineup, runs
        seen = np.concatenate([np.concatenate(each.seen) for each in records])
        bids = np.concatenate([np.concatenate(each.bids) for each in records])
        bids = bids.reshape(len(bids), runs, len(lineup.agents), -1)
        self.is_steady = (bids == bids[0]).all(axis=(0, 3))
        self.is_fixed = np.array([type(each) in (FixedMarkup, AtCost) for each in lineup.agents.values()])
        self.follows = np.tile(self.is_fixed, (runs, 1))
        if not any("observations" in wrapper.hooks() for wrapper in lineup.wrappers):
            asked = np.random.default_rng(0).integers(len(seen), size=QUESTIONS)
            again = self._bids(np.concatenate(seen[asked])).reshape(QUESTIONS, *bids.shape[1:])
            self.follows |= np.isclose(again, bids[asked], rtol=1e-4, atol=1e-4).all(axis=(0, 3))

    def replay(self, record: _Record, branches: Branches, runs: Ints) -> Replay:
        """The episodes of some runs, which it numbers from 0."""
        game, count = self.lineup.game, len(record.bids)
        alike: dict[tuple[int, int, bytes], list[int]] = {}
        for (place, run), episode in itertools.product(enumerate(runs.tolist()), range(count)):
            start = int(record.starts.position[episode * self.runs + run])
            play = b"".join(each[episode, :, run].tobytes() for each in (record.seen, record.bids))
            key = place, episode if _has_noise(game) else start, play
            alike.setdefault(key, []).append(episode)
        place, episode = np.array([(key[0], same[0]) for key, same in alike.items()]).T
        run = runs[place]
        return Replay(
            branches=branches,
            policies=lambda seen, among: self._bids_by_run(seen, runs[among]),
            played=count,
            different=_different_episodes(game, count),
            starts=record.starts[episode * self.runs + run],
            run=place,
            weight=np.array([len(same) for same in alike.values()]) / count,
            bids=record.bids[episode, :, run],
            paid=record.paid[episode, :, run].mean(axis=1),
            failures=record.failed[episode, :, run].sum(axis=1),
            reacts=(self.follows & ~self.is_fixed)[run],
        )

    def _bids_by_run(self, seen: Array, run: Ints) -> Floats:
        """Agents take row i to be of run i % runs, so the rows are spread out to match. `run` is sorted."""
        rows = (np.arange(len(run)) - run.searchsorted(run)) * self.runs + run
        source = np.zeros((rows.max() // self.runs + 1) * self.runs, np.int64)
        source[rows] = np.arange(len(run))
        return self._bids(seen[source])[rows]

    def _bids(self, seen: Array) -> Floats:
        return self.lineup.game.bids_of(self.lineup.act(seen, explore=False)).reshape(len(seen), -1)
