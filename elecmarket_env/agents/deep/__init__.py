"""Deep learners on Stable-Baselines3. Importing this package loads torch."""

from ..._core.errors import InputError

try:
    import stable_baselines3  # noqa: F401
except ImportError as error:
    raise InputError(
        f"ppo, dqn and sac need Stable-Baselines3 and torch ({error}). "
        'Install them with: pip install "elecmarket-env[deep]"'
    ) from None

from .off_policy import DQN, SAC
from .ppo import PPO

__all__ = ["DQN", "PPO", "SAC"]
