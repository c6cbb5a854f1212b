"""What Q-learning and R-learning share: a table of values by state, presets, and schedules."""

import warnings
from typing import Any, ClassVar, Literal, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike
from pydantic import Field, model_serializer, model_validator

from .._core.arrays import Array, Floats, Ints, as_count, as_floats
from .._core.documents import Settings
from .._core.errors import InputError
from ..game import Seat
from .learner import Learner, Schedule, schedule
from .table import Table, filled, look_up, new_table, rows_of, with_one_state
from .tabular import DiscreteLearner

#: What the presets "tuned" of both learners have in common
TUNED = {
    "epsilon": 1.0,
    "final_epsilon": 0.01,
    "exploration_fraction": 0.15,
    "visit_exponent": 1.0,
    "memory_fraction": 0.003,
    "caution": 4.0,
    "observes": "through_time",
}
TIE_BREAK = 1e-100  #: values that start at 0 but for this put tied actions in a random order
USUAL_ROUNDS = 10_000  #: for the options that are shares of the training, where the seat does not say
LEAST_MEMORY = 100  #: rounds
_INT64 = np.dtype(np.int64)


class ValueOptions(Settings):
    presets: ClassVar[dict[str, dict[str, Any]]]  #: the options that each preset fills in
    in_format_1: ClassVar[set[str]]  #: the others are stored only where they are in use

    final_epsilon: float = Field(0.0, ge=0, le=1)
    exploration_fraction: float | None = Field(None, gt=0, le=1)
    epsilon_decay: float = Field(0.0, ge=0, le=1)
    visit_exponent: float | None = Field(None, gt=0, le=1)
    memory_fraction: float | None = Field(None, gt=0, le=1)
    caution: float = Field(0.0, ge=0, le=100)
    initial: float | Literal["random_rivals"] | None = None
    observes: Literal["always", "through_time"] = "always"

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, stated: dict[str, Any]) -> dict[str, Any]:
        return cls.presets.get(str(stated.get("preset")), {}) | stated

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.memory_fraction and not self.visit_exponent:
            raise ValueError("memory_fraction forgets visits, which only count with a visit_exponent.")
        if self.caution and not self.visit_exponent:
            raise ValueError("caution falls with an action's visits, which only count with a visit_exponent.")
        if isinstance(self.initial, float) and abs(self.initial) > 1e12:
            raise ValueError(f"initial must be from -1e12 to 1e12, got {self.initial:g}.")
        return self

    @model_serializer(mode="wrap")
    def _in_use(self, dump: Any) -> dict[str, Any]:
        fields, kept = type(self).model_fields, self.in_format_1 | set(self.presets[vars(self)["preset"]])
        return {
            key: value for key, value in dump(self).items() if key in kept or value != fields[key].default
        }


