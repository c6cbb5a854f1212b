"""A network's `poly_cost` and `pwl_cost`, as rows of MATPOWER's cost tables."""

from typing import Any

import numpy as np

from ..._core.arrays import Floats
from ..._core.errors import InputError
from .elements import CONSUMERS, Unit, column

_FREE = [2.0, 0, 0, 1, 0]
_DRAWING = (*CONSUMERS, "dcline")  # a cost on these is for the power that they draw

Costs = dict[Unit, list[float]]


def cost_tables(net: Any, units: list[Unit], dcline: Floats, ac_refusals: list[str]) -> dict[str, Floats]:
    """An element without a cost is free, unless none has one."""
    active = _active_costs(net)
    if not active:
        return {}
    rows = [active.get(unit, _FREE) for unit in units]
    links = [Unit("dcline", element) for element in net.dcline.index]
    in_use = {unit for unit in (*units, *links) if net[unit.table].in_service[unit.element]}
    if reactive := _reactive_costs(net, in_use, ac_refusals):
        rows += [reactive.get(unit, _FREE) for unit in units]
    forward = column(net.dcline, "p_mw", 0) > 0
    link_rows = [
        _for_what_is_sent(active.get(link, _FREE), *rest) for link, *rest in zip(links, dcline, forward)
    ]
    return {"gencost": _padded(rows), "dclinecost": _padded(link_rows)}


def _padded(rows: list[list[float]]) -> Floats:
    width = max(map(len, rows), default=0)
    return np.array([row + [0] * (width - len(row)) for row in rows], float)


def _active_costs(net: Any) -> Costs:
    costs: Costs = {}
    for cost in (*net.poly_cost.itertuples(), *net.pwl_cost[net.pwl_cost.power_type == "p"].itertuples()):
        unit = Unit(cost.et, int(cost.element))
        if unit in costs:
            raise InputError(f"{unit.table} {unit.element} has two costs. Remove a row from the cost table.")
        if hasattr(cost, "points"):
            costs[unit] = _piecewise(unit, cost.points)
        else:
            costs[unit] = _polynomial(unit, cost.cp2_eur_per_mw2, cost.cp1_eur_per_mw, cost.cp0_eur)
    return costs


def _reactive_costs(net: Any, in_use: set[Unit], ac_refusals: list[str]) -> Costs:
    """DC does not need them, so a fault only joins `ac_refusals`."""
    terms = [column(net.poly_cost, name, 0) for name in ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur")]
    stated: list[Any] = [
        (cost, _polynomial, row) for cost, *row in zip(net.poly_cost.itertuples(), *terms) if any(row)
    ]
    stated += [
        (cost, _piecewise, [cost.points]) for cost in net.pwl_cost.itertuples() if cost.power_type == "q"
    ]
    costs: Costs = {}
    for cost, convert, values in stated:
        unit = Unit(cost.et, int(cost.element))
        if unit not in in_use:
            continue
        try:
            if unit.table == "dcline" or unit in costs:
                fault = "two costs" if unit in costs else "a cost, which this package does not model"
                raise InputError(f"{unit.table} {unit.element} has {fault}. Remove it from the cost table.")
            costs[unit] = convert(unit, *values)
        except InputError as error:
            ac_refusals.append(f"for reactive power, {error}")
    return costs


def _sign(unit: Unit, is_curved: bool) -> int:
    if unit.table in _DRAWING and is_curved:
        other = ", or make it a gen with negative output" * (unit.table in CONSUMERS)
        raise InputError(
            f"{unit.table} {unit.element} has a curved cost, and pandapower's solver does not give that of a "
            f"load, storage or dcline its documented sign. Give a linear cost{other}."
        )
    return -1 if unit.table in CONSUMERS else 1


def _polynomial(unit: Unit, square: float, linear: float, constant: float) -> list[float]:
    return [2, 0, 0, 3, square, _sign(unit, square != 0) * linear, constant]


def _piecewise(unit: Unit, segments: Any) -> list[float]:
    start, end, price = np.array(segments, float).T
    if (start[1:] != end[:-1]).any():
        raise InputError(
            f"{unit.table} {unit.element}: each cost segment must start where the last one ends."
        )
    price = price * _sign(unit, len(price) > 1)
    cost = np.cumsum([start[0] * price[0], *((end - start) * price)])
    return [1, 0, 0, len(cost), *np.column_stack([[start[0], *end], cost]).ravel()]


def _for_what_is_sent(cost: list[float], line: Floats, forward: bool) -> list[float]:
    """pandapower's cost is for the MW that enter at the from-bus, where a line run backwards delivers."""
    if forward or cost is _FREE:
        return cost
    price, constant = cost[-2:] if cost[0] == 2 else ((cost[7] - cost[5]) / (cost[6] - cost[4]), 0.0)
    fixed_loss, loss_rate = line[15:17]
    return [2, 0, 0, 2, -price * (1 - loss_rate), constant + price * fixed_loss]
