"""What tells one grid from another. Stored runs hold a digest of it, so it must not change for a grid."""

from collections.abc import Iterator
from dataclasses import MISSING, fields, replace

import numpy as np

from .._core.arrays import Array
from .case import Case, is_neutral


def columns_in_effect(case: Case, ac: bool) -> Iterator[Array]:
    """All but the optional columns that have no effect. One that has follows its name."""
    case = case if ac else _without_ac_detail(case)
    yield np.array(case.base_mva)
    for table in (case.buses, case.branches, case.units, case.dc_lines):
        for column in fields(table):
            values = getattr(table, column.name)
            if column.default is MISSING:
                yield values
            elif not is_neutral(column, values) and (ac or not column.metadata["ac_only"]):
                yield from (np.array(column.name), values)


def _without_ac_detail(case: Case) -> Case:
    """Digests of format 1 have no resistance beyond MATPOWER's pi model, nor limits on an internal bus."""
    buses, branches = case.buses, case.branches
    to_end = [branches.to_resistance, branches.to_reactance, branches.to_conductance, branches.to_charging]
    beyond = (branches.conductance != 0) | ~np.isnan(to_end).all(axis=0)
    vmin, vmax = np.where(buses.is_internal, [[0.0], [2.0]], [buses.vmin, buses.vmax])
    return replace(
        case,
        buses=replace(buses, vmin=vmin, vmax=vmax),
        branches=replace(branches, resistance=np.where(beyond, np.nan, branches.resistance)),
    )
