"""TD3 (Fujimoto et al., 2018) with central critics (Lowe et al., 2017; Ackermann et al., 2019)."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from gymnasium import spaces
from pydantic import Field
from torch import Tensor

from ..._core.arrays import Array, Floats
from ..._core.errors import InputError
from ..teams import Layout, Transition
from .distributions import as_normal
from .learner import StackedLearner, StackedOptions
from .networks import Perceptron
from .optimiser import Adam, on_device, untrained
from .team import StackedTeam

TWINS = ("critic", "second_critic")


class MATD3(StackedLearner):
    """A deterministic actor, and twin critics that read the state, its observation and all agents' actions.

    Options:
        docs/deep-learners.md lists them.
    """

    kind = "matd3"
    reads_state = True
    default_settings: ClassVar[dict[str, Any]] = {"actions": "continuous"}

    class Options(StackedOptions):
        learning_rate: float = Field(3e-3, gt=0, le=1)
        actor_learning_rate: float = Field(1e-3, gt=0, le=1)
        buffer_size: int = Field(5000, ge=1, le=10**7)
        learning_starts: int = Field(200, ge=0)
        train_freq: int = Field(16, ge=1, le=10**6)
        gradient_steps: int = Field(2, ge=1, le=10**4)
        policy_delay: int = Field(2, ge=1)
        tau: float = Field(0.05, gt=0, le=1)
        initial_noise: float = Field(0.4, ge=0)
        final_noise: float = Field(0.05, ge=0)
        target_policy_noise: float = Field(0.1, ge=0)
        target_noise_clip: float = Field(0.25, ge=0)
        saturation_penalty: float = Field(1e-3, ge=0)

    def new_team(self, members: Sequence[Any], places: list[int], layout: Layout) -> "TD3Team":
        capacity = max(self.options.buffer_size // layout.num_envs, self.options.train_freq)
        return TD3Team(members, places, layout, min(capacity, layout.steps or capacity))

    def _new_actor(self) -> Perceptron:
        if not isinstance(self.seat.action_space, spaces.Box):
            raise InputError(
                "matd3 needs continuous actions. Set actions = 'continuous', or choose ippo or mappo."
            )
        return self.perceptron(self.width, len(self.seat.low))

    def _frozen(self, outputs: Array) -> Array:
        return np.tanh(outputs)

    def _exploring(self, outputs: Array, free: Array, uniform: Floats, progress: float) -> Array:
        spread = (1 - progress) * self.options.initial_noise + progress * self.options.final_noise
        return (np.tanh(outputs) + spread * as_normal(uniform)).clip(-1, 1).astype(np.float32)


class TD3Team(StackedTeam):
    """The members of a run learn from the same draws of its replay buffer."""

    def learn(self, transition: Transition) -> None:
        self.remember(transition)
        options = self.options
        if self.steps % options.train_freq:
            return
        latest, stack = (
            np.arange(self.steps - options.train_freq, self.steps),
            self.stack_of(slice(self.layout.runs)),
        )
        samples = self.samples(slice(None), latest % self.capacity)
        self.add_rewards(stack, samples)
        self.add_inputs(stack, samples)
        if self.steps * self.layout.num_envs >= options.learning_starts:
            for runs in self.groups(options.batch_size):
                self._update(runs)

    def _new_critic(self) -> Perceptron:
        """It reads all actions, its observation and the state, in that order."""
        agents, numbers = self.layout.action_shape
        own = np.arange(len(self.first.seat.low))
        self._columns = torch.from_numpy(numbers * np.array(self.places)[:, None] + own)
        return self.first.perceptron(agents * numbers + self.first.width + self.state_size, 1)

    def _initial_arrays(self, member: StackedLearner) -> dict[str, Array]:
        arrays = {"actor/target": member.state_dict()["actor/weights"]}
        for name in TWINS:
            weights = member.initial(self.critic, name)
            arrays |= untrained(name, weights) | {f"{name}/target": weights}
        return arrays

    def _actions_kept(self, actions: Floats) -> Floats:
        return actions.reshape(len(actions), 1, -1).clip(-1, 1)

    def _update(self, runs: slice) -> None:
        options, stack = self.options, self.stack_of(runs)
        decay = self.annealing(self.steps - options.train_freq)
        done = (self.steps // options.train_freq - 1) * options.gradient_steps
        with on_device(stack, options.device) as tensors:
            actor = Adam(tensors, "actor", self.first.actor, options.share_weights)
            critics = [Adam(tensors, name, self.critic, options.share_weights) for name in TWINS]
            targets = [tensors[f"{name}/target"].flatten(0, 1) for name in ("actor", *TWINS)]
            for step in range(done + 1, done + 1 + options.gradient_steps):
                batch = self._batch(runs)
                inputs = torch.cat([batch[name] for name in ("actions", "observations", "state")], dim=1)
                returns = self._returns(targets, batch)
                for critic in critics:
                    signals = critic.forward(inputs)
                    slope = (signals[-1] - returns) * (2 / options.batch_size)
                    critic.step(critic.gradient(signals, slope), decay * options.learning_rate)
                if step % options.policy_delay == 0:
                    gradient = self._actor_gradient(actor, critics[0], batch)
                    actor.step(gradient, decay * options.actor_learning_rate)
                    for target, network in zip(targets, (actor, *critics)):
                        target.lerp_(network.weights, options.tau)

    def _batch(self, runs: slice) -> dict[str, Tensor]:
        """Rounds drawn evenly from each run's buffer, and noise for the target actions.

        `next_actions` are those that followed, or at the end of an episode or of the buffer, the same again.
        """
        options, stack, markets = self.options, self.stack_of(runs), self.layout.num_envs
        shares = self.uniform(stack["streams"][:, 0], options.batch_size)
        step, market = np.divmod(
            (shares * min(self.steps, self.capacity) * markets).astype(np.int64), markets
        )
        is_last = self.rounds["truncated"][step] | (step == (self.steps - 1) % self.capacity)
        run = np.arange(runs.start, runs.stop)[:, None]
        drawn = {name: array[step, market, run] for name, array in self.rounds.items() if name != "truncated"}
        drawn["next_actions"] = self.rounds["actions"][(step + ~is_last) % self.capacity, market, run]
        samples = {name: array.swapaxes(1, 2) for name, array in drawn.items()}
        noise = as_normal(self.uniform(stack["streams"], options.batch_size * self._columns.shape[1]))
        noise = (options.target_policy_noise * noise).clip(
            -options.target_noise_clip, options.target_noise_clip
        )
        batch = self.tensors(stack, samples)
        batch["noise"] = self.as_tensor(noise.reshape(len(run), self.size, options.batch_size, -1))
        for name in ("actions", "next_actions"):
            batch[name] = self.as_tensor(samples[name].repeat(self.size, axis=1))
        return batch

    def _returns(self, targets: list[Tensor], batch: dict[str, Tensor]) -> Tensor:
        """reward + gamma min(Q1, Q2) of the target critics, where the members take their target actions."""
        actor, critic, seen = self.first.actor, self.critic, batch["next_observations"]
        own = actor.forward(actor.layers(targets[0]), seen)[-1].tanh_().add_(batch["noise"]).clamp_(-1, 1)
        inputs = torch.cat([self._with_members(batch["next_actions"], own), seen, batch["next_state"]], dim=1)
        values = [critic.forward(critic.layers(target), inputs)[-1] for target in targets[1:]]
        return batch["rewards"] + self.options.gamma * torch.minimum(*values)

    def _actor_gradient(self, actor: Adam, critic: Adam, batch: dict[str, Tensor]) -> Tensor:
        """Of the mean of -Q1 + saturation_penalty z², for the action tanh(z). An actor moves only its own."""
        signals = actor.forward(batch["observations"])
        own = signals[-1].tanh()
        inputs = torch.cat(
            [self._with_members(batch["actions"], own), batch["observations"], batch["state"]], dim=1
        )
        valued = critic.forward(inputs)
        by_input = critic.shape.input_gradient(critic.layers, valued, torch.ones_like(valued[-1]))
        members = torch.arange(self.size)[:, None]
        by_own = by_input.unflatten(0, (-1, self.size))[:, members, self._columns].flatten(0, 1)
        slope = 2 * self.options.saturation_penalty * signals[-1] - by_own * (1 - own * own)
        return actor.gradient(signals, slope / own.shape[2])

    def _with_members(self, joint: Tensor, own: Tensor) -> Tensor:
        """All agents' actions, as each critic reads them, with those of the members replaced."""
        by_run = joint.unflatten(0, (-1, self.size)).clone()
        by_run[:, :, self._columns.ravel()] = own.reshape(len(by_run), 1, -1, own.shape[2])
        return by_run.flatten(0, 1)
