"""What the two tracks share: a training within a suite's budget, and what is kept of it."""

from typing import Any

import numpy as np

from .._core.arrays import Array, Floats
from ..game import Game
from ..runs.checkpoints import Checkpoint
from ..training.loop import Trainer
from ..training.result import Training
from .suite import Suite

Figures = dict[str, Array]  #: by name, with the seed as the first axis

CURVE_POINTS = 20


def train_on(game: Game, agents: Any, suite: Suite, checkpoint: Checkpoint | None = None) -> Training:
    return Trainer(game, agents, suite.rounds, suite.seeds, suite.evaluation_rounds).run(None, checkpoint)


def curve_of(training: Training) -> Floats:
    """Mean profit by [seed, stretch, agent], over equal stretches of the training."""
    by_round = np.repeat(training.curves["profit"], np.diff(training.curve_rounds, prepend=0), axis=1)
    stretches = np.array_split(by_round, min(CURVE_POINTS, training.rounds), axis=1)
    return np.stack([stretch.mean(axis=1) for stretch in stretches], axis=1)
