"""Adam and gradient clipping for rows of weights. No row's step depends on another row."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from ..._core.arrays import Array
from .networks import Perceptron

BETAS, EPSILON = (0.9, 0.999), 1e-5

_TURN = threading.RLock()


def untrained(name: str, weights: Array) -> dict[str, Array]:
    """The arrays of a network that `Adam` trains."""
    return {
        f"{name}/weights": weights,
        f"{name}/gradient_mean": np.zeros_like(weights),
        f"{name}/gradient_square": np.zeros_like(weights),
        f"{name}/steps": np.zeros((*weights.shape[:-1], 1)),
    }


class Adam:
    """Trains the networks `name` of some runs in place (Kingma and Ba, 2015).

    Args:
        tensors: those of `untrained`, each by [run, agent, ...].
        shared: whether the agents of a run have the same weights. Only the first layer's bias is then an
            agent's own, which is the same as one network that reads the agent's index, one-hot.
    """

    def __init__(self, tensors: dict[str, Tensor], name: str, shape: Perceptron, shared: bool) -> None:
        self.shape, self._shared, self._stack = shape, shared, tensors[f"{name}/weights"].shape
        self.weights, self._mean, self._square, self._steps = (
            tensors[f"{name}/{part}"].flatten(0, -2)
            for part in ("weights", "gradient_mean", "gradient_square", "steps")
        )
        self.layers = shape.layers(self.weights)

    def forward(self, inputs: Tensor) -> list[Tensor]:
        return self.shape.forward(self.layers, inputs)

    def gradient(self, signals: list[Tensor], slope: Tensor) -> Tensor:
        return self.shape.gradient(self.layers, signals, slope)

    def step(self, gradient: Tensor, learning_rate: float) -> None:
        """w -= rate m / (sqrt(v) + epsilon), for the unbiased means m of the gradient and v of its square."""
        if self._shared:
            common = gradient.view(self._stack)[..., self.shape.widths[1] :]
            common.copy_(common.mean(dim=1, keepdim=True))
        self._steps += 1
        self._mean.lerp_(gradient, 1 - BETAS[0])
        self._square.mul_(BETAS[1]).addcmul_(gradient, gradient, value=1 - BETAS[1])
        first, second = 1 - BETAS[0] ** self._steps, (1 - BETAS[1] ** self._steps).sqrt()
        divisor = self._square.sqrt().mul_((first / second).float()).add_((EPSILON * first).float())
        self.weights.addcdiv_(self._mean, divisor, value=-learning_rate)


def clip_norm(gradients: list[Tensor], most: float) -> None:
    """Scale each row, taken through all the gradients, down to a length of at most `most`."""
    squares = sum(torch.linalg.vector_norm(each, dim=1, keepdim=True).square() for each in gradients)
    scale = (most / (squares**0.5 + 1e-6)).clamp_(max=1)
    for each in gradients:
        each.mul_(scale)


@contextmanager
def on_device(arrays: dict[str, Array], device: str) -> Iterator[dict[str, Tensor]]:
    """The arrays as tensors, whose changes reach them at the latest on leaving.

    Meanwhile torch has one thread: that is fastest for small networks, and its sums do not depend on the
    count of cores.
    """
    on_host = {name: torch.from_numpy(array) for name, array in arrays.items() if array.dtype.kind == "f"}
    tensors = {name: tensor.to(device) for name, tensor in on_host.items()}
    with _TURN:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield tensors
        finally:
            torch.set_num_threads(threads)
    for name, tensor in tensors.items():
        if tensor is not on_host[name]:
            on_host[name].copy_(tensor)
