"""The memory in which one thread clears a group of eight members.

Rows and columns are both *variables*. Each has a value `x` between `low` and `high`: a column's output,
a line's flow, or the island's shortfall. Each has a `margin`: a column's price less its offer, or a
row's multiplier. A variable is *free*, with `side` 0, or *held* at a bound, with `side` -1 or 1.

One index runs over all that the pivots work on:

    NOBODY   ...   slots, from `first_slot`   ISLAND   lines, up to `rows_end`   ...   FIRST_COLUMN   ...
"""

import numpy as np

from ...._core.arrays import Floats, Index, IntVector, Matrix, Vector
from ...._core.pack import Pack
from ..lanes import WIDTH, Octets
from ..workspace import Grid, Start

MAX_BUSES = 500
MAX_START = 17  #: rows, the island's included
MAX_FLAT_BLOCKS, MAX_BLOCKS = 32, 64  #: past these, with flat offers alone or with any, the search is faster
MERIT_ORDER_BLOCKS = 16  #: at most, because the work grows with their square
ROUNDS, LINES_PER_ROUND = 8, 4  #: of watching overloaded lines
DEPTH = MAX_START + ROUNDS * LINES_PER_ROUND  #: room for rows, and for slots
NOBODY, ISLAND, FIRST_COLUMN = 0, 1 + DEPTH, 1 + 2 * DEPTH  # NOBODY stands in where a lane has no variable


class Group(Pack):
    grid: Grid
    start: Start
    n_blocks: int  #: in all, of the units that can move
    by_merit_order: int
    max_pivots: int  #: in one round
    ramp: Octets  #: 0, 1, ..., 7
    cost: Vector  #: per unit: the case's own intercept
    # Per branch, then for the island, then for a row that a lane does not use
    relief: Matrix  #: how an injection at each bus enters the row. A line's is computed on first use
    is_known: IntVector
    min_flow: Vector
    max_flow: Vector
    flow: Octets
    candidates: Index
    overload: Octets
    # Per bus
    fixed_injection: Octets
    potential: Octets
    lmp: Octets
    dispatch: Octets  #: per unit. Until the end, its output less the sum of its columns
    # Per index
    first_slot: int
    rows_end: int
    columns_end: int
    column_bus: Index
    column_unit: Index
    line: Octets
    variable: Octets  #: the column that a slot holds. Any other index holds itself
    intercept: Octets
    slope: Octets
    response: Octets  #: 1 / slope for a sloped column, and else 0
    low: Octets
    high: Octets
    x: Octets
    margin: Octets
    side: Octets
    entries: Octets  #: [column * DEPTH + row]: the row's relief at the column's bus
    tableau: Octets  #: [i * FIRST_COLUMN + k], over slots and rows
    # Scratch space of one pivot
    drift: Octets
    weight: Octets
    leaving: Octets
    entering: Octets


def new_group(grid: Grid, start: Start, cost: Floats, movable: int, blocks: int) -> Group:
    buses, branches, units = len(grid.in_service), len(grid.max_flow), len(grid.unit_bus)
    size = FIRST_COLUMN + units * blocks
    relief = np.zeros((branches + 2, 0 if buses > MAX_BUSES else grid.solver.size))
    relief[branches, :buses] = grid.in_service[: relief.shape[1]]
    lengths = {
        "flow overload": branches + 2,
        "fixed_injection lmp": buses,
        "potential": grid.solver.size,
        "dispatch": units,
        "line variable intercept slope response low high x margin side drift weight leaving entering": size,
        "entries": (size + 2) * DEPTH,
        "tableau": FIRST_COLUMN**2,
    }
    group = Group(
        grid=grid,
        start=start,
        n_blocks=movable * blocks,
        by_merit_order=start.count == 1 and units * blocks <= MERIT_ORDER_BLOCKS,
        max_pivots=20 + 2 * (units * blocks + start.count),
        ramp=Octets(data=np.arange(WIDTH)[None]),
        cost=cost,
        relief=relief,
        is_known=np.arange(branches + 2) >= branches,
        min_flow=np.append(grid.min_flow, [0.0, -np.inf]),
        max_flow=np.append(grid.max_flow, [0.0, np.inf]),
        candidates=np.zeros(branches + 1),
        first_slot=ISLAND,
        rows_end=ISLAND,
        columns_end=FIRST_COLUMN,
        column_bus=np.zeros(size),
        column_unit=np.zeros(size),
        **{name: Octets.zeros(length) for names, length in lengths.items() for name in names.split()},
    )
    group.variable[:] = np.arange(size)[:, None]
    return group
