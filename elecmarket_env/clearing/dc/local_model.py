"""The DC market near a solution, as rows from which every derivative is a short sum.

Prices are combinations of a few rows over the buses: one per island and one per binding line. Give
each marginal offer i the weight w_i = 1 / slope_i, or its size if it is flat. Combine the rows until

    the flat rows     are orthonormal over the flat offers,
    the sloped rows   are zero on the flat offers and orthonormal over the sloped ones,
    the flat rows     are orthogonal to the sloped rows over the sloped offers.

What is left over moves no marginal offer's price: a dependent line, or a price that is not unique.
This is the papers' formula in the limit where flat offers have slopes near zero.
"""

import numpy as np

from ..._core.arrays import Floats, Index, IntVector, Matrix, Vector
from ..._core.jit import inlined, kernel, short_loops
from ..._core.pack import Pack
from ..._core.vectors import add_scaled, copy
from ...grid import Case
from ...grid.dc_network import DcNetwork, relief_row
from ..job import Job
from ..offers import row_of
from ..sensitivity import MARGINAL, Sensitivity, Standing, find_states, new_standing
from .workspace import NONE, Grid

NEGLIGIBLE = 1e-9  #: an entry of a row, where a distribution factor is at most about 1


class Offered(Pack):
    """Marginal offers of one kind."""

    count: int
    place: Index  #: in a row: its bus, or for a DC line an entry after the buses
    weight: Vector


class LocalModel(Pack):
    grid: Grid
    standing: Standing
    island: IntVector  #: per bus
    flat: Offered
    sloped: Offered
    first_scarce: int  #: the flat offers from this one on are shedding and spill
    rows: Matrix
    height: int
    flat_rows: int
    rank: int  #: flat rows and sloped rows
    by_handle: (
        Matrix  #: (row, unit): d LMP[bus] / d handle[unit] = sum over r of rows[r, bus] by_handle[r, unit]
    )
    kept: Matrix  #: the rows of lines that have bound before
    slot_of_line: IntVector
    line_in_slot: IntVector
    next_slot: int


def new_local_model(case: Case, network: DcNetwork, grid: Grid, binding: int) -> LocalModel:
    """With room for that many binding lines."""
    buses, links, height = len(case.buses), case.dc_lines, grid.n_islands + binding
    offers, slots = len(case.units) + len(links) + buses, min(len(case.branches), 256) + 1
    return LocalModel(
        grid=grid,
        standing=new_standing(case, mw=1e-6, dollars=1e-7),
        island=network.island,
        flat=Offered(count=0, place=np.zeros(offers), weight=np.zeros(offers)),
        sloped=Offered(count=0, place=np.zeros(offers), weight=np.zeros(offers)),
        rows=np.empty((height, buses + len(links))),
        by_handle=np.empty((height, len(case.units))),
        kept=np.empty((slots, grid.solver.size)),
        slot_of_line=np.full(len(case.branches), NONE),
        line_in_slot=np.full(slots, NONE),
        **dict.fromkeys(("first_scarce", "height", "flat_rows", "rank", "next_slot"), 0),
    )


@inlined
def add_offer(offers: Offered, place: int, weight: float) -> None:
    offers.place[offers.count], offers.weight[offers.count] = place, weight
    offers.count += 1


@inlined
@short_loops
def list_offers(m: LocalModel, job: Job, out: Sensitivity, member: int, with_edges: bool) -> bool:
    """List the marginal units, DC lines, shedding and spill.

    Returns whether a DC line is on an edge, or a price is past that of scarcity with no load shed there.
    """
    s, grid, lmp = m.standing, m.grid, job.lmp[member]
    m.flat.count = m.sloped.count = 0
    for unit in range(len(grid.unit_bus)):
        if with_edges and s.on_edge[unit]:
            out.state[member, unit], out.handle[member, unit] = MARGINAL, s.intercept[unit]
        if out.state[member, unit] == MARGINAL:
            if s.slope[unit] > 0:
                add_offer(m.sloped, grid.unit_bus[unit], 1.0 / s.slope[unit])
            else:
                add_offer(m.flat, grid.unit_bus[unit], s.size[unit])
    any_edge = False
    for link in range(len(grid.link_from)):
        sent, low, high = job.dc_line_flow[member, link], grid.link_min[link], grid.link_max[link]
        margin = grid.link_gain[link] * lmp[grid.link_to[link]] - lmp[grid.link_from[link]]
        margin -= grid.link_intercept[link] + grid.link_slope[link] * sent
        inside = low + s.mw < sent < high - s.mw
        on_edge = not inside and low < high and abs(margin) <= s.dollars
        any_edge |= on_edge
        if inside or (on_edge and with_edges):
            if grid.link_slope[link] > 0:
                add_offer(m.sloped, len(lmp) + link, 1.0 / grid.link_slope[link])
            else:
                add_offer(m.flat, len(lmp) + link, 1.0)
    m.first_scarce, load = m.flat.count, job.load[row_of(job.load, member)]
    for bus in range(len(lmp)):
        beyond = max(lmp[bus] - grid.value_of_lost_load, grid.price_floor - lmp[bus])
        near, is_used = (
            s.dollars * max(1.0, 1e-3 * abs(lmp[bus])),
            job.shed[member, bus] + job.spill[member, bus] > 0,
        )
        if beyond >= -near and grid.in_service[bus]:
            any_edge |= beyond > near and not (job.shed[member, bus] > 0 and load[bus] > 0)
            if beyond <= near and (is_used or with_edges):
                add_offer(m.flat, bus, 1.0)
    return any_edge


