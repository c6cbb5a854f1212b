"""Training agents on many seeds at once, and evaluating them frozen."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints, as_count
from .._core.errors import InputError
from .._core.tidy import TidyTable
from ..agents.lineup import AgentSource, Lineup
from ..analysis.responses import NashConv
from ..envs import BatchedEnv
from ..envs.learners import Wrapper, wrap
from ..game import Game, load_scenario
from ..game.scenario import ScenarioSource
from .checkpoints import Checkpoint
from .defaults import default_seeds, with_default_settings
from .evaluation import evaluate
from .request import describe_request
from .tally import TROUBLES, Tally

CURVE_POINTS = 100
CURVES = ("markup", "withheld", "dispatch", "profit", "mean_lmp", "mean_price")


@dataclass(frozen=True, eq=False, repr=False)
class Training:
    """What `train` returns. Every array has the seed as its first axis.

    Attributes:
        agents: the trained agents by name. Each holds a run per seed.
        curves: means over each stretch of training, exploration included. `markup`, `withheld`,
            `dispatch` and `profit` are [seed, stretch, agent]. `mean_lmp` and `mean_price` lack the agent.
        curve_rounds: the round at which each stretch ends.
        evaluation: means over frozen rounds on held-out load draws: the same figures, `bids`, `revenue`,
            `price`, `shed`, `lmp` by bus, `unit_dispatch`, and `flow` and `congestion` by branch. The last
            is the share of rounds in which the branch binds. Also `welfare`, its loss and parts, and
            the indices of `MarketPower` from `lerner` to `swali`, on the mean prices and outputs.
            With storage agents, `foresight_profit` by agent.
        at_cost: the same, had everyone offered at cost on those draws.
    """

    game: Game
    agents: dict[str, Any]
    seeds: tuple[int, ...]
    rounds: int
    evaluation_rounds: int
    curves: dict[str, Floats]
    curve_rounds: Ints
    evaluation: dict[str, Floats]
    at_cost: dict[str, Floats]
    _troubles: dict[str, Any] = field()  # the counts of TROUBLES by seed
    _request: dict[str, Any] = field()
    _lineup: Lineup = field()

    def __repr__(self) -> str:
        return f"<Training on {self.game.scenario.name!r}: {self.rounds:,} rounds, {len(self.seeds)} seed(s)>"

    @property
    def unsolved_rounds(self) -> int:
        """How many rounds did not clear. They are in no mean."""
        return int(self._troubles["unsolved_rounds"].sum())

    @property
    def dc_fallback_rounds(self) -> int:
        """How many rounds were settled on the DC clearing, because AC did not converge."""
        return int(self._troubles["dc_fallback_rounds"].sum())

    def summary(self) -> dict[str, Any]:
        """The content of summary.json, in plain numbers and lists."""
        from .summary import summarise

        return summarise(self)

    def tables(self) -> dict[str, TidyTable]:
        """The tidy tables "results", "participants" and "curves", as a study writes them."""
        from .tasks.train import training_rows

        return {name: TidyTable(rows) for name, rows in training_rows(self, with_nash_conv=True).items()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the summary, tables, report and built-in agents. A different run's folder is refused."""
        from .run_folder import save_training

        return save_training(self, Path(folder))

    @cached_property
    def _nash_conv(self) -> NashConv:
        from .policies import quick_nash_conv

        return quick_nash_conv(self)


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
        wrapper: Wrapper | None = None,
    ) -> None:
        self.game, self.seeds = game, _as_seeds(seeds)
        self.rounds = as_count(rounds, "rounds", 0)
        self.evaluation_rounds = as_count(evaluation_rounds, "evaluation_rounds")
        self.env = wrap(BatchedEnv(game, len(self.seeds)), wrapper)
        if not isinstance(self.env, BatchedEnv):
            raise InputError("wrapper must return a batched environment, as those in em.wrappers do.")
        self.lineup = Lineup(game, agent, self.seeds, self.rounds, options, self.env)
        self.request = describe_request(self.lineup, self.seeds, self.rounds, self.evaluation_rounds, options)
        self._observations, _ = self.env.reset(list(self.seeds))
        self._stretches: list[dict[str, Any]] = []

    def run(
        self, progress: Callable[[int], None] | None = None, checkpoint: Checkpoint | None = None
    ) -> Training:
        """A training that goes on from a checkpoint ends as one that was never stopped."""
        checkpoint = checkpoint or Checkpoint()
        vars(self).update(checkpoint.load() or {})
        # Stretches are whole days, or the curves would show the hour.
        step = self.env.max_cycles if self.env._timeline else 1
        ends = step * np.round(np.linspace(0, self.rounds / step, CURVE_POINTS + 1)[:-1]).astype(np.int64)
        ends = np.unique(np.append(ends[ends <= self.rounds - step], [0, self.rounds]))
        for index, length in enumerate(np.diff(ends).tolist()):
            if index == len(self._stretches):
                means = self._learn_for(length).means()
                self._stretches.append({name: means[name] for name in (*CURVES, *TROUBLES)})
                checkpoint.save_if_due(vars(self))
            if progress:
                progress(length)
        evaluation, at_cost = evaluate(self.lineup, self.seeds, self.evaluation_rounds)
        stages = [evaluation, *self._stretches]  # the first only gives the shape where there are no stretches
        curves = {name: np.stack([each[name] for each in stages], axis=1)[:, 1:] for name in CURVES}
        troubles = {name: sum(each[name] for each in stages) for name in TROUBLES}
        return Training(
            game=self.game,
            agents=self.lineup.agents,
            seeds=self.seeds,
            rounds=self.rounds,
            evaluation_rounds=self.evaluation_rounds,
            curves=curves,
            curve_rounds=ends[1:],
            evaluation=evaluation,
            at_cost=at_cost,
            _troubles=troubles,
            _request=self.request,
            _lineup=self.lineup,
        )

    def _learn_for(self, rounds: int) -> Tally:
        env, lineup, observations = self.env, self.lineup, self._observations
        tally = Tally(self.game, env._round)
        for _ in range(rounds):
            observations, rewards, _, _, info = env.step(lineup.act(observations, explore=True))
            lineup.learn(rewards, info.get("final_obs", observations), "final_obs" in info)
            tally.add()
        self._observations = observations
        return tally


