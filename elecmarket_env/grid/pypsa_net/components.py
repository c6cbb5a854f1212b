"""A network's components as arrays. Every input is read, has no effect on `optimize`, or is refused."""

from typing import Any

import numpy as np

from ..._core.arrays import Bools, Floats
from ..._core.errors import InputError, brief
from ..case import MAX_BUSES
from ..profiles.sheet import check_size

_BRANCH = "bus0 bus1 type x r g b s_nom s_max_pu length num_parallel"
#: The inputs that are read, by component
READ = {
    "Bus": "v_nom",
    "Load": "bus p_set",
    "Line": _BRANCH,
    "Transformer": f"{_BRANCH} tap_ratio tap_side tap_position model",
    "Link": "bus0 bus1 efficiency p_nom p_min_pu p_max_pu marginal_cost marginal_cost_quadratic",
    "Generator": "bus p_nom p_min_pu p_max_pu p_init marginal_cost marginal_cost_quadratic committable "
    "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down efficiency",
    "StorageUnit": "bus p_nom p_min_pu p_max_pu marginal_cost max_hours efficiency_store efficiency_dispatch "
    "state_of_charge_initial cyclic_state_of_charge",
}
#: Labels, data for power flows, and what counts only for investment
WITHOUT_EFFECT = {
    "name", "type", "carrier", "active", "x", "y", "unit", "location", "control", "weight", "q_set", "length",
    "v_mag_pu_set", "v_mag_pu_min", "v_mag_pu_max", "terrain_factor", "build_year", "lifetime",
    "capital_cost", "overnight_cost", "discount_rate", "fom_cost", "p_nom_min", "p_nom_max", "s_nom_min",
    "s_nom_max", "state_of_charge_initial_per_period", "cyclic_state_of_charge_per_period", "cyclic_delay",
}  # fmt: skip
NOT_MODELLED = ("Store", "Process", "GlobalConstraint")


class Component:
    """The rows of one kind. Series are [snapshot, row]."""

    def __init__(self, net: Any, kind: str) -> None:
        self.kind, self._snapshots = kind, net.snapshots
        self.static, self._dynamic = net.components[kind].static, net.components[kind].dynamic
        self.active: Bools = np.array(self.static.get("active", [True] * len(self.static)), bool)
        check_size(
            "",
            len(self._snapshots),
            len(self._snapshots) * len(self.static) * (kind in ("Load", "Generator")),
        )

    def __len__(self) -> int:
        return len(self.static)

    def series(self, name: str) -> Floats:
        """One row if none of them varies."""
        values, varying = np.array([self.static[name]], float), self._dynamic.get(name)
        if varying is not None and (names := varying.columns.intersection(self.static.index)).size:
            values = values.repeat(len(self._snapshots), axis=0)
            values[:, self.static.index.get_indexer(names)] = varying.loc[self._snapshots, names]
        return values

    def __getitem__(self, name: str) -> Floats:
        """An input that must be the same in all snapshots."""
        values = self.series(name)
        varies = ~np.isclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True).all(axis=0)
        self.refuse(
            varies, f"its {name} varies over time, which this package does not model. Give one value."
        )
        return values[0]

    def label(self, row: int) -> str:
        return f"{self.kind} {brief(str(self.static.index[row]))}"

    def refuse(self, bad: Bools | np.bool, cause: str) -> None:
        for row in np.flatnonzero(bad & self.active).tolist():
            raise InputError(f"{self.label(row)}: {cause}")

    def refuse_other_inputs(self, attributes: Any) -> None:
        known = WITHOUT_EFFECT | set(READ[self.kind].split())
        inputs = attributes[attributes.status.str.startswith("Input") & ~attributes.index.isin(known)]
        of_other_ports = inputs.index.str.fullmatch(r"(efficiency|delay|cyclic_delay)\d+")  # see _check_whole
        for name, default in inputs.default[~of_other_ports].items():
            if name.endswith("_extendable"):
                remedy = "Optimise it in PyPSA, and then call n.optimize.fix_optimal_capacities()."
                self.refuse(
                    self.static[name].to_numpy(bool), f"{name} makes its capacity extendable. {remedy}"
                )
            elif isinstance(default, str):
                stated = ~self.static[name].fillna("").isin([default, ""]).to_numpy()
                self.refuse(stated, f"it sets {name}, which this package does not model.")
            else:
                stated = ~np.isclose(self.series(name), float(default), atol=0, equal_nan=True).all(axis=0)
                self.refuse(
                    stated, f"it sets {name}, which this package does not model. Reset it to {default}."
                )


