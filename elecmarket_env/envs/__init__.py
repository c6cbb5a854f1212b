"""Faces on the batched round: arrays, PettingZoo and Gymnasium."""

import pettingzoo

from .aec import AecMarketEnv, env
from .batched import BatchedEnv, batched_env
from .parallel import ParallelMarketEnv, parallel_env

__all__ = ["AecMarketEnv", "BatchedEnv", "ParallelMarketEnv", "batched_env", "env", "parallel_env"]

pettingzoo.register("parallel", "elecmarket_env/ElecMarket-v0", "elecmarket_env:parallel_env")
pettingzoo.register("aec", "elecmarket_env/ElecMarket-v0", "elecmarket_env:env")
