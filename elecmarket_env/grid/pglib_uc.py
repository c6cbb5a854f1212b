"""The unit commitment files of PGLib-UC (github.com/power-grid-lib/pglib-uc): one bus, and a day of hours."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from .._core.errors import InputError
from .._core.text import printable, read_text
from .case import Case
from .profiles import Profile
from .tables import case_from_tables

MAX_HOURS = 168

_Amount = Annotated[float, Field(ge=0, lt=1e15)]
_Hours = Annotated[int, Field(ge=0, lt=10**15)]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class _Start(_Entry):
    lag: _Hours
    cost: _Amount


class _Point(_Entry):
    mw: _Amount
    cost: float = Field(gt=-1e15, lt=1e15)


class _Thermal(_Entry):
    name: str = ""
    must_run: Literal[0, 1]
    power_output_minimum: _Amount
    power_output_maximum: _Amount
    ramp_up_limit: _Amount
    ramp_down_limit: _Amount
    ramp_startup_limit: _Amount
    ramp_shutdown_limit: _Amount
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    unit_on_t0: Literal[0, 1]
    power_output_t0: _Amount
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: list[_Start] = Field(min_length=1, max_length=3)
    piecewise_production: list[_Point] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        points, lags = self.piecewise_production, [start.lag for start in self.startup]
        limits = self.power_output_minimum, self.power_output_maximum
        if not np.allclose((points[0].mw, points[-1].mw), limits, rtol=1e-6, atol=1e-6):
            raise ValueError(
                "piecewise_production must run from power_output_minimum to power_output_maximum"
            )
        if lags != sorted(set(lags)) or (len(lags) > 1 and lags[0] > max(self.time_down_minimum, 1)):
            raise ValueError("the lags of startup must rise, from at most time_down_minimum")
        return self

    @property
    def columns(self) -> dict[str, float]:
        """Those of `Units`."""
        columns = {
            "startup_cost": self.startup[0].cost,
            "min_up": self.time_up_minimum,
            "min_down": self.time_down_minimum,
            "ramp_up": self.ramp_up_limit,
            "ramp_down": self.ramp_down_limit,
            "startup_ramp": self.ramp_startup_limit,
            "shutdown_ramp": self.ramp_shutdown_limit,
            "initial_hours": self.time_up_t0 if self.unit_on_t0 else -self.time_down_t0,
            "initial_output": self.power_output_t0 * self.unit_on_t0,
            "must_run": self.must_run,
            "ramp_limits_reserve": True,
        }
        for kind, start in zip(("cold", "warm"), self.startup[:0:-1]):
            columns |= {f"{kind}_hours": start.lag, f"{kind}_startup_cost": start.cost}
        return columns


class _Renewable(_Entry):
    name: str = ""
    power_output_minimum: list[_Amount]
    power_output_maximum: list[_Amount]


class _Day(_Entry):
    time_periods: int = Field(ge=1, le=MAX_HOURS)
    demand: list[_Amount]
    reserves: list[_Amount]
    thermal_generators: dict[str, _Thermal] = Field(min_length=1)
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, plant in self.renewable_generators.items():
            series |= {f"{name}: {key}": values for key, values in plant if key != "name"}
            if any(low > high for low, high in zip(plant.power_output_minimum, plant.power_output_maximum)):
                raise ValueError(f"{name}: power_output_minimum is above power_output_maximum in some hour")
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values, but time_periods is {self.time_periods}")
        return self


def is_pglib_uc(path: Path) -> bool:
    return path.suffix.lower() == ".json" and path.is_file() and '"thermal_generators"' in read_text(path)


def read_pglib_uc(path: Path) -> tuple[Case, Profile]:
    """The thermal units in the file's order, then the renewable ones that ever have any capacity."""
    day = _parse(path)
    thermal = list(day.thermal_generators.values())
    plants = {
        name: plant for name, plant in day.renewable_generators.items() if any(plant.power_output_maximum)
    }
    names, hours = [*day.thermal_generators, *plants], day.time_periods
    least = np.reshape([plant.power_output_minimum for plant in plants.values()], (-1, hours)).T
    most = np.reshape([plant.power_output_maximum for plant in plants.values()], (-1, hours)).T
    limits = [(unit.power_output_maximum, unit.power_output_minimum) for unit in thermal]
    limits += [(pmax, 0.0) for pmax in most.max(axis=0)]
    costs = np.zeros((len(names), 4 + 2 * max(len(unit.piecewise_production) for unit in thermal)))
    costs[:, :4] = 2, 0, 0, 1
    for row, points in zip(costs, (unit.piecewise_production for unit in thermal)):
        row[4] = points[0].cost
        if len(points) > 1:
            row[: 4 + 2 * len(points)] = 1, 0, 0, len(points), *(x for p in points for x in (p.mw, p.cost))
    tables = {
        "baseMVA": 100.0,
        "bus": [(1, 3, np.mean(day.demand), 0, 0, 0, 1, 1, 0, 0, 1, np.nan, np.nan)],
        "branch": np.zeros((0, 11)),
        "gen": [(1, 0, 0, np.nan, np.nan, 1, 0, 1, *each) for each in limits],
        "gencost": costs,
    }

    def label(field: str, row: int | None) -> str:
        return field if row is None or field == "bus" else printable(names[row])

    case = case_from_tables(path.stem, tables, lambda field, row: str(path), label)
    rows = [unit.columns for unit in thermal] + [{"must_run": True, "max_reserve": 0.0}] * len(plants)
    columns: dict[str, Any] = {
        name: [row.get(name, usual) for row, usual in zip(rows, getattr(case.units, name))]
        for name in {name for row in rows for name in row}
    }
    profile = Profile(
        name=path.stem,
        period_hours=1.0,
        day=np.zeros(hours, np.int64),
        hour=np.arange(hours, dtype=np.float64) % 24,
        load=np.array(day.demand),
        buses=np.zeros(0, np.int64),
        bus_load=np.zeros((hours, 0)),
        units=len(thermal) + 1 + np.arange(len(plants)),
        capacity=most,
        minimum=least,
        reserve=np.array(day.reserves),
    )
    return replace(case, units=replace(case.units, **columns)), profile


def _parse(path: Path) -> _Day:
    try:
        return _Day.model_validate(json.loads(read_text(path)))
    except ValidationError as error:
        fault = error.errors()[0]
        cause = "a PGLib-UC file has no such key" if fault["type"] == "extra_forbidden" else fault["msg"]
        words = [str(path), *map(str, fault["loc"]), cause.removeprefix("Value error, ")]
        raise InputError(printable(": ".join(words)) + ".") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}.") from None
