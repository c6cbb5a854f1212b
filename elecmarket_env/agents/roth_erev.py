"""Roth-Erev learning, as modified for power auctions by Nicolaisen, Petrov and Tesfatsion (2001)."""

from typing import Any

import numpy as np
from pydantic import Field

from .._core.arrays import Array, Floats, Ints
from .._core.documents import Settings
from .._core.errors import InputError
from .._core.jit import entry
from .._core.random import uniform
from ..game import Seat
from .tabular import DiscreteLearner, are_valid

LEAST = 1e-12  #: no propensity falls below this, whatever the losses
MAX_PROPENSITIES = 10**8


class RothErev(DiscreteLearner):
    """Draws actions in proportion to their propensities, and ignores observations.

    In evaluation it takes the action of highest propensity.

    Options:
        recency (0.01): the share of every propensity that is forgotten in a round.
        experimentation (0.01): the share of a reward that the chosen action does not get.
        initial (10): every action's first propensity, in units of reward.
    """

    kind = "roth_erev"

    class Options(Settings):
        recency: float = Field(0.01, ge=0, lt=1)
        experimentation: float = Field(0.01, ge=0, lt=1)
        initial: float = Field(10.0, gt=0, le=1e12)

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        if self.options.experimentation > self.options.recency * (self._choices - 1):
            raise InputError(
                f"roth_erev: with {self._choices} actions, an experimentation above {self._choices - 1} "
                "times the recency makes actions gain by not being chosen. Lower it, or raise recency."
            )
        if len(seat.seeds) * self._choices > MAX_PROPENSITIES:
            raise InputError(
                f"roth_erev: {len(seat.seeds):,} seeds by {self._choices:,} actions are over the size "
                f"limit of {MAX_PROPENSITIES:,}. Use fewer of either."
            )
        self._propensities = np.full((len(seat.seeds), self._choices), self.options.initial)

    @property
    def propensities(self) -> Floats:
        """[run, action], with one axis per number of the action."""
        return self._propensities.reshape(-1, *self._levels).copy()

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        if not explore:
            return self._actions_of(np.resize(self._propensities.argmax(axis=1), len(observations)))
        choices = np.empty(len(observations), np.int64)
        draw(self._propensities, self._streams, choices)
        return self._actions_of(choices)

    def learn_batch(
        self, observations: Array, actions: Array, rewards: Floats, next_observations: Array, truncated: bool
    ) -> None:
        choices, rewards = self._choices_of(actions, rewards, len(observations))
        if not reinforce(
            self._propensities, choices, rewards, self.options.recency, self.options.experimentation
        ):
            raise self._bad_lesson()

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"propensities": self._propensities}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._propensities[:] = arrays["propensities"]


@entry
def draw(propensities: Floats, streams: Array, choices: Ints) -> None:
    """P(a) = q_a / sum of q"""
    for i in range(len(choices)):
        q, total = propensities[i % len(streams)], 0.0
        for propensity in q:
            total += propensity
        left, action = total * uniform(streams, i % len(streams)) - q[0], 0
        while left >= 0 and action < len(q) - 1:
            action += 1
            left -= q[action]
        choices[i] = action


@entry
def reinforce(propensities: Floats, choices: Ints, rewards: Floats, recency: float, spread: float) -> bool:
    """q_a <- (1 - recency) q_a + (1 - spread) r if a was chosen, else + spread q_a / (N - 1)."""
    count = propensities.shape[1]
    if not are_valid(choices, rewards, count):
        return False
    for i in range(len(choices)):
        q = propensities[i % len(propensities)]
        for action in range(count):
            gain = (1.0 - spread) * rewards[i] if action == choices[i] else spread * q[action] / (count - 1)
            q[action] = max((1.0 - recency) * q[action] + gain, LEAST)
    return True
