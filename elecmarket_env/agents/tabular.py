"""What all learners with a numbered set of actions have in common."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats, Ints, as_floats
from .._core.errors import InputError
from .._core.random import new_streams
from ..game import Seat
from ..game.alternatives import MAX_ACTIONS
from .base import BatchAgent, levels_of
from .choices import choose
from .learner import Learner, new_learner
from .table import Table, make_room, new_table, with_one_state
from .updates import learn, learn_all

MAX_WEIGHTS = 10**8  #: seeds times actions, of a learner that ignores observations
_INT64 = np.dtype(np.int64)


class DiscreteLearner(BatchAgent):
    """An action with several numbers counts as one choice among all their combinations.

    Unless a subclass says otherwise, it ignores observations and keeps one weight per action.
    """

    _rule: ClassVar[int]  #: the kind of its `Learner`

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        self._levels = levels_of(seat, self.kind)
        self._choices = math.prod(self._levels)
        if self._choices > MAX_ACTIONS:
            raise InputError(
                f"{self.kind}: {seat.name} has {self._choices:,} actions, and the limit is {MAX_ACTIONS:,}. "
                "Lower num_actions or blocks, or choose a deep learner."
            )
        self._is_one_number = seat.action_space.shape == ()
        table = self._new_table(new_streams(seat.seeds, f"{seat.name} values"))
        self._learner = new_learner(self._rule, self._streams, self._levels, table=table)
        self._applied: Any = None

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        states = self._states(observations)
        choices = np.empty(len(states), np.int64)
        choose(self._with_room(len(states)), states, bool(explore), choices)
        return choices if self._is_one_number else np.stack(np.unravel_index(choices, self._levels), axis=1)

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
        """Learn from one round per row.

        Args:
            action_rewards: [row, action]: what each action would have earned. It then learns from all.
            action_weights: how far to trust each of those, from 0 to 1. The default is 1.
        """
        before, after = self._states(observations), self._states(next_observations)
        choices, rewards = self._choices_of(actions, rewards, len(before))
        if len(after) != len(before):
            raise self._bad_lesson()
        learner = self._with_room(2 * len(before))
        if action_rewards is not None:
            learn_all(
                learner, before, choices, *self._all(choices, rewards, action_rewards, action_weights), after
            )
        elif learn(learner, before, choices, rewards, after) < 0:
            raise self._bad_lesson()

    def learn(
        self,
        observation: ArrayLike,
        action: ArrayLike,
        reward: float,
        next_observation: ArrayLike,
        truncated: bool = False,
        action_rewards: ArrayLike | None = None,
        action_weights: ArrayLike | None = None,
    ) -> None:
        if action_rewards is None:
            return super().learn(observation, action, reward, next_observation, truncated)
        more: list[Any] = [None if each is None else [each] for each in (action_rewards, action_weights)]
        before, after = self._one(observation), self._one(next_observation)
        self.learn_batch(before, np.array([action]), as_floats([reward], "reward"), after, truncated, *more)

    def _for_kernels(self) -> Learner:
        if self._applied is not self.options:
            self._applied = self.options
            for name, value in self._rates().items():
                setattr(self._learner, name, value)
        return self._learner

    @abstractmethod
    def _rates(self) -> dict[str, Any]:
        """The fields of the `Learner` that follow from the options."""

    def _new_table(self, salt: Array) -> Table:
        runs = len(salt)
        if runs * self._choices > MAX_WEIGHTS:
            raise InputError(
                f"{self.kind}: {runs:,} seeds by {self._choices:,} actions are over the size "
                f"limit of {MAX_WEIGHTS:,}. Use fewer of either."
            )
        return with_one_state(new_table(salt, 0.0, 0, self._choices, rows=1))

    def _weights(self) -> Floats:
        """[run, action]"""
        return self._learner.table.values[: len(self.seat.seeds)]

    def _set_weights(self, weights: ArrayLike) -> None:
        self._weights()[:] = weights
        self._learner.table.best[: len(self.seat.seeds)] = self._weights().argmax(axis=1)

    def _states(self, observations: Array) -> Ints:
        return np.zeros((len(observations), 0), np.int64)

    def _with_room(self, rows: int) -> Learner:
        learner = self._for_kernels()
        if (roomy := make_room(learner.table, rows)) is not learner.table:
            learner.table = roomy
        return learner

    def _choices_of(self, actions: Array, rewards: Floats, rows: int) -> tuple[Ints, Floats]:
        """Contiguous arrays for a kernel, which checks their values with `are_valid`."""
        choices, rewards = np.ascontiguousarray(actions), np.ascontiguousarray(rewards, np.float64)
        try:
            if not self._is_one_number:
                choices = np.ravel_multi_index(tuple(choices.T), self._levels)
            if choices.dtype is not _INT64:
                choices = choices.astype(np.int64, casting="same_kind")
            if choices.shape == rewards.shape == (rows,):
                return choices, rewards
        except (ValueError, TypeError):
            pass
        raise self._bad_lesson()

    def _all(self, choices: Ints, rewards: Floats, others: ArrayLike, weights: Any) -> tuple[Floats, Floats]:
        """Rewards and weights by [row, action], with what the action taken really earned. NaN is unknown."""
        if not ((choices >= 0) & (choices < self._choices) & np.isfinite(rewards)).all():
            raise self._bad_lesson()
        others = as_floats(others, "action_rewards")
        weights = np.ones(others.shape) if weights is None else as_floats(weights, "action_weights")
        fits = others.ndim == 2 and len(others) == len(choices) and others.shape[1] >= self._choices
        if not (fits and weights.shape == others.shape and ((weights >= 0) & (weights <= 1)).all()):
            raise InputError(
                f"{self.seat.name} needs action_rewards for each of its {self._choices} actions, and as many "
                f"action_weights from 0 to 1. Their shapes are {others.shape} and {weights.shape}."
            )
        known = np.isfinite(others[:, : self._choices])
        earned, trust = (np.where(known, each[:, : self._choices], 0.0) for each in (others, weights))
        taken = np.arange(len(choices)), choices
        earned[taken], trust[taken] = rewards, 1.0
        return np.ascontiguousarray(earned), np.ascontiguousarray(trust)

    def _bad_lesson(self) -> InputError:
        return InputError(
            f"{self.seat.name} learns from one action in {self.seat.action_space} and one finite reward "
            "per observation."
        )

    def _arrays(self) -> dict[str, Array]:
        steps = self._learner.steps
        return super()._arrays() | ({"steps": steps} if steps.any() else {})

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._learner.steps[:] = arrays.get("steps", 0)


def learner_of(agent: DiscreteLearner) -> Learner:
    """The agent's own state, which a training loop may change."""
    return agent._for_kernels()  # noqa: SLF001
