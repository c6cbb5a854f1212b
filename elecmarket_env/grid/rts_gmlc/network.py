"""The source tables as a Case. They pass through MATPOWER's tables, where every check is made."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._core.arrays import Floats
from ..case import Case
from ..csv_file import File, plain
from ..tables import case_from_tables
from .folder import in_any_case, name_of
from .units import Generators

BASE_MVA = 100
VOLTAGES = (0.95, 1.05)  #: per unit. The tables have none, and these are those of the published MATPOWER case
BUS_TYPES = {"pq": 1, "pv": 2, "ref": 3}
LABELS = {"bus": "the bus", "branch": "the branch", "dcline": "the DC line"}

#: MATPOWER's column for each of a file's: those that it must have, and the others
BUS = {"Bus ID": 0, "MW Load": 2}, {"MVAR Load": 3, "MW Shunt G": 4, "MVAR Shunt B": 5}
BRANCH = (
    {"From Bus": 0, "To Bus": 1, "X": 3, "Cont Rating": 5},
    {"R": 2, "B": 4, "STE Rating": 7, "Tr Ratio": 8},
)
DC_LINE: tuple[dict[str, int], dict[str, int]] = {"From Bus": 0, "To Bus": 1, "MW Load": 10}, {}


def read_case(tables: Path) -> Case:
    """At the loads of bus.csv, and with every renewable at its full capacity."""
    units, links = Generators(tables), in_any_case(tables, "dc_branch.csv")
    files = {
        "bus": File(in_any_case(tables, "bus.csv"), "Bus ID"),
        "branch": File(in_any_case(tables, "branch.csv"), "From Bus"),
    }
    if len(files["bus"]) > 1 and not len(files["branch"]):
        raise files["branch"].sheet.error(None, "it has no rows, so nothing joins the buses.")
    fields = {"baseMVA": BASE_MVA, "version": "2", "gen": _units(units), "gencost": units.cost_table()}
    fields |= {"bus": _buses(files["bus"]), "branch": _table(files["branch"], *BRANCH, {10: 1})}
    if os.path.exists(links):
        files["dcline"] = File(links, "From Bus")
        fields["dcline"] = _dc_lines(files["dcline"])
    case = case_from_tables(
        name_of(tables),
        fields,
        lambda field, row: files.get(field, units.file).place(row),
        lambda field, row: "the table" if row is None else LABELS.get(field, "the unit"),
    )
    return replace(case, units=replace(case.units, **units.commitment()))


def _table(file: File, required: dict[str, int], optional: dict[str, int], fixed: dict[int, float]) -> Floats:
    """A column that the file has must be full."""
    table, present = np.zeros((len(file), 17)), [name for name in optional if name in file]
    for name, values in file.numbers(
        [*required, *present], [name for name in optional if name not in present]
    ).items():
        table[:, (required | optional)[name]] = np.nan_to_num(values)
    table[:, list(fixed)] = list(fixed.values())
    return table


def _buses(file: File) -> Floats:
    table = _table(file, *BUS, {12: VOLTAGES[0], 11: VOLTAGES[1]})
    table[:, 1] = [BUS_TYPES.get(plain(kind), 0) for kind in file.texts("Bus Type")]
    file.refuse(table[:, 1] == 0, "Bus Type", "must be PQ, PV or Ref.")
    return table


def _units(units: Generators) -> Floats:
    table = np.zeros((len(units.file), 10))
    columns = units["Bus ID"], units["QMax MVAR"], units["QMin MVAR"], ~units.is_store, units.pmax, units.pmin
    table[:, [0, 3, 4, 7, 8, 9]] = np.column_stack(columns)
    return table[: units.count]


def _dc_lines(file: File) -> Floats:
    """Each carries up to its MW Load either way, without losses or limits on reactive power."""
    table = _table(file, *DC_LINE, {2: 1, 11: -np.inf, 12: np.inf, 13: -np.inf, 14: np.inf})
    table[:, 9] = -table[:, 10]
    return table
