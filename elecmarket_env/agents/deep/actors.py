"""The acting networks of all runs, copied to NumPy: a call to torch costs more than a round of the market."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.arrays import Array


class Actors:
    """A stack of perceptrons of one shape. Row i of the inputs goes through that of run `i % runs`.

    Args:
        layers: for each run, its torch `Linear` layers in order.
    """

    def __init__(self, layers: Sequence[Sequence[Any]], activation: str) -> None:
        self._runs, self._is_tanh = len(layers), activation == "tanh"
        shapes = [(layer.in_features, layer.out_features) for layer in layers[0]]
        self._weights = [np.empty((self._runs, *shape), np.float32) for shape in shapes]
        self._biases = [np.empty((self._runs, 1, width), np.float32) for _, width in shapes]
        for run, own in enumerate(layers):
            self.refresh(run, own)

    def refresh(self, run: int, layers: Sequence[Any]) -> None:
        for weights, biases, layer in zip(self._weights, self._biases, layers):
            weights[run], biases[run] = layer.weight.detach().numpy().T, layer.bias.detach().numpy()

    def __call__(self, inputs: Array) -> Array:
        rows, width = inputs.shape
        if rows % self._runs:
            inputs = np.pad(inputs, ((0, -rows % self._runs), (0, 0)))
        signal = inputs.reshape(-1, self._runs, width).swapaxes(0, 1)
        for depth, (weights, biases) in enumerate(zip(self._weights, self._biases)):
            if depth:
                signal = np.tanh(signal, out=signal) if self._is_tanh else np.maximum(signal, 0, out=signal)
            signal = signal @ weights
            signal += biases
        return signal.swapaxes(0, 1).reshape(-1, signal.shape[2])[:rows]
