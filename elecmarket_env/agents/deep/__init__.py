"""Deep learners on Stable-Baselines3. Importing this package loads torch."""

from ..._core.extras import import_extra

import_extra("stable_baselines3", "deep", "A deep learner")

from .off_policy import DQN, SAC  # noqa: E402
from .ppo import PPO  # noqa: E402

__all__ = ["DQN", "PPO", "SAC"]
