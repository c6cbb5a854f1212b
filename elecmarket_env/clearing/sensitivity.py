"""How a cleared market answers small changes, whatever its network model.

Near a solution, each unit acts on the market through one number, its *handle*. A marginal unit's
is the intercept of its offer, and any other unit's is its output, which a limit holds fixed.
"""

import numpy as np

from .._core.arrays import Array, Cube, Index, IntMatrix, IntVector, Matrix, Vector
from .._core.errors import InputError
from .._core.jit import inlined, kernel
from .._core.pack import Pack
from ..grid import Case
from .job import MAX_RESULT_BYTES, Job
from .offers import block_range, row_of

MARGINAL, AT_TOP, AT_BOTTOM = range(3)  # AT_TOP: at pmax, or between two blocks of different price
FLAT = 1e-9  #: $/MWh. A block that rises by less than this over its length is flat
LONGEST = 1e7  #: MW that stand in for no limit


class Sensitivity(Pack):
    """The batch is the first axis. A member that did not clear holds NaN."""

    buses: Index  #: those whose prices are followed
    state: IntMatrix  #: (batch, unit)
    handle: Matrix  #: (batch, unit)
    lmp_by_handle: Cube  #: (batch, followed bus, unit)
    scarcity: Matrix  #: (batch, followed bus): the part of the LMP that marginal shedding or spill sets
    dispatch_by_handle: Cube  #: (batch, unit, unit), or with no rows if not wanted
    lmp_by_load: Cube  #: (batch, followed bus, bus), or with no rows if not wanted
    dispatch_by_load: Cube  #: (batch, unit, bus). No rows on DC, where `lmp_by_handle` transposed gives it
    smooth: IntVector  #: whether all of these derivatives exist


class Standing(Pack):
    """Work space: per unit, the piece of its offer on which it stands, or which it just touches."""

    mw: float  #: an output this close to an edge is on it
    dollars: float  #: prices this close are equal
    intercept: Vector
    slope: Vector  #: 0 if flat
    size: Vector  #: MW of the unit's flat blocks at this price
    on_edge: IntVector  #: whether its state would change under the smallest move of its price


def new_sensitivity(case: Case, size: int, buses: Array, dispatch: bool, load: bool) -> Sensitivity:
    units, followed = len(case.units), len(buses)
    shapes = {
        "lmp_by_handle": (followed, units),
        "dispatch_by_handle": (units * dispatch, units),
        "lmp_by_load": (followed * load, len(case.buses)),
    }
    most = MAX_RESULT_BYTES // (32 * sum(rows * columns for rows, columns in shapes.values()) + 1)
    if size > most:
        raise InputError(
            f"Derivatives of a batch of {size:,} are over the size limit for {case.name}: {most:,}."
        )
    return Sensitivity(
        buses=buses,
        state=np.zeros((size, units), np.int64),
        handle=np.zeros((size, units)),
        scarcity=np.zeros((size, followed)),
        dispatch_by_load=np.zeros((size, 0, 0)),
        smooth=np.zeros(size, np.int64),
        **{name: np.zeros((size, *shape)) for name, shape in shapes.items()},
    )


def new_standing(case: Case, mw: float, dollars: float) -> Standing:
    arrays = {name: np.zeros(len(case.units)) for name in ("intercept", "slope", "size", "on_edge")}
    return Standing(mw=mw, dollars=dollars, **arrays)


@kernel
def mark_unsolved(out: Sensitivity, member: int) -> None:
    out.smooth[member] = 0
    out.handle[member][:] = np.nan
    out.scarcity[member][:] = np.nan
    for cube in (out.lmp_by_handle, out.dispatch_by_handle, out.lmp_by_load, out.dispatch_by_load):
        for row in range(cube.shape[1]):
            cube[member, row][:] = np.nan


@inlined
def stand_on_one_block(
    s: Standing, job: Job, member: int, unit: int, lmp: float, pmin: float, pmax: float
) -> int:
    offers, q = job.offers, job.dispatch[member, unit]
    a, b = (
        offers.price[row_of(offers.price, member), unit, 0],
        offers.slope[row_of(offers.slope, member), unit, 0],
    )
    size = min(pmax - pmin, LONGEST)
    s.intercept[unit], s.slope[unit], s.size[unit] = a, b if b * size > FLAT else 0.0, size
    inside, margin = (q > pmin + s.mw) & (q < pmax - s.mw), lmp - a - b * q
    s.on_edge[unit] = (not inside) & (abs(margin) <= s.dollars) & (size > 2 * s.mw)
    at_top = margin > 0 if size <= 2 * s.mw else q > pmin + s.mw
    return MARGINAL if inside else AT_TOP if at_top else AT_BOTTOM


@kernel
def stand_on_blocks(
    s: Standing, job: Job, member: int, unit: int, lmp: float, pmin: float, pmax: float
) -> int:
    """A unit is marginal if the MW just below its output and the one just above both ask the LMP."""
    offers, q = job.offers, job.dispatch[member, unit]
    price, slope = (
        offers.price[row_of(offers.price, member), unit],
        offers.slope[row_of(offers.slope, member), unit],
    )
    below, above, s.size[unit] = -1, -1, 0.0
    for block in range(len(price)):
        start, end = block_range(offers, member, unit, block, pmin, pmax)
        if start < end:
            below = block if start < q - s.mw else below
            above = block if above < 0 and end > q + s.mw else above
            if slope[block] * min(end - start, LONGEST) <= FLAT and abs(price[block] - lmp) <= s.dollars:
                s.size[unit] += min(end - start, LONGEST)
    sets_below = below >= 0 and (below == above or abs(price[below] + slope[below] * q - lmp) <= s.dollars)
    sets_above = above >= 0 and (below == above or abs(price[above] + slope[above] * q - lmp) <= s.dollars)
    block = above if sets_above else max(below, 0)
    s.intercept[unit], s.slope[unit] = price[block], 0.0 if s.size[unit] > 0 else slope[block]
    if s.slope[unit] == 0:
        s.size[unit] = max(s.size[unit], s.mw)
    if sets_below and sets_above:
        s.on_edge[unit] = slope[below] != slope[above]
        return MARGINAL
    s.on_edge[unit] = sets_below or sets_above
    return AT_TOP if below >= 0 or (above < 0 and lmp > price[0] + slope[0] * q) else AT_BOTTOM


@inlined
def find_state(s: Standing, job: Job, out: Sensitivity, member: int, unit: int, price: float) -> None:
    """A unit's state and handle, given the $/MWh that one more MW would earn it."""
    offers = job.offers
    pmin, pmax = (
        offers.pmin[row_of(offers.pmin, member), unit],
        offers.pmax[row_of(offers.pmax, member), unit],
    )
    if offers.price.shape[2] == 1:
        state = stand_on_one_block(s, job, member, unit, price, pmin, pmax)
    else:
        state = stand_on_blocks(s, job, member, unit, price, pmin, pmax)
    out.state[member, unit] = state
    out.handle[member, unit] = s.intercept[unit] if state == MARGINAL else job.dispatch[member, unit]


@inlined
def find_states(s: Standing, job: Job, unit_bus: Index, out: Sensitivity, member: int) -> bool:
    """Each unit's state and handle. Returns whether any is on an edge."""
    any_edge = False
    for unit in range(len(unit_bus)):
        find_state(s, job, out, member, unit, job.lmp[member, unit_bus[unit]])
        any_edge |= s.on_edge[unit] != 0
    return any_edge
