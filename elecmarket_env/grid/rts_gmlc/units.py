"""gen.csv and storage.csv: costs from heat rates, commitment data, CO2 rates and stores."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import Array, Floats
from ..csv_file import File, plain
from .folder import in_any_case

POUNDS_PER_TONNE = 2204.62262
RESERVE_MINUTES = 10  #: in which spinning reserve must be delivered
MOST_POINTS = 20
FUEL_PRICE, CO2 = "Fuel Price $/MMBTU", "Emissions CO2 Lbs/MMBTU"
TIMES = ("Min Up Time Hr", "Min Down Time Hr", "Start Time Warm Hr", "Start Time Cold Hr")
HEATS = ("Start Heat Hot MBTU", "Start Heat Warm MBTU", "Start Heat Cold MBTU")
RAMP, START, STOP = "Ramp Rate MW/Min", "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $"
PUMP, ROUND_TRIP = "Pump Load MW", "Storage Roundtrip Efficiency"


class Generators:
    """The rows of gen.csv. A unit with a fuel price is thermal: only those are switched on and off.

    Attributes:
        count: how many of them are in the case. Stores at the end of the file are left out, since a scenario
            adds its storage there. Any other store stays as a row that is out of service.
    """

    def __init__(self, tables: Path) -> None:
        self.file = file = File(in_any_case(tables, "gen.csv"), "GEN UID")
        self.names = [plain(name) for name in file.texts("GEN UID")]
        repeated = np.ones(len(file), bool)
        repeated[np.unique(self.names, return_index=True)[1]] = False
        file.refuse(repeated, "GEN UID", "is used twice. Give each unit its own name.")
        self._shares = [f"Output_pct_{k}" for k in range(MOST_POINTS)]
        self._rates = ["HR_avg_0", *(f"HR_incr_{k}" for k in range(1, MOST_POINTS))]
        amounts = [*TIMES, *HEATS, RAMP, START, STOP, PUMP, ROUND_TRIP, CO2]
        self._curves = file.numbers(
            ["Bus ID", "PMax MW", "PMin MW", FUEL_PRICE],
            [*self._shares, *self._rates, *amounts, "VOM", "QMax MVAR", "QMin MVAR"],
        )
        for name in (*amounts, FUEL_PRICE, "PMin MW"):
            file.refuse(self._curves[name] < 0, name, "is negative.")
        kind = np.array([plain(name) for name in file.texts("Unit Type")], str)
        self.is_store, self.is_nuclear = kind == "storage", kind == "nuclear"
        self.is_thermal = (self[FUEL_PRICE] > 0) & ~self.is_store
        for name in (name for name in (*TIMES, *HEATS, RAMP, START, STOP, CO2, "VOM") if name in file):
            file.refuse(self.is_thermal & np.isnan(self._curves[name]), name, "is missing. Give a number.")
        self.pmin, self.pmax = self["PMin MW"] * (kind != "csp"), self["PMax MW"]
        self.count = int(np.flatnonzero(~self.is_store).max(initial=-1)) + 1

    def __getitem__(self, name: str) -> Floats:
        """With 0 for what is left out."""
        return np.nan_to_num(self._curves[name])

    def fuel_curve(self, row: int) -> tuple[Floats, Floats]:
        """MW at each point, and MMBTU/h there: the average heat rate up to the first, then increments."""
        if not self.is_thermal[row]:
            return np.array([0.0, max(self.pmax[row], 1.0)]), np.zeros(2)
        shares, rates = (
            np.array([self._curves[k][row] for k in each]) for each in (self._shares, self._rates)
        )
        count = max(int(np.flatnonzero(~np.isnan(shares) | (rates > 0)).max(initial=0)) + 1, 2)
        for name, value in zip(self._shares[:count] + self._rates[:count], [*shares[:count], *rates[:count]]):
            if not value >= 0:
                raise self.file.sheet.error(row, f"its heat rate curve needs a number from 0 for {name}.")
        if (np.diff(shares[:count]) <= 0).any() or shares[count - 1] > 1.001:
            raise self.file.sheet.error(row, "its Output_pct must rise from point to point, up to 1.")
        output = shares[:count] * self.pmax[row]
        return output, np.cumsum(np.diff(output, prepend=0.0) * rates[:count]) / 1000

    def cost_table(self) -> Floats:
        """As MATPOWER's gencost: fuel price * fuel + VOM * output at each point."""
        table = np.zeros((self.count, 4 + 2 * MOST_POINTS))
        price, upkeep = self[FUEL_PRICE], self["VOM"] * self.is_thermal
        for row in range(self.count):
            output, fuel = self.fuel_curve(row)
            points = np.column_stack([output, price[row] * fuel + upkeep[row] * output]).ravel()
            table[row, : 4 + len(points)] = 1, 0, 0, len(output), *points
        return table

    def commitment(self) -> dict[str, Array]:
        """The columns of `Units`. Times are rounded up, and no start is cheaper than a hotter one."""
        thermal = self.is_thermal
        up, down, warm_hours, cold_hours = (np.ceil(self[name]) for name in TIMES)
        down, warm_hours = np.maximum(down, 1), np.minimum(warm_hours, cold_hours)
        heats = np.maximum.accumulate([self[name] for name in HEATS])
        hot, warm, cold = (heats * self[FUEL_PRICE] + self[START]) * thermal
        soonest = np.where(down >= cold_hours, cold, np.where(down >= warm_hours, warm, hot))
        gets_warm, gets_cold = (warm > soonest) & (warm_hours < cold_hours), cold > soonest
        ramp = np.where(thermal & (self[RAMP] > 0), self[RAMP], np.inf)
        columns = {
            "startup_cost": soonest,
            "warm_hours": np.where(gets_warm, warm_hours, np.inf),
            "warm_startup_cost": warm * gets_warm,
            "cold_hours": np.where(gets_cold, cold_hours, np.inf),
            "cold_startup_cost": cold * gets_cold,
            "shutdown_cost": self[STOP] * thermal,
            "min_up": np.where(thermal, np.maximum(up, 1), 1),
            "min_down": np.where(thermal, down, 1),
            "ramp_up": 60 * ramp,
            "ramp_down": 60 * ramp,
            "max_reserve": np.where(thermal, RESERVE_MINUTES * ramp, 0.0),
            "ramp_limits_reserve": thermal,
            "must_run": ~thermal | self.is_nuclear,
        }
        return {name: values[: self.count] for name, values in columns.items()}


