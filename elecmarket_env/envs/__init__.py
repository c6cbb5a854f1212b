"""Interfaces to a batch of episodes: arrays, PettingZoo and Gymnasium."""

from typing import TYPE_CHECKING

from .._core.lazy import LazyNames
from .aec import AecMarketEnv, env
from .batched import BatchedEnv, batched_env
from .parallel import ParallelMarketEnv, parallel_env

if TYPE_CHECKING:  # imported on first use
    from . import wrappers as wrappers
else:
    __getattr__ = LazyNames(__name__).get

__all__ = ["AecMarketEnv", "BatchedEnv", "ParallelMarketEnv", "batched_env", "env", "parallel_env"]
