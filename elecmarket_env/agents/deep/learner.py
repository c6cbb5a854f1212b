"""What the deep learners share: a model per run, and the rounds that each has yet to learn from."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from pydantic import Field
from scipy.special import ndtri
from stable_baselines3.common.running_mean_std import RunningMeanStd

from ..._core.arrays import Array, Floats, as_count, as_floats
from ..._core.documents import Settings
from ..._core.errors import InputError
from ..._core.random import new_streams
from ...game import Seat
from ..base import BatchAgent, levels_of
from ..fixed import draw
from .actors import Actors
from .models import arrays_of, isolated, new_model, restore

ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}

MAX_SEEDS = 1000  #: each is a model of its own


class DeepOptions(Settings):
    learning_rate: float = Field(3e-3, gt=0, le=1)
    gamma: float = Field(0.5, ge=0, lt=1)
    net_arch: list[Annotated[int, Field(ge=1, le=4096)]] = Field([64, 64], max_length=10)
    activation_fn: Literal["tanh", "relu"] = "relu"
    normalize_reward: bool = True


class Lessons(NamedTuple):
    """One run's rounds since its last update, oldest first."""

    inputs: Array
    next_inputs: Array
    actions: Array
    rewards: Array
    truncated: Array
    market: Array  #: which of the run's rows in the batch it came from


