"""pandapower networks, with the meaning that pandapower's own optimal power flow gives them.

pandapower works out the branches and the fixed loads. Its converter drops and renumbers rows and fuses
buses, so the buses, units, costs and DC lines are taken from the network's own tables.
"""

import copy
import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.errors import InputError, brief
from .._core.extras import import_extra
from .._core.text import read_text
from .case import MAX_BUSES, Case
from .table import matpower_label
from .tables import case_from_tables

_UNSUPPORTED = ("tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc")
_UNIT_TABLES = ("ext_grid", "gen", "sgen", "load", "storage")
_CONSUMERS = ("load", "storage")  # their power counts what they draw
_MAX_INDEX = 10_000_000  # pandapower allocates arrays as long as the largest index
_BEYOND_MATPOWER = ("BR_R_ASYM", "BR_X_ASYM", "BR_G", "BR_G_ASYM", "BR_B_ASYM")
_CONVERSION = {  # as in rundcopp, but as a power flow, which needs no limits or costs
    "mode": "pf",
    "calculate_voltage_angles": True,
    "trafo_model": "t",
    "check_connectivity": True,
    "switch_rx_ratio": 0.5,
    "init_vm_pu": "flat",
    "init_va_degree": "flat",
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "recycle": None,
    "voltage_depend_loads": False,
}


class _Unit(NamedTuple):
    table: str
    element: int


