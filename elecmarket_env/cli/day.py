"""`elecmarket clear` on a day-ahead scenario."""

from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.tidy import TidyTable
from ..clearing import Status
from ..game import Scenario
from ..grid import Case
from ..markets import design_of
from ..markets.day_ahead.day import Day, Operator, dates_of, find_day
from ..reports.tables import Table, listed, number
from .printing import print_json, print_paragraph, print_tables, progress_bar
from .real_time import RealTimeDay, real_time_files, real_time_table

MAX_UNITS = 40  #: that get a row each
MONEY = {
    "fuel": "fuel, with idling and starts",
    "reserve_cost": "reserve",
    "incentive": "incentives",
    "penalty": "less penalties",
    "shortage": "lost load, lost reserve and spill",
    "operation_cost": "operation cost",
    "customer_benefit": "customers' gain from the program",
}


def choose_days(scenario: Scenario, days: str | None) -> range:
    """From the option --day: one day, FIRST:LAST, or all."""
    if days is None:
        return range(1)
    if days == "all" and scenario.profile:
        return range(len(dates_of(scenario)))
    first, _, last = days.partition(":")
    chosen = range(find_day(scenario, first), find_day(scenario, last or first) + 1)
    if not chosen:
        raise InputError(f"--day: {last} is before {first}. Give the first day, and then the last.")
    return chosen


def print_days(scenario: Scenario, chosen: range, as_json: bool, out: Path | None) -> None:
    """One day in full, or a line for each of several."""
    dates, days = dates_of(scenario) if scenario.profile else [""], _clear_in_order(scenario, chosen, as_json)
    labels = [f"day {each}" if each.isdigit() else each for each in dates[chosen.start : chosen.stop]]
    cleared = {n: day for n, day in zip(chosen, days) if not np.isnan(day.fuel)}
    later = list(
        map(RealTimeDay, days, design_of(scenario.settings.market).real_time_at_cost(scenario, cleared))
    )
    if as_json:
        results = [_as_json(day) | ({"day": dates[n]} if dates[n] else {}) for n, day in zip(chosen, days)]
        for result, each in zip(results, later):
            result |= each.as_json()
        head = {"scenario": scenario.name, "bus": scenario.case.buses.number}
        print_json(head | (results[0] if len(chosen) == 1 else {"days": results}))
    if np.isnan(days[-1].fuel):
        label, cause = labels[len(days) - 1] or "the day", Status(int(days[-1].schedule.status)).name.lower()
        raise InputError(
            f"{scenario.name}: {label} does not clear ({cause}). Check its limits and time_limit."
        )
    if out:
        more = real_time_files(scenario, chosen, later) if later else {}
        for name, table in (_hourly_tables(scenario, chosen, days) | more).items():
            table.to_csv(out / f"{name}.csv")
    if as_json:
        return
    program, total = scenario.settings.program, number(sum(day.operation_cost for day in days), ",.0f")
    heading = f"{scenario.name} at cost" + f", under {program}" * (program != "none")
    real_time = [real_time_table(scenario, chosen, labels, later)] if later else []
    total += " $ ahead" if later else " $"
    if len(days) > 1:
        return print_tables(
            f"{heading}: {total} for {len(days)} days", [_day_table(scenario, labels, days), *real_time]
        )
    tables = [_hour_table(scenario.case, days[0]), *_unit_tables(scenario, days[0])]
    when = labels[0] if len(dates) > 1 else "the day"
    print_tables(f"{heading}: {total} for {when}", [*tables, _money_table(scenario, days[0]), *real_time])
    if len(dates) > 1:
        print_paragraph(
            f"The profile has {len(dates)} days. Choose with --day {dates[1]}, FIRST:LAST or all."
        )


def _clear_in_order(scenario: Scenario, chosen: range, quietly: bool) -> list[Day]:
    """Up to the first day that does not clear."""
    operator, state, days = Operator(scenario), None, []
    with nullcontext(None) if quietly or len(chosen) == 1 else progress_bar("days", len(chosen)) as advance:
        for index in chosen:
            days.append(day := operator.clear(operator.rates, day=index, initial=state)[0])
            if np.isnan(day.fuel):
                break
            state = day.schedule.state_after() if scenario.settings.carry_over else None
            if advance:
                advance(1)
    return days