@kernel
def keep_row(m: LocalModel, line: int) -> int:
    """Where in `kept` the line's row is."""
    if m.slot_of_line[line] == NONE:
        slot, m.next_slot = m.next_slot, (m.next_slot + 1) % len(m.kept)
        if m.line_in_slot[slot] != NONE:
            m.slot_of_line[m.line_in_slot[slot]] = NONE
        relief_row(m.grid.solver, line, m.kept[slot])
        m.line_in_slot[slot], m.slot_of_line[line] = line, slot
    return m.slot_of_line[line]


@inlined
@short_loops
def list_rows(m: LocalModel, job: Job, member: int) -> bool:
    """A row per island and binding line. Returns whether a line is full and yet has no multiplier."""
    grid, buses, any_edge = m.grid, len(m.island), False
    for island in range(grid.n_islands):
        for bus in range(buses):
            m.rows[island, bus] = m.island[bus] == island
    height = grid.n_islands
    for line in range(len(grid.max_flow)):
        if job.line_multiplier[member, line] != 0:
            if height < len(m.rows):
                copy(m.rows[height], m.kept[keep_row(m, line)], buses)
            height += 1
        else:
            flow = job.flow[member, line]
            any_edge |= (flow >= grid.max_flow[line] - m.standing.mw) | (
                flow <= grid.min_flow[line] + m.standing.mw
            )
    m.height = height
    for link in range(len(grid.link_from)):
        for row in m.rows[:height]:
            row[buses + link] = grid.link_gain[link] * row[grid.link_to[link]] - row[grid.link_from[link]]
    return any_edge


@inlined
@short_loops
def inner(offers: Offered, x: Floats, y: Floats) -> float:
    """The sum of w_i x_i y_i over the offers."""
    total = 0.0
    for i in range(offers.count):
        total += offers.weight[i] * x[offers.place[i]] * y[offers.place[i]]
    return total


@inlined
@short_loops
def strongest_row(m: LocalModel, offers: Offered, first: int) -> int:
    """The row from `first` on with the largest entry at any of the offers, or NONE if all are negligible."""
    best, largest = NONE, NEGLIGIBLE
    for r in range(first, m.height):
        for i in range(offers.count):
            if abs(m.rows[r, offers.place[i]]) > largest:
                best, largest = r, abs(m.rows[r, offers.place[i]])
    return best


@kernel
@short_loops
def orthonormalise(m: LocalModel, offers: Offered, first: int) -> int:
    """Gram-Schmidt with pivoting on the rows from `first` on. Returns where the independent ones end."""
    width, done = m.rows.shape[1], first
    pivot = strongest_row(m, offers, done)
    while pivot != NONE:
        row, other = m.rows[done], m.rows[pivot]
        scale = 1.0 / np.sqrt(inner(offers, other, other))
        for j in range(width):
            chosen, other[j] = other[j], row[j]
            row[j] = scale * chosen
        for r in range(m.height):
            if r < first or r > done:
                add_scaled(m.rows[r], -inner(offers, m.rows[r], row), row, width)
        done += 1
        pivot = strongest_row(m, offers, done)
    return done


@inlined
@short_loops
def prices_are_unique(m: LocalModel) -> bool:
    unique = True
    for r in range(m.rank, m.height):
        for bus in range(len(m.island)):
            unique &= abs(m.rows[r, bus]) <= 1e3 * NEGLIGIBLE
    return unique


@inlined
def build_model(m: LocalModel, job: Job, out: Sensitivity, member: int) -> bool:
    """Returns whether the solution is on no edge. Stops early if there is no room for `height` rows.

    Where the marginal offers leave a price open, those that just touch their price are counted in too.
    """
    on_edge = find_states(m.standing, job, m.grid.unit_bus, out, member)
    for attempt in range(2):
        on_edge |= list_offers(m, job, out, member, attempt == 1) | list_rows(m, job, member)
        if m.height > len(m.rows):
            break
        m.flat_rows = 0
        if m.flat.count:
            m.flat_rows = orthonormalise(m, m.flat, m.flat_rows)
        m.rank = orthonormalise(m, m.sloped, m.flat_rows)
        if prices_are_unique(m):
            break
        on_edge = True
    return not on_edge
