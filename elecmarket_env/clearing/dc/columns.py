"""One member's offers and load as columns: everything that can vary its injection."""

from ..._core.arrays import Floats
from ..._core.jit import inlined, kernel, short_loops
from ..._core.vectors import clip, copy, fill
from ..job import Job
from ..offers import block_range, row_of
from .workspace import Workspace

UNLIMITED = 1e7  #: MW that stand in for an infinite limit
FLAT = 1e-9  #: $/MWh. An offer that rises by less than this over its whole length is flat


@inlined
def add_column(
    w: Workspace, j: int, bus: int, intercept: float, slope: float, low: float, high: float
) -> None:
    w.column_bus[j], w.intercept[j], w.low[j], w.high[j] = bus, intercept, low, high
    w.slope[j] = slope if slope * (high - low) > FLAT else 0.0


@inlined
def output_range(job: Job, member: int, unit: int) -> tuple[float, float]:
    pmin, pmax = (
        job.offers.pmin[row_of(job.offers.pmin, member)][unit],
        job.offers.pmax[row_of(job.offers.pmax, member)][unit],
    )
    return clip(pmin, -UNLIMITED, UNLIMITED), clip(pmax, -UNLIMITED, UNLIMITED)


@kernel
@short_loops
def load_offers(w: Workspace, job: Job, member: int) -> None:
    """A column per block, in the unit's own MW, and one per DC line."""
    grid, load = w.grid, job.load[row_of(job.load, member)]
    price, slope = (
        job.offers.price[row_of(job.offers.price, member)],
        job.offers.slope[row_of(job.offers.slope, member)],
    )
    for bus in range(len(load)):
        w.fixed_injection[bus] = -load[bus] * grid.in_service[bus] - grid.standing_load[bus]
    count = 0
    for unit in range(len(grid.unit_bus)):
        pmin, pmax = output_range(job, member, unit)
        offset = pmin
        if pmin < pmax:
            for block in range(price.shape[1]):
                low, high = block_range(job.offers, member, unit, block, pmin, pmax)
                if low < high:
                    add_column(
                        w, count, grid.unit_bus[unit], price[unit, block], slope[unit, block], low, high
                    )
                    w.column_unit[count] = unit
                    offset -= low
                    count += 1
        w.unit_offset[unit] = offset
        if offset != 0:
            w.fixed_injection[grid.unit_bus[unit]] += offset
    w.n_offers = count
    for link in range(len(grid.link_from)):
        low, high = max(grid.link_min[link], -UNLIMITED), min(grid.link_max[link], UNLIMITED)
        intercept, slope = grid.link_intercept[link], grid.link_slope[link]
        add_column(w, count + link, grid.link_to[link], intercept, slope, low, high)
    w.n_columns = w.first_spill = count + len(grid.link_from)


@kernel
@short_loops
def load_scarcity(w: Workspace, job: Job, member: int) -> None:
    """At each bus, what must be consumed may be shed, and what must be produced may be spilled."""
    grid, load, forced = w.grid, job.load[row_of(job.load, member)], w.injection
    count = w.n_columns
    for sign in (-1.0, 1.0):
        fill(forced, 0.0, len(forced))
        for unit in range(len(grid.unit_bus)):
            pmin, pmax = output_range(job, member, unit)
            forced[grid.unit_bus[unit]] += max(pmin if sign > 0 else -pmax, 0.0)
        for bus in range(len(load)):
            size = forced[bus] + max(
                -sign * (load[bus] * grid.in_service[bus] + grid.standing_load[bus]), 0.0
            )
            if size > 0:
                price = grid.price_floor if sign > 0 else grid.value_of_lost_load
                add_column(w, count, bus, price, 0.0, min(-sign * size, 0.0), max(-sign * size, 0.0))
                count += 1
        if sign < 0:
            w.first_spill = count
    w.n_columns = count


@inlined
@short_loops
def at_columns(w: Workspace, per_bus: Floats, per_column: Floats) -> None:
    """What one MW of each column is worth, given what one MW at each bus is worth."""
    grid = w.grid
    for j in range(w.n_columns):
        per_column[j] = per_bus[w.column_bus[j]]
    for link in range(len(grid.link_from)):
        arrives = grid.link_gain[link] * per_bus[grid.link_to[link]]
        per_column[w.n_offers + link] = arrives - per_bus[grid.link_from[link]]


@inlined
@short_loops
def inject(w: Workspace) -> None:
    """The net injection at each bus, from the columns' outputs."""
    grid = w.grid
    copy(w.injection, w.fixed_injection, len(w.injection))
    for j in range(w.n_columns):
        w.injection[w.column_bus[j]] += w.output[j]
    for link in range(len(grid.link_from)):
        sent = w.output[w.n_offers + link]
        w.injection[grid.link_from[link]] -= sent
        w.injection[grid.link_to[link]] -= (1 - grid.link_gain[link]) * sent
