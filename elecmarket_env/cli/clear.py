"""`elecmarket clear`"""

from dataclasses import fields

import numpy as np

from .._core.errors import InputError
from ..clearing import Clearing, Status
from ..game.game import market_of
from ..game.settings import Rules
from ..grid import Case
from ..studies.tables import Table, number
from .day import print_day
from .options import AsJson, Flow, Overrides, ScenarioName, scenario_of
from .printing import print_json, print_line, print_tables

AC_RESULTS = ("loss", "voltage", "angle", "reactive_dispatch", "reactive_price", "line_loss")


def clear(
    name: ScenarioName = "pjm5", flow: Flow = None, overrides: Overrides = None, as_json: AsJson = False
) -> None:
    """Clear the market once, with every offer at cost and the mean load."""
    scenario = scenario_of(name, overrides, flow)
    if scenario.settings.is_day_ahead:
        return print_day(scenario, as_json)
    case, result = scenario.case, market_of(scenario).clear()
    if as_json:
        arrays = {field.name: getattr(result, field.name) for field in fields(result) if field.name[0] != "_"}
        derived = ("energy", "congestion", *AC_RESULTS * (scenario.settings.flow == "ac"))
        parts = {key: getattr(result, key) for key in derived}
        print_json({"scenario": scenario.name, "bus": case.buses.number} | arrays | parts)
    if result.status != Status.OPTIMAL:
        cause = Status(int(result.status)).name.lower()
        raise InputError(
            f"{name}: the market does not clear ({cause}). Check the limits of its lines and units."
        )
    if not as_json:
        tables = [_bus_table(case, result), _unit_table(case, result), _line_table(case, result)]
        print_tables(f"{scenario.name} at cost: {number(float(result.cost))} $/h", tables)
        if note := _unapplied(scenario.settings):
            print_line(f"\n{note}")


def _unapplied(rules: Rules) -> str:
    stated = [f"pricing = {rules.pricing!r}"] * (rules.pricing != "lmp")
    stated += [] if rules.price_cap is None else [f"price_cap = {rules.price_cap:g}"]
    return f"These are the LMPs of the true costs, without {' or '.join(stated)}." if stated else ""


def _bus_table(case: Case, result: Clearing) -> Table:
    columns = {"load MW": case.buses.load, "LMP $/MWh": result.lmp}
    columns |= {"energy": result.energy, "congestion": result.congestion}
    if result._ac is not None:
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
    note = "" if result._ac is None else f"The lines lose {number(result.line_loss.sum())} MW."
    return Table("Buses", ["bus", *columns], rows, note)


def _unit_table(case: Case, result: Clearing) -> Table:
    units = case.units
    rows = [
        [str(unit + 1), str(case.buses.number[units.bus[unit]])]
        + [number(values[unit]) for values in (result.dispatch, units.pmin, units.pmax)]
        for unit in np.flatnonzero(units.in_service)
    ]
    note = "A buyer's output is negative." if units.is_buyer.any() else ""
    return Table("Units", ["unit", "bus", "output MW", "min", "max"], rows, note, text_columns=2)


def _line_table(case: Case, result: Clearing) -> Table:
    rows = [
        [case.branch_label(row), number(result.flow[row]), number(abs(result.line_multiplier[row]))]
        for row in np.flatnonzero(result.line_multiplier).tolist()
    ]
    return Table(
        "Lines",
        ["congested line", "flow MW", "multiplier $/MWh"],
        rows,
        "" if rows else "No line is congested.",
    )
