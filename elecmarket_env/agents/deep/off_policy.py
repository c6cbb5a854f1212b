"""The learners with a replay buffer: DQN (Mnih et al., 2015) and SAC (Haarnoja et al., 2018)."""

import re
from typing import Any, ClassVar, Literal

import numpy as np
import stable_baselines3
from gymnasium import spaces
from pydantic import Field, field_validator
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.type_aliases import ReplayBufferSamples
from stable_baselines3.sac.policies import LOG_STD_MAX, LOG_STD_MIN

from ..._core.arrays import Array
from ..._core.errors import InputError
from .actors import Actors
from .learner import DeepLearner, DeepOptions, Lessons

USUAL_ROUNDS = 10_000  #: the length of training that DQN plans for when its seat does not say


class ScaledReplay(ReplayBuffer):
    """Rewards are scaled as they are drawn, so that old and new ones share a scale."""

    scaling = (0.0, 1.0)

    def sample(self, batch_size: int, env: Any = None) -> ReplayBufferSamples:
        samples, (mean, spread) = super().sample(batch_size, env), self.scaling
        return samples._replace(rewards=(samples.rewards - mean) / spread)


class ReplayOptions(DeepOptions):
    buffer_size: int = Field(5000, ge=1, le=10**7)
    learning_starts: int = Field(200, ge=0)
    batch_size: int = Field(128, ge=1, le=10**6)
    train_freq: int = Field(8, ge=1)
    gradient_steps: int = Field(1, ge=1)


class ReplayLearner(DeepLearner):
    def _interval(self) -> int:
        return self.options.train_freq

    def _keywords(self) -> dict[str, Any]:
        return super()._keywords() | {"replay_buffer_class": ScaledReplay}

    def _train(self, run: int, lessons: Lessons) -> None:
        """No round is marked as done: an episode is only cut off, so its last round bootstraps too."""
        model, options, never = self.models[run], self.options, np.zeros(1)
        buffer = model.replay_buffer
        for lesson in zip(lessons.inputs, lessons.next_inputs, lessons.actions, lessons.rewards):
            buffer.add(*lesson, never, [{}])
        if self._steps[run] >= options.learning_starts and (
            buffer.full or buffer.size() >= options.learning_starts  # a loaded agent refills it first
        ):
            buffer.scaling = self._reward_scaling(run)
            steps = options.gradient_steps * (len(lessons.rewards) // options.train_freq)
            model.train(gradient_steps=steps, batch_size=options.batch_size)

    def _steps_by_row(self, rows: int) -> Array:
        return self._steps[np.arange(rows) % len(self._steps)]


class DQN(ReplayLearner):
    """SB3's deep Q-network, for an action that is one discrete number.

    Options:
        SB3's own, by their names there. docs/deep-learners.md lists them.
    """

    kind = "dqn"
    _algorithm = stable_baselines3.DQN

    class Options(ReplayOptions):
        learning_rate: float = Field(1e-3, gt=0, le=1)
        tau: float = Field(1.0, gt=0, le=1)
        target_update_interval: int = Field(200, ge=1)
        exploration_fraction: float = Field(0.5, gt=0, le=1)
        exploration_initial_eps: float = Field(1.0, ge=0, le=1)
        exploration_final_eps: float = Field(0.05, ge=0, le=1)
        max_grad_norm: float = Field(10.0, gt=0)

    def _check_actions(self) -> None:
        if isinstance(self.seat.action_space, spaces.Box):
            raise InputError("dqn needs discrete actions. Set actions = 'discrete', or choose sac or ppo.")
        if not isinstance(self.seat.action_space, spaces.Discrete):
            raise InputError(
                f"dqn needs an action of one number, and {self.seat.name} bids {len(self.seat.low)}. "
                "Choose ppo, or do without blocks, max_withholding and per_unit_bids."
            )

    def _layers(self, model: Any) -> list[Any]:
        return list(model.q_net.q_net)

    def _choose(self, inputs: Array, explore: bool) -> Array:
        outputs = self._actors(inputs)
        best, options = outputs.argmax(axis=1), self.options
        if not explore:
            return best
        steps, (coin, pick) = self._steps_by_row(len(best)), self._uniform(len(best), 2).T
        span = options.exploration_fraction * (self.seat.rounds or USUAL_ROUNDS)
        chance = np.interp(steps, (0, span), (options.exploration_initial_eps, options.exploration_final_eps))
        at_random = (coin < chance) | (steps < options.learning_starts)
        return np.where(at_random, (pick * outputs.shape[1]).astype(np.int64), best)

    def _train(self, run: int, lessons: Lessons) -> None:
        model = self.models[run]
        model._n_calls = int(self._steps[run]) - len(lessons.rewards)  # noqa: SLF001  (SB3 has no public way)
        for _ in lessons.rewards:
            model._on_step()  # noqa: SLF001  (renews the target network when it is due)
        super()._train(run, lessons)


class SAC(ReplayLearner):
    """SB3's soft actor-critic, for continuous actions. Frozen, it takes the middle of its distribution.

    Options:
        SB3's own, by their names there. docs/deep-learners.md lists them.
    """

    kind = "sac"
    default_settings: ClassVar[dict[str, Any]] = {"actions": "continuous"}
    _algorithm = stable_baselines3.SAC

    class Options(ReplayOptions):
        train_freq: int = Field(20, ge=1)
        tau: float = Field(0.05, gt=0, le=1)
        target_update_interval: int = Field(1, ge=1)
        ent_coef: float | str = "auto_0.1"
        target_entropy: float | Literal["auto"] = "auto"

        @field_validator("ent_coef")
        @classmethod
        def _is_fixed_or_learnt(cls, value: float | str) -> float | str:
            if isinstance(value, str):
                match = re.fullmatch(r"auto(?:_(\d*\.?\d+(?:e-?\d)?))?", value)
                if match and float(match[1] or 1) > 0:
                    return value
            elif value >= 0:
                return value
            raise ValueError("give a number from 0, or 'auto' to learn it, or 'auto_0.1' to start at 0.1.")

    def _check_actions(self) -> None:
        if not isinstance(self.seat.action_space, spaces.Box):
            raise InputError(
                "sac needs continuous actions. Set actions = 'continuous', or choose dqn or ppo."
            )

    def _layers(self, model: Any) -> list[Any]:
        return [*model.actor.latent_pi, model.actor.mu]

    def _spread_layers(self, run: int) -> list[Any]:
        return [*self._linear_layers(run)[:-1], self.models[run].actor.log_std]

    def _copy_actors(self) -> None:
        super()._copy_actors()
        layers = [self._spread_layers(run) for run in range(len(self.models))]
        self._log_spreads = Actors(layers, self.options.activation_fn)

    def _choose(self, inputs: Array, explore: bool) -> Array:
        middle = self._actors(inputs)
        if not explore:
            return np.tanh(middle)
        spread = np.exp(np.clip(self._log_spreads(inputs), LOG_STD_MIN, LOG_STD_MAX))
        drawn = np.tanh(middle + spread * self._normal(*middle.shape))
        is_early = self._steps_by_row(len(drawn))[:, None] < self.options.learning_starts
        return np.where(is_early, 2 * self._uniform(*drawn.shape) - 1, drawn).astype(np.float32)

    def _train(self, run: int, lessons: Lessons) -> None:
        super()._train(run, lessons)
        self._log_spreads.refresh(run, self._spread_layers(run))
