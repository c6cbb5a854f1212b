"""Training within a budget that counts every clearing which an entry learns from."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.arrays import Floats
from ...agents import AtCost, FixedMarkup, RandomBidder
from ...agents.lineup import Lineup, needs_action_rewards
from ...agents.teams import markets_per_run
from ...envs.wrapper import ScoresAllActions
from ...game import Game
from ...game.alternatives import action_counts
from ...runs.generators import seed_generators
from ...training.loop import Trainer
from ...training.result import Training
from ..suite import Suite
from ..trainings import Figures
from .definition import Task2
from .rivals import Rival

NEED_NO_TRAINING = (AtCost, FixedMarkup, RandomBidder, Rival)


class NothingKnown(ScoresAllActions):
    """Stands in for `counterfactual_rewards` where a store bids: every action has the weight 0."""

    def setup(self, game: Game, num_envs: int) -> None:
        self._shape = num_envs, len(game.agents), int(action_counts(game.design, "action_rewards").max())

    def info(self, played: Any) -> dict[str, Floats]:
        return {key: np.zeros(self._shape) for key in ("action_rewards", "action_weights")}


def train_within(
    task: Task2, suite: Suite, game: Game, agents: Mapping[str, Any], evaluation_rounds: int = 1
) -> tuple[Training, Figures]:
    """The training, and what it took: the `steps` of each seed over all its markets, and CPU `seconds`.

    One step costs hours * (1 + the other actions of each agent that learns from `action_rewards`).
    """
    trial = Lineup(
        game, agents, suite.seeds[:1], suite.rounds // task.hours
    ).agents  # only to see their needs
    asking = [index for index, agent in enumerate(trial.values()) if needs_action_rewards(agent)]
    markets, clearings, wrapper = markets_per_run(trial, 1), 1, None
    if asking and game.scenario.layout.ownership.has_storage_agents:
        wrapper = NothingKnown
    elif asking:
        clearings += int((action_counts(game.design, "action_rewards")[asking] - 1).sum())
    steps = markets * math.floor(suite.rounds / (task.hours * clearings * markets))
    if all(type(agent) in NEED_NO_TRAINING for agent in trial.values()):
        steps = 0
    seed_generators(0)
    clock = [time.process_time()]  # read after each stretch of training, and so not after the evaluation
    trainer = Trainer(game, agents, steps, suite.seeds, evaluation_rounds, wrapper=wrapper)
    training = trainer.run(progress=lambda rounds: clock.append(time.process_time()))
    spent = {"steps": steps, "seconds": clock[-1] - clock[0], "uses_action_rewards": bool(asking)}
    return training, {key: np.array(value) for key, value in spent.items()}
