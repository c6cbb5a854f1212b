"""Training agents on many seeds at once, and evaluating them frozen."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats, Ints, as_count
from .._core.errors import InputError
from .._core.text import notify
from ..agents.lineup import AgentSource, Lineup
from ..agents.tabular import DiscreteLearner, learner_of
from ..agents.teams import markets_per_run
from ..envs import BatchedEnv
from ..envs.wrapper import WrapperSource, wrap, wrap_for_training
from ..envs.wrappers import counterfactual_rewards
from ..game import Game
from ..game.game import GameSource
from ..runs.checkpoints import Checkpoint
from .callback import Callback, check_callback, wants_to_stop
from .compiled import CompiledLoop, can_compile
from .defaults import as_seeds, default_seeds, game_for
from .evaluation import evaluate
from .log import ARRAYS, CURVES, means_of, new_log
from .means import ROUND_COUNTS, by_run
from .preparation import (
    as_stable_rounds,
    ends_of_stretches,
    fresh_seeds,
    lacks_action_rewards,
    set_initial_values,
)
from .request import describe_request
from .result import Training
from .resuming import gathered, hand_out, is_all_in_arrays
from .rounds_table import RoundsTable, as_interval
from .snapshots import Snapshots
from .stepped import SteppedLoop

MAX_ROUNDS, MAX_EVALUATION_ROUNDS = 10**12, 10**9
MAX_RUNS = 100_000  #: seeds times agents
NEXT_MARKET = 2**128  #: added to a run's seed, it gives the draws of one more of its markets


class Trainer:
    """A training that is checked and ready, so that its folder can be checked before it starts."""

    def __init__(
        self,
        game: Game,
        agent: AgentSource,
        rounds: int,
        seeds: int | Iterable[int],
        evaluation_rounds: int,
        options: Mapping[str, Any] | None = None,
        wrapper: WrapperSource = None,
        *,
        record: bool | int | None = None,
        until_stable: int | None = None,
        fresh_draws: bool = False,
    ) -> None:
        self.game, self.seeds = game, as_seeds(seeds)
        self.rounds, self.evaluation_rounds = as_rounds(rounds, evaluation_rounds)
        if len(self.seeds) * len(game.agents) > MAX_RUNS:
            raise InputError(
                f"{len(self.seeds):,} seeds of {len(game.agents)} agents are over the limit of {MAX_RUNS:,} "
                "runs in one training. Use fewer seeds, or a study, which trains ten at a time."
            )
        self.env = wrap_for_training(BatchedEnv(game, len(self.seeds)), wrapper)
        self._step = self.env.max_cycles if self.env.episodes.timeline.is_chronological else 1
        as_count(self._step, "max_cycles, of which whole episodes are evaluated,", most=MAX_EVALUATION_ROUNDS)
        self.lineup = Lineup(game, agent, self.seeds, self.rounds, options, self.env)
        if self.rounds and lacks_action_rewards(self.lineup):
            wrapper = [partial(wrap, wrapper=wrapper), counterfactual_rewards]
            self.env = wrap_for_training(BatchedEnv(game, len(self.seeds)), wrapper)
            self.lineup.wrappers = self.env.wrappers
        self._markets = markets = markets_per_run(self.lineup.agents, len(self.seeds)) if self.rounds else 1
        if markets > 1:
            if self.rounds % markets:
                raise InputError(
                    f"Every market's rounds count, so rounds must be a multiple of num_envs = {markets}, "
                    f"such as {-(-self.rounds // markets) * markets}."
                )
            self.env = wrap_for_training(BatchedEnv(game, markets * len(self.seeds)), wrapper)
            self.lineup.wrappers, self._step = self.env.wrappers, markets * self._step
        self.request = describe_request(self.lineup, self.seeds, self.rounds, self.evaluation_rounds, options)
        if self.env.max_cycles != game.scenario.settings.max_cycles:
            self.request["wrappers"].append(f"max_cycles = {self.env.max_cycles}")
        self._every = as_interval(record, game, self.rounds, len(self.seeds))
        if self._every and markets > 1:
            raise InputError("record keeps one market for each seed. Leave it out, or set num_envs = 1.")
        stable = as_stable_rounds(until_stable, self.lineup, self.rounds)
        asked = {"record": self._every, "until_stable": stable, "fresh_draws": bool(fresh_draws)}
        self.request |= {name: value for name, value in asked.items() if value}
        first = fresh_seeds(self.lineup, self.seeds) if fresh_draws else self.seeds
        draws = [seed + market * NEXT_MARKET for market in range(markets) for seed in first]
        self._log = log = new_log(game, len(draws), self.rounds, self._every, stable)
        self._ends = ends_of_stretches(self.rounds, self._step, stable)  # whole days, or curves show the hour
        self._sums: list[Floats] = []  # the log's, by stretch
        self._snapshots = Snapshots(self.lineup)
        self.loop: CompiledLoop | SteppedLoop
        if self.rounds and can_compile(self.env, self.lineup):
            self.loop = CompiledLoop(self.env, self.lineup, log, draws, self.rounds)
        else:
            self.loop = SteppedLoop(self.env, self.lineup, log, draws, self._snapshots)
        self.lineup.form_teams(self.env, len(self.seeds), self.rounds // markets)

    def run(
        self,
        progress: Callable[[int], None] | None = None,
        checkpoint: Checkpoint | None = None,
        callback: Callback | None = None,
    ) -> Training:
        """A training that goes on from a checkpoint ends as one that was never stopped."""
        checkpoint = checkpoint or Checkpoint()
        set_initial_values(self.lineup)
        self._resume(checkpoint)
        for index, (start, end) in enumerate(pairwise(self._ends.tolist())):
            if index == len(self._sums):
                if self._log.ended_at.all():
                    break
                self._learn_stretch(start, end)
                if checkpoint.is_due():
                    self._save(checkpoint)
            if progress:
                progress(end - start)
            if callback and wants_to_stop(callback, self._played(), self._latest(), self.lineup):
                self.request = self.request | ({"stopped_at": end} if end < self.rounds else {})
                break
        self.loop.settle_agents()
        self.lineup.end_teams()
        return self._result()

    def _learn_stretch(self, start: int, end: int) -> None:
        number = len(self._sums) + 1
        self._log.changes[:] = 0
        for agent in self.lineup.agents.values():
            if self._log.until_stable and isinstance(agent, DiscreteLearner):
                learner_of(agent).changes[:] = 0
        self.loop.play(start // self._markets, end // self._markets, number)
        self._sums.append(self._log.sums.copy())
        self._log.sums[:] = 0.0
        self._snapshots.end_stretch(number, self.lineup)

    def _rounds_by_seed(self) -> Ints:
        ended = self._log.ended_at[: len(self.seeds)]
        return np.where(ended, ended, self._ends[len(self._sums)])

    def _played(self) -> int:
        return int(self._rounds_by_seed().max())

    def _means(self, first: int = 0) -> dict[str, Array]:
        """By [seed, stretch, ...], from that stretch on. A seed that has ended keeps its last figures."""
        sums = np.reshape(self._sums[first:], (-1, *self._log.sums.shape)).swapaxes(0, 1)
        ends = np.minimum(self._ends[: len(self._sums) + 1], self._rounds_by_seed()[:, None])
        rounds = np.tile(np.diff(ends) // self._markets, (self._markets, 1))
        means = by_run(means_of(self.game, sums, rounds[:, first:]), self._markets)
        for run in np.flatnonzero(self._log.ended_at).tolist():
            last = np.count_nonzero(rounds[run]) - 1
            final = means_of(self.game, self._sums[last][run, None, None], rounds[run, last, None, None])
            for name in means.keys() - ROUND_COUNTS:
                means[name][run, max(last - first, 0) :] = final[name][0]
        return means

    def _latest(self) -> dict[str, Array]:
        return {name: each[:, 0] for name, each in self._means(len(self._sums) - 1).items()}

    def _result(self) -> Training:
        evaluation, at_cost = evaluate(self.lineup, self.seeds, self.evaluation_rounds)
        means, played = self._means(), self._rounds_by_seed()
        counts = {name: evaluation[name] + means[name].sum(axis=1) for name in ROUND_COUNTS}
        if self._log.until_stable:
            counts |= {"rounds": played, "stable": self._log.ended_at != 0}
        return Training(
            game=self.game,
            agents=self.lineup.agents,
            seeds=self.seeds,
            rounds=self._played(),
            evaluation_rounds=self.evaluation_rounds,
            curves={name: np.ascontiguousarray(means[name]) for name in CURVES if name in means},
            curve_rounds=np.minimum(self._ends[1 : len(self._sums) + 1], self._played()),
            evaluation=evaluation,
            at_cost=at_cost,
            round_counts=counts,
            request=self.request,
            lineup=self.lineup,
            snapshots=self._snapshots,
            record=RoundsTable(self.game, self.seeds, self._log, played) if self._every else None,
        )

    def _save(self, checkpoint: Checkpoint) -> None:
        self.loop.settle_agents()
        if not is_all_in_arrays(self.lineup):
            return checkpoint.save_if_due(vars(self))
        own = {"sums": np.array(self._sums)} | {name: getattr(self._log, name) for name in ARRAYS}
        checkpoint.save_arrays(own | gathered(self._parts()))

    def _resume(self, checkpoint: Checkpoint) -> None:
        if not is_all_in_arrays(self.lineup):
            vars(self).update(checkpoint.load() or {})
        elif arrays := checkpoint.load_arrays():
            self._sums = list(arrays["sums"])
            for name in ARRAYS:
                getattr(self._log, name)[:] = arrays[name]
            hand_out(arrays, self._parts())
        if self._sums:
            notify(
                f"Resuming at round {self._played():,} of {self.rounds:,}, from {checkpoint.folder}.", "note"
            )

    def _parts(self) -> dict[str, Any]:
        agents = {f"agents/{name}": agent for name, agent in self.lineup.agents.items()}
        return agents | {"loop": self.loop, "snapshots": self._snapshots}


def train(
    scenario: GameSource = "pjm5",
    agent: AgentSource | Mapping[str, AgentSource] = "q_learning",
    *,
    rounds: int = 10_000,
    seeds: int | Iterable[int] | None = None,
    evaluation_rounds: int = 200,
    options: Mapping[str, Any] | None = None,
    wrapper: WrapperSource = None,
    progress: Callable[[int], None] | None = None,
    threads: int = 1,
    callback: Callback | None = None,
    record: bool | int | None = None,
    until_stable: int | None = None,
    fresh_draws: bool = False,
    **settings: Any,
) -> Training:
    """Train independent agents in self-play, then evaluate them without exploration or learning.

    Args:
        scenario: anything that `load_scenario` reads, or a Game. Keywords override its settings.
        agent: a name such as "q_learning", a class, a saved agent or a fixed markup. A dict gives one
            per participant, and those left out offer at cost.
        seeds: how many runs, with seeds from 0, or the seeds themselves. A seed alone fixes its run.
            The default is 10, or 3 with ppo, dqn or sac.
        options: keywords for the agents' classes.
        wrapper: a `Wrapper`, a function such as `em.wrappers.market_power_penalty`, or a list of these.
        progress: called now and then with the number of rounds played since the last call.
        callback: called as `callback(round, figures)` after each hundredth of the training, with the means
            since the last call by [seed, ...]. If it returns True, training ends there and is evaluated.
        record: True keeps every round in `training.record`, and n keeps every nth.
        until_stable: ends a seed once no greedy action has changed for this many rounds, or at `rounds`.
        fresh_draws: whether agents that were trained before meet new load draws, and not the same again.
    """
    as_rounds(rounds, evaluation_rounds)  # before a game is built, which may compile kernels
    check_callback(callback)
    seeds = as_seeds(default_seeds(agent) if seeds is None else seeds)
    game = game_for(scenario, agent, threads, options, **settings)
    more: dict[str, Any] = {"record": record, "until_stable": until_stable, "fresh_draws": fresh_draws}
    trainer = Trainer(game, agent, rounds, seeds, evaluation_rounds, options, wrapper, **more)
    return trainer.run(progress, None, callback)


def as_rounds(rounds: int, evaluation_rounds: int) -> tuple[int, int]:
    return (
        as_count(rounds, "rounds", 0, MAX_ROUNDS),
        as_count(evaluation_rounds, "evaluation_rounds", 1, MAX_EVALUATION_ROUNDS),
    )
