"""Write a solved lane into the job, in MW and $/MWh, with whatever binds exactly at its limit."""

import math

from ..._core.jit import inlined, kernel
from ..._core.vectors import clip
from ..job import AcResults, Job
from ..offers import area_under, block_range, row_of
from ..result import Status
from .check import POWER_TOLERANCE, PRICE_TOLERANCE
from .grid import ACTIVE, ANGLE, NONE, REACTIVE, VOLTAGE
from .reactive import UNLIMITED
from .start import NARROW, moves, output_range
from .workspace import Workspace

OPTIMAL, UNBOUNDED, FAILED = int(Status.OPTIMAL), int(Status.UNBOUNDED), int(Status.FAILED)


@kernel
def output_of(w: Workspace, lane: int, j: int, low: float, high: float) -> float:
    """A column's MW, given its bounds in MW."""
    if not moves(w, lane, j):
        return low
    k = w.grid.first_bound + 2 * j
    above, below = w.limits.margin[k, lane], w.limits.margin[k + 1, lane]
    if min(above, below) > POWER_TOLERANCE:
        return w.columns.output[j, lane] * w.grid.base_mva
    return low if w.limits.multiplier[k, lane] * below > w.limits.multiplier[k + 1, lane] * above else high


@inlined
def scarce_output(w: Workspace, lane: int, j: int) -> float:
    c, base = w.columns, w.grid.base_mva
    return (
        abs(output_of(w, lane, j, c.low[j, lane] * base, c.high[j, lane] * base))
        if moves(w, lane, j)
        else 0.0
    )


@kernel
def report(w: Workspace, job: Job, ac: AcResults, member: int, lane: int) -> None:
    grid = w.grid
    job.status[member], job.cost[member] = OPTIMAL, grid.fixed_cost
    wipe(job, ac, member)
    report_nodes(w, job, ac, member, lane)
    report_units(w, job, ac, member, lane)
    report_branches(w, job, ac, member, lane)
    report_links(w, job, ac, member, lane)
    for bus in grid.dark:
        load = job.load[row_of(job.load, member), bus]
        job.shed[member, bus], job.spill[member, bus] = max(load, 0.0), max(-load, 0.0)
        job.lmp[member, bus] = grid.value_of_lost_load
    for bus in range(job.lmp.shape[1]):
        job.cost[member] += grid.value_of_lost_load * job.shed[member, bus]
        job.cost[member] -= grid.price_floor * job.spill[member, bus]


@inlined
def wipe(job: Job, ac: AcResults, member: int) -> None:
    """Rows that are out of service hold zeros, whatever an earlier result left there."""
    for bus in range(job.lmp.shape[1]):
        job.lmp[member, bus] = job.shed[member, bus] = job.spill[member, bus] = 0.0
        ac.voltage[member, bus] = ac.angle[member, bus] = 0.0
        ac.reactive_price[member, bus] = ac.loss[member, bus] = 0.0
    for branch in range(job.flow.shape[1]):
        job.flow[member, branch] = job.line_multiplier[member, branch] = ac.line_loss[member, branch] = 0.0
    for link in range(job.dc_line_flow.shape[1]):
        job.dc_line_flow[member, link] = 0.0
        ac.dc_line_reactive_from[member, link] = ac.dc_line_reactive_to[member, link] = 0.0


@inlined
def report_nodes(w: Workspace, job: Job, ac: AcResults, member: int, lane: int) -> None:
    nodes, c, scale = w.grid.nodes, w.columns, w.progress.scale[0, lane]
    for node in range(len(nodes.bus)):
        bus, at = nodes.bus[node], 4 * node
        job.lmp[member, bus] = scale * w.point[at + ACTIVE, lane]
        shed, load = scarce_output(w, lane, c.first_shed + node), job.load[row_of(job.load, member), bus]
        job.shed[member, bus] = load if shed > 0 and abs(shed - load) < NARROW else shed
        job.spill[member, bus] = scarce_output(w, lane, c.first_spill + node)
        ac.reactive_price[member, bus] = scale * w.point[at + REACTIVE, lane]
        ac.voltage[member, bus] = clip(w.point[at + VOLTAGE, lane], nodes.vmin[node], nodes.vmax[node])
        angle = w.point[at + ANGLE, lane] - w.point[4 * nodes.reference[node] + ANGLE, lane]
        ac.angle[member, bus] = angle * (180 / math.pi)


