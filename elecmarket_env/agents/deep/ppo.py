"""Proximal policy optimisation (Schulman et al., 2017), for every kind of action."""

from typing import Any, Literal

import numpy as np
import stable_baselines3
import torch
from pydantic import Field
from stable_baselines3.common.buffers import RolloutBuffer

from ..._core.arrays import Array, Floats
from .learner import DeepLearner, DeepOptions, Lessons


class PPO(DeepLearner):
    """SB3's PPO. Frozen, it takes the likeliest action.

    Options:
        SB3's own, by their names there. docs/deep-learners.md lists them.
    """

    kind = "ppo"
    _algorithm = stable_baselines3.PPO
    _drawn = np.zeros((0, 0))  # the latest continuous actions, before they were clipped

    class Options(DeepOptions):
        learning_rate: float = Field(1e-3, gt=0, le=1)
        activation_fn: Literal["tanh", "relu"] = "tanh"
        n_steps: int = Field(128, ge=2, le=10**6)
        batch_size: int = Field(128, ge=2, le=10**6)
        n_epochs: int = Field(10, ge=1)
        gae_lambda: float = Field(0.8, ge=0, le=1)
        clip_range: float = Field(0.2, gt=0)
        clip_range_vf: float | None = Field(None, gt=0)
        normalize_advantage: bool = True
        ent_coef: float = Field(0.0, ge=0)
        vf_coef: float = Field(0.5, ge=0)
        max_grad_norm: float = Field(0.5, gt=0)
        target_kl: float | None = Field(None, gt=0)
        log_std_init: float = Field(-0.7, ge=-20, le=2)

    def _check_actions(self) -> None:
        """It takes them all."""

    def _interval(self) -> int:
        return self.options.n_steps

    def _keywords(self) -> dict[str, Any]:
        keywords = super()._keywords()
        keywords["batch_size"] = min(self.options.batch_size, self.options.n_steps)
        keywords["policy_kwargs"]["log_std_init"] = keywords.pop("log_std_init")
        keywords["policy_kwargs"]["optimizer_kwargs"]["eps"] = 1e-5  # SB3's, when it is given no keywords
        return keywords

    def _layers(self, model: Any) -> list[Any]:
        return [*model.policy.mlp_extractor.policy_net, model.policy.action_net]

    def _choose(self, inputs: Array, explore: bool) -> Array:
        outputs = self._actors(inputs)
        if self._levels is None:
            if not explore:
                return np.clip(outputs, -1, 1)
            spread = np.exp([model.policy.log_std.detach().numpy() for model in self.models])
            self._drawn = outputs + np.resize(spread, outputs.shape) * self._normal(*outputs.shape)
            return np.clip(self._drawn, -1, 1).astype(np.float32)
        if explore:  # the largest logit, after Gumbel noise, is a draw from the softmax
            outputs = outputs - np.log(-np.log(np.maximum(self._uniform(*outputs.shape), 2.0**-54)))
        if len(self._levels) == 1:
            return outputs.argmax(axis=1)
        parts = np.split(outputs, self._levels.cumsum()[:-1], axis=1)
        return np.stack([logits.argmax(axis=1) for logits in parts], axis=1)

    def _tabulate(self, before: Array, actions: Array, rewards: Floats, after: Array) -> Array:
        """As in SB3, a clipped action is learnt from as it was drawn, which keeps the gradient unbiased."""
        table = super()._tabulate(before, actions, rewards, after)
        taken = table[:, 2 * self._width : -3]
        if taken.shape == self._drawn.shape:
            np.copyto(taken, self._drawn, where=taken == np.clip(self._drawn, -1, 1))
        return table

    def _train(self, run: int, lessons: Lessons) -> None:
        order = np.argsort(lessons.market, kind="stable")
        model = self.models[run]
        model.rollout_buffer = self._rollout(run, Lessons(*(column[order] for column in lessons)))
        model.train()

    def _rollout(self, run: int, lessons: Lessons) -> RolloutBuffer:
        """The policy has not changed since these rounds were played, so one pass scores them all.

        Where a stretch of play is cut off, its last reward gains gamma V(next observation).
        """
        model, (mean, spread) = self.models[run], self._reward_scaling(run)
        actions = torch.tensor(lessons.actions).reshape(-1, *model.action_space.shape)
        with torch.no_grad():
            values, log_probs, _ = model.policy.evaluate_actions(torch.tensor(lessons.inputs), actions)
            next_values = model.policy.predict_values(torch.tensor(lessons.next_inputs)).numpy().ravel()
        is_last = (lessons.truncated > 0) | (np.diff(lessons.market, append=-1) != 0)
        shape = len(actions), model.observation_space, model.action_space
        buffer = RolloutBuffer(*shape, device="cpu", gae_lambda=model.gae_lambda, gamma=model.gamma)
        buffer.observations[:, 0], buffer.actions[:, 0] = lessons.inputs, lessons.actions
        buffer.rewards[:, 0] = (lessons.rewards - mean) / spread + model.gamma * next_values * is_last
        buffer.episode_starts[1:, 0] = is_last[:-1]
        buffer.values[:], buffer.log_probs[:, 0], buffer.full = values.numpy(), log_probs.numpy(), True
        buffer.compute_returns_and_advantage(last_values=torch.zeros(1), dones=np.ones(1))
        return buffer
