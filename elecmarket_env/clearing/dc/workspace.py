"""What the DC kernel knows of a grid, and the memory in which one thread clears it."""

import numpy as np

from ..._core.arrays import Floats, Index, Ints, IntVector, Matrix, Vector
from ..._core.pack import Pack
from ...grid import Case
from ...grid.dc_network import DcNetwork, FlowSolver
from .tableau import Tableau, new_tableau

MAX_WATCHED_LINES = 2000
SMALL_BUSES, SMALL_UNITS = 250, 48  #: at most. Only units that can move count
NONE = -1


class Grid(Pack):
    """Read-only, and shared by all threads."""

    solver: FlowSolver
    n_islands: int
    is_large: int  #: whether the search scales its start, keeps K, and opens several rows at once
    value_of_lost_load: float
    price_floor: float
    fixed_cost: float
    in_service: Vector  #: per bus: 1 or 0
    standing_load: Vector  #: per bus: shunts, and the fixed losses of DC lines
    unit_bus: Index
    min_flow: Vector  #: per branch; infinite for all but the first of identical parallel branches
    max_flow: Vector
    next_twin: IntVector  #: per branch: the next identical parallel branch, or NONE
    twin_share: Vector  #: per branch: its part of the multiplier of the first
    link_from: Index  #: per DC line
    link_to: Index
    link_gain: Vector
    link_min: Vector
    link_max: Vector
    link_intercept: Vector
    link_slope: Vector


class Start(Pack):
    """Where a search begins: the lines to watch, and a multiplier per island and then per line."""

    is_at_cost: int  #: rather than found for this very member, or cold
    count: int
    line: IntVector
    multiplier: Vector


class Workspace(Pack):
    """The tableau's columns are offers, DC lines, shedding and spill in that order, then a slack per row."""

    grid: Grid
    tableau: Tableau
    current: Start  #: the tableau's rows, with their multipliers as last saved
    n_offers: int
    n_columns: int  #: without the slacks
    first_spill: int
    column_bus: Index
    column_unit: Index
    intercept: Vector  #: per column
    slope: Vector
    low: Vector
    high: Vector
    output: Vector
    unit_offset: Vector  #: per unit: its output less the sum of its columns
    fixed_injection: Vector  #: per bus
    injection: Vector
    potential: Vector
    # How an injection at each bus enters a row. A line's row is costly and depends on the grid
    # alone, so it is kept from one clearing to the next.
    bus_rows: Matrix
    slot_of_row: Index
    slot_of_line: IntVector
    line_in_slot: IntVector
    next_slot: int
    watched: IntVector  #: per branch
    candidates: Index
    overload: Vector


def new_grid(case: Case, network: DcNetwork, value_of_lost_load: float, price_floor: float) -> Grid:
    buses, links = case.buses, case.dc_lines
    on = links.in_service
    losses = np.bincount(links.to_bus[on], links.fixed_loss[on], len(buses))
    next_twin, share, follows = _twins(case, network)
    movable = case.units.in_service & (case.units.pmin < case.units.pmax)
    return Grid(
        solver=network.solver,
        n_islands=len(network.reference),
        is_large=len(buses) > SMALL_BUSES or movable.sum() > SMALL_UNITS,
        value_of_lost_load=value_of_lost_load,
        price_floor=price_floor,
        fixed_cost=case.units.fixed_cost[case.units.in_service].sum() + links.fixed_cost[on].sum(),
        in_service=buses.in_service,
        standing_load=np.where(buses.in_service, buses.shunt + losses, 0.0),
        unit_bus=case.units.bus,
        min_flow=np.where(follows, -np.inf, network.min_flow),
        max_flow=np.where(follows, np.inf, network.max_flow),
        next_twin=next_twin,
        twin_share=share,
        link_from=links.from_bus,
        link_to=links.to_bus,
        link_gain=np.where(on, 1 - links.loss_rate, 1.0),
        link_min=np.where(on, links.pmin, 0.0),
        link_max=np.where(on, links.pmax, 0.0),
        link_intercept=np.where(on, links.intercept, 0.0),
        link_slope=np.where(on, links.slope, 0.0),
    )


def _twins(case: Case, network: DcNetwork) -> tuple[Ints, Floats, np.ndarray]:
    """Identical parallel branches are one constraint, whose multiplier they share equally."""
    branches = case.branches
    sign = np.where(branches.from_bus < branches.to_bus, 1.0, -1.0)
    limits = np.sort(sign * np.array([network.min_flow, network.max_flow]), axis=0)
    ends = np.sort([branches.from_bus, branches.to_bus], axis=0)
    traits = np.column_stack([*ends, *limits, network.reactance, sign * network.shift])
    groups: dict[tuple[float, ...], list[int]] = {}
    for branch in np.flatnonzero(branches.in_service).tolist():
        groups.setdefault(tuple(traits[branch].tolist()), []).append(branch)
    next_twin, share, follows = (
        np.full(len(branches), NONE),
        np.ones(len(branches)),
        np.zeros(len(branches), bool),
    )
    for group in groups.values():
        if len(group) > 1:
            next_twin[group[:-1]], follows[group[1:]] = group[1:], True
            share[group] = sign[group] * sign[group[0]] / len(group)
    return next_twin, share, follows


def row_capacity(grid: Grid) -> int:
    limited = np.isfinite(grid.min_flow) | np.isfinite(grid.max_flow)
    return grid.n_islands + min(int(limited.sum()), MAX_WATCHED_LINES)


def new_start(grid: Grid, island_prices: Floats, lines: Ints, multipliers: Floats, is_at_cost: bool) -> Start:
    line = np.concatenate([np.full(grid.n_islands, NONE), lines])
    count = min(len(line), row_capacity(grid))
    return Start(
        is_at_cost=is_at_cost, count=count, line=line, multiplier=np.concatenate([island_prices, multipliers])
    )


def new_workspace(grid: Grid, island: Ints, blocks: int) -> Workspace:
    buses, branches, height = len(island), len(grid.max_flow), row_capacity(grid)
    columns = len(grid.unit_bus) * blocks + len(grid.link_from) + 2 * buses
    bus_rows = np.empty((height, grid.solver.size))
    bus_rows[: grid.n_islands, :buses] = island == np.arange(grid.n_islands)[:, None]
    per_column = ("column_bus", "column_unit", "intercept", "slope", "low", "high", "output")
    return Workspace(
        grid=grid,
        tableau=new_tableau(height + 1, columns + height + buses),
        current=Start(is_at_cost=0, count=0, line=np.zeros(height), multiplier=np.zeros(height)),
        n_offers=0,
        n_columns=0,
        first_spill=0,
        unit_offset=np.zeros(len(grid.unit_bus)),
        fixed_injection=np.zeros(buses),
        injection=np.zeros(buses),
        potential=np.zeros(grid.solver.size),
        bus_rows=bus_rows,
        slot_of_row=np.arange(height),
        slot_of_line=np.full(branches, NONE),
        line_in_slot=np.full(height, NONE),
        next_slot=grid.n_islands,
        watched=np.zeros(branches),
        candidates=np.zeros(branches + 1),
        overload=np.zeros(branches),
        **{name: np.zeros(columns) for name in per_column},
    )
