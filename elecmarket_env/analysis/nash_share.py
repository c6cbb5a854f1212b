"""NashConv as a share of its value for offers at cost."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats
from .responses import NashConv

NO_GAIN = 1e-6  #: of the agents' profits, or of 1 $/h if that is more: a smaller gain is rounding error


def without_rounding(found: NashConv) -> Floats:
    """NashConv, or 0 where it is rounding error."""
    is_zero = found.total <= NO_GAIN * np.maximum(abs(found.profit).sum(axis=-1), 1)
    return np.where(is_zero, 0.0, found.total)


def share_of(total: ArrayLike, at_cost: ArrayLike) -> Floats:
    """NaN where offers at cost are a Nash point."""
    return np.divide(total, np.where(np.greater(at_cost, 0), at_cost, np.nan))
