"""The grid as a zonal auction sees it.

It keeps the buses, units and DC lines, so offers, loads and prices have the rows of the full grid. Only the
branches are replaced. The new ones form no loop, so their reactances do not matter.
"""

from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np

from ..._core import sparse
from ..._core.arrays import Floats, Ints
from ...grid import Case
from ...grid.case import Branches, DcLines


def zonal_case(case: Case, zone: Ints, limit: Floats) -> Case:
    """Each bus is tied without limit to the first of its zone, and borders join those first buses.

    Trade follows any route that has room. So a border that would close a loop becomes a DC line, which is
    free of Kirchhoff's voltage law. The others are branches, which clear faster, and come last.

    Args:
        zone: of each bus.
        limit: MW by [exporting zone, importing zone].
    """
    live = np.flatnonzero(case.buses.in_service)
    hub = np.zeros(len(limit), np.int64)
    present, first = np.unique(zone[live], return_index=True)
    hub[present] = live[first]
    spokes = np.setdiff1d(live, hub[present])
    unlimited = np.full(len(spokes), np.inf)

    is_open = np.triu(limit + limit.T > 0)
    in_tree = sparse.minimum_spanning_tree(sparse.csr_array(is_open * 1.0)).toarray() > 0
    in_tree = np.triu(in_tree | in_tree.T)
    start, end = np.nonzero(in_tree)
    branches = _branches(
        np.r_[hub[zone[spokes]], hub[start]],
        np.r_[spokes, hub[end]],
        np.r_[unlimited, limit[start, end]] / case.base_mva,
        np.r_[unlimited, limit[end, start]] / case.base_mva,
    )
    start, end = np.nonzero(is_open & ~in_tree)
    links = _with_links(case.dc_lines, hub[start], hub[end], limit[start, end], limit[end, start])
    buses = replace(case.buses, is_reference=np.zeros(len(zone), bool))
    return replace(case, buses=buses, branches=branches, dc_lines=links)


def _branches(start: Ints, end: Ints, forward: Floats, backward: Floats) -> Branches:
    """At a reactance of 1, a flow in per unit is an angle in radians, whose limits differ by direction."""
    ones = np.ones(len(start))
    return Branches(
        from_bus=start,
        to_bus=end,
        in_service=ones > 0,
        reactance=ones,
        resistance=0 * ones,
        charging=0 * ones,
        tap=ones,
        shift=0 * ones,
        limit=np.inf * ones,
        emergency_limit=np.nan * ones,
        min_angle=-np.degrees(backward),
        max_angle=np.degrees(forward),
    )


def _with_links(lines: DcLines, start: Ints, end: Ints, forward: Floats, backward: Floats) -> DcLines:
    """More DC lines after the last, without losses or costs."""
    added = {"from_bus": start, "to_bus": end, "in_service": True, "pmin": -backward, "pmax": forward}
    columns: dict[str, Any] = {}
    for column in fields(lines):
        values: Any = added.get(column.name, 0 if column.default is MISSING else column.default)
        columns[column.name] = np.r_[getattr(lines, column.name), np.broadcast_to(values, len(start))]
    return DcLines(**columns)
