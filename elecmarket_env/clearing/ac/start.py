"""Put a member into a lane: its columns, its demand and the point from which it starts."""

import math

from ..._core.jit import inlined, kernel
from ..._core.vectors import clip, fill
from ..job import AcResults, Job
from ..offers import block_range, row_of
from .attempts import Attempt
from .grid import ACTIVE, ANGLE, NONE, REACTIVE, VOLTAGE
from .reactive import UNLIMITED
from .workspace import Workspace

TILT = 1e-7  #: a flat offer rises by this share of its price over its length, so that ties share by size
NARROW = 1e-9  #: MW. A column with less room than this stays at its lower bound
LEAST_DAMPING = 1e-10


@inlined
def output_range(job: Job, member: int, unit: int) -> tuple[float, float]:
    pmin, pmax = job.offers.pmin, job.offers.pmax
    low, high = pmin[row_of(pmin, member), unit], pmax[row_of(pmax, member), unit]
    return clip(low, -UNLIMITED, UNLIMITED), clip(high, -UNLIMITED, UNLIMITED)


@kernel
def set_column(
    w: Workspace, lane: int, j: int, price: float, slope: float, low: float, high: float, ratio: float
) -> None:
    """From MW and $/MWh. A column that cannot move stands at 0, well inside bounds that have no weight."""
    c, k, per_mw = w.columns, w.grid.first_bound + 2 * j, 1.0 / w.grid.base_mva
    if high - low > NARROW:
        tilt = max(TILT * max(abs(price), 1.0) / (high - low) - slope, 0.0)
        c.price[j, lane], c.slope[j, lane] = price - tilt * clip(0.0, low, high), (slope + tilt) / per_mw
        c.low[j, lane], c.high[j, lane], c.ratio[j, lane] = low * per_mw, high * per_mw, ratio
        c.lanes_using[j] |= 1 << lane
        return
    w.demand[c.balance[j, 0], lane] -= low * per_mw
    w.demand[c.balance[j, 1], lane] -= low * per_mw * ratio
    c.lanes_using[j] &= ~(1 << lane)
    c.low[j, lane], c.high[j, lane], c.output[j, lane], c.ratio[j, lane] = -1.0, 1.0, 0.0, 0.0
    for bound in range(k, k + 2):
        w.limits.weight[bound, lane] = w.limits.multiplier[bound, lane] = 0.0
        w.limits.slack[bound, lane] = 1.0


@inlined
def moves(w: Workspace, lane: int, j: int) -> bool:
    return w.columns.lanes_using[j] >> lane & 1 != 0


@inlined
def load_at(w: Workspace, job: Job, ac: AcResults, member: int, node: int) -> tuple[float, float]:
    """MW and MVAr."""
    nodes, given = w.grid.nodes, ac.reactive_load
    load = job.load[row_of(job.load, member), nodes.bus[node]]
    if len(given):
        return load, given[row_of(given, member), nodes.bus[node]]
    return load, nodes.reactive_ratio[node] * load + nodes.reactive_rest[node]


@kernel
def load_member(w: Workspace, job: Job, ac: AcResults, member: int, lane: int) -> float:
    """Set the lane's columns and demand, with prices still in $/MWh. Returns the size of its load."""
    grid, c, links, total = w.grid, w.columns, w.grid.links, 0.0
    for node in range(len(grid.nodes.bus)):
        load, reactive = load_at(w, job, ac, member, node)
        w.demand[4 * node + ACTIVE, lane] = (load + grid.nodes.fixed_load[node]) / grid.base_mva
        w.demand[4 * node + REACTIVE, lane] = reactive / grid.base_mva
        total += abs(load)
    load_offers(w, job, member, lane)
    for node in range(len(grid.nodes.bus)):
        load, reactive = load_at(w, job, ac, member, node)
        shed, spill = w.forced[2 * node] + max(load, 0.0), w.forced[2 * node + 1] + max(-load, 0.0)
        ratio = reactive / shed if load > NARROW else 0.0
        set_column(w, lane, c.first_shed + node, grid.value_of_lost_load, 0.0, 0.0, shed, ratio)
        set_column(w, lane, c.first_spill + node, grid.price_floor, 0.0, -spill, 0.0, 0.0)
        set_column(
            w, lane, c.first_reactive + node, 0.0, 0.0, grid.nodes.qmin[node], grid.nodes.qmax[node], 0.0
        )
    for link in range(len(links.row)):
        gain = links.gain[link]  # the column is what arrives
        low, high = gain * links.low[link], gain * links.high[link]
        price, slope = links.intercept[link] / gain, links.slope[link] / (gain * gain)
        set_column(w, lane, c.first_link + link, price, slope, low, high, -1.0 / gain)
    load_own_reactive(w, lane)
    return total / grid.base_mva


@inlined
def load_offers(w: Workspace, job: Job, member: int, lane: int) -> None:
    """A column per block, in the unit's own MW. So the start of each block but the first is taken off."""
    units, c, offers = w.grid.units, w.columns, job.offers
    price, slope = offers.price[row_of(offers.price, member)], offers.slope[row_of(offers.slope, member)]
    fill(w.forced, 0.0, len(w.forced))
    for unit in range(len(units.node)):
        node, ratio = units.node[unit], units.reactive_ratio[unit]
        if node == NONE:
            continue
        pmin, pmax = output_range(job, member, unit)
        w.forced[2 * node] += max(-pmax, 0.0)
        w.forced[2 * node + 1] += max(pmin, 0.0)
        standing = 0.0  # its MW when every column is at 0
        for block in range(c.blocks):
            low, high = block_range(offers, member, unit, block, pmin, pmax)
            set_column(
                w, lane, unit * c.blocks + block, price[unit, block], slope[unit, block], low, high, ratio
            )
            standing += (0.0 if moves(w, lane, unit * c.blocks + block) else low) - (low if block else 0.0)
            if block:
                w.demand[4 * node + ACTIVE, lane] += low / w.grid.base_mva
                w.demand[4 * node + REACTIVE, lane] += ratio * low / w.grid.base_mva
        if units.curve[unit] != NONE:
            place_curve(w, lane, units.curve[unit], standing)


