"""The rivals of the best-reply track."""

from functools import partial
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.random import new_streams
from ...agents.fixed import draw
from ...game import Game, Seat
from ...training.loop import NEXT_MARKET
from .definition import Task2


class Rival:
    """Draws one of `markups` for each episode and keeps it. Evaluation has draws of its own."""

    follows_many_markets = True

    def __init__(self, markups: list[float], episode: int, seat: Seat) -> None:
        self._seat, self._episode = seat, episode
        self._actions = np.array([seat.action_for(markup) for markup in markups])
        self._played = {True: 0, False: 0}
        self._streams: dict[bool, Array] = {}

    def act_batch(self, observations: Array, explore: bool) -> Array:
        if not self._played[explore]:
            markets = range(len(observations) // len(self._seat.seeds))
            seeds = [seed + market * NEXT_MARKET for market in markets for seed in self._seat.seeds]
            use = "training" if explore else "evaluation"
            self._streams[explore] = new_streams(seeds, f"{self._seat.name} as a rival in {use}")
        if self._played[explore] % self._episode == 0:
            shares = np.empty((len(observations), 1))
            draw(self._streams[explore], shares)
            self._kept = self._actions[(shares[:, 0] * len(self._actions)).astype(np.int64)]
        self._played[explore] += 1
        return self._kept


def rivals_of(task: Task2, game: Game) -> dict[str, Any]:
    """Their markups are those of discrete actions, so that continuous entries meet the same rivals."""
    settings, rivals = game.scenario.settings, {}
    for name in game.agents:
        if name != task.learner:
            seat = game.seat(name)
            markups = np.linspace(seat.low[0], seat.high[0], settings.num_actions)[: task.rival_actions]
            rivals[name] = partial(Rival, markups.tolist(), settings.max_cycles)
    return rivals
