"""The buses and branches of a network, as pandapower's own converter works them out."""

import copy
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array, Bools, Floats, Ints
from .elements import CONSUMERS, column, is_controllable, reactive_limits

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
_IDEAL_SWITCH = (
    "joins two buses with no impedance, which AC clearing does not model. "
    "Give it a z_ohm, or merge its buses with pandapower.toolbox.fuse_buses."
)
_XWARD = "is not modelled on AC. Replace it with pandapower.toolbox.replace_xward_by_internal_elements."


class Network(NamedTuple):
    bus: Floats  #: MATPOWER's table
    branch: Floats
    columns: dict[str, Array]  #: those of `Branches` that MATPOWER's table lacks
    names: list[str]  #: what pandapower calls each branch
    ac_refusals: list[str]


def convert_network(net: Any) -> Network:
    from pandapower.auxiliary import _add_ppc_options
    from pandapower.pd2ppc import _pd2ppc

    passive = _passive_copy(net)
    passive["_options"] = {}
    _add_ppc_options(passive, **_CONVERSION)
    tables, _ = _pd2ppc(passive)  # the public to_ppc returns only the second, without the idle rows
    lookups, full = passive["_pd2ppc_lookups"], tables["branch"].real
    bus, branch = tables["bus"][:, :13].copy(), full[:, :13].copy()
    own = lookups["bus"][net.bus.index.to_numpy()]
    added = np.setdiff1d(np.arange(len(bus)), own)  # star points, and the open ends of branches
    bus[own, 0], bus[added, 0] = net.bus.index, net.bus.index.max() + 1 + np.arange(len(added))
    _limit_voltages(net, bus, lookups, own)
    branch[:, 5] = np.nan_to_num(branch[:, 5], posinf=0)
    branch[:, 6:8] = 0
    names, ideal, xward = [""] * len(branch), np.zeros(len(branch), bool), np.zeros(len(branch), bool)
    for table, (start, end) in lookups["branch"].items():
        rows = passive["_impedance_bb_switches"] if table == "switch" else slice(None)
        names[start:end] = [
            f"{table} {element}" for element in np.resize(net[table].index[rows], end - start)
        ]
        ideal[start:end], xward[start:end] = table == "switch" and _is_ideal(net)[rows], table == "xward"
    branch[xward, 2] = np.nan
    _join(bus, branch, ideal)
    live = (branch[:, 10] > 0) & (bus[branch[:, :2].astype(int), 1] != 4).all(axis=1)
    ac_refusals = [
        f"{names[row]} {fault}"
        for refused, fault in ((ideal, _IDEAL_SWITCH), (xward, _XWARD))
        for row in np.flatnonzero(refused & live)
    ]
    branch[:, :2] = bus[branch[:, :2].astype(int), 0]
    return Network(bus[np.r_[own, added]], branch, _beyond_matpower(full, branch[:, 5]), names, ac_refusals)


def _passive_copy(net: Any) -> Any:
    """The network less its units, with absent ratings as no limit and no buses to fuse."""
    passive = copy.deepcopy(net)
    for table in ("sgen", *CONSUMERS):
        passive[table]["in_service"] = net[table].in_service.to_numpy(bool) & ~is_controllable(net, table)
    sgen = net.sgen  # an optimal power flow keeps even a fixed one within its limits
    active = column(sgen, "min_p_mw", -np.inf), column(sgen, "max_p_mw", np.inf)
    passive.sgen["p_mw"] = sgen.p_mw.to_numpy(float).clip(*active)
    passive.sgen["q_mvar"] = sgen.q_mvar.to_numpy(float).clip(*reactive_limits(net, "sgen", sgen))
    for table in ("line", "trafo", "trafo3w"):
        passive[table]["max_loading_percent"] = column(net[table], "max_loading_percent", 0)
    passive.ext_grid["vm_pu"], passive.ext_grid["va_degree"], passive.gen["vm_pu"] = 1.0, 0.0, 1.0
    passive.switch["z_ohm"] = np.where(_is_ideal(net), 1.0, column(net.switch, "z_ohm", 0))
    return passive


def _is_ideal(net: Any) -> Bools:
    return (net.switch.et == "b").to_numpy(bool) & (column(net.switch, "z_ohm", 0) <= 0)


def _limit_voltages(net: Any, bus: Floats, lookups: dict[str, Any], own: Ints) -> None:
    """As in `runopp`: open ends keep the converter's 0.9 to 1.1, and star points take their hv bus's."""
    row_of = lookups["bus"]
    bus[own, 11], bus[own, 12] = column(net.bus, "max_vm_pu", 2), column(net.bus, "min_vm_pu", 0)
    if len(net.trafo3w):
        bus[row_of[lookups["aux"]["trafo3w"]], 11:13] = bus[row_of[net.trafo3w.hv_bus.to_numpy(int)], 11:13]
    for table in ("ext_grid", "gen"):
        held = net[table][net[table].in_service.to_numpy(bool) & ~is_controllable(net, table)]
        bus[row_of[held.bus.to_numpy(int)], 11:13] = held.vm_pu.to_numpy(float)[:, None]


def _beyond_matpower(branch: Floats, rating: Floats) -> dict[str, Array]:
    """Iron losses, ratings on the current, and what differs at the to-end."""
    from pandapower.pypower import idx_brch

    columns: dict[str, Array] = {"conductance": branch[:, idx_brch.BR_G], "limits_current": rating > 0}
    for name, letter in {"resistance": "R", "reactance": "X", "conductance": "G", "charging": "B"}.items():
        at_from, more = (branch[:, getattr(idx_brch, f"BR_{letter}{end}")] for end in ("", "_ASYM"))
        columns[f"to_{name}"] = np.where(more != 0, at_from + more, np.nan)
    return columns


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
