"""`elecmarket clear` on a day-ahead scenario."""

from dataclasses import fields

import numpy as np

from .._core.errors import InputError
from ..clearing import Status
from ..game import Day, Scenario, clear_day
from ..grid import Case
from ..reports.tables import Table, listed, number
from .printing import print_json, print_tables

MONEY = {
    "fuel": "fuel, with idling and starts",
    "reserve_cost": "reserve",
    "incentive": "incentives",
    "penalty": "less penalties",
    "shortage": "lost load, lost reserve and spill",
    "operation_cost": "operation cost",
    "customer_benefit": "customers' gain from the program",
}


def print_day(scenario: Scenario, as_json: bool) -> None:
    day, case = clear_day(scenario), scenario.case
    schedule = day.schedule
    if as_json:
        totals = {name: getattr(day, name) for name in (*MONEY, "swali", "rtp_gap")}
        hourly = {name: getattr(day, name) for name in ("load", "base_load", "tariff", "price")}
        arrays = {
            field.name: getattr(schedule, field.name) for field in fields(schedule) if field.name[0] != "_"
        }
        print_json({"scenario": scenario.name, "bus": case.buses.number, "totals": totals} | hourly | arrays)
    if np.isnan(day.fuel):
        cause = Status(int(schedule.status)).name.lower()
        raise InputError(
            f"{scenario.name}: the day does not clear ({cause}). Check its limits and time_limit."
        )
    if not as_json:
        program = scenario.settings.program
        heading = f"{scenario.name} at cost" + f", under {program}" * (program != "none")
        tables = [_hour_table(case, day), _unit_table(case, day), _money_table(scenario, day)]
        print_tables(f"{heading}: {number(day.operation_cost, ',.0f')} $ for the day", tables)


def _hour_table(case: Case, day: Day) -> Table:
    schedule, lmp = day.schedule, day.schedule.lmp[:, case.buses.in_service]
    columns = {"load MW": day.load}
    if (day.load != day.base_load).any():
        columns |= {"without program": day.base_load, "tariff": day.tariff}
    columns |= {"mean LMP": day.price, "lowest": lmp.min(axis=1), "highest": lmp.max(axis=1)}
    columns["reserve price"] = schedule.reserve_price
    lacking = {
        "shed MW": schedule.shed,
        "spill MW": schedule.spill,
        "lost reserve MW": schedule.reserve_shortfall,
    }
    columns |= {name: mw.reshape(len(lmp), -1).sum(axis=1) for name, mw in lacking.items() if mw.any()}
    rows = [[str(hour), *map(number, values)] for hour, values in enumerate(zip(*columns.values()), 1)]
    lines = [case.branch_label(row) for row in np.flatnonzero(schedule.line_multiplier.any(axis=0)).tolist()]
    note = f"Prices are in $/MWh. Congested in some hour: {listed(lines) or 'none'}."
    return Table("Hours", ["hour", *columns], rows, note)


def _unit_table(case: Case, day: Day) -> Table:
    schedule = day.schedule
    cost = schedule.fuel_cost + schedule.startup_cost + schedule.reserve_cost
    columns = {"MWh": schedule.dispatch.sum(axis=0), "revenue $": schedule.revenue, "cost $": cost}
    columns["uplift $"] = schedule.uplift
    rows = [
        [str(unit + 1), str(case.buses.number[case.units.bus[unit]]), _spans(schedule.on[:, unit])]
        + [number(values[unit], ",.0f") for values in columns.values()]
        for unit in np.flatnonzero(case.units.in_service)
    ]
    note = "Uplift is what a unit would need on top of its revenue to cover its cost."
    return Table("Units", ["unit", "bus", "hours on", *columns], rows, note, text_columns=3)


def _spans(on: np.ndarray) -> str:
    """Such as 1-3, 9."""
    edges = np.flatnonzero(np.diff(on.astype(int), prepend=0, append=0)).reshape(-1, 2)
    return (
        ", ".join(f"{start + 1}" + f"-{stop}" * (stop > start + 1) for start, stop in edges.tolist())
        or "none"
    )


def _money_table(scenario: Scenario, day: Day) -> Table:
    rows = [[label, number(getattr(day, key), ",.0f")] for key, label in MONEY.items() if getattr(day, key)]
    note, gap = f"SWALI is {number(day.swali)}.", day.schedule.gap
    if day.schedule.status == Status.TIME_LIMIT:
        note += " The search stopped at time_limit."
    if np.isfinite(gap):
        note += f" The commitment is within {gap:.2%} of the cheapest."
    if "RTP" in scenario.settings.program_parts:
        note += f" The load is within {number(day.rtp_gap)} MW of its answer to the real-time tariff."
    return Table("The day", ["", "$"], rows, note)
