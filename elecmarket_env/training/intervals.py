"""The spread of a figure over seeds."""

from typing import Any

import numpy as np

from .._core.arrays import Floats


def half_width(values: Floats) -> Any:
    """t(0.975, n - 1) s / sqrt(n) along the first axis. NaN for one value."""
    from scipy.special import stdtrit  # noqa: PLC0415

    count = len(values)
    if count < 2:
        return np.full(values.shape[1:], np.nan)
    return stdtrit(count - 1, 0.975) * values.std(axis=0, ddof=1) / np.sqrt(count)