@inlined
def place_curve(w: Workspace, lane: int, curve: int, active: float) -> None:
    """Each line's margin when the unit's columns are at 0, which is at `active` MW."""
    grid, curves = w.grid, w.grid.curves
    i = grid.units.own[curves.unit[curve]]
    reactive = 0.0 if grid.own.high[i] - grid.own.low[i] > NARROW else grid.own.low[i]
    for line in range(2):
        moved = curves.normal[curve, line, 0] * active + curves.normal[curve, line, 1] * reactive
        w.curve_terms.room[2 * curve + line, lane] = curves.room[curve, line] + moved / grid.base_mva


@inlined
def load_own_reactive(w: Workspace, lane: int) -> None:
    own = w.grid.own
    for i in range(len(own.unit)):
        set_column(
            w, lane, w.columns.first_own + i, own.intercept[i], own.slope[i], own.low[i], own.high[i], 0.0
        )


@inlined
def likely_range(w: Workspace, lane: int, j: int, most: float) -> tuple[float, float]:
    """A column's range, cut down to a length that the grid could use."""
    low, high = w.columns.low[j, lane], w.columns.high[j, lane]
    idle = clip(0.0, low, high)
    return max(low, idle - most), min(high, idle + most)


@kernel
def typical_price(w: Workspace, lane: int, most: float) -> tuple[float, float]:
    """The mean of the offers' prices by size, and that of their absolute values, in $/MWh."""
    c, total, signed, absolute = w.columns, 1e-12, 0.0, 0.0
    for j in range(c.first_shed):
        if moves(w, lane, j):
            low, high = likely_range(w, lane, j, most)
            price = c.price[j, lane] + 0.5 * c.slope[j, lane] * (low + high)
            total += high - low
            signed += (high - low) * price
            absolute += (high - low) * abs(price)
    return signed / total, absolute / total


@inlined
def start_limit(w: Workspace, lane: int, k: int, slack: float, weight: float, barrier: float) -> None:
    limits = w.limits
    limits.weight[k, lane], limits.slack[k, lane] = weight, slack
    limits.multiplier[k, lane] = barrier * weight / slack


@inlined
def start_column(w: Workspace, lane: int, j: int, price: float, barrier: float, most: float) -> None:
    """Stand where the barrier would put the column at this price: at the share f of its range, with

        1 / f - 1 / (1 - f) = (its own price - price) / barrier

    The bounds weigh as much as the range is long, so tied columns move in proportion from the first step.
    """
    c, k = w.columns, w.grid.first_bound + 2 * j
    low, high = likely_range(w, lane, j, most)
    excess = (c.price[j, lane] + 0.5 * c.slope[j, lane] * (low + high) - price) / barrier
    inside = (high - low) * 2.0 / (2.0 + abs(excess) + math.sqrt(excess * excess + 4.0))
    above, below = (inside, high - low - inside) if excess > 0 else (high - low - inside, inside)
    c.output[j, lane] = low + above
    start_limit(w, lane, k, above + (low - c.low[j, lane]), high - low, barrier)
    start_limit(w, lane, k + 1, below + (c.high[j, lane] - high), high - low, barrier)


@kernel
def start_member(w: Workspace, attempt: Attempt, job: Job, ac: AcResults, member: int, lane: int) -> None:
    grid, c, progress = w.grid, w.columns, w.progress
    most = max(load_member(w, job, ac, member, lane), 1.0)
    price, scale = typical_price(w, lane, most)
    scale = max(scale, 1.0, attempt.scarcity * abs(grid.value_of_lost_load))
    price /= scale
    for j in range(len(c.entry)):
        if moves(w, lane, j):
            c.price[j, lane] /= scale
            c.slope[j, lane] /= scale
            start_column(w, lane, j, price if j < c.first_reactive else 0.0, attempt.barrier, most)
    for node in range(len(grid.nodes.bus)):
        at = 4 * node
        w.point[at + VOLTAGE, lane], w.point[at + ANGLE, lane] = attempt.voltage[node], attempt.angle[node]
        w.point[at + REACTIVE, lane], w.point[at + ACTIVE, lane] = 0.0, price
    for k in range(grid.first_bound):
        start_limit(w, lane, k, attempt.slack[k], attempt.weight[k], attempt.barrier)
    progress.scale[0, lane], progress.level[0, lane], progress.damping[0, lane] = scale, 1.0, LEAST_DAMPING
    progress.member[lane], progress.iterations[lane] = member, 0


@kernel
def list_used(w: Workspace) -> None:
    """Columns that move in no lane are skipped. That changes no sum, since they would add exact zeros."""
    c, limits, count = w.columns, w.limits, 0
    for j in range(len(c.entry)):
        if c.lanes_using[j]:
            c.used[count] = j
            for side in range(2):
                limits.used[w.grid.first_bound + 2 * count + side] = w.grid.first_bound + 2 * j + side
            count += 1
    c.count, limits.count = count, w.grid.first_bound + 2 * count
