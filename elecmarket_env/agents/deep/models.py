"""Stable-Baselines3's models, kept apart from the process's global state and stored as plain arrays."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3.common.logger import Logger

from ..._core.arrays import Array

_TURN = threading.RLock()


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Lend SB3 the global generators, freshly seeded, and then put back the user's state.

    One thread is fastest for networks this small, and its sums do not depend on the count of cores.
    """
    with _TURN, torch.random.fork_rng(devices=[]), torch.enable_grad():
        state = np.random.get_state(legacy=False)  # noqa: NPY002
        threads, dtype = torch.get_num_threads(), torch.get_default_dtype()
        try:
            np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
            torch.default_generator.manual_seed(seed)
            torch.set_num_threads(1)
            torch.set_default_dtype(torch.float32)
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002
            torch.set_num_threads(threads)
            torch.set_default_dtype(dtype)


class _Spaces(gymnasium.Env[Any, Any]):
    """Tells a model its spaces. It is never stepped, because the rounds are played outside SB3."""

    def __init__(self, inputs: int, action_space: gymnasium.Space[Any]) -> None:
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (inputs,), np.float32)
        self.action_space = action_space


def new_model(algorithm: Any, inputs: int, action_space: gymnasium.Space[Any], **keywords: Any) -> Any:
    model = algorithm("MlpPolicy", _Spaces(inputs, action_space), device="cpu", **keywords)
    model.set_logger(Logger(folder=None, output_formats=[]))
    return model


def arrays_of(model: Any) -> dict[str, Array]:
    """The weights, and each optimiser's state as `optimiser/parameter/moment`."""
    tensors = _weights(model)
    for name, optimiser in _optimisers(model).items():
        for number, moments in optimiser.state_dict()["state"].items():
            tensors |= {f"{name}/{number}/{moment}": value for moment, value in moments.items()}
    return {name: tensor.detach().numpy() for name, tensor in tensors.items()}


def restore(model: Any, arrays: dict[str, Array]) -> None:
    """The reverse of `arrays_of`. Raises ValueError or KeyError if the arrays do not fit."""

    def read(name: str, shape: tuple[int, ...]) -> torch.Tensor:
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} does not fit its network")
        return torch.from_numpy(arrays[name].astype(np.float32))

    for name, weight in _weights(model).items():
        weight.detach().copy_(read(name, weight.shape))
    for name, optimiser in _optimisers(model).items():
        for number, weight in enumerate(optimiser.param_groups[0]["params"]):
            if f"{name}/{number}/step" in arrays:
                shapes = {"step": (), "exp_avg": weight.shape, "exp_avg_sq": weight.shape}
                optimiser.state[weight] = {
                    moment: read(f"{name}/{number}/{moment}", shape) for moment, shape in shapes.items()
                }


def _weights(model: Any) -> dict[str, torch.Tensor]:
    weights = dict(model.policy.state_dict())
    if getattr(model, "log_ent_coef", None) is not None:
        weights["log_ent_coef"] = model.log_ent_coef
    return weights


def _optimisers(model: Any) -> dict[str, torch.optim.Optimizer]:
    return {name: attrgetter(name)(model) for name in model.get_parameters() if name.endswith("optimizer")}
