"""Regret matching+ (Hart and Mas-Colell, 2000; Tammelin, 2014), on the rewards of all actions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats
from .._core.errors import InputError
from ..game import Seat
from .learner import REGRET_MATCHING
from .tabular import DiscreteLearner
from .updates import TINY


class RegretMatching(DiscreteLearner):
    """Draws each action in proportion to how much more it would have earned, and ignores observations.

    It learns from `action_rewards`, for which `train` adds `counterfactual_rewards` if no wrapper gives them.
    In evaluation it takes the likeliest action of its mean policy.
    """

    kind, _rule = "regret_matching", REGRET_MATCHING

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        self._learner.regrets = np.full((len(seat.seeds), self._choices), TINY)
        self._set_weights(1 / self._choices)

    @property
    def probabilities(self) -> Floats:
        """[run, action], with one axis per number of the action: the mean policy. Late rounds count most."""
        return self._weights().reshape(-1, *self._levels).copy()

    def learn_batch(
        self,
        observations: Array,
        actions: Array,
        rewards: Floats,
        next_observations: Array,
        truncated: bool,
        action_rewards: ArrayLike | None = None,
        action_weights: ArrayLike | None = None,
    ) -> None:
        if action_rewards is None:
            raise InputError(
                "regret_matching learns from what every action would have earned. Wrap the environment in "
                "em.wrappers.counterfactual_rewards, and pass action_rewards=info['action_rewards']."
            )
        lesson = observations, actions, rewards, next_observations, truncated
        super().learn_batch(*lesson, action_rewards, action_weights)

    def _rates(self) -> dict[str, Any]:
        return {}

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"regrets": self._learner.regrets, "probabilities": self._weights()}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._learner.regrets[:] = arrays["regrets"]
        self._set_weights(arrays["probabilities"])
