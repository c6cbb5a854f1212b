"""Changed copies of a case."""

from collections.abc import Sequence
from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats, Ints
from .._core.errors import InputError
from .case import Case

#: The commitment data of a unit that is on, and can move at will
_FLEXIBLE = dict.fromkeys(("ramp_up", "ramp_down", "initial_hours"), np.inf) | {"initial_output": np.nan}


def bus_rows(case: Case, numbers: Sequence[int | str], key: str) -> Ints:
    """The rows of buses that the setting `key` calls by number."""
    row_of_bus = {str(number): row for row, number in enumerate(case.buses.number)} if len(numbers) else {}
    for number in numbers:
        if str(number) not in row_of_bus:
            raise InputError(f"{key}: bus {number} is not in the grid.")
    return np.array([row_of_bus[str(number)] for number in numbers], np.int64)


def with_loads(case: Case, load: Floats) -> Case:
    """A bus that had load keeps its power factor."""
    buses = case.buses
    ratio = np.where(buses.load == 0, 1.0, load / np.where(buses.load == 0, 1.0, buses.load))
    return replace(case, buses=replace(buses, load=load, reactive_load=buses.reactive_load * ratio))


def with_units_on(case: Case, on: Bools) -> Case:
    """The other units give no power, active or reactive, and put no limit on the grid."""
    units = case.units
    idle = {each.name: each.default for each in fields(units) if each.default is not MISSING}
    idle |= dict.fromkeys(("pmin", "pmax", "qmin", "qmax"), 0.0)
    columns: dict[str, Any] = {
        name: np.where(on, getattr(units, name), value) for name, value in idle.items()
    }
    return replace(case, units=replace(units, **columns))


def with_units(case: Case, **added: Any) -> Case:
    """More units after the last. Columns that are left out are neutral or zero, and curves are padded."""
    units, count = case.units, len(added["bus"])
    if not count:
        return case
    added = {"in_service": case.buses.in_service[added["bus"]], "knot": np.zeros((count, 0))} | added
    blocks = max(units.block_price.shape[1], added["block_price"].shape[1])

    def widened(name: str, values: Any) -> Any:
        if name == "block_price":
            return np.pad(values, ((0, 0), (0, blocks - values.shape[1])), "edge")
        if name == "knot":
            return np.pad(values, ((0, 0), (0, blocks - 1 - values.shape[1])), constant_values=np.inf)
        return values

    usual = {each.name: 0 if each.default is MISSING else each.default for each in fields(units)} | _FLEXIBLE
    absent = {name: np.full(count, value) for name, value in usual.items()}
    parts = {name: (getattr(units, name), values) for name, values in (absent | added).items()}
    columns = {name: np.concatenate([widened(name, part) for part in pair]) for name, pair in parts.items()}
    return replace(case, units=replace(units, **columns))
