"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._core.documents import parse_toml
from .._core.errors import InputError, brief
from ..game import Scenario, load_scenario
from .printing import print_aside

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A bundled name, a scenario file (.toml), or a grid's file or folder."
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting of the scenario. May be repeated."),
]
Flow = Annotated[str | None, typer.Option(metavar="MODEL", help="The network model: dc or ac.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Processes.  [default: one per core, which is also the most]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler. Needs the extra `cluster`.")
]
CheckpointSeconds = Annotated[
    float, typer.Option(metavar="S", min=0, help="How often an unfinished training is saved.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def scenario_of(
    name: str, overrides: list[str] | None, flow: str | None, profile: Path | None = None
) -> Scenario:
    flags = {key: value for key, value in (("flow", flow), ("profile", profile)) if value}
    scenario = load_scenario(name, **parse_pairs("--set", overrides) | flags)
    if scenario.profile is not None:
        _say_if_too_large(scenario)
    return scenario


def _say_if_too_large(scenario: Scenario) -> None:
    """A country's load on a test grid is nearly all shed."""
    case, own = scenario.case, scenario.layout.given.buses
    load = case.buses.load[case.buses.in_service].sum()
    capacity = case.units.pmax[case.units.in_service].clip(0).sum()
    if load > capacity > 0:
        fitting = own.load[own.in_service].sum()
        fitting = fitting if 0 < fitting < capacity else capacity / 2
        scale = scenario.settings.load_scale * fitting / load
        print_aside(
            f"The mean load is {load:,.0f} MW and the units have {capacity:,.0f} MW, so load is shed. To "
            f"bring it to {fitting:,.0f} MW, add --set load_scale={scale:.3g}"
        )


def parse_pairs(flag: str, pairs: list[str] | None) -> dict[str, Any]:
    """A value is read as in a TOML file. Anything else is text, so words need no quotes."""
    values = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, got {brief(pair)}.")
        try:
            values[key] = parse_toml(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            values[key] = {"True": True, "False": False}.get(text, text)
    return values
