"""What learners with a numbered set of actions, and those with a table of states, have in common."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats, Ints, as_count
from .._core.errors import InputError
from .._core.jit import entry, inlined
from .._core.random import new_streams, uniform
from ..game import Seat
from .base import BatchAgent, levels_of
from .table import Table, filled, find_row, new_table, rows_of

MAX_ACTIONS = 100_000
_INT64 = np.dtype(np.int64)


class DiscreteLearner(BatchAgent):
    """An action with several numbers counts as one choice among all their combinations."""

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

    def _actions_of(self, choices: Ints) -> Ints:
        return choices if self._is_one_number else np.stack(np.unravel_index(choices, self._levels), axis=1)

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

    def _bad_lesson(self) -> InputError:
        return InputError(
            f"{self.seat.name} learns from one action in {self.seat.action_space} and one finite reward "
            "per observation."
        )


class TableLearner(DiscreteLearner):
    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        if not isinstance(seat.observation_space, spaces.MultiDiscrete):
            raise InputError(
                f"{self.kind} needs observations in bins. Set observation = 'lmp_bins', or use another agent."
            )
        salt = new_streams(seat.seeds, f"{seat.name} values")
        self._width = len(seat.observation_space.nvec)
        self._strides = (8 * self._width, 8)
        self._table = new_table(salt, self._initial(), self._width, self._choices)
        self._count = 0

    @property
    def num_states(self) -> int:
        """The states visited, summed over the runs."""
        return self._count

    def values(self, observation: ArrayLike, run: int = 0) -> Floats:
        """The value of each action, with one axis per number of the action."""
        if as_count(run, "run", 0) >= len(self.seat.seeds):
            raise InputError(f"There is no run {run}. They count from 0 to {len(self.seat.seeds) - 1}.")
        row = look_up(self._with_room(1), run, self._states(self._one(observation))[0])
        self._count = self._table.count
        return self._table.values[row].reshape(self._levels).copy()

    def learn_batch(
        self, observations: Array, actions: Array, rewards: Floats, next_observations: Array, truncated: bool
    ) -> None:
        before, after = self._states(observations), self._states(next_observations)
        choices, rewards = self._choices_of(actions, rewards, len(before))
        if len(after) != len(before):
            raise self._bad_lesson()
        count = self._update(self._with_room(2 * len(before)), before, choices, rewards, after)
        if count < 0:
            raise self._bad_lesson()
        self._count = count

    @abstractmethod
    def _initial(self) -> float:
        """New values are uniform between 0 and this."""

    @abstractmethod
    def _update(self, table: Table, before: Ints, choices: Ints, rewards: Floats, after: Ints) -> int:
        """Returns the table's row count, or -1 if `are_valid` fails."""

    def _choose(self, observations: Array, chance: float, others_only: bool) -> Ints:
        states = self._states(observations)
        choices = np.empty(len(states), np.int64)
        self._count = choose(
            self._with_room(len(states)), self._streams, states, chance, others_only, choices
        )
        return self._actions_of(choices)

    def _states(self, observations: Array) -> Ints:
        ready = type(observations) is np.ndarray and observations.dtype is _INT64
        if ready and observations.strides == self._strides and observations.shape[1] == self._width:
            return observations
        return np.ascontiguousarray(self._checked(observations), np.int64)

    def _with_room(self, rows: int) -> Table:
        if self._count + rows > len(self._table.key):
            self._table = filled(self._table, **rows_of(self._table), room=rows)
        return self._table

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | rows_of(self._table)

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        run, state = np.ascontiguousarray(arrays["run"], np.int64), self._states(arrays["state"])
        if run.shape != state.shape[:1] or not np.isin(run, range(len(self.seat.seeds))).all():
            raise ValueError("its states do not match its runs")
        self._table, self._count = filled(self._table, run, state, arrays["values"], room=1), len(run)


@inlined
def are_valid(choices: Ints, rewards: Floats, count: int) -> bool:
    valid = True
    for i in range(len(choices)):
        valid &= (0 <= choices[i] < count) & (abs(rewards[i]) < np.inf)
    return valid


@entry
def look_up(table: Table, run: int, state: Ints) -> int:
    return find_row(table, run, state)


@entry
def choose(
    table: Table, streams: Array, states: Ints, chance: float, others_only: bool, choices: Ints
) -> int:
    """The best action, or by `chance` an even draw from all or from the others. Returns the row count."""
    count, run = table.values.shape[1], 0
    for i in range(len(states)):
        choices[i] = table.best[find_row(table, run, states[i])]
        if chance > 0 and uniform(streams, run) < chance:
            choices[i] = (
                choices[i] + others_only + int(uniform(streams, run) * (count - others_only))
            ) % count
        run = run + 1 if run + 1 < len(streams) else 0
    return table.count