class DeepLearner(BatchAgent):
    """Holds one Stable-Baselines3 model per seed, in `models`.

    A model reads `inputs(observations)`. The agent acts on a copy of its weights, renewed at each update.
    """

    default_seeds = 3
    _algorithm: ClassVar[Any]

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        self._check_actions()
        space = seat.observation_space
        runs = as_count(len(seat.seeds), f"{self.kind}: the number of seeds", most=MAX_SEEDS)
        self._width = spaces.flatdim(space) if isinstance(space, spaces.Box) else (space.shape or (1,))[0]
        self._last_bins = np.maximum(space.nvec - 1, 1) if isinstance(space, spaces.MultiDiscrete) else None
        is_box = isinstance(seat.action_space, spaces.Box)
        self._levels = None if is_box else np.array(levels_of(seat, self.kind))
        self._pending: list[list[Array]] = [[] for _ in range(runs)]
        self._waiting, self._steps = [0] * runs, np.zeros(runs, np.int64)
        self._rewards = [RunningMeanStd(epsilon=0.0) for _ in range(runs)]
        self._update_streams = new_streams(seat.seeds, f"{seat.name} learns")
        self.models = [self._new_model(run) for run in range(runs)]
        self._copy_actors()

    def inputs(self, observations: Array) -> Array:
        """What the networks read. Bins are ordered, so each is one number from -1 to 1."""
        rows = self._checked(observations)
        if self._last_bins is not None:
            rows = 2.0 * rows / self._last_bins - 1
        if not np.isfinite(rows).all():
            raise InputError(f"{self.seat.name} got an observation that is not finite.")
        return rows.astype(np.float32)

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        actions = self._choose(self.inputs(observations), explore)
        return actions.reshape(len(actions), *(self.seat.action_space.shape or ()))

    def learn_batch(
        self, observations: Array, actions: Array, rewards: Floats, next_observations: Array, truncated: bool
    ) -> None:
        table, runs = self._tabulate(observations, actions, rewards, next_observations), len(self.models)
        table[:, -2], table[:, -1] = truncated, np.arange(len(table)) // runs
        for run in range(min(runs, len(table))):
            own = table[run::runs]
            self._pending[run].append(own)
            self._waiting[run] += len(own)
            if self._waiting[run] >= self._interval():
                self._update(run)

    @abstractmethod
    def _check_actions(self) -> None:
        """Refuse an action space that the algorithm cannot use."""

    @abstractmethod
    def _interval(self) -> int:
        """The rounds between updates."""

    @abstractmethod
    def _layers(self, model: Any) -> list[Any]:
        """The modules of the network that acts, in order."""

    @abstractmethod
    def _choose(self, inputs: Array, explore: bool) -> Array: ...

    @abstractmethod
    def _train(self, run: int, lessons: Lessons) -> None: ...

    def _keywords(self) -> dict[str, Any]:
        """The arguments of the SB3 class."""
        keywords = self.options.model_dump(exclude={"normalize_reward"})
        keywords["policy_kwargs"] = {
            "net_arch": keywords.pop("net_arch"),
            "activation_fn": ACTIVATIONS[keywords.pop("activation_fn")],
            "optimizer_kwargs": {"fused": True},
        }
        return keywords

    def _new_model(self, run: int) -> Any:
        with isolated(self._next_seed(run)):
            return new_model(self._algorithm, self._width, self.seat.action_space, **self._keywords())

    def _next_seed(self, run: int) -> int:
        share = np.empty((1, 1))
        draw(self._update_streams[run : run + 1], share)
        return int(share.item() * 2**53)

    def _linear_layers(self, run: int) -> list[Any]:
        return [layer for layer in self._layers(self.models[run]) if isinstance(layer, torch.nn.Linear)]

    def _copy_actors(self) -> None:
        layers = [self._linear_layers(run) for run in range(len(self.models))]
        self._actors = Actors(layers, self.options.activation_fn)

    def _uniform(self, rows: int, columns: int) -> Floats:
        draws = np.empty((rows, columns))
        draw(self._streams, draws)
        return draws

    def _normal(self, rows: int, columns: int) -> Floats:
        return ndtri(np.maximum(self._uniform(rows, columns), 2.0**-54))

    def _tabulate(self, before: Array, actions: Array, rewards: Floats, after: Array) -> Array:
        """A row per round, with the columns of `Lessons`. The last two are left to fill."""
        before, after = self.inputs(before), self.inputs(after)
        actions, rewards = as_floats(actions, "actions"), as_floats(rewards, "rewards")
        rows, numbers = len(before), len(self.seat.low)
        if after.shape == before.shape and rewards.shape == (rows,) and actions.size == rows * numbers:
            actions = actions.reshape(rows, numbers)
            columns = before, after, actions, rewards[:, None], np.zeros((rows, 2))
            table = np.concatenate(columns, axis=1, dtype=np.float32)
            is_allowed = self._levels is None or (np.floor(actions) % self._levels == actions).all()
            if is_allowed and np.isfinite(table).all():
                return table
        raise InputError(
            f"{self.seat.name} learns from one action in {self.seat.action_space} and one finite reward "
            "per observation."
        )

    def _update(self, run: int) -> None:
        table, width = np.concatenate(self._pending[run]), self._width
        self._pending[run], self._waiting[run] = [], 0
        lessons = Lessons(
            table[:, :width], table[:, width : 2 * width], table[:, 2 * width : -3], *table.T[-3:]
        )
        self._rewards[run].update(lessons.rewards.astype(np.float64))
        self._steps[run] += len(table)
        with isolated(self._next_seed(run)):
            self._train(run, lessons)
        self._actors.refresh(run, self._linear_layers(run))

    def _reward_scaling(self, run: int) -> tuple[float, float]:
        """The mean and spread of the rewards so far. Play never terminates, so a shift favours no policy."""
        if not self.options.normalize_reward:
            return 0.0, 1.0
        seen = self._rewards[run]
        return float(seen.mean), max(float(seen.var) ** 0.5, 1e-4 * abs(float(seen.mean)), 1e-9)

    def _arrays(self) -> dict[str, Array]:
        arrays = super()._arrays() | {
            "update_streams": self._update_streams,
            "steps": self._steps,
            "rewards": np.array([[seen.count, seen.mean, seen.var] for seen in self._rewards]),
        }
        for run, model in enumerate(self.models):
            arrays |= {f"{run}/{name}": array for name, array in arrays_of(model).items()}
        return arrays

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._update_streams[:], self._steps[:] = arrays["update_streams"], arrays["steps"]
        for run, (model, seen) in enumerate(zip(self.models, self._rewards)):
            seen.count, seen.mean, seen.var = arrays["rewards"][run].astype(np.float64)
            prefix = f"{run}/"
            restore(
                model, {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
            )
        self._copy_actors()
