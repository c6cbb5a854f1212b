"""Running means and variances, by which each network standardises its own inputs and rewards.

Moments are [run, agent, 3, entry]: the count, mean and variance. Samples are [run, agent, sample, entry].
"""

import numpy as np

from ..._core.arrays import Array, Floats

LEAST_SPREAD = 0.01  #: of an input, which the environment has scaled to about 1
BOUND = 5.0  #: standardised inputs are cut off here


def new_moments(runs: int, entries: int) -> Floats:
    """For one agent, so by [run, 3, entry]. They leave inputs as they are, until some are added."""
    moments = np.zeros((runs, 3, entries))
    moments[:, 2] = 1
    return moments


def add_samples(moments: Floats, samples: Array) -> None:
    """The pooled mean and variance (Chan, Golub and LeVeque, 1979)."""
    count, mean, variance = np.moveaxis(moments, 2, 0)
    values = np.ascontiguousarray(samples.swapaxes(2, 3), np.float64)  # the same sums in a stack of any size
    count += values.shape[3]
    share, shift = values.shape[3] / count, values.mean(axis=3) - mean
    variance += share * (values.var(axis=3) - variance + (1 - share) * shift**2)
    mean += share * shift


def standardised(moments: Floats, samples: Array) -> Array:
    """Inputs of networks, as float32."""
    mean, spread = moments[:, :, 1:2], np.sqrt(np.maximum(moments[:, :, 2:], LEAST_SPREAD**2))
    inputs = np.subtract(samples, mean.astype(np.float32), order="C")
    inputs /= spread.astype(np.float32)
    return inputs.clip(-BOUND, BOUND, out=inputs)


def standardised_rewards(moments: Floats, rewards: Array) -> Array:
    """Play never terminates, so a shift of all rewards favours no policy."""
    mean, spread = moments[:, :, 1:2], np.sqrt(moments[:, :, 2:])
    return ((rewards - mean) / np.maximum(spread, 1e-4 * abs(mean) + 1e-9)).astype(np.float32)
