"""PPO's policies: how a network's outputs become actions, and how likely these were.

Acting is in NumPy, with outputs [..., output]. Scoring is in torch, with outputs [network, output, sample]
and actions [network, number, sample].
"""

import math
from collections.abc import Callable

import numpy as np
import torch
from scipy.special import ndtri
from torch import Tensor

from ..._core.arrays import Array, Floats

#: From weights w[network, 1, sample] and a number c to the gradients of the sum over the samples of
#: w log_prob + c entropy: by the outputs, and by the free parameters
Backward = Callable[[Tensor, float], tuple[Tensor, Tensor]]


def as_normal(uniform: Floats) -> Floats:
    return ndtri(np.maximum(uniform, 2.0**-54))


class Categorical:
    """A softmax over the levels of each number in the action."""

    free = 0

    def __init__(self, levels: tuple[int, ...]) -> None:
        ends = np.cumsum(levels).tolist()
        self.outputs, self._parts = ends[-1], [slice(end - count, end) for count, end in zip(levels, ends)]

    def likeliest(self, logits: Array) -> Array:
        return np.stack([logits[..., part].argmax(axis=-1) for part in self._parts], axis=-1)

    def drawn(self, logits: Array, free: Array, uniform: Floats) -> Array:
        actions = np.empty(uniform.shape, np.int64)
        for i, part in enumerate(self._parts):
            own = logits[..., part]
            below = np.exp(own - own.max(axis=-1, keepdims=True)).cumsum(axis=-1)
            actions[..., i] = (below > uniform[..., i, None] * below[..., -1:]).argmax(axis=-1)
        return actions

    def score(self, logits: Tensor, free: Tensor, actions: Tensor) -> tuple[Tensor, Backward]:
        """By logit j, log p(a) has the slope [j = a] - p(j), and the entropy -p(j) (log p(j) + entropy)."""
        logs, taken = [logits[:, part].log_softmax(1) for part in self._parts], actions.long().split(1, 1)

        def backward(weights: Tensor, bonus: float) -> tuple[Tensor, Tensor]:
            slopes = []
            for log, action in zip(logs, taken):
                p = log.softmax(1)
                factor = bonus * ((p * log).sum(1, keepdim=True) - log) - weights if bonus else -weights
                slopes.append(p.mul_(factor).scatter_add_(1, action, weights))
            return torch.cat(slopes, dim=1) if len(slopes) > 1 else slopes[0], free

        chosen = [log.gather(1, action) for log, action in zip(logs, taken)]
        return sum(chosen[1:], chosen[0]), backward


class ClippedNormal:
    """A normal draw around the outputs, cut off at -1 and 1. The free parameters are its log spreads.

    An action at a limit has the probability of the whole tail (Fujita and Maeda, 2018).
    """

    def __init__(self, numbers: int) -> None:
        self.outputs = self.free = numbers

    def likeliest(self, means: Array) -> Array:
        return means.clip(-1, 1)

    def drawn(self, means: Array, free: Array, uniform: Floats) -> Array:
        return (means + np.exp(free) * as_normal(uniform)).clip(-1, 1).astype(np.float32)

    def score(self, means: Tensor, free: Tensor, actions: Tensor) -> tuple[Tensor, Backward]:
        """With z = (a - mean) / spread, log p is log phi(z) - log spread, or log Phi(-a z) at a limit."""
        log_spread, inside = free[..., None], actions.abs() < 1
        spread = log_spread.exp()
        z = (actions - means) / spread
        log_density = -0.5 * (z * z + math.log(2 * math.pi))
        log_tail = torch.special.log_ndtr(-actions * z)

        def backward(weights: Tensor, bonus: float) -> tuple[Tensor, Tensor]:
            pull = weights * torch.where(inside, z, actions * (log_density - log_tail).exp())  # -d / dz
            return pull / spread, (pull * z - weights * inside + bonus).sum(2)

        return torch.where(inside, log_density - log_spread, log_tail).sum(1, keepdim=True), backward