@dataclass(frozen=True)
class Plants:
    """What a folder says of its units beyond the case. Units are counted from 1."""

    emission_rates: dict[int, float]  #: t/MWh at full output
    storage: list[dict[str, Any]]  #: as the setting `storage`
    thermal: dict[str, dict[int, dict[int, float]]]  #: MW by area, bus and unit


def read_plants(tables: Path) -> Plants:
    units, buses = Generators(tables), File(in_any_case(tables, "bus.csv"), "Bus ID")
    area = dict(zip(buses.numbers(["Bus ID"])["Bus ID"].tolist(), map(plain, buses.texts("Area"))))
    plants = Plants({}, _stores(units, tables), {})
    for row in np.flatnonzero(units.is_thermal).tolist():
        (output, fuel), bus = units.fuel_curve(row), int(units["Bus ID"][row])
        plants.thermal.setdefault(area[bus], {}).setdefault(bus, {})[row + 1] = float(units.pmax[row])
        if pounds := units[CO2][row]:
            plants.emission_rates[row + 1] = round(
                float(pounds * fuel[-1] / output[-1] / POUNDS_PER_TONNE), 6
            )
    return plants


def _stores(units: Generators, tables: Path) -> list[dict[str, Any]]:
    """The energy is that of the head reservoir. Charging and discharging share the losses equally."""
    if not units.is_store.any():
        return []
    file = File(in_any_case(tables, "storage.csv"), "GEN UID")
    full, first = file.numbers(["Max Volume GWh", "Initial Volume GWh"]).values()
    file.refuse(full <= 0, "Max Volume GWh", "must be above 0.")
    file.refuse((first < 0) | (first > full), "Initial Volume GWh", "must be from 0 to Max Volume GWh.")
    places = zip(file.texts("GEN UID"), file.texts("position"))
    heads = {plain(name): row for row, (name, position) in enumerate(places) if plain(position) == "head"}
    is_store, percent, refuse = units.is_store, units[ROUND_TRIP], units.file.refuse
    refuse(is_store & ~np.isin(units.names, list(heads)), "GEN UID", "has no head row in storage.csv.")
    refuse(is_store & ((percent <= 1) | (percent > 100)), ROUND_TRIP, "must be a percentage above 1.")
    refuse(is_store & (units[PUMP] != units.pmax), PUMP, "must equal PMax MW, as a store has one power.")
    return [
        {
            "bus": int(units["Bus ID"][row]),
            "power": float(units.pmax[row]),
            "energy": float(1000 * full[head := heads[units.names[row]]]),
            "initial_charge": float(first[head] / full[head]),
            **dict.fromkeys(
                ("charge_efficiency", "discharge_efficiency"), float(np.sqrt(percent[row] / 100))
            ),
        }
        for row in np.flatnonzero(is_store).tolist()
    ]
