"""Residual demand where a flat offer sets the price: a staircase, which has no slope to go by.

The price decomposition says that when the price at an agent's bus moves by d, that at unit j moves by
r_j d. One MW more from unit j then replaces r_j MW at the agent's bus. So other offers clear at the d with

    sum over j of r_j (S_j(lmp_j + r_j d) - q_j) = 0,

where S_j(p) is what unit j offers at the price p, and q_j is its output now. On DC, while no line is at its
limit, every r_j is 1 and this is exact.
"""

import numpy as np

from .._core.arrays import Array, Index, IntVector, Vector
from .._core.jit import inlined, kernel, short_loops
from .._core.pack import Pack
from .._core.vectors import clip
from ..clearing.job import Job
from ..clearing.offers import Offers, block_range, row_of
from ..clearing.sensitivity import LONGEST, MARGINAL, Sensitivity

TILT = 1e-6  #: $/MWh by which a flat block is taken to rise, so that tied blocks share by their size
FARTHEST = 1e6  #: $/MWh: the move of the price where offers cannot meet the load
NEGLIGIBLE = 1e-4  #: of a price, or of its move
SAME_ZONE = 0.2  #: the most by which the prices of an agent's units may move apart, as a share


class MeritOrder(Pack):
    """Work space for one agent in one round. Blocks and corners are placed by d, in $/MWh."""

    bus: Index  #: per unit
    place: IntVector  #: per unit: of its bus among those that the sensitivity follows
    ratio: Vector  #: per unit: r
    start: Vector  #: per block: the d at which it starts to run
    end: Vector  #: the d at which it runs in full
    mw: Vector  #: its size, times |r|
    rise: Vector  #: those MW for each $/MWh between the two
    corners: Vector  #: the rivals' starts and ends, sorted
    supply: Vector  #: at each corner: the rivals' part of the sum


def new_merit_order(bus: Array, place: Array, blocks: int) -> MeritOrder:
    """`blocks` is the most that a unit offers."""
    by_block = {name: np.zeros(len(bus) * blocks) for name in ("start", "end", "mw", "rise")}
    by_corner = {name: np.zeros(2 * len(bus) * blocks + 2) for name in ("corners", "supply")}
    return MeritOrder(bus=bus, place=place, ratio=np.zeros(len(bus)), **by_block, **by_corner)


@inlined
def sets_a_step(m: MeritOrder, job: Job, s: Sensitivity, member: int, unit: int) -> bool:
    """Whether a unit is marginal on a flat offer, whose intercept is then its price."""
    lmp = job.lmp[member, m.bus[unit]]
    is_flat = abs(s.handle[member, unit] - lmp) <= NEGLIGIBLE * abs(lmp) + TILT
    return is_flat & (s.state[member, unit] == MARGINAL)


@inlined
@short_loops
def has_steps(m: MeritOrder, job: Job, s: Sensitivity, member: int) -> bool:
    found = False
    for unit in range(len(m.bus)):
        found |= sets_a_step(m, job, s, member, unit)
    return found


@kernel
def find_ratios(m: MeritOrder, job: Job, s: Sensitivity, member: int, units: Array, reach: float) -> bool:
    """r, if one step sets the price of all these units.

    Prices move as they do with the offer that counts most in the agent's own. The flat offers that tie with
    it move along, and so do those that would take all its output within `reach` $/MWh, as losses allow.
    """
    shares, setter, most = s.lmp_by_handle[member], -1, NEGLIGIBLE
    for unit in range(len(m.bus)):
        if s.state[member, unit] == MARGINAL and shares[m.place[units[0]], unit] > most:
            setter, most = unit, shares[m.place[units[0]], unit]
    if setter < 0 or not sets_a_step(m, job, s, member, setter):
        return False
    m.ratio[:] = 0.0
    for unit in range(len(m.bus)):
        ties = shares[m.place[setter], unit] > NEGLIGIBLE
        takes = s.dispatch_by_handle[member, unit, setter] * reach > abs(job.dispatch[member, setter])
        if (ties or takes) and sets_a_step(m, job, s, member, unit):
            for other in range(len(m.bus)):
                m.ratio[other] += shares[m.place[other], unit]
    own = m.ratio[units[0]]
    for unit in units:
        if not abs(m.ratio[unit] - own) < SAME_ZONE * own:
            return False
    for unit in range(len(m.bus)):
        m.ratio[unit] /= own
    return True


