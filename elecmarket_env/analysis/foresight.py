"""The best schedule of a store that knows all prices and cannot move them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import sparse
from .._core.arrays import Floats, as_floats
from .._core.documents import validate
from .._core.errors import InputError
from ..scenarios.time_settings import Storage


@dataclass(frozen=True, eq=False)
class Foresight:
    """What `foresight_schedule` returns, with the leading axes of the prices.

    Attributes:
        dispatch: MW by period, negative when charging.
        charge: MWh at the end of each period. The last is the initial charge.
        profit: dollars over all the periods.
    """

    dispatch: Floats
    charge: Floats
    profit: Floats


def foresight_schedule(prices: ArrayLike, storage: Any, period_hours: float = 1.0) -> Foresight:
    """The most profitable schedule at fixed prices, under the rules that a storage agent plays by.

    Args:
        prices: $/MWh, with the periods along the last axis.
        storage: an entry of a scenario's `settings.storage`, or a dict of the same keys, which needs no bus.
    """
    values = as_floats(prices, "prices")
    if not values.ndim or not values.size or not np.isfinite(values).all():
        raise InputError("prices must be finite numbers, with the periods along the last axis.")
    if not 0 < period_hours < np.inf:
        raise InputError(f"period_hours must be above 0, got {period_hours}.")
    stated = storage.model_dump() if isinstance(storage, Storage) else {"bus": 0, **storage}
    store = validate(Storage, stated, lambda key: "storage")
    rows, place = np.unique(values.reshape(-1, values.shape[-1]), axis=0, return_inverse=True)
    dispatch = np.array([_solve(row, store, period_hours) for row in rows])[place].reshape(values.shape)
    drawn = np.where(dispatch > 0, dispatch / store.discharge_efficiency, dispatch * store.charge_efficiency)
    charge = store.initial_charge * store.energy - period_hours * np.cumsum(drawn, axis=-1)
    earned = values * dispatch - store.cycle_cost * np.maximum(dispatch, 0)
    return Foresight(dispatch, charge, period_hours * earned.sum(axis=-1))


def _solve(prices: Floats, store: Storage, hours: float) -> Floats:
    """The variables, each by period: MW in, MW out, MWh stored, and whether it discharges.

    Only under a negative price could it pay to do both at once, so only there is the last a whole number.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # noqa: PLC0415

    count, power, initial = len(prices), store.power, store.initial_charge * store.energy
    one, zero = sparse.eye_array(count), np.zeros(count)
    rows = sparse.block_array(
        [
            [
                -hours * store.charge_efficiency * one,
                hours / store.discharge_efficiency * one,
                one - sparse.eye_array(count, k=-1),
                None,
            ],
            [one, None, None, power * one],
            [None, one, None, -power * one],
        ]
    )
    start = np.r_[initial, zero[1:]]
    low, high = np.zeros((4, count)), np.repeat([[power], [power], [store.energy], [1.0]], count, axis=1)
    low[2, -1] = high[2, -1] = initial
    best = milp(
        np.r_[prices, store.cycle_cost - prices, zero, zero],
        constraints=LinearConstraint(
            sparse.narrow(rows), np.r_[start, zero - np.inf, zero - np.inf], np.r_[start, zero + power, zero]
        ),
        integrality=np.r_[zero, zero, zero, prices < 1e-9],
        bounds=Bounds(low.ravel(), high.ravel()),
        options={"mip_rel_gap": 1e-9},
    )
    return best.x[count : 2 * count] - best.x[:count]
