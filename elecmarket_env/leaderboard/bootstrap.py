"""The interquartile mean and its stratified bootstrap (Agarwal et al., 2021)."""

from functools import cache

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.random import new_streams
from ..agents.fixed import draw

RESAMPLES = 5000


def iqm(values: Floats) -> Floats:
    """The mean of the middle half, along the last axis."""
    count = values.shape[-1]
    return np.sort(values)[..., count // 4 : count - count // 4].mean(axis=-1)


def resampled_iqms(scores: Floats) -> Floats:
    """The IQM of scores[task, seed], with the seeds redrawn within each task.

    All entries get the same picks. A seed gives them the same loads and rivals, so the difference of two
    results is a paired bootstrap. And no entry's interval depends on who else has entered.
    """
    picked = np.take_along_axis(scores[None], _picks(*scores.shape), axis=2)
    return iqm(picked.reshape(RESAMPLES, -1))


def interval(resampled: Floats) -> tuple[float, float]:
    """The middle 95%."""
    low, high = np.percentile(resampled, [2.5, 97.5])
    return float(low), float(high)


def told_apart(first: Floats, second: Floats) -> bool:
    """Whether the interval of the difference of two resampled IQMs leaves out 0."""
    low, high = interval(first - second)
    return low > 0 or high < 0


@cache
def _picks(tasks: int, seeds: int) -> Ints:
    shares = np.empty((RESAMPLES, tasks * seeds))
    draw(new_streams([0], "bootstrap"), shares)
    return (shares * seeds).astype(np.int64).reshape(RESAMPLES, tasks, seeds)
