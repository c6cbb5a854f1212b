"""The arguments of `Market.clear`, checked and laid out for the kernels."""

from collections.abc import Callable

import numpy as np

from .._core.arrays import Bools, Floats, as_floats, first_true
from .._core.errors import InputError
from .._core.jit import direct, entry
from ..grid import Case
from .job import check_batch_size
from .offers import Offers

MAX_MAGNITUDE = 1e9  #: of a price, slope or load
_FLOAT = np.dtype(np.float64)


@direct
@entry
def are_within(values: Floats, low: float, high: float) -> bool:
    """A NaN is not. On a few numbers, this is far quicker than NumPy's `min` and `max`."""
    within = True
    for i in range(len(values)):
        within &= (values[i] >= low) & (values[i] <= high)
    return within


class Arguments:
    """Reads one call's arguments, and learns the batch size from them."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.size: int | None = None
        self._sized_by = ""

    def load(self, load: object) -> Floats:
        if load is None:
            return np.where(self.case.buses.in_service, self.case.buses.load, 0.0)[None]
        return self._read("load", load, "bus", self.case.buses.in_service, self.case.bus_label)

    def reactive_load(self, load: object) -> Floats:
        return self._read("reactive_load", load, "bus", self.case.buses.in_service, self.case.bus_label)

    def offers(self, at_cost: Offers, **given: object) -> Offers:
        """`at_cost` with the arguments that were given put in its place."""
        return Offers(**self.curves(at_cost, given))

    def curves(self, at_cost: Offers, given: dict[str, object]) -> dict[str, Floats]:
        """The arrays of those offers."""
        values = {name: self._per_unit(name, value) for name, value in given.items() if value is not None}
        pmin, pmax = values.get("pmin", at_cost.pmin), values.get("pmax", at_cost.pmax)
        if "pmin" in values or "pmax" in values:
            empty = (pmin > pmax) | (pmin == np.inf) | (pmax == -np.inf)
            self._refuse(empty, "pmin", "leaves no output up to pmax", pmin)
        price, knot = at_cost.price, at_cost.knot
        if "block_price" in values or "block_size" in values:
            price, knot, pmax = self._blocks(values, pmin, pmax)
        elif "intercept" in values:
            price = values["intercept"][..., None]
            if knot.size:
                price = price + (at_cost.price - at_cost.price[..., :1])
        elif not self.case.has_costs:
            raise InputError(
                f"{self.case.name} has no costs. Add a gencost table to the case, or pass the offers: "
                "market.clear(intercept=..., slope=...)."
            )
        slope = at_cost.slope
        if "slope" in values:
            if not are_within(values["slope"].ravel(), 0.0, np.inf):
                self._refuse(values["slope"] < 0, "slope", "must not be negative", values["slope"])
            slope = values["slope"][..., None]
        if slope.shape[2] != price.shape[2]:
            slope = np.repeat(slope[..., :1], price.shape[2], axis=2)
        return {"price": price, "slope": slope, "knot": knot, "pmin": pmin, "pmax": pmax}

    def _blocks(self, values: dict[str, Floats], pmin: Floats, pmax: Floats) -> tuple[Floats, Floats, Floats]:
        """Blocks stack up from 0 MW, or from pmin where that is negative."""
        if "intercept" in values or not {"block_price", "block_size"} <= values.keys():
            raise InputError("Give block_price and block_size together, and then no intercept.")
        price, size = values["block_price"], values["block_size"]
        if price.shape[2] != size.shape[2]:
            raise InputError(f"block_price has {price.shape[2]} blocks, but block_size has {size.shape[2]}.")
        self._refuse(size < 0, "block_size", "must not be negative", size)
        self._refuse(np.isinf(pmin), "pmin", "must be finite for blocks to stack on it", pmin)
        rising = np.maximum.accumulate(np.where(size > 0, price, -np.inf), axis=2)
        self._refuse(
            (size > 0) & (price < rising), "block_price", "must not be below an earlier block's", price
        )
        ends = np.minimum(pmin, 0.0)[..., None] + np.cumsum(size, axis=2)
        self._refuse(ends[..., -1] < pmin - 1e-9, "block_size", "must add up to at least pmin", ends[..., -1])
        return price, ends[..., :-1], np.clip(ends[..., -1], pmin, pmax)

    def _per_unit(self, name: str, value: object) -> Floats:
        return self._read(name, value, "unit", self.case.units.in_service, self.case.unit_label)

    def _read(self, name: str, value: object, row: str, used: Bools, label: Callable[[int], str]) -> Floats:
        """The argument with a batch axis in front, and zeros in the rows that are out of service."""
        axes = 2 if name.startswith("block_") else 1
        if isinstance(value, np.ndarray) and value.ndim == axes + 1 and len(value) > 1:
            check_batch_size(self.case, len(value))  # before any copy is made
        array = value if type(value) is np.ndarray and value.dtype is _FLOAT else as_floats(value, name)
        if array.ndim == 0 and axes == 1 and row == "unit":
            array = np.full(len(used), array)
        if array.ndim not in (axes, axes + 1) or array.shape[-axes] != len(used) or array.shape[-1] == 0:
            shape = f"{len(used)}, blocks" if axes == 2 else f"{len(used)},"
            raise InputError(
                f"{name} has shape {array.shape}, but {self.case.name} needs a row per {row}: "
                f"({shape}) or (batch, {shape.rstrip(',')})."
            )
        if array.ndim == axes:
            array = array[None]
        else:
            self.note_size(name, len(array))
        if 0 in used.tobytes():  # several times as fast as `all`
            array = np.where(used.reshape(-1, *[1] * (axes - 1)), array, 0.0)
        if name in ("pmin", "pmax", "block_size"):
            self._refuse(np.isnan(array), name, "must be a number", array)
        elif not are_within(array.ravel(), -MAX_MAGNITUDE, MAX_MAGNITUDE):
            self._refuse(
                ~(abs(array) <= MAX_MAGNITUDE), name, "must be a number from -1e9 to 1e9", array, label
            )
        return array

    def note_size(self, name: str, size: int) -> None:
        if self.size in (None, 1):
            self.size, self._sized_by = size, name
        elif size not in (1, self.size):
            raise InputError(f"{name} has a batch of {size}, but {self._sized_by} has one of {self.size}.")

    def _refuse(
        self, bad: Bools, name: str, rule: str, values: Floats, label: Callable[[int], str] | None = None
    ) -> None:
        if np.count_nonzero(bad):
            index = first_true(bad)
            member = f" in batch member {index[0]}" if len(bad) > 1 else ""
            value = np.broadcast_to(values, bad.shape)[index]
            raise InputError(
                f"{name} of {(label or self.case.unit_label)(index[1])}{member} is {value:g}: it {rule}."
            )