class TableLearner(DiscreteLearner):
    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        self._width = self._learner.table.state.shape[1]
        self._strides = (8 * self._width, 8)
        self._awaits_start = self.options.initial == "random_rivals"
        if isinstance(self.options.initial, float):
            self._set_start(self.options.initial)

    @property
    def num_states(self) -> int:
        """The states visited, summed over the runs."""
        return self._learner.table.count

    def values(self, observation: ArrayLike, run: int = 0) -> Floats:
        """The value of each action, with one axis per number of the action."""
        if as_count(run, "run", 0) >= len(self.seat.seeds):
            raise InputError(f"There is no run {run}. They count from 0 to {len(self.seat.seeds) - 1}.")
        table = self._with_room(1).table
        row = look_up(table, run, self._states(self._one(observation))[0])
        return table.values[row].reshape(self._levels).copy()

    def start_from(self, mean_rewards: ArrayLike) -> None:
        """Let each action's value in any new state start as if it always earned this reward.

        `train` calls this for `initial="random_rivals"`, with the means against rivals that bid at random.
        """
        rewards = as_floats(mean_rewards, "mean_rewards").ravel()
        if rewards.shape != (self._choices,) or not np.isfinite(rewards).all():
            raise InputError(f"mean_rewards must be {self._choices} finite numbers, one per action.")
        self._set_start(self._value_of_always(rewards))

    def _set_start(self, values: ArrayLike) -> None:
        learner, self._awaits_start = self._learner, False
        learner.table.start[:] = values
        if not (self._width or learner.steps.any()):
            learner.table = with_one_state(learner.table)

    def _value_of_always(self, rewards: Floats) -> Floats:
        return rewards

    def _spread(self) -> float:
        """New values are uniform up to this above their start."""
        return TIE_BREAK

    def _exploration(self, tau: float = 0.0) -> Schedule:
        options = self.options
        rounds = (options.exploration_fraction or 0.0) * (self.seat.rounds or USUAL_ROUNDS)
        final = min(options.final_epsilon, options.epsilon)
        return schedule(options.epsilon, final=final, tau=tau, decay=options.epsilon_decay, rounds=rounds)

    def _new_table(self, salt: Array) -> Table:
        space, counts_visits = self.seat.observation_space, self.options.visit_exponent is not None
        if self.options.observes == "through_time" and not self.seat.through_time:
            return with_one_state(new_table(salt, self._spread(), 0, self._choices, 1, counts_visits))
        if not isinstance(space, spaces.MultiDiscrete):
            raise InputError(
                f"{self.kind} needs observations in bins. Set observation = 'lmp_bins', or use another agent."
            )
        return new_table(salt, self._spread(), len(space.nvec), self._choices, counts_visits=counts_visits)

    def _for_kernels(self) -> Learner:
        if self._applied is not self.options:
            counts_visits = self._learner.table.visits.shape[1] > 0
            self._learner.visit_exponent = (self.options.visit_exponent or 0.0) * counts_visits
            memory = (self.options.memory_fraction or np.inf) * (self.seat.rounds or USUAL_ROUNDS)
            self._learner.caution = self.options.caution
            self._learner.forgetting = 1.0 / max(memory, LEAST_MEMORY)
        if self._awaits_start:
            self._awaits_start = False
            warnings.warn(
                f"{self.kind}: initial='random_rivals' needs the game, so the values of {self.seat.name} "
                "start at 0. Use em.train, or first call agent.start_from(mean_rewards).",
                stacklevel=4,
            )
        return super()._for_kernels()

    def _states(self, observations: Array) -> Ints:
        if not self._width:
            return super()._states(observations)
        ready = type(observations) is np.ndarray and observations.dtype is _INT64
        if ready and observations.strides == self._strides and observations.shape[1] == self._width:
            return observations
        return np.ascontiguousarray(self._checked(observations), np.int64)

    def _arrays(self) -> dict[str, Array]:
        table = self._learner.table
        unused = ("order",) if table.visits.shape[1] else ("order", "visits")
        rows = {name: part for name, part in rows_of(table).items() if name not in unused}
        has_start = self.options.initial is not None or table.start.any()
        return (
            super()._arrays()
            | rows
            | ({"noise": self._learner.noise} if self.options.caution else {})
            | ({"start": table.start} if has_start and not self._awaits_start else {})
        )

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        run, state = np.ascontiguousarray(arrays["run"], np.int64), self._states(arrays["state"])
        if run.shape != state.shape[:1] or not np.isin(run, range(len(self.seat.seeds))).all():
            raise ValueError("its states do not match its runs")
        if not self._width and run.tolist() != list(range(len(self.seat.seeds))):
            raise ValueError("it lacks one row for each run")
        rows = {name: arrays[name] for name in ("values", "visits") if name in arrays}
        self._learner.table = filled(self._learner.table, rows | {"run": run, "state": state})
        self._learner.noise[:] = arrays.get("noise", 0.0)
        if "start" in arrays:
            self._learner.table.start[:], self._awaits_start = arrays["start"], False


def awaits_start(agent: object) -> bool:
    """Whether an agent still needs its mean rewards against random rivals."""
    return isinstance(agent, TableLearner) and agent._awaits_start  # noqa: SLF001