def train(
    scenario: ScenarioSource = "pjm5",
    agent: AgentSource | Mapping[str, AgentSource] = "q_learning",
    *,
    rounds: int = 10_000,
    seeds: int | Iterable[int] | None = None,
    evaluation_rounds: int = 200,
    options: Mapping[str, Any] | None = None,
    wrapper: Wrapper | None = None,
    progress: Callable[[int], None] | None = None,
    threads: int = 1,
    **settings: Any,
) -> Training:
    """Train independent agents in self-play, then evaluate them without exploration or learning.

    Args:
        scenario: anything that `load_scenario` reads. Keywords override its settings.
        agent: a name such as "q_learning", a class, a saved agent or a fixed markup. A dict gives one
            per participant, and those left out offer at cost.
        seeds: how many runs, with seeds from 0, or the seeds themselves. A seed alone fixes its run.
            The default is 10, or 3 with a deep learner.
        options: keywords for the agents' classes.
        wrapper: applied to the batched environment, such as `em.wrappers.market_power_penalty`.
        progress: called now and then with the number of rounds played since the last call.
    """
    game = Game(with_default_settings(load_scenario(scenario, **settings), agent), threads=threads)
    seeds = default_seeds(agent) if seeds is None else seeds
    return Trainer(game, agent, rounds, seeds, evaluation_rounds, options, wrapper).run(progress)


def _as_seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    listed = seeds if isinstance(seeds, Iterable) else range(as_count(seeds, "seeds"))
    chosen = tuple(as_count(seed, "A seed", 0) for seed in listed)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("seeds must be a count, or a list of different seeds with at least one in it.")
    return chosen
