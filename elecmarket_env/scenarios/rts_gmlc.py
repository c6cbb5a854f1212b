"""The settings that a folder in the layout of RTS-GMLC brings beside its grid."""

from pathlib import Path
from typing import Any

from ..grid.rts_gmlc import find_series, read_plants

COMPANIES_PER_AREA = 3


def settings_of_folder(tables: Path) -> dict[str, Any]:
    """Its day-ahead series, CO2 rates and stores, and companies, which bid. The stores offer at cost."""
    plants = read_plants(tables)
    owners = [units for area in plants.thermal.values() for units in companies(area)]
    stated = {"profile": find_series(tables), "storage": plants.storage}
    bidders = {"owners": owners, "strategic": [f"genco_{number}" for number in range(len(owners))]}
    return stated | {"emission_rates": plants.emission_rates} | (bidders if owners else {})


def companies(stations: dict[int, dict[int, float]]) -> list[list[int]]:
    """Deal out an area's stations from the largest down, each to the company with the least MW so far.

    A station is all thermal units at one bus, as their MW by unit.
    """
    holdings: list[dict[int, float]] = [{} for _ in range(min(COMPANIES_PER_AREA, len(stations)))]
    for station in sorted(stations.values(), key=lambda units: -sum(units.values())):
        min(holdings, key=lambda units: (sum(units.values()), len(units))).update(station)
    return [sorted(units) for units in holdings]