class Network:
    """A checked copy of a network's tables, with the impedances that PyPSA works out."""

    def __init__(self, net: Any) -> None:
        _check_whole(net)
        for kind in READ:
            Component(net, kind).refuse_other_inputs(net.components[kind].defaults)
        net = _with_impedances(net)
        self.buses, self.loads, self.lines, self.transformers, self.links, self.generators, self.stores = (
            Component(net, kind) for kind in READ
        )
        self.snapshots, self.period_hours = net.snapshots, float(net.snapshot_weightings.stores.iloc[0])
        names = [str(name) for name in self.buses.static.index]
        are_numbers = all(name.isascii() and name.isdigit() and len(name) < 15 for name in names)
        self.numbers = np.array([int(name) for name in names] if are_numbers else range(1, len(names) + 1))

    def rows_of(self, component: Component, column: str) -> np.ndarray:
        """The row of each one's bus."""
        rows = self.buses.static.index.get_indexer(component.static[column])
        component.refuse(rows < 0, f"its {column} is not among the buses.")
        return np.asarray(rows)

    def bus_loads(self) -> Floats:
        """MW by [snapshot or 1, bus]."""
        drawn = np.where(self.loads.active, self.loads.series("p_set"), 0.0)
        self.loads.refuse(~np.isfinite(drawn).all(axis=0), "its p_set is missing in some snapshot.")
        loads = np.zeros((len(self.buses), len(drawn)))
        np.add.at(loads, self.rows_of(self.loads, "bus"), drawn.T)
        return loads.T

    def output_limits(self) -> tuple[Floats, Floats]:
        """MW by [snapshot or 1, generator]."""
        units, size = self.generators, self.generators["p_nom"]
        shares = np.broadcast_arrays(units.series("p_min_pu"), units.series("p_max_pu"))
        with np.errstate(invalid="ignore"):
            low, high = (np.where(share == 0, 0.0, share * size) for share in shares)
        units.refuse(
            ~(low <= high).all(axis=0), "its p_min_pu is above its p_max_pu, or one of them is missing."
        )
        return low, high


def _check_whole(net: Any) -> None:
    if len(net.buses) > MAX_BUSES:
        raise InputError(f"it has {len(net.buses):,} buses, and the size limit is {MAX_BUSES:,}.")
    if net.has_scenarios or len(net.investment_periods):
        raise InputError("it has scenarios or investment periods, which this package does not model.")
    for kind in NOT_MODELLED:
        table = net.components[kind].static
        for name in table.index[table["active"]] if "active" in table else table.index:
            raise InputError(f"{kind} {brief(str(name))}: this package does not model a {kind}. Remove it.")
    for column in net.links.filter(regex=r"^bus([2-9]|\d\d+)$"):
        is_set = (net.links[column].fillna("") != "").to_numpy()
        Component(net, "Link").refuse(
            is_set, f"it has a {column}, and only links between two buses are modelled."
        )
    weights = net.snapshot_weightings[["objective", "stores"]].to_numpy()
    if np.ptp(weights[:, 0]) or np.ptp(weights[:, 1]) or not weights.min() > 0:
        raise InputError(
            "its snapshot_weightings differ between snapshots, and periods here are equally long."
        )
    units = net.generators
    has_start_cost = (
        units.active & units.committable & ((units.start_up_cost != 0) | (units.shut_down_cost != 0))
    )
    if weights[0, 0] != weights[0, 1] and has_start_cost.any():
        raise InputError(
            "its snapshot_weightings `objective` and `stores` differ, which changes what a start costs "
            "beside the fuel. Set both to the hours that a snapshot lasts."
        )


def _with_impedances(net: Any) -> Any:
    """A new network of the same tables. `Network.copy` refuses one that has been solved."""
    copy = type(net)()
    copy.set_snapshots(net.snapshots)
    copy.snapshot_weightings = net.snapshot_weightings
    for kind in (*READ, "LineType", "TransformerType"):
        copy.components[kind].static = net.components[kind].static.copy()
        copy.components[kind].dynamic.update(net.components[kind].dynamic)
    copy.calculate_dependent_values()
    return copy
