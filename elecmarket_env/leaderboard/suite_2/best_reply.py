"""One learner against fixed rivals, from offering at cost (0) to the best bids in hindsight (1)."""

from typing import Any

import numpy as np

from ..._core.arrays import Floats
from ...agents.lineup import Lineup
from ...analysis.payoffs import Choice, Payoffs
from ...analysis.search import lattice
from ...game import Game
from ...training.evaluation import foresight_profit, start_held_out
from ...training.means import ROUND_COUNTS, RoundMeans
from ...training.policies import _play
from ..suite import Suite
from ..trainings import Figures
from .budget import train_within
from .definition import Task2
from .rivals import rivals_of


def play(task: Task2, suite: Suite, agent: Any, settings: dict[str, Any]) -> Figures:
    """The learner's profit in evaluation by seed, in $/h."""
    assert task.learner
    game = task.game(**settings)
    training, spent = train_within(task, suite, game, {task.learner: agent} | rivals_of(task, game))
    figures = evaluate(task, suite, task.game_for_evaluation(**settings), training.agents[task.learner])
    return figures | spent | {key: figures[key] + training.round_counts[key] for key in ROUND_COUNTS}


def evaluate(task: Task2, suite: Suite, game: Game, agent: Any) -> Figures:
    env = (lineup := _lineup(task, suite, game, agent)).new_env(len(suite.seeds))
    observations, running = start_held_out(env, suite.seeds), RoundMeans(game, env.episodes.round)
    for _ in range(suite.evaluation_rounds // task.hours):
        observations = env.step(lineup.act(observations, explore=False))[0]
        running.add()
    means = running.means()
    return {"profit": means["profit"][:, game.agent_index(task.learner)]} | {
        key: means[key] for key in ROUND_COUNTS
    }


def anchors(task: Task2, suite: Suite) -> Figures:
    """What the two ends of the scale earn, on the days and rivals that each seed is evaluated on."""
    game = task.game_for_evaluation()
    seat = game.agent_index(task.learner)
    if game.scenario.settings.carries_state:
        best = foresight_profit(game, suite.seeds, suite.evaluation_rounds)[:, seat]
    else:
        best = np.nanmax(profits_by_bid(task, suite, game, task.subdivisions), axis=2).mean(axis=1)
    return {"at_cost": evaluate(task, suite, game, "at_cost")["profit"], "best": best}


def profits_by_bid(task: Task2, suite: Suite, game: Game, subdivisions: int) -> Floats:
    """[seed, step, bid] in evaluation. The bids are the discrete actions, with each gap in equal parts."""
    payoffs, choice = Payoffs(game), Choice(game, [game.agent_index(task.learner)], False)
    assert choice.levels is not None
    bids = choice.low + choice.span * lattice((choice.levels - 1) * subdivisions + 1)
    steps = suite.evaluation_rounds // task.hours
    by_seed = _play(_lineup(task, suite, game, "at_cost"), suite.seeds, steps, stretch=1)
    return np.array([payoffs.of_changes(each, choice, bids[None], np.zeros(steps, int)) for each in by_seed])


def scores(played: Figures, ends: Figures) -> Figures:
    """score = (profit - profit at cost) / (best profit - profit at cost), each seed on its own draws."""
    return {"score": (played["profit"] - ends["at_cost"]) / (ends["best"] - ends["at_cost"])}


def _lineup(task: Task2, suite: Suite, game: Game, agent: Any) -> Lineup:
    return Lineup(game, {task.learner: agent} | rivals_of(task, game), suite.seeds)
