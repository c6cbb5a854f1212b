"""Analysis of variance of a balanced factorial design."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import Floats


def factorial_anova(
    values: Floats, factors: Sequence[str], pooled: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """A row per effect, named like "pricing:load", and then one for the error.

    `values` has an axis per factor, and last the seeds. All cells share the seeds, so these count as
    blocks. Effects named in `pooled` join the error, which with one seed they alone make up.
    """
    from scipy.stats import f as fisher  # noqa: PLC0415

    seed_axis = len(factors)
    effects = {
        ":".join(factors[axis] for axis in axes): _sum_of_squares(values, axes)
        for order in range(1, seed_axis + 1)
        for axes in itertools.combinations(range(seed_axis), order)
    }
    tested = {name: effect for name, effect in effects.items() if name not in pooled}
    explained = [*tested.values(), _sum_of_squares(values, (seed_axis,))]
    error = max(float(values.size * values.var()) - sum(squares for squares, _ in explained), 0.0)
    freedom = values.size - 1 - sum(df for _, df in explained)
    noise = error / freedom if freedom and error > 1e-18 * float((values**2).sum()) else np.nan
    rows = [
        {"effect": name, "sum_of_squares": squares, "df": df, "f": squares / df / noise}
        | {"f_critical": fisher.isf(0.05, df, freedom), "p": fisher.sf(squares / df / noise, df, freedom)}
        for name, (squares, df) in tested.items()
    ]
    return [*rows, {"effect": "error", "sum_of_squares": error, "df": freedom}]


def _sum_of_squares(values: Floats, axes: tuple[int, ...]) -> tuple[float, int]:
    """An effect is the mean over all other axes, centred along each of its own. Also gives its freedom."""
    effect = values.mean(axis=tuple(set(range(values.ndim)) - set(axes)), keepdims=True)
    for axis in axes:
        effect = effect - effect.mean(axis=axis, keepdims=True)
    return float((effect**2).mean() * values.size), math.prod(values.shape[axis] - 1 for axis in axes)