def _as_json(day: Day) -> dict[str, Any]:
    totals = {name: getattr(day, name) for name in (*MONEY, "swali", "rtp_gap")}
    hourly = {name: getattr(day, name) for name in ("load", "base_load", "tariff", "price")}
    names = [field.name for field in fields(day.schedule) if field.name[0] != "_"]
    return {"totals": totals} | hourly | {name: getattr(day.schedule, name) for name in names}


def _hourly_tables(scenario: Scenario, chosen: range, days: list[Day]) -> dict[str, TidyTable]:
    case, bus = scenario.case, scenario.case.buses.number
    when = {"day": np.array(chosen)[:, None, None], "hour": np.arange(len(days[0].load))[:, None] + 1}
    ends = {"from_bus": bus[case.branches.from_bus], "to_bus": bus[case.branches.to_bus]}

    def table(rows: dict[str, Any], *names: str) -> TidyTable:
        values = {name: np.array([getattr(day.schedule, name) for day in days]) for name in names}
        return TidyTable.of_arrays(when | rows | values)

    units = {"unit": np.arange(len(case.units)) + 1, "bus": bus[case.units.bus]}
    return {
        "buses": table({"bus": bus}, "lmp", "shed", "spill"),
        "units": table(units, "on", "dispatch", "reserve"),
        "branches": table({"branch": np.arange(len(case.branches)) + 1} | ends, "flow", "line_multiplier"),
    }


def _day_table(scenario: Scenario, labels: list[str], days: list[Day]) -> Table:
    rows = [
        [label, number(day.load.sum(), ",.0f"), number(day.operation_cost, ",.0f")]
        + [number(value) for value in (day.price.mean(), day.price.min(), day.price.max())]
        + [number(day.schedule.shed.sum(), ",.1f"), number(day.schedule.gap, ".2%")]
        for label, day in zip(labels, days)
    ]
    note = "Prices are over the hours, in $/MWh. The gap is how much cheaper another commitment could be. "
    note += "Each day starts " + (
        "where the one before it ended."
        if scenario.settings.carry_over
        else "afresh, as carry_over is false."
    )
    return Table(
        "Days", ["day", "MWh", "cost $", "mean LMP", "lowest", "highest", "shed MWh", "gap"], rows, note
    )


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


def _unit_tables(scenario: Scenario, day: Day) -> list[Table]:
    """A row for each unit, or if those are many, for each owner and each pattern of hours."""
    case, schedule = scenario.case, day.schedule
    cost = schedule.fuel_cost + schedule.startup_cost + schedule.reserve_cost
    columns = {"MWh": schedule.dispatch.sum(axis=0), "revenue $": schedule.revenue, "cost $": cost}
    columns["uplift $"] = schedule.uplift
    note = "Uplift is what a unit would need on top of its revenue to cover its cost."
    live = np.flatnonzero(case.units.in_service).tolist()

    def sums(units: list[int]) -> list[str]:
        return [number(values[units].sum(), ",.0f") for values in columns.values()]

    if len(live) <= MAX_UNITS:
        rows = [
            [
                str(unit + 1),
                str(case.buses.number[case.units.bus[unit]]),
                _spans(schedule.on[:, unit]),
                *sums([unit]),
            ]
            for unit in live
        ]
        return [Table("Units", ["unit", "bus", "hours on", *columns], rows, note, text_columns=3)]
    owners = scenario.owners | {"no owner": sorted(set(live).difference(*scenario.owners.values()))}
    rows = [[name, str(len(units)), *sums(units)] for name, units in owners.items() if units]
    patterns: dict[str, list[int]] = {}
    for unit in sorted(live, key=lambda unit: -schedule.on[:, unit].sum()):
        patterns.setdefault(_spans(schedule.on[:, unit]), []).append(unit)
    runs = [
        [hours, listed([unit + 1 for unit in units]), number(case.units.pmax[units].sum(), ",.0f")]
        for hours, units in patterns.items()
    ]
    return [
        Table(
            "Commitment",
            ["hours on", "units", "capacity MW"],
            runs,
            "--json and --out give every unit.",
            text_columns=2,
        ),
        Table("Owners", ["owner", "units", *columns], rows, note),
    ]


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
