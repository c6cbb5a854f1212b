"""Learners in training: their stacked arrays, and the rounds that they have played."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from gymnasium import spaces

from ..._core.arrays import Array, Floats
from ..._core.errors import InputError, brief
from ..teams import Layout, Team, Transition
from .learner import Stack, StackedLearner, check_size, draw_into, stacked
from .networks import Perceptron
from .scaling import add_samples, new_moments, standardised, standardised_rewards

GROUP_SIZE = 2**17  #: numbers in a layer's signal. Runs are updated in groups of this size, to stay in cache
VECTOR = 32  #: the most float32 numbers that one pass of a vectorised loop takes


class StackedTeam(Team):
    """Keeps the last `capacity` steps of every market in `rounds`, each array by [step, market, run, ...].

    Args:
        members: with equal options and spaces. They give up their arrays for places in the team's.
    """

    def __init__(
        self, members: Sequence[StackedLearner], places: list[int], layout: Layout, capacity: int
    ) -> None:
        self.places, self.layout, self.capacity, self.first = places, layout, capacity, members[0]
        self.options, self.size = self.first.options, len(members)
        self.state_size = layout.state_size * self.first.reads_state
        self._check_device()
        self.critic = self._new_critic()
        self.rounds = self._new_rounds()
        self._played = np.zeros(1, np.int64)
        self._stack = stacked([self._with_critics(member) for member in members])
        if self.options.share_weights:
            self._check_shared()
        for place, member in enumerate(members):
            member.move_to(self._stack, place)

    @property
    def steps(self) -> int:
        """How many rounds each market has played."""
        return self._played.item()

    def progress(self, steps: int) -> float:
        """As a share of the training, or 0 if its length is not known."""
        return steps / self.layout.steps if self.layout.steps else 0.0

    def explore(self, observations: Array) -> Array:
        inputs = self.first.inputs(observations[:, self.places])
        return self.first.actions(self.stack_of(slice(self.layout.runs)), inputs, self.progress(self.steps))

    def state_dict(self) -> dict[str, Array]:
        return self.rounds | {"steps": self._played}

    def remember(self, played: Transition) -> None:
        places, step = self.places, self.steps % self.capacity
        parts = {
            "observations": self.first.inputs(played.observations[:, places]),
            "next_observations": self.first.inputs(played.next_observations[:, places]),
            "state": played.state[:, : self.state_size],
            "next_state": played.next_state[:, : self.state_size],
            "actions": self._actions_kept(played.actions),
            "rewards": played.rewards[:, places],
        }
        for name, part in parts.items():
            self.rounds[name][step] = part.reshape(self.rounds[name].shape[1:])
        self.rounds["truncated"][step] = played.truncated
        self._played += 1

    def groups(self, samples: int, batches: int = 1) -> Iterator[slice]:
        """The runs, a few at a time, for an update on `samples` in so many batches.

        Vectorised loops round a tensor's last, partial vector differently. If the sizes leave one, which run
        it falls on would depend on the others, so then each run goes alone.
        """
        size, widths = samples / batches, self.options.net_arch or [1]
        count = max(int(GROUP_SIZE / (self.size * size * max(self.critic.widths))), 1)
        count = 1 if any(each % VECTOR for each in (size, *widths)) else count
        runs = self.layout.runs
        return (slice(first, min(first + count, runs)) for first in range(0, runs, count))

    def stack_of(self, runs: slice) -> Stack:
        return {name: array[runs] for name, array in self._stack.items()}

    def samples(self, runs: slice, steps: Array) -> dict[str, Array]:
        """All markets' rounds at these steps, by [run, agent, sample, entry]. The market varies fastest.

        The state is the same for all agents, so its second axis has length 1.
        """
        chosen = {name: array[steps, :, runs] for name, array in self.rounds.items() if name != "truncated"}
        return {
            name: array.reshape(len(steps) * array.shape[1], *array.shape[2:]).transpose(1, 2, 0, 3)
            for name, array in chosen.items()
        }

    def add_rewards(self, stack: Stack, samples: dict[str, Array]) -> None:
        if self.options.normalize_reward:
            add_samples(stack["rewards"], samples["rewards"])

    def add_inputs(self, stack: Stack, samples: dict[str, Array]) -> None:
        """Bins already span -1 to 1, so only continuous inputs are standardised."""
        if self.options.normalize_observations:
            add_samples(stack["state"], samples["state"])
            if isinstance(self.first.seat.observation_space, spaces.Box):
                add_samples(stack["observations"], samples["observations"])

    def tensors(self, stack: Stack, samples: dict[str, Array]) -> dict[str, torch.Tensor]:
        """Standardised by each agent's own moments, by [network, entry, sample]."""
        arrays = {"rewards": standardised_rewards(stack["rewards"], samples["rewards"])}
        for name in ("observations", "next_observations", "state", "next_state"):
            arrays[name] = standardised(stack[name.removeprefix("next_")], samples[name])
        return {name: self.as_tensor(array) for name, array in arrays.items()}

    def as_tensor(self, samples: Array) -> torch.Tensor:
        """[network, entry, sample], from [run, agent, sample, entry]."""
        ordered = np.ascontiguousarray(samples.swapaxes(2, 3), np.float32)
        return torch.from_numpy(ordered).flatten(0, 1).to(self.options.device)

    def annealing(self, steps: int, share: float = 1.0) -> float:
        """With the option `anneal`, a factor that falls evenly from 1 to 0 over a share of the training."""
        return max(1 - self.progress(steps) / share, 0.0) if self.options.anneal else 1.0

    def uniform(self, streams: Array, count: int) -> Floats:
        """`count` numbers from each stream, on a new last axis."""
        draws = np.empty((streams.size, count))
        draw_into(streams, draws)
        return draws.reshape(*streams.shape, count)

    @abstractmethod
    def _new_critic(self) -> Perceptron: ...

    @abstractmethod
    def _initial_arrays(self, member: StackedLearner) -> dict[str, Array]:
        """The critics, and whatever else only training needs, by run."""

    @abstractmethod
    def _actions_kept(self, actions: Floats) -> Floats:
        """Those that it learns from, by [row, agent, number]."""

    def _new_rounds(self) -> dict[str, Array]:
        layout, seen, state = self.layout, (self.size, self.first.width), (1, self.state_size)
        shapes = {"observations": seen, "next_observations": seen, "state": state, "next_state": state}
        shapes["actions"] = self._actions_kept(np.zeros((1, *layout.action_shape))).shape[1:]
        shapes["rewards"] = (self.size, 1)
        rows = (self.capacity, layout.num_envs, layout.runs)
        weights = 8 * layout.runs * self.size * (self.first.actor.size + self.critic.size)
        check_size(
            self.first.kind,
            4
            * (
                self.capacity * layout.num_envs * layout.runs * sum(a * b for a, b in shapes.values())
                + weights
            ),
            "Use fewer seeds, a smaller net_arch, or keep fewer rounds between updates",
        )
        rounds = {name: np.zeros((*rows, *shape), np.float32) for name, shape in shapes.items()}
        return rounds | {"truncated": np.zeros(self.capacity, bool)}

    def _with_critics(self, member: StackedLearner) -> dict[str, Array]:
        own = member.state_dict()
        new = self._initial_arrays(member) | {"state": new_moments(len(member.seat.seeds), self.state_size)}
        layouts = [
            {name: (each[name].shape, each[name].dtype) for name in new & each.keys()} for each in (own, new)
        ]
        if layouts[0] and layouts[0] != layouts[1]:
            raise InputError(
                f"The critic of {member.seat.name} was built for a market with another state or other "
                "bidders, so it cannot go on learning here. Use the scenario that it was trained on, or 0 "
                "rounds to evaluate it."
            )
        return new | own

    def _check_shared(self) -> None:
        common = self._stack["actor/weights"][..., self.first.actor.widths[1] :]
        if (common != common[:, :1]).any():
            raise InputError(
                f"{self.first.kind}: agents with share_weights must start with the same weights, and these "
                "do not. Take them all from one training."
            )

    def _check_device(self) -> None:
        device = self.options.device
        try:
            torch.zeros(1, dtype=torch.float64, device=device).cpu()
        except (RuntimeError, AssertionError, TypeError, ImportError) as error:
            raise InputError(
                f"{self.first.kind}: torch cannot use the device {brief(device)} ({brief(str(error), 120)}). "
                "Set device = 'cpu'."
            ) from None
