"""What the stacked learners share: an actor for each run, among arrays that a team may stack with others'."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from gymnasium import spaces
from pydantic import Field

from ..._core.arrays import Array, Floats, as_count
from ..._core.documents import Settings
from ..._core.errors import InputError
from ..._core.random import new_streams
from ...game import Seat
from ..fixed import draw
from ..teams import TeamAgent
from .networks import Perceptron
from .optimiser import untrained
from .scaling import new_moments, standardised

Stack = dict[str, Array]  #: all that agents have learnt, each array by [run, agent, ...]

MAX_SEEDS = 1000
MAX_BYTES = 8 * 2**30


class StackedOptions(Settings):
    num_envs: int = Field(1, ge=1, le=4096)
    learning_rate: float = Field(1e-3, gt=0, le=1)
    anneal: bool = True
    gamma: float = Field(0.5, ge=0, lt=1)
    batch_size: int = Field(128, ge=2, le=10**6)
    net_arch: list[Annotated[int, Field(ge=1, le=4096)]] = Field([32, 32], max_length=10)
    activation_fn: Literal["tanh", "relu"] = "relu"
    normalize_observations: bool = True
    normalize_reward: bool = True
    share_weights: bool = False
    device: str = "cpu"


class StackedLearner(TeamAgent):
    """Acts on its own observation alone. Its critics are added when it first joins a team."""

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        runs = as_count(len(seat.seeds), f"{self.kind}: the number of seeds", most=MAX_SEEDS)
        space = seat.observation_space
        self._last_bins = None
        if isinstance(space, spaces.MultiDiscrete):
            self._last_bins = np.maximum(space.nvec - 1, 1).astype(np.float32)
        self.width = (space.shape or (1,))[0]
        self.actor = self._new_actor()
        own = untrained("actor", self.initial(self.actor, "actor", last_gain=0.01))
        own |= {"observations": new_moments(runs, self.width), "rewards": new_moments(runs, 1)}
        self._keep(own | {"streams": self._streams})

    @property
    def num_envs(self) -> int:
        return self.options.num_envs

    @property
    def random_streams(self) -> Array:
        return self._stack["streams"][:, self._place]

    def team_key(self) -> object:
        seat = self.seat
        return type(self), self.options, seat.observation_space, seat.action_space, len(seat.seeds)

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        rows = self._checked(observations)
        if not np.isfinite(rows).all():
            raise InputError(f"{self.seat.name} got an observation that is not finite.")
        own = {name: array[:, self._place, None] for name, array in self._stack.items()}
        actions = self.actions(own, self.inputs(rows[:, None]), 0.0 if explore else None)
        return actions.reshape(len(rows), *(self.seat.action_space.shape or ()))

    def learn_batch(
        self, observations: Array, actions: Array, rewards: Floats, next_observations: Array, truncated: bool
    ) -> None:
        raise InputError(
            f"{self.kind} learns only in em.train, because its critic reads the state of the whole market. "
            "In a loop of your own, use ippo."
        )

    def inputs(self, observations: Array) -> Array:
        """Bins are ordered, so each is one number from -1 to 1."""
        numbers = observations.astype(np.float32)
        return numbers if self._last_bins is None else 2 * numbers / self._last_bins - 1

    def actions(self, stack: Stack, inputs: Array, progress: float | None) -> Array:
        """[row, agent, number] for any agents like this one, from their inputs[row, agent, entry].

        Args:
            progress: the share of the training that is over, or None to act frozen.
        """
        weights, (rows, agents, width) = stack["actor/weights"], inputs.shape
        runs = len(weights)
        if rows % runs:
            inputs = np.pad(inputs, ((0, -rows % runs), (0, 0), (0, 0)))
        samples = inputs.reshape(-1, runs, agents, width).transpose(1, 2, 0, 3)
        outputs = self.actor.outputs(weights, standardised(stack["observations"], samples).swapaxes(2, 3))
        outputs = outputs.transpose(3, 0, 1, 2)
        if not np.isfinite(outputs).all():
            raise InputError(f"{self.kind}: its weights have diverged. Lower its learning_rate.")
        if progress is None:
            chosen = self._frozen(outputs)
        else:
            uniform = np.zeros((*outputs.shape[:3], len(self.seat.low)))
            draw_into(stack["streams"], uniform.reshape(-1, uniform.shape[3])[: rows * agents])
            chosen = self._exploring(outputs, weights[..., self.actor.free], uniform, progress)
        return chosen.reshape(-1, *chosen.shape[2:])[:rows]

    def perceptron(self, inputs: int, outputs: int, free: int = 0) -> Perceptron:
        return Perceptron([inputs, *self.options.net_arch, outputs], self.options.activation_fn, free)

    def initial(self, shape: Perceptron, network: str, last_gain: float = 1.0) -> Array:
        """Weights by run. Agents that are to share them start alike."""
        check_size(self.kind, 16 * shape.size * len(self.seat.seeds), "Use fewer seeds or a smaller net_arch")
        owner = "all" if self.options.share_weights else self.seat.name
        seeds = new_streams(self.seat.seeds, f"{network} of {owner}").tolist()
        return np.stack([shape.initial(seed, last_gain) for seed in seeds])

    def move_to(self, stack: Stack, place: int) -> None:
        """From now on, its arrays are those at this place on the agents' axis."""
        self._stack, self._place = stack, place

    def leave_team(self) -> None:
        self._keep(self._arrays())

    @abstractmethod
    def _new_actor(self) -> Perceptron: ...

    @abstractmethod
    def _frozen(self, outputs: Array) -> Array:
        """Actions from the actors' outputs[market, run, agent, output]."""

    @abstractmethod
    def _exploring(self, outputs: Array, free: Array, uniform: Floats, progress: float) -> Array:
        """The same, with the actors' free parameters and a uniform draw for each number of an action."""

    def _keep(self, arrays: dict[str, Array]) -> None:
        self.move_to(stacked([arrays]), 0)

    def _arrays(self) -> dict[str, Array]:
        return {name: self._stack[name][:, self._place] for name in sorted(self._stack)}

    def _restore(self, arrays: dict[str, Array]) -> None:
        """An agent that has yet to join a team takes over the critics as they are: joining checks them."""
        own = self._arrays()
        for name, array in (own | arrays).items():
            fits = name not in own or (arrays[name].shape, array.dtype) == (own[name].shape, own[name].dtype)
            if not fits or array.shape[:1] != (len(self.seat.seeds),) or not np.isfinite(array).all():
                raise ValueError(f"{name} does not fit its network")
        if own.keys() != arrays.keys():
            return self._keep(arrays)
        for name, array in own.items():
            array[:] = arrays[name]


def stacked(agents: Sequence[dict[str, Array]]) -> Stack:
    return {name: np.stack([arrays[name] for arrays in agents], axis=1) for name in agents[0]}


def draw_into(streams: Array, draws: Floats) -> None:
    """Fill row i with uniform numbers from `streams.flat[i % streams.size]`."""
    flat = streams.flatten()
    draw(flat, draws)
    streams[:] = flat.reshape(streams.shape)


def check_size(kind: str, size: int, remedy: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{kind} would need about {size / 2**30:,.1f} GiB, over the size limit of "
            f"{MAX_BYTES // 2**30} GiB. {remedy}."
        )
