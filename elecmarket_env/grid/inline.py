"""A grid written out in the [case] table of a scenario file."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from .._core.arrays import Floats
from .._core.documents import Settings, locate_key, validate
from .case import Case
from .tables import case_from_tables


class _Bus(Settings):
    number: int
    load: float = 0.0
    shunt: float = 0.0
    reference: bool = False


class _Branch(Settings):
    from_bus: int
    to_bus: int
    reactance: float
    limit: float = Field(np.inf, gt=0, allow_inf_nan=True)
    tap: float = Field(1.0, gt=0)
    shift: float = 0.0


class _Buyer(Settings):
    """Bids `intercept - slope * q` for q MW between pmin and pmax."""

    bus: int
    pmax: float = Field(ge=0, allow_inf_nan=True)
    pmin: float = Field(0.0, ge=0)
    intercept: float
    slope: float = Field(0.0, ge=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.pmin > self.pmax:
            raise ValueError(f"pmin {self.pmin:g} is above pmax {self.pmax:g}.")
        return self


class _Unit(_Buyer):
    """Costs `intercept + slope * q` at the margin."""

    fixed_cost: float = 0.0


class _Grid(Settings):
    base_mva: float = Field(100.0, gt=0)
    buses: list[_Bus] = Field(min_length=1)
    branches: list[_Branch] = Field(default_factory=list)
    units: list[_Unit] = Field(min_length=1)
    buyers: list[_Buyer] = Field(default_factory=list)


def case_from_toml(values: dict[str, Any], path: Path) -> Case:
    """Buyers follow the sellers in `case.units`, with negative output."""
    grid = validate(_Grid, values, lambda key: f"{locate_key(path, key)}: [case]")
    nan = np.nan
    limits = [(unit.bus, unit.pmax, unit.pmin) for unit in grid.units]
    limits += [(buyer.bus, 0.0 - buyer.pmin, -buyer.pmax) for buyer in grid.buyers]
    costs = [(unit.slope / 2, unit.intercept, unit.fixed_cost) for unit in grid.units]
    costs += [(buyer.slope / 2, buyer.intercept, 0.0) for buyer in grid.buyers]
    fields = {
        "baseMVA": grid.base_mva,
        "bus": _rows(
            (bus.number, 3 if bus.reference else 1, bus.load, 0, bus.shunt, 0, 1, 1, 0, 0, 1, nan, nan)
            for bus in grid.buses
        ),
        "branch": _rows(
            (line.from_bus, line.to_bus, nan, line.reactance, 0, line.limit, 0, 0, line.tap, line.shift, 1)
            for line in grid.branches
        ),
        "gen": _rows((bus, 0, 0, nan, nan, 1, 0, 1, pmax, pmin) for bus, pmax, pmin in limits),
        "gencost": _rows((2, 0, 0, 3, *cost) for cost in costs),
    }
    key = {"bus": "buses", "branch": "branches"}
    return case_from_tables(path.stem, fields, lambda field, row: locate_key(path, key.get(field, "units")))


def _rows(rows: Any) -> Floats:
    return np.array(list(rows), dtype=float)