@inlined
@short_loops
def add_blocks(
    m: MeritOrder, count: int, offers: Offers, row: int, unit: int, lmp: float, low: float, high: float
) -> tuple[int, float]:
    """Put a unit's blocks after the first `count`. Gives the new count, and its output at the lowest d."""
    ratio, low, high = m.ratio[unit], max(low, -LONGEST), min(high, LONGEST)
    for block in range(offers.price.shape[2]):
        first, last = block_range(offers, row, unit, block, low, high)
        if first < last:
            slope = offers.slope[row_of(offers.slope, row), unit, block]
            above = offers.price[row_of(offers.price, row), unit, block] - lmp
            one, other = (above + slope * first) / ratio, (above + slope * last) / ratio
            m.start[count], m.end[count] = min(one, other) - TILT / 2, max(one, other) + TILT / 2
            m.mw[count] = abs(ratio) * (last - first)
            m.rise[count] = m.mw[count] / (m.end[count] - m.start[count])
            count += 1
    return count, low if ratio > 0 else high


@inlined
@short_loops
def running(m: MeritOrder, first: int, last: int, d: float) -> float:
    """The part of the sum that is due to these blocks."""
    total = 0.0
    for k in range(first, last):
        total += clip((d - m.start[k]) * m.rise[k], 0.0, m.mw[k])
    return total


@kernel
def line_up_rivals(m: MeritOrder, job: Job, member: int, units: Array) -> int:
    """Sort the blocks of all other units, and count them."""
    offers, count, least = job.offers, 0, 0.0
    low, high = offers.pmin[row_of(offers.pmin, member)], offers.pmax[row_of(offers.pmax, member)]
    for unit in range(len(m.bus)):
        is_own, q = False, 0.0
        for own in units:
            is_own |= own == unit
        if not is_own and abs(m.ratio[unit]) < NEGLIGIBLE:
            continue
        if not is_own:
            lmp = job.lmp[member, m.bus[unit]]
            count, q = add_blocks(m, count, offers, member, unit, lmp, low[unit], high[unit])
        least += m.ratio[unit] * (q - job.dispatch[member, unit])
    m.corners[0], m.corners[2 * count + 1] = -FARTHEST, FARTHEST
    for k in range(2 * count):
        corner, at = clip(m.end[k // 2] if k % 2 else m.start[k // 2], -FARTHEST, FARTHEST), k + 1
        while m.corners[at - 1] > corner:
            m.corners[at], at = m.corners[at - 1], at - 1
        m.corners[at] = corner
    for k in range(2 * count + 2):
        m.supply[k] = least + running(m, 0, count, m.corners[k])
    return count


@inlined
@short_loops
def balancing_move(m: MeritOrder, rivals: int, count: int, least: float) -> float:
    """The d at which the sum is 0. The agent's blocks follow the rivals', and add `least` at the lowest d."""
    below, above = 0, 2 * rivals + 1
    while above - below > 1:
        middle = (below + above) // 2
        if m.supply[middle] + least + running(m, rivals, count, m.corners[middle]) < 0:
            below = middle
        else:
            above = middle
    low, high = m.corners[below], m.corners[above]
    rise = (m.supply[above] - m.supply[below]) / max(high - low, TILT * TILT)
    short = m.supply[below] + least + running(m, rivals, count, low)
    over = m.supply[above] + least + running(m, rivals, count, high)
    for k in range(2 * rivals, 2 * count):
        d = m.end[k // 2] if k % 2 else m.start[k // 2]
        if low < d < high:
            excess = m.supply[below] + rise * (d - m.corners[below]) + least + running(m, rivals, count, d)
            low, short, high, over = (d, excess, high, over) if excess < 0 else (low, short, d, excess)
    return low if short >= 0 else high if over <= 0 else low - short * (high - low) / (over - short)
