"""A network's buses, branches, generators and links as a Case."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Array, Floats
from ..case import Case
from ..table import matpower_label
from ..tables import case_from_tables
from .components import Component, Network

BASE_MVA = 100.0  #: PyPSA's per-unit values are on 1 MVA
NO_AC = "A PyPSA network gives no limits on reactive power, as `optimize` is linear. Clear it on DC."


def case_of(network: Network, name: str) -> Case:
    units, links, (low, high) = network.generators, network.links, network.output_limits()
    at = network.numbers[network.rows_of(units, "bus")]
    varies = (high != high[0]).any(axis=0) & (high >= 0).all(axis=0)
    installed = np.maximum(high.max(axis=0), np.where(varies, units["p_nom"], -np.inf))
    costs = (
        units["marginal_cost_quadratic"],
        units["marginal_cost"],
        units["stand_by_cost"] * units["committable"],
    )
    fields = {
        "version": "2",
        "baseMVA": BASE_MVA,
        "bus": _table(
            network.numbers, 1, network.bus_loads().mean(axis=0), 0, 0, 0, 1, 1, 0, 0, 1, np.nan, np.nan
        ),
        "branch": np.vstack([_branches(network, each) for each in (network.lines, network.transformers)]),
        "gen": _table(at, 0, 0, np.nan, np.nan, 1, 0, units.active, installed, low.min(axis=0)),
        "gencost": _table(np.full(len(units), 2), 0, 0, 3, *costs),
        "dcline": _table(*_ends(network, links), links.active, *[0] * 13, 1 - links["efficiency"]),
        "dclinecost": _table(
            np.full(len(links), 2), 0, 0, 3, links["marginal_cost_quadratic"], links["marginal_cost"], 0
        ),
    }
    rows = {"bus": [network.buses], "branch": [network.lines, network.transformers]}
    rows |= {"gen": [units], "gencost": [units], "dcline": [links], "dclinecost": [links]}

    def label(field: str, row: int | None) -> str:
        names = [kind.label(each) for kind in rows.get(field, ()) for each in range(len(kind))]
        return matpower_label(field, row) if row is None else names[row]

    case = case_from_tables(name, fields, lambda field, row: "", label)
    least, most = (_scaled(links[share], links["p_nom"]) for share in ("p_min_pu", "p_max_pu"))
    links.refuse(~(least <= most), "its p_min_pu is above its p_max_pu.")
    return replace(
        case,
        units=replace(case.units, **_commitment(units, network.period_hours)),
        dc_lines=replace(case.dc_lines, pmin=least, pmax=most),
        ac_refusals=(NO_AC,),
    )


def _table(first: Array, *columns: Array | float) -> Floats:
    return np.column_stack([np.broadcast_to(each, len(first)) for each in (first, *columns)]).astype(float)


def _ends(network: Network, branches: Component) -> list[Array]:
    return [network.numbers[network.rows_of(branches, column)] for column in ("bus0", "bus1")]


def _scaled(share: Floats, size: Floats) -> Floats:
    return share * np.where(share == 0, 0.0, size)


def _branches(network: Network, branches: Component) -> Floats:
    """Flows follow the reactance, or between buses of the carrier DC the resistance."""
    limit = _scaled(branches["s_max_pu"], branches["s_nom"])
    branches.refuse(~(limit > 0), "its s_nom or s_max_pu is 0, so it can carry nothing. Give it a rating.")
    is_ac = network.buses.static.carrier.to_numpy()[network.rows_of(branches, "bus0")] == "AC"
    impedance = BASE_MVA * np.where(is_ac, branches["x_pu_eff"], branches["r_pu_eff"])
    return _table(*_ends(network, branches), np.nan, impedance, 0, limit, 0, 0, 0, 0, branches.active)


def _commitment(units: Component, hours: float) -> dict[str, Array]:
    """PyPSA counts times in snapshots, and ramps as shares of p_nom per snapshot."""
    switches, size = units["committable"] > 0, units["p_nom"]

    def megawatts(name: str) -> Floats:
        return np.where(np.isnan(units[name]), np.inf, units[name] * size)

    def in_hours(name: str) -> Floats:
        return np.ceil(hours * units[name] * switches)

    before = np.where(units["up_time_before"] > 0, in_hours("up_time_before"), -in_hours("down_time_before"))
    return {
        "must_run": ~switches & units.active,
        "startup_cost": units["start_up_cost"] * switches,
        "shutdown_cost": units["shut_down_cost"] * switches,
        "min_up": np.maximum(in_hours("min_up_time"), 1),
        "min_down": np.maximum(in_hours("min_down_time"), 1),
        "initial_hours": np.where(switches, np.where(before == 0, -np.inf, before), np.inf),
        "initial_output": np.where(switches & (before <= 0), np.nan, units["p_init"]),
        "ramp_up": megawatts("ramp_limit_up") / hours,
        "ramp_down": megawatts("ramp_limit_down") / hours,
        "startup_ramp": np.where(switches, megawatts("ramp_limit_start_up"), np.inf),
        "shutdown_ramp": np.where(switches, megawatts("ramp_limit_shut_down"), np.inf),
    }