def is_pandapower(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def read_pandapower(path: Path) -> Case:
    """A file from `pandapower.to_json`. Only its tables are read: `from_json` imports what a file names."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON, or is nested too deeply: {error}.") from None
    if not isinstance(document, dict) or document.get("_class") != "pandapowerNet":
        raise InputError(f"{path}: this is not a network written by pandapower.to_json.")
    pandapower = import_extra("pandapower", "pandapower", f"{path}: reading a pandapower network")
    net = pandapower.create_empty_network()
    try:
        for key, value in document["_object"].items():
            if isinstance(value, dict) and value.get("_class") == "DataFrame":
                net[key] = _frame(value)
            elif key in ("sn_mva", "f_hz", "version", "format_version"):
                net[key] = value["_object"] if isinstance(value, dict) else value
        net.sn_mva, net.f_hz = float(net.sn_mva), float(net.f_hz)
        with warnings.catch_warnings(action="ignore"):
            pandapower.convert_format(net)
    except Exception as error:
        raise InputError(
            f"{path}: its tables cannot be read ({brief(error, 200)}). Save it again with pandapower.to_json."
        ) from None
    return case_from_pandapower(net, path.stem, str(path))


def _frame(saved: dict[str, Any]) -> Any:
    import pandas

    table = json.loads(saved["_object"])
    frame = pandas.DataFrame(table["data"], table["index"], table["columns"])
    for column, dtype in saved.get("dtype", {}).items():
        if column in frame and dtype in ("bool", "float64", "int64", "int32", "uint32"):
            frame[column] = frame[column].astype(dtype)
    return frame if len(frame) else frame.set_axis(frame.index.astype(np.int64))


def case_from_pandapower(net: Any, name: str | None = None, place: str = "the pandapower network") -> Case:
    """The network is left unchanged."""
    try:
        with warnings.catch_warnings(action="ignore"):
            _check(net)
            units = [
                _Unit(table, element) for table in _UNIT_TABLES for element in _unit_rows(net, table).index
            ]
            fields, branch_names = _network(net)
            fields |= {"gen": _gen(net), "gencost": _gencost(net, units), "dcline": _dcline(net)}
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:  # pandapower has no error of its own for a faulty network
        raise InputError(
            f"{place}: pandapower cannot convert it ({brief(error, 200)}). "
            "Check that pandapower.rundcpp runs on it."
        ) from error
    unit_names = [f"{table} {element}" for table, element in units]
    names = {"gen": unit_names, "gencost": unit_names, "branch": branch_names}
    names["bus"] = [f"bus {number:.0f}" for number in fields["bus"][:, 0]]
    names["dcline"] = [f"dcline {element}" for element in net.dcline.index]

    def label(field: str, row: int | None) -> str:
        return matpower_label(field, row) if row is None else names[field][row]

    return case_from_tables(name or str(net.name or "network"), fields, lambda field, row: place, label)


def _check(net: Any) -> None:
    if len(net.bus) > MAX_BUSES:
        raise InputError(f"it has {len(net.bus):,} buses, and the size limit is {MAX_BUSES:,}.")
    for table in ("bus", "line", "trafo", "trafo3w", *_UNIT_TABLES):
        index = net[table].index
        if len(index) and not (index.is_unique and 0 <= index.min() <= index.max() < _MAX_INDEX):
            raise InputError(
                f"the {table} indices must be distinct, from 0 to {_MAX_INDEX:,}. "
                "Renumber them with pandapower.toolbox.create_continuous_elements_index."
            )
    for table in _UNSUPPORTED:
        if table in net and len(net[table]) and net[table].in_service.any():
            raise InputError(f"it has a {table}, which this package does not model. Take it out of service.")


def _column(table: Any, name: str, default: float | Floats) -> Floats:
    values = table[name].to_numpy(float, na_value=np.nan) if name in table else np.full(len(table), np.nan)
    return np.where(np.isnan(values), default, values)


def _is_controllable(net: Any, table: str) -> Bools:
    return _column(net[table], "controllable", table == "gen") > 0


def _unit_rows(net: Any, table: str) -> Any:
    return net[table] if table in ("ext_grid", "gen") else net[table][_is_controllable(net, table)]


def _passive_copy(net: Any) -> Any:
    """The network less its units, with absent ratings as no limit and no buses to fuse."""
    passive = copy.deepcopy(net)
    for table in ("sgen", *_CONSUMERS):
        passive[table]["in_service"] = net[table].in_service.to_numpy(bool) & ~_is_controllable(net, table)
    for table in ("line", "trafo", "trafo3w"):
        passive[table]["max_loading_percent"] = _column(net[table], "max_loading_percent", 0)
    passive.ext_grid["vm_pu"], passive.ext_grid["va_degree"], passive.gen["vm_pu"] = 1.0, 0.0, 1.0
    passive.switch["z_ohm"] = np.where(_is_ideal(net), 1.0, _column(net.switch, "z_ohm", 0))
    return passive


def _is_ideal(net: Any) -> Bools:
    return (net.switch.et == "b").to_numpy(bool) & (_column(net.switch, "z_ohm", 0) <= 0)


def _network(net: Any) -> tuple[dict[str, Any], list[str]]:
    """The bus and branch tables, and what pandapower calls each branch."""
    from pandapower.auxiliary import _add_ppc_options
    from pandapower.pd2ppc import _pd2ppc
    from pandapower.pypower import idx_brch

    passive = _passive_copy(net)
    passive["_options"] = {}
    _add_ppc_options(passive, **_CONVERSION)
    tables, _ = _pd2ppc(passive)  # the public to_ppc returns only the second, without the idle rows
    lookups, full = passive._pd2ppc_lookups, tables["branch"].real
    bus, branch = tables["bus"][:, :13].copy(), full[:, :13].copy()
    own = lookups["bus"][net.bus.index.to_numpy()]
    added = np.setdiff1d(np.arange(len(bus)), own)  # star points, and the open ends of branches
    bus[own, 0], bus[added, 0] = net.bus.index, net.bus.index.max() + 1 + np.arange(len(added))
    bus[added, 11:13] = 2, 0
    bus[own, 11], bus[own, 12] = _column(net.bus, "max_vm_pu", 2), _column(net.bus, "min_vm_pu", 0)
    for table in ("ext_grid", "gen"):
        held = net[table][net[table].in_service.to_numpy(bool) & ~_is_controllable(net, table)]
        bus[lookups["bus"][held.bus.to_numpy(int)], 11:13] = held.vm_pu.to_numpy(float)[:, None]
    branch[:, 5] = np.nan_to_num(branch[:, 5], posinf=0)
    branch[:, 6:8] = 0
    # Without a resistance, AC clearing refuses the branches that it would get wrong.
    branch[full[:, [getattr(idx_brch, name) for name in _BEYOND_MATPOWER]].any(axis=1), 2] = np.nan
    branch[slice(*lookups["branch"].get("xward", (0, 0))), 2] = np.nan
    names = [""] * len(branch)
    for table, (start, end) in lookups["branch"].items():
        index = net.switch.index[passive._impedance_bb_switches] if table == "switch" else net[table].index
        names[start:end] = [f"{table} {element}" for element in np.resize(index, end - start)]
    ideal = np.zeros(len(branch), bool)
    if "switch" in lookups["branch"]:
        ideal[slice(*lookups["branch"]["switch"])] = _is_ideal(net)[passive._impedance_bb_switches]
    _join(bus, branch, ideal)
    branch[:, :2] = bus[branch[:, :2].astype(int), 0]
    return {"version": "2", "baseMVA": net.sn_mva, "bus": bus[np.r_[own, added]], "branch": branch}, names


def _join(bus: Floats, branch: Floats, ideal: Bools) -> None:
    """Ideal switches lose their impedance, and open where they close a loop. An island keeps one slack."""
    from scipy.cluster.hierarchy import DisjointSet

    joined, ends = DisjointSet(range(len(bus))), branch[:, :2].astype(int)
    for row in np.flatnonzero(ideal):
        branch[row, 2:6], branch[row, 10] = 0, joined.merge(*ends[row])
    for start, end in ends[(branch[:, 10] > 0) & (bus[ends, 1] != 4).all(axis=1)]:
        joined.merge(start, end)
    slacks = np.flatnonzero(bus[:, 1] == 3)
    bus[slacks, 1] = 2
    bus[slacks[np.unique([joined[row] for row in slacks], return_index=True)[1]], 1] = 3


def _gen(net: Any) -> Floats:
    blocks = []
    for table in _UNIT_TABLES:
        rows = _unit_rows(net, table)
        gen = np.zeros((len(rows), 10))
        gen[:, 0], gen[:, 7] = rows.bus, rows.in_service
        for quantity, columns in (("p_mw", [9, 8]), ("q_mvar", [4, 3])):
            low, high = _column(rows, f"min_{quantity}", -np.inf), _column(rows, f"max_{quantity}", np.inf)
            gen[:, columns] = np.transpose([-high, -low] if table in _CONSUMERS else [low, high]) + 0.0
        if table == "gen":
            fixed = ~_is_controllable(net, table)
            gen[fixed, 8:10] = rows.p_mw.to_numpy(float)[fixed, None]
        blocks.append(gen)
    return np.vstack(blocks)


def _gencost(net: Any, units: list[_Unit]) -> Floats:
    """A unit without a cost is free, unless no unit has one. A consumer's cost is for the power it draws."""
    stated: dict[_Unit, list[float]] = {}
    for cost in (*net.poly_cost.itertuples(), *net.pwl_cost[net.pwl_cost.power_type == "p"].itertuples()):
        unit = _Unit(cost.et, int(cost.element))
        if unit in stated or unit.table == "dcline":
            fault = "two costs" if unit in stated else "a cost, which this package does not model"
            raise InputError(f"{unit.table} {unit.element} has {fault}. Remove the row from the cost table.")
        stated[unit] = _piecewise(unit, cost.points) if hasattr(cost, "points") else _polynomial(unit, cost)
    rows = [stated.get(unit, [2, 0, 0, 1, 0]) for unit in units] if stated else []
    width = max(map(len, rows), default=0)
    return np.array([row + [0] * (width - len(row)) for row in rows], float)


def _sign(unit: _Unit, is_curved: bool) -> int:
    if unit.table in _CONSUMERS and is_curved:
        raise InputError(
            f"{unit.table} {unit.element} has a curved cost, and pandapower's solver does not give that of a "
            "load or storage its documented sign. Give a linear cost, or make it a gen with negative output."
        )
    return -1 if unit.table in _CONSUMERS else 1


def _polynomial(unit: _Unit, cost: Any) -> list[float]:
    sign = _sign(unit, cost.cp2_eur_per_mw2 != 0)
    return [2, 0, 0, 3, cost.cp2_eur_per_mw2, sign * cost.cp1_eur_per_mw, cost.cp0_eur]


def _piecewise(unit: _Unit, segments: Any) -> list[float]:
    start, end, price = np.array(segments, float).T
    if (start[1:] != end[:-1]).any():
        raise InputError(
            f"{unit.table} {unit.element}: each cost segment must start where the last one ends."
        )
    price = price * _sign(unit, len(price) > 1)
    cost = np.cumsum([start[0] * price[0], *((end - start) * price)])
    return [1, 0, 0, len(cost), *np.column_stack([[start[0], *end], cost]).ravel()]


def _dcline(net: Any) -> Floats:
    """Power flows only the way that p_mw points, and the percentage lost is a share of what arrives."""
    lines = net.dcline
    table = np.zeros((len(lines), 17))
    ends = lines[["from_bus", "to_bus"]].to_numpy(float)
    share, fixed = _column(lines, "loss_percent", 0) / 100, _column(lines, "loss_mw", 0)
    table[:, :2] = np.where(_column(lines, "p_mw", 0)[:, None] > 0, ends, ends[:, ::-1])
    table[:, 2], table[:, 9], table[:, 10] = lines.in_service, fixed, _column(lines, "max_p_mw", np.inf)
    table[:, 15], table[:, 16] = fixed / (1 + share), share / (1 + share)
    return table
