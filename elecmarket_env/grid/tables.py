"""MATPOWER's numeric tables to a Case. Every reader ends here, so every check is made once."""

from collections.abc import Mapping

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints, as_floats
from .._core.errors import InputError, nearest_name
from .capability import read_capability_curves
from .case import MAX_BUSES, Branches, Buses, Case, DcLines, Units
from .costs import read_costs, read_dc_line_costs, read_reactive_costs
from .table import Locator, Table, matpower_label

#: Fields that would change the optimal power flow and that we do not model.
UNSUPPORTED_FIELDS = {
    **dict.fromkeys(("A", "l", "u", "z0", "zl", "zu", "user_constraints"), "user-defined constraints"),
    **dict.fromkeys(("N", "Cw", "H", "fparm"), "user-defined costs"),
    **dict.fromkeys(("dcbus", "busdc", "dcconv", "convdc", "dcbranch", "branchdc"), "a meshed DC grid"),
    **dict.fromkeys(("bus3p", "buslink", "line3p", "xfmr3p", "load3p", "gen3p"), "a three-phase grid"),
    "shunt3p": "a three-phase grid",
    "userfcn": "callback functions",
    "reserves": "zonal reserves",
    "if": "interface limits",
    "softlims": "soft limits",
    "storage": "storage units",
    "switch": "switches",
}
_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_OPTIONAL = ("gencost", "dcline", "dclinecost")
FIELDS = (*_REQUIRED, *_OPTIONAL)


def case_from_tables(
    name: str, fields: Mapping[str, object], locate: Locator, label: Locator = matpower_label
) -> Case:
    """Check the fields of a MATPOWER or PYPOWER case and build the Case."""
    _check_fields(fields, locate)

    def table(field: str, columns: int) -> Table:
        return Table(field, fields.get(field, []), columns, locate, label)

    buses = _buses(table("bus", 13))
    gen, branch = table("gen", 10), table("branch", 11)
    branches = _branches(branch, buses)
    if "version" not in fields and gen.values.shape[1] < 21:
        branch.refuse(
            np.isfinite(branches.min_angle) | np.isfinite(branches.max_angle),
            "the case states no version, and columns 12 and 13 are angle limits in version 2 but flows in "
            "version 1. Set version to '2', or remove these columns.",
        )
    ac_refusals: list[str] = []
    return Case(
        name=name,
        base_mva=_base_mva(fields["baseMVA"], locate("baseMVA", None)),
        buses=buses,
        branches=branches,
        units=_units(gen, table("gencost", 4), buses, ac_refusals),
        dc_lines=_dc_lines(table("dcline", 17), table("dclinecost", 4), buses),
        ac_refusals=tuple(ac_refusals),
    )


def _check_fields(fields: Mapping[str, object], locate: Locator) -> None:
    others = [key for key in fields if isinstance(key, str) and key not in FIELDS]
    for field in FIELDS:
        if field in fields:
            continue
        if misspelt := nearest_name(field, others, cutoff=0.8):
            raise InputError(f"{locate(misspelt, None)}: unknown field {misspelt!r}. Did you mean {field!r}?")
        if field in _REQUIRED:
            raise InputError(f"{locate(field, None)}: the case has no {field!r}. Is it complete?")
    if str(fields.get("version", "2")) not in ("2", "2.0", "[[2.]]"):
        raise InputError(
            f"{locate('version', None)}: only version 2 of the MATPOWER format is read. "
            "Convert the case with MATPOWER's savecase."
        )
    for field, meaning in UNSUPPORTED_FIELDS.items():
        value = fields.get(field, [])
        if not (isinstance(value, list | np.ndarray) and len(value) == 0):
            raise InputError(
                f"{locate(field, None)}: {field!r} adds {meaning}, which this package does not model. "
                "Remove the field to clear the grid without it."
            )


def _base_mva(value: object, place: str) -> float:
    base = as_floats(value, f"{place}: baseMVA")
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise InputError(f"{place}: baseMVA must be one positive number.")
    return base.item()


