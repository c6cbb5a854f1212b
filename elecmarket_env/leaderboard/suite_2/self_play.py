"""Copies of one agent at every seat, judged by NashConv. The game need not have a pure equilibrium."""

from dataclasses import replace
from typing import Any

from ..self_play import distance_scores, figures_of
from ..suite import Suite
from ..trainings import Figures
from .budget import train_within
from .definition import Task2

scores = distance_scores


def play(task: Task2, suite: Suite, agent: Any, settings: dict[str, Any]) -> Figures:
    """By seed, in $/h."""
    game = task.game(**settings)
    training, spent = train_within(
        task, suite, game, dict.fromkeys(game.agents, agent), suite.evaluation_rounds
    )
    return figures_of(task, suite, training) | spent


def anchors(task: Task2, suite: Suite) -> Figures:
    at_cost = play(task, replace(suite, rounds=0), "at_cost", {"actions": "continuous"})
    return {"at_cost_nash_conv": at_cost["nash_conv"], "at_cost_turnover": at_cost["turnover"]}
