"""Training agents on many seeds at once, and evaluating them frozen."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .._core.arrays import as_count
from .._core.errors import InputError
from ..agents.lineup import AgentSource, Lineup
from ..agents.teams import markets_per_run
from ..envs import BatchedEnv
from ..envs.wrapper import WrapperSource, wrap_for_training
from ..game import Game
from ..game.game import GameSource
from ..runs.checkpoints import Checkpoint
from .callback import Callback, check_callback, wants_to_stop
from .defaults import as_seeds, default_seeds, game_for
from .evaluation import evaluate
from .means import ROUND_COUNTS, RoundMeans, by_run
from .request import describe_request
from .result import Training
from .snapshots import Snapshots

MAX_ROUNDS, MAX_EVALUATION_ROUNDS = 10**12, 10**9
MAX_RUNS = 100_000  #: seeds times agents
CURVE_POINTS = 100
NEXT_MARKET = 2**128  #: added to a run's seed, it gives the draws of one more of its markets
CURVES = ("markup", "offer_price", "withheld", "dispatch", "profit", "mean_lmp", "mean_price")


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
        self._observations, _ = self.env.reset(
            [s + m * NEXT_MARKET for m in range(markets) for s in self.seeds]
        )
        self.lineup.form_teams(self.env, len(self.seeds), self.rounds // markets)
        self._stretches: list[dict[str, Any]] = []
        self._snapshots = Snapshots(self.lineup)

    def run(
        self,
        progress: Callable[[int], None] | None = None,
        checkpoint: Checkpoint | None = None,
        callback: Callback | None = None,
    ) -> Training:
        """A training that goes on from a checkpoint ends as one that was never stopped."""
        checkpoint = checkpoint or Checkpoint()
        vars(self).update(checkpoint.load() or {})
        # Stretches are whole days, or the curves would show the hour.
        step = self._step
        ends = step * np.round(np.linspace(0, self.rounds / step, CURVE_POINTS + 1)[:-1]).astype(np.int64)
        ends = np.unique(np.append(ends[ends <= self.rounds - step], [0, self.rounds]))
        for index, length in enumerate(np.diff(ends).tolist()):
            if index == len(self._stretches):
                kept = self._snapshots.rounds_wanted(index + 1)
                means = self._learn_for(length // self._markets, kept).means()
                self._stretches.append(
                    by_run({k: means[k] for k in (*CURVES, *ROUND_COUNTS) if k in means}, self._markets)
                )
                self._snapshots.end_stretch(index + 1, self.lineup)
                checkpoint.save_if_due(vars(self))
            if progress:
                progress(length)
            if callback and wants_to_stop(
                callback, int(ends[index + 1]), self._stretches[index], self.lineup
            ):
                ends = ends[: index + 2]
                break
        played, self.lineup.teams = int(ends[-1]), None
        request = self.request | ({"stopped_at": played} if played < self.rounds else {})
        evaluation, at_cost = evaluate(self.lineup, self.seeds, self.evaluation_rounds)
        stages = [evaluation, *self._stretches]  # the first only gives the shape where there are no stretches
        curves = {
            name: np.stack([each[name] for each in stages], axis=1)[:, 1:]
            for name in CURVES
            if name in evaluation
        }
        counts = {name: sum(each[name] for each in stages) for name in ROUND_COUNTS}
        return Training(
            game=self.game,
            agents=self.lineup.agents,
            seeds=self.seeds,
            rounds=played,
            evaluation_rounds=self.evaluation_rounds,
            curves=curves,
            curve_rounds=ends[1:],
            evaluation=evaluation,
            at_cost=at_cost,
            round_counts=counts,
            request=request,
            lineup=self.lineup,
            snapshots=self._snapshots,
        )

    def _learn_for(self, rounds: int, kept: int) -> RoundMeans:
        env, lineup, observations = self.env, self.lineup, self._observations
        running = RoundMeans(self.game, env.episodes.round)
        for left in range(rounds, 0, -1):
            seen = np.array(observations) if left <= kept else None
            observations, rewards, _, _, info = env.step(lineup.act(observations, explore=True))
            lineup.learn(rewards, info.get("final_obs", observations), "final_obs" in info)
            running.add()
            if seen is not None:
                self._snapshots.add_round(seen, env)
        self._observations = observations
        return running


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
    **settings: Any,
) -> Training:
    """Train independent agents in self-play, then evaluate them without exploration or learning.

    Args:
        scenario: anything that `load_scenario` reads, or a Game. Keywords override its settings.
        agent: a name such as "q_learning", a class, a saved agent or a fixed markup. A dict gives one
            per participant, and those left out offer at cost.
        seeds: how many runs, with seeds from 0, or the seeds themselves. A seed alone fixes its run.
            The default is 10, or fewer with a deep learner.
        options: keywords for the agents' classes.
        wrapper: a `Wrapper`, a function such as `em.wrappers.market_power_penalty`, or a list of these.
        progress: called now and then with the number of rounds played since the last call.
        callback: called as `callback(round, figures)` after each hundredth of the training, with the means
            since the last call by [seed, ...]. If it returns True, training ends there and is evaluated.
    """
    as_rounds(rounds, evaluation_rounds)  # before a game is built, which may compile kernels
    check_callback(callback)
    seeds = as_seeds(default_seeds(agent) if seeds is None else seeds)
    game = game_for(scenario, agent, threads, **settings)
    return Trainer(game, agent, rounds, seeds, evaluation_rounds, options, wrapper).run(
        progress, None, callback
    )


def as_rounds(rounds: int, evaluation_rounds: int) -> tuple[int, int]:
    return (
        as_count(rounds, "rounds", 0, MAX_ROUNDS),
        as_count(evaluation_rounds, "evaluation_rounds", 1, MAX_EVALUATION_ROUNDS),
    )
