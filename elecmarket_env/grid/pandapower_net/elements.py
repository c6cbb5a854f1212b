"""Reading a network's element tables, in which any optional column may be absent or empty."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Bools, Floats
from ..._core.errors import InputError

UNIT_TABLES = ("ext_grid", "gen", "sgen", "load", "storage")
CONSUMERS = ("load", "storage")  # their power counts what they draw


class Unit(NamedTuple):
    table: str
    element: int


def column(table: Any, name: str, default: float | Floats) -> Floats:
    values = table[name].to_numpy(float, na_value=np.nan) if name in table else np.full(len(table), np.nan)
    return np.where(np.isnan(values), default, values)


def is_controllable(net: Any, table: str) -> Bools:
    return column(net[table], "controllable", table == "gen") > 0


def unit_rows(net: Any, table: str) -> Any:
    return net[table] if table in ("ext_grid", "gen") else net[table][is_controllable(net, table)]


def reactive_limits(net: Any, table: str, rows: Any) -> tuple[Floats, Floats]:
    """As in `runopp`, a capability curve is read once, at the row's `p_mw`, and takes the limits' place."""
    limits = np.array([column(rows, "min_q_mvar", -np.inf), column(rows, "max_q_mvar", np.inf)])
    if table not in ("gen", "sgen") or not len(net.get("q_capability_characteristic", ())):
        return limits[0], limits[1]
    curves, identity = net.get("q_capability_curve_table"), column(rows, "id_q_capability_characteristic", -1)
    for row in np.flatnonzero((column(rows, "reactive_capability_curve", 0) > 0) & rows.in_service):
        points: Any = () if curves is None else curves[curves.id_q_capability_curve == identity[row]]
        if not len(points):
            raise InputError(
                f"{table} {rows.index[row]} has a reactive capability curve that is not in "
                "q_capability_curve_table. Add its points, or set reactive_capability_curve to False."
            )
        for side, name in enumerate(("q_min_mvar", "q_max_mvar")):
            value = np.interp(
                rows.p_mw.iloc[row], column(points, "p_mw", np.nan), column(points, name, np.nan)
            )
            limits[side, row] = limits[side, row] if np.isnan(value) else value
    return limits[0], limits[1]
