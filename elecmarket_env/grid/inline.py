"""A grid written out in the [case] table of a scenario file, or in a dict of the same keys."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from .._core.arrays import Floats
from .._core.documents import Settings, locate_key, validate
from .._core.errors import InputError
from .._core.text import read_text
from .case import Case
from .tables import case_from_tables

_BusNumber = Annotated[int, Field(ge=0, lt=10**15)]


class _Bus(Settings):
    number: _BusNumber
    load: float = 0.0
    shunt: float = 0.0
    reactive_load: float = 0.0
    reactive_shunt: float = 0.0
    vmin: float = Field(np.nan, ge=0)
    vmax: float = Field(np.nan, gt=0)
    reference: bool = False
    in_service: bool = True

    @property
    def matpower_row(self) -> tuple[float, ...]:
        kind = 4 if not self.in_service else 3 if self.reference else 1
        drawn = self.load, self.reactive_load, self.shunt, self.reactive_shunt
        return self.number, kind, *drawn, 1, 1, 0, 0, 1, self.vmax, self.vmin


class _Branch(Settings):
    from_bus: _BusNumber
    to_bus: _BusNumber
    reactance: float
    resistance: float = np.nan
    charging: float = 0.0
    limit: float = Field(np.inf, gt=0, allow_inf_nan=True)
    emergency_limit: float = Field(np.nan, gt=0, allow_inf_nan=True)
    tap: float = Field(1.0, gt=0)
    shift: float = 0.0
    in_service: bool = True

    @property
    def matpower_row(self) -> tuple[float, ...]:
        pi_model = self.resistance, self.reactance, self.charging
        ratings = self.limit, 0, self.emergency_limit
        return self.from_bus, self.to_bus, *pi_model, *ratings, self.tap, self.shift, self.in_service

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.emergency_limit < self.limit:
            raise ValueError(f"emergency_limit {self.emergency_limit:g} is below limit {self.limit:g}.")
        return self


class _Buyer(Settings):
    """Bids `intercept - slope * q` for q MW between pmin and pmax."""

    bus: _BusNumber
    pmax: float = Field(ge=0, allow_inf_nan=True)
    pmin: float = Field(0.0, ge=0)
    intercept: float
    slope: float = Field(0.0, ge=0)
    qmin: float = Field(0.0, allow_inf_nan=True)
    qmax: float = Field(0.0, allow_inf_nan=True)
    in_service: bool = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.pmin > self.pmax:
            raise ValueError(f"pmin {self.pmin:g} is above pmax {self.pmax:g}.")
        if self.qmin > self.qmax:
            raise ValueError(f"qmin {self.qmin:g} is above qmax {self.qmax:g}.")
        return self


class _Commitment(Settings):
    """The columns of `Units` that the day-ahead market reads."""

    startup_cost: float = Field(0.0, ge=0)
    shutdown_cost: float = Field(0.0, ge=0)
    min_up: int = Field(1, ge=0, lt=10**15)
    min_down: int = Field(1, ge=0, lt=10**15)
    ramp_up: float = Field(np.inf, ge=0, allow_inf_nan=True)
    ramp_down: float = Field(np.inf, ge=0, allow_inf_nan=True)
    initial_hours: float = Field(np.inf, allow_inf_nan=True)
    initial_output: float = np.nan
    must_run: bool = False
    reserve_price: float = Field(0.0, ge=0)
    max_reserve: float = Field(np.inf, ge=0, allow_inf_nan=True)
    warm_hours: float = Field(np.inf, ge=0, allow_inf_nan=True)
    warm_startup_cost: float = Field(0.0, ge=0)
    cold_hours: float = Field(np.inf, ge=0, allow_inf_nan=True)
    cold_startup_cost: float = Field(0.0, ge=0)
    startup_ramp: float = Field(np.inf, ge=0, allow_inf_nan=True)
    shutdown_ramp: float = Field(np.inf, ge=0, allow_inf_nan=True)
    ramp_limits_reserve: bool = False


class _Unit(_Commitment, _Buyer):
    """Costs `intercept + slope * q` at the margin."""

    fixed_cost: float = 0.0
    qmin: float = Field(np.nan, allow_inf_nan=True)
    qmax: float = Field(np.nan, allow_inf_nan=True)


class _Grid(Settings):
    base_mva: float = Field(100.0, gt=0)
    buses: list[_Bus] = Field(min_length=1)
    branches: list[_Branch] = Field(default_factory=list)
    units: list[_Unit] = Field(min_length=1)
    buyers: list[_Buyer] = Field(default_factory=list)


def is_case_table(values: Mapping[str, Any]) -> bool:
    """As against a PYPOWER dict."""
    return "bus" not in values and not _Grid.model_fields.keys().isdisjoint(values)


def case_from_toml(values: Mapping[str, Any], path: Path | None = None) -> Case:
    """Buyers follow the sellers in `case.units`, with negative output."""
    whole, table = (str(path), "[case]: ") if path else ("the case dict", "")
    place = cache(lambda key: f"{locate_key(path, key)}: [case]" if path else whole)  # a slip may recur
    try:
        grid = validate(_Grid, values, place)
    except RecursionError:
        raise InputError(f"{whole}: its lists or tables are nested too deeply.") from None
    limits = [(u.bus, u.qmax, u.qmin, u.in_service, u.pmax, u.pmin) for u in grid.units]
    limits += [(b.bus, 0.0 - b.qmin, 0.0 - b.qmax, b.in_service, 0.0 - b.pmin, -b.pmax) for b in grid.buyers]
    costs = [(unit.slope / 2, unit.intercept, unit.fixed_cost) for unit in grid.units]
    costs += [(buyer.slope / 2, buyer.intercept, 0.0) for buyer in grid.buyers]
    fields = {
        "baseMVA": grid.base_mva,
        "bus": _rows(bus.matpower_row for bus in grid.buses),
        "branch": _rows(branch.matpower_row for branch in grid.branches),
        "gen": _rows((bus, 0, 0, qmax, qmin, 1, 0, *active) for bus, qmax, qmin, *active in limits),
        "gencost": _rows((2, 0, 0, 3, *cost) for cost in costs),
    }

    def entry(field: str, row: int | None) -> tuple[str, int | None]:
        key = {"bus": "buses", "branch": "branches", "baseMVA": "base_mva"}.get(field, "units")
        if key == "units" and row is not None and row >= len(grid.units):
            return "buyers", row - len(grid.units)
        return key, row

    def locate(field: str, row: int | None) -> str:
        key, index = entry(field, row)
        if index is None or path is None:
            return whole
        lines = _entry_lines(read_text(path, any_code_page=True), key)
        return f"{path}, line {lines[index]}" if len(lines) == len(values[key]) else str(path)

    def label(field: str, row: int | None) -> str:
        key, index = entry(field, row)
        return f"{table}{key}" if index is None else f"{table}{key} entry {index + 1}"

    case = case_from_tables(path.stem if path else "case", fields, locate, label)
    rows = [*grid.units, *[_Commitment.model_construct()] * len(grid.buyers)]
    columns: dict[str, Any] = {key: [getattr(row, key) for row in rows] for key in _Commitment.model_fields}
    columns["free_power_factor"] = False  # a buyer keeps it here even if it must buy some MW
    return replace(case, units=replace(case.units, **columns))


def _entry_lines(text: str, key: str) -> list[int]:
    """The line of each entry of a list, written under [[case.key]] headers or as key = [{...}, ...]."""
    lines, in_list = [], False
    for number, line in enumerate(text.split("\n"), 1):
        code = "".join(line.partition("#")[0].split())
        in_list = in_list or code.removeprefix("case.").startswith(f"{key}=[")
        lines += [number] * (code.count("{") if in_list else code == f"[[case.{key}]]")
        in_list = in_list and "]" not in code
    return lines


def _rows(rows: Any) -> Floats:
    return np.array(list(rows), dtype=float)