def _buses(table: Table) -> Buses:
    if not 1 <= len(table) <= MAX_BUSES:
        raise table.error(None, f"it has {len(table):,} buses, and the size limit is 1 to {MAX_BUSES:,}.")
    number, kind = table.whole(0, "the bus number"), table.whole(1, "the bus type")
    repeated = np.ones(len(table), bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    table.refuse(repeated, "bus number {} is used twice. Give each bus its own number.", number)
    table.refuse((kind < 0) | (kind > 4), "the bus type is {}. It must be 1, 2, 3 or 4.", kind)
    if unset := int(np.count_nonzero(kind == 0)):
        others = f", as in {unset - 1} more rows" * (unset > 1)
        table.warn(int(kind.argmin()), f"the bus type is 0{others}. It is read as 1, a bus in service.")
    return Buses(
        number=number,
        in_service=kind != 4,
        is_reference=kind == 3,
        load=table.finite(2, "the load"),
        shunt=table.finite(4, "the shunt conductance"),
        reactive_load=table[3],
        reactive_shunt=table[5],
        vmin=table[12],
        vmax=table[11],
    )


def _bus_rows(table: Table, column: int, buses: Buses) -> Ints:
    number = table.whole(column, "the bus number")
    order = np.argsort(buses.number)
    rows = order[np.searchsorted(buses.number, number, sorter=order).clip(max=len(order) - 1)]
    table.refuse(buses.number[rows] != number, "it refers to bus {}, which is not among the buses.", number)
    return rows


def _ends(table: Table, status_column: int, buses: Buses) -> tuple[Ints, Ints, Bools]:
    """As in MATPOWER, whatever touches an out-of-service bus is out of service."""
    start, end = _bus_rows(table, 0, buses), _bus_rows(table, 1, buses)
    status = table.finite(status_column, "the status")
    table.refuse(status < 0, "the status is {:g}. It must be 1 or 0.", status)
    on = (status > 0) & buses.in_service[start] & buses.in_service[end]
    table.refuse(on & (start == end), "it joins bus {} to itself.", buses.number[start])
    return start, end, on


def _branches(table: Table, buses: Buses) -> Branches:
    start, end, on = _ends(table, 10, buses)
    rating, tap = table.number(5, "the rating", on), table.finite(8, "the tap ratio", on)
    table.refuse(on & (rating < 0), "the rating is {:g}. It must be positive, or 0 for no limit.", rating)
    table.refuse(on & (tap < 0), "the tap ratio is {:g}. It must be positive, or 0 for a line.", tap)
    min_angle, max_angle = _angle_limits(table, on)
    return Branches(
        from_bus=start,
        to_bus=end,
        in_service=on,
        reactance=table.finite(3, "the reactance", on),
        resistance=table[2],
        charging=table[4],
        tap=np.where(tap == 0, 1.0, tap),
        shift=table.finite(9, "the phase shift", on),
        limit=np.where(rating == 0, np.inf, rating),
        emergency_limit=np.where(table[7] == 0, np.nan, table[7]),
        min_angle=min_angle,
        max_angle=max_angle,
    )


def _angle_limits(table: Table, on: Bools) -> tuple[Floats, Floats]:
    """MATPOWER's rule: two zeros, or a full turn and beyond, mean no limit. A single zero is a limit."""
    if table.values.shape[1] == 12:
        raise table.error(None, "it has 12 columns, so one angle limit of two. Give 11 columns, or 13.")
    if table.values.shape[1] < 13:
        return np.full(len(table), -np.inf), np.full(len(table), np.inf)
    low, high = table.number(11, "the least angle", on), table.number(12, "the greatest angle", on)
    table.refuse(on & (low > high), "the angle limits {:g} and {:g} are in the wrong order.", low, high)
    unset = (low == 0) & (high == 0)
    return np.where(unset | (low <= -360), -np.inf, low), np.where(unset | (high >= 360), np.inf, high)


def _power_limits(table: Table, low: int, high: int, on: Bools) -> tuple[Array, Array]:
    pmin, pmax = table.number(low, "Pmin", on), table.number(high, "Pmax", on)
    empty = (pmin > pmax) | (pmin == np.inf) | (pmax == -np.inf)
    table.refuse(on & empty, "no output lies between Pmin {:g} and Pmax {:g}.", pmin, pmax)
    return pmin, pmax


def _units(table: Table, costs: Table, buses: Buses, ac_refusals: list[str]) -> Units:
    if len(table) == 0:
        raise table.error(None, "it is empty, and a market needs at least one unit.")
    bus = _bus_rows(table, 0, buses)
    on = (table.finite(7, "the status") > 0) & buses.in_service[bus]
    pmin, pmax = _power_limits(table, 9, 8, on)
    columns: dict[str, Array] = read_costs(costs, on, buses.number[bus], np.column_stack([pmin, pmax]))
    qmin, qmax = table[4], table[3]
    columns |= read_capability_curves(table, on, ac_refusals)
    columns |= read_reactive_costs(costs, on, np.column_stack([qmin, qmax]), ac_refusals)
    return Units(
        bus=bus,
        in_service=on,
        pmin=pmin,
        pmax=pmax,
        qmin=qmin,
        qmax=qmax,
        free_power_factor=(pmax < 0) & ((qmin == 0) != (qmax == 0)),  # MATPOWER ties them only if Pmax is 0
        **columns,
        **_commitment(table, costs),
    )


def _commitment(gen: Table, costs: Table) -> dict[str, Array]:
    """What MATPOWER's tables say of commitment. The day-ahead market checks it, as nothing else uses it."""
    count = len(gen)
    zeros, unlimited = np.zeros(count), np.full(count, np.inf)
    ramp_10, ramp_30 = (np.where(ramp == 0, np.inf, ramp) for ramp in map(gen.optional, (17, 18)))
    return {
        "startup_cost": costs[1][:count] if len(costs) else zeros,
        "shutdown_cost": costs[2][:count] if len(costs) else zeros,
        "min_up": np.ones(count),
        "min_down": np.ones(count),
        "ramp_up": 2 * ramp_30,
        "ramp_down": 2 * ramp_30,
        "initial_hours": unlimited,
        "initial_output": np.full(count, np.nan),
        "must_run": np.zeros(count, bool),
        "reserve_price": zeros,
        "max_reserve": ramp_10,
    }


def _dc_lines(table: Table, costs: Table, buses: Buses) -> DcLines:
    """MATPOWER bounds the from end by a limit of 0 or more, and the to end by a negative one."""
    start, end, on = _ends(table, 2, buses)
    pmin, pmax = _power_limits(table, 9, 10, on)
    loss_rate = table.finite(16, "the loss rate", on)
    table.refuse(on & (abs(loss_rate) >= 1), "the loss rate is {:g}. It must be below 1.", loss_rate)
    fixed_loss = table.finite(15, "the fixed loss", on)
    loss, gain = np.where(on, [fixed_loss, 1 - loss_rate], [[0.0], [1.0]])
    low, high = (np.where(limit < 0, (limit + loss) / gain, limit) for limit in (pmin, pmax))
    table.refuse(on & (low > high), "its losses leave no flow between Pmin {:g} and Pmax {:g}.", pmin, pmax)
    columns = read_dc_line_costs(costs, on, np.column_stack([low, high]))
    reactive = dict(zip(("from_qmin", "from_qmax", "to_qmin", "to_qmax"), table.values.T[11:15]))
    return DcLines(start, end, on, low, high, fixed_loss, loss_rate, **columns, **reactive)
