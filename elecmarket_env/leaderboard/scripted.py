"""Bidders that follow a script: the rivals, and the bids that anchor a scale."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats, Ints
from .._core.random import new_streams
from ..agents.fixed import draw
from ..game import Game, Seat
from .suite import EPISODE, RIVAL_ACTIONS, Suite, Task


class Scripted:
    """Keeps one bid through each episode. The scripts hold bids by [episode, run], and repeat."""

    def __init__(self, training: Floats, evaluation: Floats, seat: Seat) -> None:
        self._actions = {True: _actions_for(seat, training), False: _actions_for(seat, evaluation)}
        self._played = {True: 0, False: 0}

    def act_batch(self, observations: Array, explore: bool) -> Array:
        script, episode = self._actions[explore], self._played[explore] // EPISODE
        self._played[explore] += 1
        return script[episode % len(script)]


def _actions_for(seat: Seat, bids: Floats) -> Array:
    space = seat.action_space
    share = np.clip((bids - seat.low[0]) / (seat.high[0] - seat.low[0]), 0, 1)
    if isinstance(space, spaces.Discrete):
        share = np.rint(share * (space.n - 1)).astype(np.int64)
    else:
        share = 2 * share[..., None] - 1
    return np.broadcast_to(share, (len(share), len(seat.seeds), *(space.shape or ())))


def scripted(bids: Floats) -> Any:
    """An agent that makes these bids, one per episode, in every run."""
    script = np.reshape(bids, (-1, 1))
    return partial(Scripted, script, script)


def rival_bids(task: Task, suite: Suite, game: Game) -> tuple[Floats, Floats]:
    """Bids for training by [episode, run, agent], and held-out ones by [episode, agent].

    The held-out line-ups are the same for all seeds, and no seed trains against any of them. Every bid is
    a discrete action, so that discrete and continuous entries meet the same rivals. The learner's are 0.
    """
    is_rival = np.array([name != task.learner for name in game.agents])
    held_out = _line_ups(task, is_rival, 0, "held-out", suite.evaluation_rounds // EPISODE, [])
    episodes, known = -(-suite.rounds // EPISODE), held_out.tolist()
    training = [_line_ups(task, is_rival, seed, "training", episodes, known) for seed in suite.seeds]
    step = np.array([game.seat(name).high[0] for name in game.agents]) / (
        game.scenario.settings.num_actions - 1
    )
    return np.stack(training, axis=1) * step, held_out * step


def rivals_of(task: Task, suite: Suite, game: Game) -> dict[str, Any]:
    if len(game.agents) == 1:
        return {}
    training, held_out = rival_bids(task, suite, game)
    return {
        name: partial(Scripted, training[:, :, index], held_out[:, None, index])
        for index, name in enumerate(game.agents)
        if name != task.learner
    }


def _line_ups(task: Task, is_rival: Array, seed: int, use: str, count: int, barred: Sequence[Any]) -> Ints:
    stream, shares = new_streams([seed], f"{use} rivals of {task.name}"), np.empty((1, len(is_rival)))
    drawn: list[list[int]] = []
    while len(drawn) < count:
        draw(stream, shares)
        actions = (shares[0] * RIVAL_ACTIONS * is_rival).astype(np.int64).tolist()
        if actions not in barred:
            drawn.append(actions)
    return np.array(drawn)
