"""The protocol that every agent follows, and the base of the agents that hold several runs."""

import os
from abc import ABC, abstractmethod
from copy import deepcopy
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats, as_floats
from .._core.documents import Settings, validate
from .._core.errors import InputError
from .._core.random import new_streams
from ..game import Seat
from .storage import write_agent


class Agent(Protocol):
    """What a user's class needs: it is built as `Class(seat)`, and it has this method.

    A learner also has `learn(observation, action, reward, next_observation, truncated)`.
    """

    def act(self, observation: Array, explore: bool) -> Any:
        """An action in `seat.action_space`. `explore` is true in training and false in evaluation."""


class BatchAgent(ABC):
    """An agent that holds one independent run per seed of its seat.

    In the batch methods, row i belongs to run `i % runs`. The single methods use the first run.
    """

    kind: ClassVar[str]  #: its name on the command line and in saved files
    Options: ClassVar[type[Settings]] = Settings
    default_seeds: ClassVar[int | None] = None  #: how many runs `train` makes, unless it is told
    default_settings: ClassVar[dict[str, Any]] = {}  #: for `train`, where the scenario does not state them

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Each class has its own `default_settings`, so that editing them changes no other class."""
        super().__init_subclass__(**keywords)
        if isinstance(cls.default_settings, dict):
            cls.default_settings = deepcopy(cls.default_settings)
        if cls.__module__.startswith(f"{__package__}."):
            _BUILT_IN_SETTINGS[cls] = deepcopy(cls.default_settings)
        else:
            restore_built_in_settings()

    def __init__(self, seat: Seat, **options: Any) -> None:
        if not isinstance(seat, Seat):
            raise InputError(f"{type(self).__name__} is built from a Seat, such as env.game.seat('genco_0').")
        self.seat = seat
        self.options: Any = validate(self.Options, options, lambda key: self.kind)
        self._streams = new_streams(seat.seeds, f"{seat.name} acts")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} for {self.seat.name}, {len(self.seat.seeds)} run(s)>"

    @abstractmethod
    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        """An action per row of observations."""

    def learn_batch(  # noqa: B027  (an agent need not learn)
        self, observations: Array, actions: Array, rewards: Floats, next_observations: Array, truncated: bool
    ) -> None:
        """Learn from one round per row. `truncated` marks an episode's last round."""

    def act(self, observation: ArrayLike, explore: bool = False) -> Any:
        action = self.act_batch(self._one(observation), explore)[0]
        return action if action.ndim else action.item()

    def learn(
        self,
        observation: ArrayLike,
        action: ArrayLike,
        reward: float,
        next_observation: ArrayLike,
        truncated: bool = False,
    ) -> None:
        before, after = self._one(observation), self._one(next_observation)
        self.learn_batch(before, np.array([action]), as_floats([reward], "reward"), after, truncated)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, without pickle, that `load_agent` reads."""
        write_agent(Path(path), self.kind, self.seat, self.options.model_dump(), self._arrays())

    def state_dict(self) -> dict[str, Array]:
        """The arrays that `save` writes. They are the agent's own, not copies."""
        return self._arrays()

    def load_state_dict(self, arrays: dict[str, Array]) -> None:
        """Take over the `state_dict` of an agent with the same seat and options."""
        self._restore(arrays)

    @property
    def random_streams(self) -> Array:
        """Per run, the state of the generator that actions are drawn from."""
        return self._streams

    def _arrays(self) -> dict[str, Array]:
        """All that has changed since the agent was built."""
        return {"streams": self._streams}

    def _restore(self, arrays: dict[str, Array]) -> None:
        self._streams[:] = arrays["streams"]

    def _one(self, observation: ArrayLike) -> Array:
        return self._checked(np.asarray(observation)[None])

    def _checked(self, observations: ArrayLike) -> Array:
        rows = np.asarray(observations)
        if rows.shape[1:] != self.seat.observation_space.shape or rows.dtype.kind not in "iuf":
            raise InputError(
                f"{self.seat.name} got an observation of shape {rows.shape[1:]} and type {rows.dtype}, "
                f"but its space is {self.seat.observation_space}."
            )
        return rows


_BUILT_IN_SETTINGS: dict[Any, dict[str, Any]] = {BatchAgent: {}}


def restore_built_in_settings() -> None:
    """Undo what a user's class or module did to the `default_settings` of the built-in agents."""
    for agent, settings in _BUILT_IN_SETTINGS.items():
        agent.default_settings = deepcopy(settings)


def levels_of(seat: Seat, kind: str) -> tuple[int, ...]:
    """How many values each number of a discrete action takes."""
    space = seat.action_space
    if isinstance(space, spaces.Discrete):
        return (int(space.n),)
    if isinstance(space, spaces.MultiDiscrete):
        return tuple(space.nvec.tolist())
    raise InputError(f"{kind} needs discrete actions. Set actions = 'discrete', or choose another agent.")
