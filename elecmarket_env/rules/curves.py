"""Offers as a user's rule reads and changes them."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bools, Floats, as_floats, first_true
from .._core.errors import InputError, brief, suggest
from ..clearing.arguments import MAX_MAGNITUDE
from ..clearing.offers import Offers
from ..grid import Case

SLACK = 1e-7  #: $/MWh or MW, for rounding's sake


@dataclass(frozen=True, eq=False)
class OfferCurves:
    """At output q in block k, a unit asks `price[k] + slope[k] * q` $/MWh. A buyer's q is negative.

    Attributes:
        price, slope: [copy, unit, block].
        knot: [copy, unit, block - 1]: the MW at which each block but the last ends.
        pmin, pmax: [copy, unit], in MW.
    """

    price: Floats
    slope: Floats
    knot: Floats
    pmin: Floats
    pmax: Floats

    def replace(self, **changes: ArrayLike) -> Self:
        """These offers with some arrays replaced. One number stands for a whole array of it."""
        arrays: dict[str, Any] = {}
        for name, value in changes.items():
            if name not in vars(self):
                raise InputError(f"Offers have no {name!r}. {suggest(name, vars(self))}")
            array = as_floats(value, name)
            arrays[name] = array if array.ndim else np.full(getattr(self, name).shape, array)
        return replace(self, **arrays)

    def area(self, dispatch: ArrayLike) -> Floats:
        """$/h by [copy, unit]: the area under each curve, from 0 MW to the unit's dispatch."""
        output = as_floats(dispatch, "dispatch")
        start, end = _blocks(self.knot, np.minimum(output, 0), np.maximum(output, 0))
        return np.sign(output) * ((self.price + self.slope * (start + end) / 2) * (end - start)).sum(axis=-1)


def curves_of(offers: Offers, size: int) -> OfferCurves:
    """Read-only, with a row for every member of the batch."""
    arrays = (getattr(offers, field.name) for field in fields(OfferCurves))
    return OfferCurves(*(np.broadcast_to(array, (size, *array.shape[1:])) for array in arrays))


def checked_offers(curves: object, case: Case, size: int) -> Offers:
    """The kernels check nothing, so this must."""
    if not isinstance(curves, OfferCurves):
        raise InputError(f"it must be offers, such as played.offers.replace(price=...), got {brief(curves)}.")
    arrays = {name: as_floats(value, name) for name, value in vars(curves).items()}
    price, slope, knot, pmin, pmax = arrays.values()
    rows, blocks = (size, len(case.units)), max(price.shape[2], 1) if price.ndim == 3 else 1
    for name, tail in zip(arrays, ((blocks,), (blocks,), (blocks - 1,), (), ())):
        if arrays[name].shape != rows + tail:
            axes = "[copy, unit, block]" if tail else "[copy, unit]"
            raise InputError(
                f"{name} has shape {arrays[name].shape}, but must be {axes}, here {rows + tail}."
            )
    refuse(~(abs(price) <= MAX_MAGNITUDE), case, "price", "must be a number from -1e9 to 1e9")
    refuse(~((slope >= 0) & (slope <= MAX_MAGNITUDE)), case, "slope", "must be a number from 0 to 1e9")
    refuse(
        ~(pmin <= pmax) | (pmin == np.inf) | (pmax == -np.inf), case, "pmin", "leaves no output up to pmax"
    )
    refuse(
        ((pmin != 0) | (pmax != 0)) & ~case.units.in_service, case, "pmax", "must be 0: it is out of service"
    )
    if blocks > 1:
        refuse(np.isnan(knot), case, "knot", "must be a number")
        refuse(knot[..., 1:] < knot[..., :-1], case, "knot", "must not be below the one before it")
        refuse(_falls(price, slope, knot, pmin, pmax), case, "price", "must not fall from block to block")
    return Offers(**arrays)


def refuse(bad: Bools, case: Case, name: str, rule: str) -> None:
    """`bad` is [copy, unit, ...]."""
    if bad.any():
        raise InputError(f"the {name} of {case.unit_label(first_true(bad)[1])} {rule}.")


def _blocks(knot: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where each block starts and ends, within [low, high]."""
    low, high = low[..., None], high[..., None]
    edges = np.concatenate([low, np.clip(knot, low, high), high], axis=-1)
    return edges[..., :-1], edges[..., 1:]


def _falls(price: Floats, slope: Floats, knot: Floats, pmin: Floats, pmax: Floats) -> Bools:
    start, end = _blocks(knot, np.maximum(pmin, -MAX_MAGNITUDE), np.minimum(pmax, MAX_MAGNITUDE))
    used = start < end
    reached = np.maximum.accumulate(np.where(used, price + slope * end, -np.inf), axis=-1)
    return (used & (price + slope * start + SLACK < np.roll(reached, 1, axis=-1)))[..., 1:]
