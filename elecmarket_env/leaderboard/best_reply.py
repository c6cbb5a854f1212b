"""One learner against fixed rivals, on a scale from offering at cost (0) to the best response (1)."""

from functools import partial
from typing import Any

import numpy as np

from .._core.arrays import Floats
from ..analysis.payoffs import Choice, Payoffs, Sample, sample_of
from ..game import Game
from ..runs.checkpoints import Checkpoint
from .scripted import Scripted, rival_bids, rivals_of
from .suite import Suite, Task
from .trainings import Figures, curve_of, train_on

CURVE_SEARCH = (6, 24)  #: loads and bids for each training episode. It sets only the scale of the curves


def play(task: Task, suite: Suite, game: Game, agent: Any, checkpoint: Checkpoint | None = None) -> Figures:
    """The learner's profit by seed in $/h: in evaluation, and along its training."""
    seat = game.agents.index(task.learner)
    training = train_on(game, {task.learner: agent} | rivals_of(task, suite, game), suite, checkpoint)
    means = training.evaluation
    figures = {key: means[key][:, seat] for key in ("profit", "foresight_profit") if key in means}
    return figures | {"curve": curve_of(training)[:, :, seat]} | dict(training.round_counts)


def anchors(task: Task, suite: Suite) -> Figures:
    """What the two ends of the scale earn, on the loads and rivals that each seed meets."""
    game = Game(task.load(actions="continuous"))
    at_cost = play(task, suite, game, "at_cost")
    if "foresight_profit" in at_cost:
        profit = at_cost["foresight_profit"]
        best = {"profit": profit, "curve": at_cost["curve"] + np.mean(profit - at_cost["profit"])}
    else:
        best = play(task, suite, game, best_responder(task, suite, game))
    return {
        "at_cost": at_cost["profit"],
        "best": best["profit"],
        "at_cost_curve": at_cost["curve"],
        "best_curve": best["curve"],
    }


def best_responder(task: Task, suite: Suite, game: Game) -> Any:
    """An agent that knows each episode's rivals, but has chosen its bid on other loads."""
    training, held_out = rival_bids(task, suite, game)
    rough = _best_bids(task, game, training.reshape(-1, len(game.agents)), *CURVE_SEARCH)
    fine = _best_bids(task, game, held_out, suite.search_draws, suite.search_bids)
    return partial(Scripted, rough.reshape(training.shape[:2]), fine[:, None])


def scores(played: Figures, ends: Figures) -> Figures:
    """score = (profit - profit at cost) / (best profit - profit at cost), each seed on its own draws."""
    room_in_training = np.mean(ends["best_curve"] - ends["at_cost_curve"], axis=0)
    return {
        "score": (played["profit"] - ends["at_cost"]) / (ends["best"] - ends["at_cost"]),
        "curve": (played["curve"] - ends["at_cost_curve"]) / room_in_training,
    }


def _best_bids(task: Task, game: Game, line_ups: Floats, draws: int, tries: int) -> Floats:
    """The learner's best bid against each row of bids, over the continuous range."""
    loads = sample_of(game, line_ups[0], draws, 0, "to choose on").demand
    assert loads is not None
    sample = Sample(line_ups.repeat(draws, axis=0), np.tile(loads, (len(line_ups), 1)))
    choice, line_up = Choice(game, [game.agents.index(task.learner)], True), np.arange(len(sample)) // draws
    return Payoffs(game).best(sample, choice, tries, line_up, np.ones(len(sample)))[0][:, 0]
