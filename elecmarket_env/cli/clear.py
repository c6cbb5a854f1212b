"""`elecmarket clear`"""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np
import typer

from .._core.errors import InputError
from .._core.files import plain
from ..clearing import Clearing, Status
from ..clearing.result import added_columns, is_congested
from ..game import Game, Scenario, load_scenario
from ..game.tidy import clearing_tables
from ..grid import Case
from ..markets.design import market_of
from ..reports.request import describe_scenario
from ..reports.tables import Table, market_note, number
from ..runs.folder import claim_folder
from ..scenarios.settings import ScenarioSettings
from .clear_profile import profile_tables
from .day import choose_days, print_days
from .options import AsJson, Flow, Overrides, ScenarioName, scenario_of
from .printing import print_json, print_paragraph, print_profiles, print_tables

AC_RESULTS = (
    "loss",
    "voltage",
    "angle",
    "reactive_dispatch",
    "reactive_price",
    "line_loss",
    "dc_line_reactive_from",
    "dc_line_reactive_to",
)


def clear(
    name: ScenarioName = "pjm5",
    flow: Flow = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Clear every period of this load or capacity profile.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the results there as CSV.")
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
    day: Annotated[
        str | None,
        typer.Option(
            "--day", metavar="DAY", help="Of a day-ahead profile: a date, a number, FIRST:LAST or all."
        ),
    ] = None,
) -> None:
    """Clear with every offer at cost: at the mean load, a day ahead, or in each period of a profile."""
    scenario = scenario_of(name, overrides, flow, profile)
    print_profiles([scenario.profile], as_json)
    if day is not None and not scenario.settings.is_day_ahead:
        raise InputError("--day is for a day-ahead market. A spot market clears every period of its profile.")
    days = choose_days(scenario, day)
    if out:
        task = {"task": "clear"} | ({"days": [days[0], days[-1]]} if day else {})
        claim_folder(out, cast(dict[str, Any], plain(describe_scenario(scenario) | task)))
    if scenario.settings.is_day_ahead:
        print_days(scenario, days, as_json, out)
        if not as_json and (note := _unapplied(scenario.settings)):
            print_paragraph(note)
        return
    result = _clear_at_cost(scenario)
    if as_json:
        print_json(_as_json(scenario, result))
    elif not np.all(result.status):
        _print_tables(scenario, result)
    if out:
        for table_name, table in clearing_tables(scenario, result, _times(scenario)).items():
            table.to_csv(out / f"{table_name}.csv")
    if np.any(result.status):
        failed = np.flatnonzero(result.status)
        cause = Status(int(np.ravel(result.status)[failed[0]])).name.lower()
        when = (
            f" in {len(failed):,} period(s), from {scenario.profile.label(failed[0])}"
            if scenario.profile
            else ""
        )
        raise InputError(
            f"{name}: the market does not clear{when} ({cause}). Check the limits of its lines and units."
        )


def _clear_at_cost(scenario: Scenario) -> Clearing:
    if scenario.profile is None and scenario.settings.market == "spot":  # this needs no unit that can bid
        return market_of(scenario).clear()
    plain = {"price_cap": None, "blocks": 1, "strategic": "sellers", "pricing": "lmp"}
    game = Game(load_scenario(scenario, **plain, rules=[], contracts=[]))
    return game.at_cost if scenario.profile is None else game.play_profile().clearing


def _times(scenario: Scenario) -> list[str]:
    profile = scenario.profile
    return [] if profile is None else [profile.label(period) for period in range(len(profile))]


def _as_json(scenario: Scenario, result: Clearing) -> dict[str, Any]:
    names = [field.name for field in fields(result) if field.name[0] != "_"]
    names += ["energy", "congestion", *AC_RESULTS * (scenario.settings.flow == "ac")]
    head: dict[str, Any] = {"scenario": scenario.name, "bus": scenario.case.buses.number}
    if scenario.profile:
        head["time"] = _times(scenario)
    return head | {name: getattr(result, name) for name in names}


def _print_tables(scenario: Scenario, result: Clearing) -> None:
    case, profile = scenario.case, scenario.profile
    if profile is None:
        tables = [
            _bus_table(case, result, scenario.settings.flow == "ac"),
            _unit_table(case, result),
            _line_table(case, result),
        ]
        print_tables(
            f"{scenario.name} at cost: {number(float(result.cost))} $/h", tables + _market_tables(result)
        )
    else:
        heading = f"{scenario.name} at cost: {len(profile):,} periods of {profile.period_hours:g} h"
        print_tables(heading, profile_tables(case, profile, result) + _market_tables(result))
    if note := f"{market_note(scenario.settings.record())} {_unapplied(scenario.settings)}".strip():
        print_paragraph(note)


def _market_tables(result: Clearing) -> list[Table]:
    rows = [[name, number(values.mean())] for name, values in added_columns(result, "market", True).items()]
    return [Table("Market", ["", "mean" if result.lmp.ndim > 1 else "at cost"], rows)] if rows else []


def _unapplied(rules: ScenarioSettings) -> str:
    stated = [f"pricing = {rules.pricing!r}"] * (rules.pricing != "lmp")
    stated += [] if rules.price_cap is None else [f"price_cap = {rules.price_cap:g}"]
    stated += ["the scenario's rules"] * bool(rules.rules)
    return f"These are the LMPs of the true costs, without {' or '.join(stated)}." if stated else ""


def _bus_table(case: Case, result: Clearing, on_ac: bool) -> Table:
    columns = {"load MW": case.buses.load, "LMP $/MWh": result.lmp}
    columns |= {"energy": result.energy, "congestion": result.congestion} | added_columns(result, "bus", True)
    if on_ac:
        columns |= {"loss": result.loss, "voltage": result.voltage}
    columns |= {name: mw for name, mw in (("shed MW", result.shed), ("spill MW", result.spill)) if mw.any()}
    rows = [
        [
            str(case.buses.number[bus]),
            *(
                number(values[bus], ",.3f" if name == "voltage" else ",.2f")
                for name, values in columns.items()
            ),
        ]
        for bus in np.flatnonzero(case.buses.in_service)
    ]
    note = f"The lines lose {number(result.line_loss.sum())} MW." if on_ac else ""
    return Table("Buses", ["bus", *columns], rows, note)


def _unit_table(case: Case, result: Clearing) -> Table:
    units, more = case.units, added_columns(result, "unit", True)
    rows = [
        [str(unit + 1), str(case.buses.number[units.bus[unit]])]
        + [number(values[unit]) for values in (result.dispatch, units.pmin, units.pmax, *more.values())]
        for unit in np.flatnonzero(units.in_service)
    ]
    note = "A buyer's output is negative." if units.is_buyer.any() else ""
    return Table("Units", ["unit", "bus", "output MW", "min", "max", *more], rows, note, text_columns=2)


def _line_table(case: Case, result: Clearing) -> Table:
    rows = [
        [case.branch_label(row), number(result.flow[row]), number(abs(result.line_multiplier[row]))]
        for row in np.flatnonzero(is_congested(result.line_multiplier)).tolist()
    ]
    return Table(
        "Lines",
        ["congested line", "flow MW", "multiplier $/MWh"],
        rows,
        "" if rows else "No line is congested.",
    )
