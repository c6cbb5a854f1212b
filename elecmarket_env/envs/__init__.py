"""Interfaces to a batch of episodes: arrays, PettingZoo and Gymnasium."""

from . import wrappers as wrappers
from .aec import AecMarketEnv, env
from .batched import BatchedEnv, batched_env
from .parallel import ParallelMarketEnv, parallel_env

__all__ = ["AecMarketEnv", "BatchedEnv", "ParallelMarketEnv", "batched_env", "env", "parallel_env"]
