"""Copies of one agent at every seat, judged by how near they come to a Nash point."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.errors import InputError
from ..analysis import collusion
from ..analysis.deviation import Situation
from ..analysis.payoffs import Payoffs, Sample
from ..analysis.responses import measure
from ..envs import BatchedEnv
from ..game import Game
from ..runs.checkpoints import Checkpoint
from ..training.evaluation import start_held_out
from ..training.policies import _play
from ..training.result import Training
from .scripted import scripted
from .suite import Suite, Task
from .trainings import Figures, curve_of, train_on

DEVIATIONS = 41  #: bids that each agent's deviation may try in each round
NASH_BUDGET = 300_000  #: clearings, for the Nash point and again for the joint maximum


def play(task: Task, suite: Suite, game: Game, agent: Any, checkpoint: Checkpoint | None = None) -> Figures:
    training = train_on(game, agent, suite, checkpoint)
    return figures_of(task, suite, training) | {"curve": curve_of(training).sum(axis=2)}


def figures_of(task: Task, suite: Suite, training: Training) -> Figures:
    """By seed, in $/h. Profits are sums over the agents."""
    means = training.evaluation
    return {
        "nash_conv": _nash_conv(task, suite, training),
        "profit": means["profit"].sum(axis=1),
        "welfare_loss": means["welfare_loss"],
        "turnover": means["mean_price"] * np.maximum(means["unit_dispatch"], 0).sum(axis=1),
    } | dict(training.round_counts)


def anchors(task: Task, suite: Suite) -> Figures:
    """Offers at cost, the Nash point and the joint maximum, played on the loads that each seed meets."""
    game = Game(task.load(actions="continuous"))
    found = collusion(game, np.zeros(len(game.agents)), draws=suite.search_draws, budget=NASH_BUDGET)
    if not np.isfinite(found.gain):
        raise InputError(f"task {task.name}: no Nash point below the joint maximum was found.")
    nash = play(task, suite, game, dict(zip(game.agents, map(scripted, found.equilibrium.bids))))
    frozen = replace(suite, rounds=1)
    cartel = train_on(game, dict(zip(game.agents, map(scripted, found.joint_bids))), frozen)
    at_cost = play(task, frozen, game, "at_cost")
    return {
        "at_cost_nash_conv": at_cost["nash_conv"],
        "at_cost_turnover": at_cost["turnover"],
        "nash_bids": found.equilibrium.bids,
        "nash_nash_conv": nash["nash_conv"],
        "nash_profit": nash["profit"],
        "nash_welfare_loss": nash["welfare_loss"],
        "nash_curve": nash["curve"],
        "joint_profit": cartel.evaluation["profit"].sum(axis=1),
    }


def distance_scores(played: Figures, ends: Figures) -> Figures:
    """score = 1 - NashConv / NashConv at cost
    welfare_loss_share = the loss / what sellers are paid at cost

    Each seed is compared with the anchors on its own draws.
    """
    return {
        "score": 1 - played["nash_conv"] / ends["at_cost_nash_conv"],
        "welfare_loss_share": played["welfare_loss"] / ends["at_cost_turnover"],
    }


def scores(played: Figures, ends: Figures) -> Figures:
    """Also collusion_gain = (profit - Nash profit) / (joint maximum - Nash profit), and its curve."""
    room = ends["joint_profit"] - ends["nash_profit"]
    return distance_scores(played, ends) | {
        "collusion_gain": (played["profit"] - ends["nash_profit"]) / room,
        "curve": (played["curve"] - ends["nash_curve"]) / room.mean(),
    }


def _nash_conv(task: Task, suite: Suite, training: Training) -> Floats:
    """Every entry meets the same deviator: it has the task's own observations and the whole range of bids.

    With the entry's observations, finer ones would leave each too rare to get a bid of its own, and the
    entry would look harder to exploit.
    """
    game, rounds = Game(task.load(actions="continuous")), suite.evaluation_rounds // 2
    choosing, scoring = (
        _seen_in(game, _play(training.lineup, suite.seeds, rounds, stretch), suite, stretch)
        for stretch in (2, 1)
    )
    payoffs, budget = Payoffs(game), DEVIATIONS * rounds * len(game.agents)
    return np.array(
        [measure(Situation(payoffs, *pair), True, budget).total for pair in zip(choosing, scoring)]
    )


def _seen_in(game: Game, samples: list[Sample], suite: Suite, stretch: int) -> list[Sample]:
    """The same play, with the observations that `game` gives."""
    env = BatchedEnv(game, len(samples))
    seen = [start_held_out(env, suite.seeds, stretch)]
    for bids in np.stack([sample.bids for sample in samples], axis=1)[:-1]:
        env.episodes.round.bids[:] = bids
        observations = env.episodes.step(None)
        seen.append(env.episodes.open() if env.episodes.ended else observations)
    return [replace(sample, observations=own) for sample, own in zip(samples, np.stack(seen, axis=1))]
