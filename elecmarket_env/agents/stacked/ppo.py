"""PPO with independent critics (de Witt et al., 2020) or with central ones (Yu et al., 2022)."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np
import torch
from gymnasium import spaces
from pydantic import Field
from torch import Tensor

from ..._core.arrays import Array, Floats, as_floats
from ..._core.errors import InputError
from ...game import Seat
from ..base import levels_of
from ..teams import Layout, Transition
from .distributions import Categorical, ClippedNormal
from .learner import Stack, StackedLearner, StackedOptions
from .networks import Perceptron
from .optimiser import Adam, clip_norm, on_device, untrained
from .team import StackedTeam


class PPOLearner(StackedLearner):
    class Options(StackedOptions):
        activation_fn: Literal["tanh", "relu"] = "tanh"
        n_steps: int = Field(128, ge=2, le=10**6)
        n_epochs: int = Field(4, ge=1, le=1000)
        gae_lambda: float = Field(0.8, ge=0, le=1)
        clip_range: float = Field(0.2, gt=0)
        normalize_advantage: bool = False
        ent_coef: float = Field(0.1, ge=0)
        exploration_fraction: float = Field(0.6, gt=0, le=1)
        vf_coef: float = Field(0.5, ge=0)
        max_grad_norm: float = Field(0.5, gt=0)
        log_std_init: float = Field(-0.7, ge=-20, le=2)

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        self.state_dict()["actor/weights"][:, self.actor.free] = self.options.log_std_init

    def new_team(self, members: Sequence[Any], places: list[int], layout: Layout) -> "PPOTeam":
        return PPOTeam(members, places, layout, self.options.n_steps)

    def _new_actor(self) -> Perceptron:
        seat, is_box = self.seat, isinstance(self.seat.action_space, spaces.Box)
        self.policy = ClippedNormal(len(seat.low)) if is_box else Categorical(levels_of(seat, self.kind))
        return self.perceptron(self.width, self.policy.outputs, self.policy.free)

    def _frozen(self, outputs: Array) -> Array:
        return self.policy.likeliest(outputs)

    def _exploring(self, outputs: Array, free: Array, uniform: Floats, progress: float) -> Array:
        return self.policy.drawn(outputs, free, uniform)


class IPPO(PPOLearner):
    """Independent PPO: its critic reads its own observation. Frozen, it takes the likeliest action.

    Options:
        docs/deep-learners.md lists them.
    """

    kind = "ippo"
    _alone: "PPOTeam | None" = None

    def learn_batch(
        self, observations: Array, actions: Array, rewards: Floats, next_observations: Array, truncated: bool
    ) -> None:
        """For a loop of your own. A call with another number of rows than the last starts a new rollout."""
        before, after = self._checked(observations), self._checked(next_observations)
        actions, rewards = as_floats(actions, "actions"), as_floats(rewards, "rewards")
        rows, numbers, space = len(before), len(self.seat.low), self.seat.action_space
        runs = min(len(self.seat.seeds), rows)
        levels = None if isinstance(space, spaces.Box) else levels_of(self.seat, self.kind)
        if (
            not rows
            or (len(after), rewards.shape, actions.size, rows % runs) != (rows, (rows,), rows * numbers, 0)
            or not all(np.isfinite(each).all() for each in (before, after, actions, rewards))
            or (levels and (np.floor(actions) % levels != actions).any())
        ):
            raise InputError(
                f"{self.seat.name} learns from one action in {space} and one finite reward per observation, "
                "and from equally many rows for each run."
            )
        layout = Layout(runs, rows // runs, None, 0, (1, numbers))
        if self._alone is None or self._alone.layout != layout:
            self._alone = self.new_team([self], [0], layout)
        actions, none = actions.reshape(rows, 1, numbers), np.zeros((rows, 0))
        played = before[:, None], actions if levels else actions.clip(-1, 1), rewards[:, None], after[:, None]
        self._alone.learn(Transition(*played, truncated, none, none))

    def move_to(self, stack: Stack, place: int) -> None:
        super().move_to(stack, place)
        self._alone = None


class MAPPO(PPOLearner):
    """PPO with a central critic, which reads the market's state beside the agent's observation.

    Each agent has its own critic, since each has its own reward. Frozen, it takes the likeliest action.

    Options:
        docs/deep-learners.md lists them.
    """

    kind = "mappo"
    reads_state = True


class PPOTeam(StackedTeam):
    first: PPOLearner

    def learn(self, transition: Transition) -> None:
        self.remember(transition)
        length = (self.steps - 1) % self.capacity + 1
        if length == self.capacity or self.steps == self.layout.steps:
            count = length * self.layout.num_envs
            for runs in self.groups(count, -(-count // self.options.batch_size)):
                self._update(runs, length)

    def _new_critic(self) -> Perceptron:
        return self.first.perceptron(self.first.width + self.state_size, 1)

    def _initial_arrays(self, member: StackedLearner) -> dict[str, Array]:
        return untrained("critic", member.initial(self.critic, "critic"))

    def _actions_kept(self, actions: Floats) -> Floats:
        return actions[:, self.places, : len(self.first.seat.low)]

    def _update(self, runs: slice, length: int) -> None:
        """The inputs' moments change last, so that the rollout is scored as it was played."""
        options, stack = self.options, self.stack_of(runs)
        samples = self.samples(runs, np.arange(length))
        self.add_rewards(stack, samples)
        before = self.steps - length
        rate = options.learning_rate * self.annealing(before)
        ent_coef = options.ent_coef * self.annealing(before, options.exploration_fraction)
        with on_device(stack, options.device) as tensors:
            actor = Adam(tensors, "actor", self.first.actor, options.share_weights)
            critic = Adam(tensors, "critic", self.critic, options.share_weights)
            rollout = self._rollout(actor, critic, self.tensors(stack, samples), samples["actions"])
            for batch in self._batches(rollout, stack["streams"]):
                gradients = self._gradients(actor, critic, batch, ent_coef)
                clip_norm(gradients, options.max_grad_norm)
                actor.step(gradients[0], rate)
                critic.step(gradients[1], rate)
        self.add_inputs(stack, samples)

    def _rollout(self, actor: Adam, critic: Adam, played: dict[str, Tensor], taken: Array) -> list[Tensor]:
        """The critic's inputs, the actions, their log probabilities, the advantages and the returns."""
        inputs, after = (
            torch.cat([played[f"{when}observations"], played[f"{when}state"]], dim=1)
            for when in ("", "next_")
        )
        actions, values = self.as_tensor(taken), critic.forward(inputs)[-1]
        outputs, free = actor.forward(played["observations"])[-1], actor.weights[:, actor.shape.free]
        errors = played["rewards"] + self.options.gamma * critic.forward(after)[-1] - values
        advantages = self._advantages(errors)
        return [
            inputs,
            actions,
            self.first.policy.score(outputs, free, actions)[0],
            advantages,
            advantages + values,
        ]

    def _advantages(self, errors: Tensor) -> Tensor:
        """A(t) = error(t) + gamma lambda A(t + 1), within a market's episode (Schulman et al., 2016)."""
        sums = errors.cpu().numpy().reshape(len(errors), -1, self.layout.num_envs)
        decay = self.options.gamma * self.options.gae_lambda
        for step in np.flatnonzero(~self.rounds["truncated"][: sums.shape[1] - 1])[::-1].tolist():
            sums[:, step] += decay * sums[:, step + 1]
        return torch.from_numpy(sums).view(errors.shape).to(errors.device)

    def _batches(self, rollout: list[Tensor], streams: Array) -> Iterator[Sequence[Tensor]]:
        """Each network shuffles the samples by its own stream."""
        count, size = rollout[0].shape[2], self.options.batch_size
        for _ in range(self.options.n_epochs):
            if count <= size:
                yield rollout
                continue
            order = torch.from_numpy(self.uniform(streams, count).argsort()).view(-1, 1, count)
            for chosen in order.to(rollout[0].device).tensor_split(-(-count // size), dim=2):
                yield [each.gather(2, chosen.expand(-1, each.shape[1], -1)) for each in rollout]

    def _gradients(self, actor: Adam, critic: Adam, batch: Sequence[Tensor], ent_coef: float) -> list[Tensor]:
        """Of the mean of -min(r A, clip(r) A) - ent_coef entropy + vf_coef (V - return)².

        r is the ratio of an action's probability to what it was in the rollout.
        """
        inputs, actions, old_log_prob, advantages, returns = batch
        options, count, free = self.options, inputs.shape[2], actor.shape.free
        if options.normalize_advantage and count > 1:
            spread, mean = torch.std_mean(advantages, dim=2, keepdim=True)
            advantages = (advantages - mean) / (spread + 1e-8)
        signals = actor.forward(inputs[:, : self.first.width])
        log_prob, backward = self.first.policy.score(signals[-1], actor.weights[:, free], actions)
        ratio = (log_prob - old_log_prob).clamp_(max=20).exp_()
        is_unclipped = (ratio - 1) * advantages.sign() <= options.clip_range
        slope, free_slope = backward(ratio * advantages * is_unclipped / -count, -ent_coef / count)
        of_actor = actor.gradient(signals, slope)
        of_actor[:, free] = free_slope
        signals = critic.forward(inputs)
        return [of_actor, critic.gradient(signals, (signals[-1] - returns) * (2 * options.vf_coef / count))]
