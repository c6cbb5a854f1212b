"""A CSV table that gives a case's units their costs, limits and owners."""

import unicodedata
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.errors import InputError, brief, suggest
from .._core.text import printable
from .case import Case
from .csv_file import File, plain

COSTS = ("intercept", "slope", "fixed_cost")
OF_A_DAY = (
    "startup_cost", "shutdown_cost", "min_up", "min_down", "ramp_up", "ramp_down", "reserve_price",
    "max_reserve",
)  # fmt: skip
NOT_NEGATIVE = ("slope", *OF_A_DAY)
NUMBERS = (*dict.fromkeys((*COSTS, "pmin", "pmax", *NOT_NEGATIVE)), "emission_rate")
TEXTS = ("owner", "name", "fuel", "comment")


def apply_unit_table(case: Case, path: Path, is_by_day: bool) -> tuple[Case, dict[str, Any]]:
    """The case with the table's numbers, and the settings `owners` and `emission_rates` if it gives them."""
    file = File(path, "unit", "bus")
    known = {plain(name): name for name in ("unit", "bus", *NUMBERS, *TEXTS)}
    for header in file.sheet.headers:
        if header and plain(header) not in known:
            raise file.sheet.error(None, f"unknown column {brief(header)}. {suggest(header, known.values())}")
    keys = [name for name in ("unit", "bus") if name in file]
    values = file.numbers(keys, NUMBERS)
    if not len(values[keys[0]]):
        raise InputError(f"{file.place(None)}: it has no rows below its header.")
    for name in NOT_NEGATIVE:
        if name in file:
            file.refuse(values[name] < 0, name, "must not be negative.")
    rows = _rows_by_number(file, case, values) if "unit" in keys else _rows_by_bus(file, case, values["bus"])
    changed = _with_values(case, rows, values)
    _check(file, changed, rows)
    if not is_by_day and (idle := [name for name in OF_A_DAY if not np.isnan(values[name]).all()]):
        warnings.warn(
            printable(f"{path}: {', '.join(idle)} can only count in a market whose round is a day. ")
            + "Set market = 'day_ahead', or use the setting ramp_limits for ramps in this market.",
            stacklevel=4,
        )
    settings: dict[str, Any] = {}
    if "owner" in file:
        owners = _owners(file, case, rows)
        settings |= {"owners": owners} if owners else {}
    if "emission_rate" in file:
        rates = zip(rows.tolist(), values["emission_rate"].tolist())
        settings["emission_rates"] = {str(row + 1): rate for row, rate in rates if rate == rate}
    return changed, settings


def _owners(file: File, case: Case, rows: Ints) -> list[list[int]]:
    """Two spellings of one name would split a company without a word, so they are refused."""
    owners: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for line, (row, name) in enumerate(zip(rows.tolist(), file.texts("owner"))):
        first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if name != first:
            raise InputError(
                f"{file.place(line)}: the owner {brief(name)} is nearly {brief(first)}. Spell one company "
                "in one way, or give two companies distinct names."
            )
        if name and case.units.in_service[row]:
            owners.setdefault(name, []).append(row + 1)
    return list(owners.values())


def _rows_by_number(file: File, case: Case, values: dict[str, Floats]) -> Ints:
    number, count = values["unit"], len(case.units)
    file.refuse(
        ~np.isin(number, np.arange(1, count + 1)), "unit", f"is no unit. They count from 1 to {count}."
    )
    rows = number.astype(np.int64) - 1
    file.refuse(
        ~np.isin(np.arange(len(rows)), np.unique(rows, return_index=True)[1]), "unit", "is listed twice."
    )
    if "bus" in file:
        bus = case.buses.number[case.units.bus[rows]]
        file.refuse(values["bus"] != bus, "bus", "is not the bus of this unit in the grid.")
    return rows


def _rows_by_bus(file: File, case: Case, listed: Floats) -> Ints:
    """The rows for a bus go to its units in the order of the grid's file, so none may be left out."""
    bus, rows = case.buses.number[case.units.bus], np.zeros(len(listed), np.int64)
    for number in np.unique(listed):
        here, units = listed == number, np.flatnonzero(bus == number)
        if here.sum() != len(units):
            cause = f"has {here.sum()} row(s) here and {len(units)} unit(s) in the grid."
            file.refuse(here, "bus", f"{cause} List each of them, or add the column `unit`.")
        rows[here] = units
    return rows


def _with_values(case: Case, rows: Ints, values: dict[str, Floats]) -> Case:
    """An empty cell keeps the case's value. An intercept replaces the unit's whole cost curve."""
    units = case.units
    columns = {name: getattr(units, name).copy() for name in (*NUMBERS[1:-1], "block_price", "knot")}
    priced = ~np.isnan(values["intercept"])
    columns["block_price"][rows[priced]] = values["intercept"][priced, None]
    columns["knot"][rows[priced]] = np.inf
    columns["slope"][rows[priced]] = columns["fixed_cost"][rows[priced]] = 0.0
    for name in NUMBERS[1:-1]:
        given = ~np.isnan(values[name])
        columns[name][rows[given]] = values[name][given]
    for name in ("block_price", "slope", "fixed_cost"):
        columns[name][~units.in_service] = np.nan_to_num(columns[name][~units.in_service])
    return replace(case, units=replace(units, **columns))


def _check(file: File, case: Case, rows: Ints) -> None:
    units = case.units
    for row in np.flatnonzero(np.isnan(units.intercept)).tolist():
        raise InputError(
            f"{file.place(None)}: {case.unit_label(row)} has no cost, here or in the grid. Give its "
            "`intercept` in $/MWh, which may be 0."
        )
    for line in np.flatnonzero((units.in_service & (units.pmin > units.pmax))[rows]).tolist():
        low, high = units.pmin[rows[line]], units.pmax[rows[line]]
        raise InputError(f"{file.place(line)}: no output lies between pmin {low:g} and pmax {high:g}.")
