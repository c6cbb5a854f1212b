"""A network's units and DC lines, as MATPOWER's tables."""

from typing import Any

import numpy as np

from ..._core.arrays import Array, Floats
from .elements import CONSUMERS, UNIT_TABLES, column, is_controllable, reactive_limits, unit_rows


def gen_table(net: Any) -> Floats:
    blocks = []
    for table in UNIT_TABLES:
        rows = unit_rows(net, table)
        gen = np.zeros((len(rows), 10))
        gen[:, 0], gen[:, 7] = rows.bus, rows.in_service
        active = column(rows, "min_p_mw", -np.inf), column(rows, "max_p_mw", np.inf)
        for (low, high), columns in ((active, [9, 8]), (reactive_limits(net, table, rows), [4, 3])):
            gen[:, columns] = np.transpose([-high, -low] if table in CONSUMERS else [low, high]) + 0.0
        if table == "gen":
            fixed = ~is_controllable(net, table)
            gen[fixed, 8:10] = rows.p_mw.to_numpy(float)[fixed, None]
        blocks.append(gen)
    return np.vstack(blocks)


def unit_columns(net: Any, gen: Floats) -> dict[str, Array]:
    """Those that MATPOWER's table lacks. `runopp` ties no unit's reactive output to its active."""
    vmin, vmax = np.zeros(len(gen)), np.full(len(gen), np.inf)
    rows, free = slice(len(net.ext_grid), len(net.ext_grid) + len(net.gen)), is_controllable(net, "gen")
    vmin[rows] = np.where(free, column(net.gen, "min_vm_pu", 0), 0)
    vmax[rows] = np.where(free, column(net.gen, "max_vm_pu", np.inf), np.inf)
    looks_tied = (gen[:, 9] < 0) & (gen[:, 8] <= 0) & ((gen[:, 3] == 0) != (gen[:, 4] == 0))
    return {"vmin": vmin, "vmax": vmax, "free_power_factor": looks_tied}


def dcline_table(net: Any) -> Floats:
    """Power flows only the way that p_mw points, and the percentage lost is a share of what arrives."""
    lines = net.dcline
    table = np.zeros((len(lines), 17))
    ends = lines[["from_bus", "to_bus"]].to_numpy(float)
    share, fixed = column(lines, "loss_percent", 0) / 100, column(lines, "loss_mw", 0)
    reactive = np.column_stack(
        [
            column(lines, f"{side}_q_{end}_mvar", default)
            for end in ("from", "to")
            for side, default in (("min", -np.inf), ("max", np.inf))
        ]
    )
    forward = column(lines, "p_mw", 0)[:, None] > 0
    table[:, :2] = np.where(forward, ends, ends[:, ::-1])
    table[:, 11:15] = np.where(forward, reactive, reactive[:, [2, 3, 0, 1]])
    table[:, 2], table[:, 9], table[:, 10] = lines.in_service, fixed, column(lines, "max_p_mw", np.inf)
    table[:, 15], table[:, 16] = fixed / (1 + share), share / (1 + share)
    return table
