"""A case as the AC kernels read it: in per unit, with its energised buses in the order of elimination.

These buses are *nodes*. Node n has the unknowns 4n + VOLTAGE, REACTIVE, ANGLE and ACTIVE: two that
describe its voltage, and the prices of its two balances. A branch has two *ends*, 2b and 2b + 1.

A *limit* is an inequality, margin >= 0. In order: the lower and upper voltage of each node, the rating
of each rated end, the angle of each end that has a limit, the two lines of each capability curve, and the
two bounds of each column.
"""

from typing import Annotated

import numpy as np

from ..._core.arrays import Array, IntMatrix, Ints, IntVector, Matrix, Vector
from ..._core.pack import Pack
from ...grid import Case
from ...grid.ac_network import AcNetwork, reactive_per_mw
from .ldl import Layout, Pattern, order_buses
from .reactive import NONE, Curves, OwnReactive, Pool, finite, new_curves, new_own_reactive, positions

VOLTAGE, REACTIVE, ANGLE, ACTIVE = range(4)
FAR = 4  #: added to one of these, in `Ends.entry`: the same unknown at the branch's other end


class Nodes(Pack):
    bus: IntVector
    reference: IntVector  #: the node of its island's reference bus
    anchors: IntVector  #: the last node of each island, whose angle stays put
    regulated: IntVector  #: whether it is a reference, or has reactive output that can vary
    vmin: Vector
    vmax: Vector
    conductance: Vector
    susceptance: Vector
    stiffness: Vector  #: the sum of its branches' admittances, in size
    fixed_load: Vector  #: MW: the fixed losses of DC lines
    reactive_ratio: Vector  #: MVAr of load per MW of load
    reactive_rest: Vector  #: MVAr of load where the case has no active load for it to follow
    qmin: Vector  #: MVAr, of its pool
    qmax: Vector


class Ends(Pack):
    branch: IntVector  #: per pair of ends: its row in the case
    shift: Vector  #: per pair of ends
    node: IntVector
    mutual_g: Vector
    mutual_b: Vector
    own_g: Vector
    own_b: Vector
    admittance: Vector  #: in size
    entry: Annotated[Array, np.uint32, 3]  #: (end, unknown, unknown): the place in the matrix
    rated: IntVector  #: the ends that have a rating
    rating: Vector  #: per rated end
    limits_current: IntVector  #: per rated end
    rating_limit: IntVector  #: per end: its place among the rated, or NONE
    angled: IntVector  #: the ends whose angle may lead the other's by only so much
    max_angle: Vector  #: per angled end


class Units(Pack):
    bus: IntVector
    node: IntVector  #: NONE if out of service
    reactive_ratio: Vector  #: MVAr per MW, for a buyer that keeps its power factor
    reactive_base: Vector  #: MVAr. It gives base + share * (what its pool gives) + ratio * dispatch
    reactive_share: Vector
    own: IntVector  #: its place in `OwnReactive`, or NONE
    curve: IntVector  #: its place in `Curves`, or NONE


class Links(Pack):
    """DC lines in service."""

    row: IntVector
    nodes: IntMatrix  #: (link, 2): from and to
    gain: Vector
    low: Vector  #: MW
    high: Vector
    intercept: Vector  #: $/MWh sent
    slope: Vector
    reactive_base: Matrix  #: (link, 2), as for a unit
    reactive_share: Matrix


class Grid(Pack):
    base_mva: float
    value_of_lost_load: float
    price_floor: float
    fixed_cost: float
    nodes: Nodes
    ends: Ends
    units: Units
    links: Links
    own: OwnReactive
    curves: Curves
    pattern: Pattern
    node_of_bus: IntVector  #: NONE if not energised
    dark: IntVector  #: the buses in service that are not energised
    first_rating: int  #: among the limits
    first_angle: int
    first_curve: int
    first_bound: int