@inlined
def pool_output(w: Workspace, lane: int, node: int) -> float:
    return output_of(
        w, lane, w.columns.first_reactive + node, w.grid.nodes.qmin[node], w.grid.nodes.qmax[node]
    )


@inlined
def report_units(w: Workspace, job: Job, ac: AcResults, member: int, lane: int) -> None:
    units, own, c = w.grid.units, w.grid.own, w.columns
    for unit in range(len(units.node)):
        node, output, reactive = units.node[unit], 0.0, 0.0
        if node != NONE:
            pmin, pmax = output_range(job, member, unit)
            output = pmin
            for block in range(c.blocks):
                low, high = block_range(job.offers, member, unit, block, pmin, pmax)
                x = output_of(w, lane, unit * c.blocks + block, low, high)
                output = x if output == low else output + (x - low)
            i = units.own[unit]
            if i == NONE:
                reactive = units.reactive_base[unit] + units.reactive_share[unit] * pool_output(w, lane, node)
            else:
                reactive = output_of(w, lane, c.first_own + i, own.low[i], own.high[i])
                job.cost[member] += (own.intercept[i] + 0.5 * own.slope[i] * reactive) * reactive
            job.cost[member] += area_under(job.offers, member, unit, output)
            if abs(output) >= UNLIMITED or (i != NONE and abs(reactive) >= UNLIMITED):
                job.status[member] = UNBOUNDED
        job.dispatch[member, unit] = output
        ac.reactive_dispatch[member, unit] = reactive + units.reactive_ratio[unit] * output


@inlined
def report_branches(w: Workspace, job: Job, ac: AcResults, member: int, lane: int) -> None:
    """A limit on an angle counts as one on the flow that the angle drives at nominal voltage."""
    grid, ends, multiplier = w.grid, w.grid.ends, ac.multiplier[member]
    for k in range(grid.first_bound):
        z = w.limits.multiplier[k, lane]
        multiplier[k] = (
            z * w.progress.scale[0, lane] if z > PRICE_TOLERANCE * w.progress.level[0, lane] else 0.0
        )
    for i in range(len(ends.branch)):
        sent, returned = w.flow[2 * i, lane], w.flow[2 * i + 1, lane]
        job.flow[member, ends.branch[i]] = sent * grid.base_mva
        ac.line_loss[member, ends.branch[i]] = (sent + returned) * grid.base_mva
    for i in range(len(ends.rated)):
        branch, z = ends.branch[ends.rated[i] >> 1], multiplier[grid.first_rating + i]
        if ends.limits_current[i]:
            z *= w.point[4 * ends.node[ends.rated[i]] + VOLTAGE, lane] ** 2
        job.line_multiplier[member, branch] += z if job.flow[member, branch] >= 0 else -z
    for i in range(len(ends.angled)):
        end, z = ends.angled[i], multiplier[grid.first_angle + i]
        forward = (end & 1 == 0) == (ends.mutual_b[end] <= 0)
        job.line_multiplier[member, ends.branch[end >> 1]] += (z if forward else -z) / ends.admittance[end]


@inlined
def report_links(w: Workspace, job: Job, ac: AcResults, member: int, lane: int) -> None:
    links = w.grid.links
    for link in range(len(links.row)):
        for end, reactive in enumerate((ac.dc_line_reactive_from, ac.dc_line_reactive_to)):
            share = links.reactive_share[link, end] * pool_output(w, lane, links.nodes[link, end])
            reactive[member, links.row[link]] = links.reactive_base[link, end] + share
        gain, low, high = links.gain[link], links.low[link], links.high[link]
        arrives = output_of(w, lane, w.columns.first_link + link, gain * low, gain * high)
        sent = low if arrives == gain * low else high if arrives == gain * high else arrives / gain
        job.dc_line_flow[member, links.row[link]] = sent
        job.cost[member] += (links.intercept[link] + 0.5 * links.slope[link] * sent) * sent
