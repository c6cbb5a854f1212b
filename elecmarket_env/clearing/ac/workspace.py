"""One thread's arrays.

Power is in per unit. Prices are in units of each member's own `scale`, so that they start near 1.
"""

import numpy as np

from ..._core.arrays import IntMatrix, IntVector, Vector
from ..._core.pack import Pack
from .grid import ACTIVE, NONE, REACTIVE, Grid
from .lanes import WIDTH, Rows, new_rows
from .ldl import Layout


class Columns(Pack):
    """Whatever can vary its injection, between two bounds and at a cost of its own.

    In order: each unit's blocks, then per node its shedding, spill and pool, then the DC lines, then the
    units' own reactive columns. An output of x adds x to one balance, and `ratio` times x to a second.
    """

    blocks: int
    first_shed: int
    first_spill: int
    first_reactive: int
    first_link: int
    first_own: int
    on_curve: IntVector  #: whether a capability curve ties the column to others
    balance: IntMatrix  #: (column, 2): the two balances, as unknowns
    entry: IntVector  #: the place in the matrix that joins them
    lanes_using: IntVector  #: a bit for each lane in which the column can move
    used: IntVector  #: the columns that can move in any lane
    count: int  #: of these
    ratio: Rows
    price: Rows  #: at an output of 0
    slope: Rows
    low: Rows
    high: Rows
    output: Rows
    residual: Rows  #: its marginal cost, less what it earns and what its bounds add
    give: Rows  #: how far its output follows its price. 0 if it cannot move
    share: Rows  #: on a curve: its part of the give of its unit's blocks
    step: Rows


class CurveTerms(Pack):
    """What `curves.py` keeps of each capability curve. A symmetric matrix is its lower triangle."""

    room: Rows  #: two: each line's margin when every column is at 0
    give: Rows  #: three: M
    by_line: Rows  #: four: M n, line by line
    between: Rows  #: three: n' M n


class Limits(Pack):
    """margin = slack >= 0, multiplier >= 0, and slack * multiplier = barrier * weight."""

    count: int  #: of those in use
    used: IntVector
    softness: Vector  #: how far a step may leave the limit unmet, per change of its multiplier
    weight: Rows  #: 0 for the bounds of a column that cannot move
    margin: Rows
    slack: Rows
    multiplier: Rows
    inverse: Rows  #: 1 / (slack + softness * multiplier)
    slack_step: Rows
    multiplier_step: Rows
    gradient: Rows  #: three per rated end: of its margin, by its own voltage, the far one and its angle


class Progress(Pack):
    """One row each."""

    scale: Rows  #: $/MWh
    level: Rows  #: the largest price, and at least 1 $/MWh
    damping: Rows  #: added to the curvature of voltages and angles, as a share of `level`
    busy: Rows  #: 1 in a lane that holds a member
    member: IntVector  #: per lane, or NONE
    iterations: IntVector


class Workspace(Pack):
    grid: Grid
    columns: Columns
    curve_terms: CurveTerms
    limits: Limits
    progress: Progress
    point: Rows  #: per unknown
    residual: Rows
    step: Rows
    demand: Rows  #: per unknown: in the place of each balance, what is drawn when every column is at 0
    flow: Rows  #: per end: the active power that enters
    matrix: Rows
    scratch: Rows  #: a column of the matrix
    forced: Vector  #: two per node: the MW that it must consume, and those that it must produce
    softening: float


SOFTNESS = 1e-11


def new_workspace(grid: Grid, layout: Layout, blocks: int) -> Workspace:
    columns, unknowns = _columns(grid, layout, blocks), 4 * len(grid.nodes.bus)
    return Workspace(
        grid=grid,
        columns=columns,
        curve_terms=CurveTerms(**_rows(CurveTerms, 4 * len(grid.curves.unit))),
        limits=_limits(grid, len(columns.entry)),
        progress=Progress(member=np.full(WIDTH, NONE), iterations=np.zeros(WIDTH), **_rows(Progress, 1)),
        flow=new_rows(len(grid.ends.node)),
        matrix=new_rows(4 * len(grid.pattern.row)),
        scratch=new_rows(4 * int(np.diff(grid.pattern.first).max(initial=0))),
        forced=np.zeros(unknowns // 2),
        softening=1.0,
        **{name: new_rows(unknowns) for name in ("point", "residual", "step", "demand")},
    )


def _rows(pack: type[Pack], count: int) -> dict[str, Rows]:
    return {name: new_rows(count) for name, kind in pack.__annotations__.items() if kind is Rows}


def _columns(grid: Grid, layout: Layout, blocks: int) -> Columns:
    own = 4 * np.arange(len(grid.nodes.bus))[:, None] + [ACTIVE, REACTIVE]
    offers = 4 * np.repeat(np.maximum(grid.units.node, 0), blocks)[:, None] + [ACTIVE, REACTIVE]
    groups = [offers, own, own, own[:, ::-1], 4 * grid.links.nodes[:, ::-1] + ACTIVE]
    groups.append(own[grid.units.node[grid.own.unit], ::-1])
    curved = grid.units.curve != NONE
    balance, firsts = np.vstack(groups), np.cumsum([len(group) for group in groups])
    return Columns(
        blocks=blocks,
        balance=balance,
        on_curve=np.r_[np.repeat(curved, blocks), np.zeros(firsts[-2] - firsts[0]), curved[grid.own.unit]],
        entry=layout.entry(*balance.T),
        lanes_using=np.zeros(len(balance)),
        used=np.zeros(len(balance)),
        count=0,
        **dict(zip(("first_shed", "first_spill", "first_reactive", "first_link", "first_own"), firsts)),
        **_rows(Columns, len(balance)),
    )


def _limits(grid: Grid, columns: int) -> Limits:
    """Softness caps what a binding limit adds to the matrix, where it would drown the other terms."""
    ends, count = grid.ends, grid.first_bound + 2 * columns
    softness = np.zeros(count)
    softness[: grid.first_bound] = SOFTNESS
    softness[grid.first_rating : grid.first_angle] *= np.maximum(ends.admittance[ends.rated], 1) ** 2
    rows = _rows(Limits, count) | {"gradient": new_rows(3 * len(ends.rated))}
    return Limits(count=0, used=np.arange(count), softness=softness, **rows)