def new_grid(case: Case, value_of_lost_load: float, price_floor: float) -> tuple[Grid, Layout, AcNetwork]:
    network, units, links = AcNetwork(case), case.units, case.dc_lines
    live, place = np.flatnonzero(network.energised), np.cumsum(network.energised) - 1
    lines = np.column_stack([case.branches.from_bus, case.branches.to_bus])[network.branches]
    link_rows = np.flatnonzero(links.in_service & network.energised[links.from_bus])
    link_ends = np.column_stack([links.from_bus, links.to_bus])[link_rows]
    order, columns = order_buses(len(live), place[np.vstack([lines, link_ends])])
    node_of_bus = np.full(len(case.buses), NONE)
    node_of_bus[live[order]] = np.arange(len(live))
    layout = Layout([node_of_bus[live[near]].tolist() for near in columns])
    ends = _ends(case, network, node_of_bus[lines], layout)
    pool, own, curves = Pool(case), new_own_reactive(case), new_curves(case)
    first_curve = 2 * len(live) + len(ends.rated) + len(ends.angled)
    grid = Grid(
        base_mva=case.base_mva,
        value_of_lost_load=value_of_lost_load,
        price_floor=price_floor,
        fixed_cost=np.nansum((units.fixed_cost + units.reactive_fixed_cost)[units.in_service])
        + links.fixed_cost[links.in_service].sum(),
        nodes=_nodes(case, network, live[order], node_of_bus, ends, pool),
        ends=ends,
        units=Units(
            bus=units.bus,
            node=np.where(units.in_service, node_of_bus[units.bus], NONE),
            reactive_ratio=reactive_per_mw(case),
            reactive_base=pool.unit_base,
            reactive_share=pool.unit_share,
            own=positions(own.unit, len(units)),
            curve=positions(curves.unit, len(units)),
        ),
        links=Links(
            row=link_rows,
            nodes=node_of_bus[link_ends],
            gain=1 - links.loss_rate[link_rows],
            low=finite(links.pmin[link_rows]),
            high=finite(links.pmax[link_rows]),
            intercept=links.intercept[link_rows],
            slope=links.slope[link_rows],
            reactive_base=pool.link_base[link_rows],
            reactive_share=pool.link_share[link_rows],
        ),
        own=own,
        curves=curves,
        pattern=layout.pattern,
        node_of_bus=node_of_bus,
        dark=np.flatnonzero(case.buses.in_service & ~network.energised),
        first_rating=2 * len(live),
        first_angle=2 * len(live) + len(ends.rated),
        first_curve=first_curve,
        first_bound=first_curve + 2 * len(curves.unit),
    )
    return grid, layout, network


def _nodes(case: Case, network: AcNetwork, bus: Ints, node_of_bus: Ints, ends: Ends, pool: Pool) -> Nodes:
    buses, links, island = case.buses, case.dc_lines, network.island[bus]
    load, reactive = buses.load[bus], buses.reactive_load[bus]
    reference = node_of_bus[network.reference[island]]
    on = links.in_service
    return Nodes(
        bus=bus,
        reference=reference,
        anchors=len(bus) - 1 - np.unique(island[::-1], return_index=True)[1],
        regulated=pool.regulated[bus] | (reference == np.arange(len(bus))),
        vmin=np.maximum(network.vmin[bus], 0.0),
        vmax=network.vmax[bus],
        conductance=buses.shunt[bus] / case.base_mva,
        susceptance=buses.reactive_shunt[bus] / case.base_mva,
        stiffness=np.bincount(ends.node, ends.admittance, len(bus)),
        fixed_load=np.bincount(links.to_bus[on], links.fixed_loss[on], len(buses))[bus],
        reactive_ratio=np.divide(reactive, load, out=np.zeros(len(bus)), where=load != 0),
        reactive_rest=np.where(load == 0, reactive, 0.0),
        qmin=pool.qmin[bus],
        qmax=pool.qmax[bus],
    )


def _ends(case: Case, network: AcNetwork, nodes: Ints, layout: Layout) -> Ends:
    table, rows = case.branches, network.branches
    rating = np.repeat(table.limit[rows], 2) / case.base_mva
    max_angle = np.radians(np.column_stack([table.max_angle, -table.min_angle])[rows]).ravel()
    rated, angled = np.isfinite(rating), np.isfinite(max_angle)
    near_and_far = np.column_stack([nodes.ravel(), nodes[:, ::-1].ravel()])
    unknowns = (4 * near_and_far[:, :, None] + np.arange(4)).reshape(-1, 8)
    return Ends(
        branch=rows,
        shift=network.shift,
        mutual_g=network.mutual.real.ravel(),
        mutual_b=network.mutual.imag.ravel(),
        node=nodes.ravel(),
        own_g=network.own.real.ravel(),
        own_b=network.own.imag.ravel(),
        admittance=abs(network.mutual).ravel(),
        entry=layout.entry(unknowns[:, :, None], unknowns[:, None, :]),
        rated=np.flatnonzero(rated),
        rating=rating[rated],
        limits_current=np.repeat(table.limits_current[rows], 2)[rated],
        rating_limit=np.where(rated, np.cumsum(rated) - 1, NONE),
        angled=np.flatnonzero(angled),
        max_angle=max_angle[angled],
    )
