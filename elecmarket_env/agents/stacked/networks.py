"""Many perceptrons of one shape, as batched matrix products. Each network is one row of weights.

Signals are [network, feature, sample]. The backward pass is written out, because autograd would
hold a tensor per layer and add up a full row of gradients for each.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..._core.arrays import Array

Layers = list[tuple[Any, Any]]  #: views of the weights: (W[..., out, in], b[..., out, 1]) for each layer

ALIGNMENT = 16  #: rows are padded to a multiple of this, so that all lie alike in memory and round alike


class Perceptron:
    """The shape of a network. A row holds each layer's b and W, then `free` parameters of no layer."""

    def __init__(self, widths: list[int], activation: str, free: int = 0) -> None:
        self.widths, self._is_tanh = widths, activation == "tanh"
        used = sum((fan_in + 1) * fan_out for fan_in, fan_out in pairwise(widths))
        self.free = slice(used, used + free)
        self.size = -(-(used + free) // ALIGNMENT) * ALIGNMENT

    def layers(self, weights: Any) -> Layers:
        """Of an array or a tensor, whose last axis is the row."""
        layers, start, stack = [], 0, weights.shape[:-1]
        for fan_in, fan_out in pairwise(self.widths):
            middle, end = start + fan_out, start + fan_out * (1 + fan_in)
            matrix = weights[..., middle:end].reshape(*stack, fan_out, fan_in)
            layers.append((matrix, weights[..., start:middle, None]))
            start = end
        return layers

    def initial(self, seed: int, last_gain: float) -> Array:
        """A row with orthogonal matrices and no biases (Saxe et al., 2014)."""
        rng, weights = np.random.default_rng(seed), np.zeros(self.size, np.float32)
        matrices = [matrix for matrix, _ in self.layers(weights)]
        for matrix in matrices:
            q, r = np.linalg.qr(rng.standard_normal(sorted(matrix.shape, reverse=True)))
            q *= np.sign(np.diag(r)) * (last_gain if matrix is matrices[-1] else 2**0.5)
            matrix[:] = q if q.shape == matrix.shape else q.T
        return weights

    def outputs(self, weights: Array, inputs: Array) -> Array:
        """In NumPy, for acting: on a few samples, a call to torch costs more than a round of the market."""
        signal = inputs
        for depth, (matrix, bias) in enumerate(self.layers(weights)):
            if depth:
                signal = np.tanh(signal, out=signal) if self._is_tanh else np.maximum(signal, 0, out=signal)
            signal = matrix @ signal
            signal += bias
        return signal

    def forward(self, layers: Layers, inputs: Tensor) -> list[Tensor]:
        """The input of each layer, and last the outputs.

        tanh(z) is taken as 2 sigmoid(2z) - 1, which torch computes in under half the time.
        """
        signals = [inputs]
        for matrix, bias in layers[:-1]:
            if self._is_tanh:
                hidden = torch.baddbmm(bias, matrix, signals[-1], beta=2, alpha=2).sigmoid_().mul_(2).sub_(1)
            else:
                hidden = torch.baddbmm(bias, matrix, signals[-1]).relu_()
            signals.append(hidden)
        matrix, bias = layers[-1]
        return [*signals, torch.baddbmm(bias, matrix, signals[-1])]

    def gradient(self, layers: Layers, signals: list[Tensor], slope: Tensor) -> Tensor:
        """d loss / d weights, from `slope` = d loss / d outputs. It is 0 for the free parameters."""
        parts = [slope.new_zeros(len(slope), self.size - self.free.start)]
        for depth in reversed(range(len(layers))):
            parts += [torch.bmm(slope, signals[depth].mT).flatten(1), slope.sum(2)]
            if depth:
                slope = self._back(layers[depth][0], signals[depth], slope)
        return torch.cat(parts[::-1], dim=1)

    def input_gradient(self, layers: Layers, signals: list[Tensor], slope: Tensor) -> Tensor:
        """d loss / d inputs."""
        for depth in reversed(range(1, len(layers))):
            slope = self._back(layers[depth][0], signals[depth], slope)
        return torch.bmm(layers[0][0].mT, slope)

    def _back(self, matrix: Tensor, hidden: Tensor, slope: Tensor) -> Tensor:
        """Through a layer and the activation before it: (W' slope) (1 - h²), or (W' slope) [h > 0]."""
        slope = matrix.mT * slope if slope.shape[1] == 1 else torch.bmm(matrix.mT, slope)
        if self._is_tanh:
            return torch.ops.aten.tanh_backward(slope, hidden)
        return torch.ops.aten.threshold_backward(slope, hidden, 0)
