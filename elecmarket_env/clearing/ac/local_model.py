"""The AC market near a solution: the optimality system with every binding limit held and the rest dropped."""

import numpy as np

from ..._core.arrays import Index, IntVector
from ..._core.jit import inlined, kernel
from ..._core.pack import Pack
from ...grid import Case
from ..job import AcResults, Job
from ..offers import row_of
from ..sensitivity import AT_BOTTOM, AT_TOP, MARGINAL, Sensitivity, Standing, find_state, new_standing
from .check import POWER_TOLERANCE
from .columns import add_give
from .curves import columns_of, curve_price, first_limit
from .grid import ACTIVE, NONE, REACTIVE
from .interior import factorise_damped, find_level
from .lanes import WIDTH, where
from .losses import load_voltages
from .network import evaluate_network
from .start import LEAST_DAMPING, TILT, list_used, load_member, moves
from .workspace import Workspace

SAME_PRICE = 3 * TILT  #: as a share of the price
MORE_SOFTNESS = 3e-10  #: than in a solve, since no later step corrects what rounding loses here
SCARCITY_GIVE = (
    1e4  #: a factor that takes the tilt out of shedding and spill, where a high price makes it felt
)


class LocalModel(Pack):
    standing: Standing
    unit_bus: Index
    may_tie: IntVector  #: per unit: a bit for each lane in which it is flat and marginal at another's price
    smooth: IntVector  #: per lane


def new_local_model(case: Case) -> LocalModel:
    return LocalModel(
        standing=new_standing(case, mw=POWER_TOLERANCE * case.base_mva, dollars=0.0),
        unit_bus=case.units.bus,
        may_tie=np.zeros(len(case.units)),
        smooth=np.zeros(WIDTH),
    )


@kernel
def load_solution(
    w: Workspace, m: LocalModel, job: Job, ac: AcResults, out: Sensitivity, member: int, lane: int
) -> None:
    """Put a cleared member into a lane. `demand` then holds what each node injects per MW of its load."""
    nodes, scale = w.grid.nodes, 1.0
    load_member(w, job, ac, member, lane)
    load_voltages(w, ac, member, lane)
    for bus in nodes.bus:
        scale = max(scale, abs(job.lmp[member, bus]))
    w.progress.scale[0, lane], w.progress.damping[0, lane] = scale, LEAST_DAMPING
    for node in range(len(nodes.bus)):
        w.point[4 * node + ACTIVE, lane] = job.lmp[member, nodes.bus[node]] / scale
        w.point[4 * node + REACTIVE, lane] = ac.reactive_price[member, nodes.bus[node]] / scale
    for k in range(w.grid.first_bound):
        w.limits.multiplier[k, lane] = ac.multiplier[member, k] / scale
    for j in range(len(w.columns.entry)):
        w.columns.give[j, lane] = 0.0
    m.smooth[lane] = 1
    place_units(w, m, job, ac, out, member, lane)
    place_reactive(w, ac, member, lane)
    place_others(w, m, job, member, lane)
    for curve in range(len(w.grid.curves.unit)):
        follow_curve(w, m, job, ac, out, member, lane, curve)
    for node in range(len(nodes.bus)):
        place_load(w, job, ac, member, lane, node)


@inlined
def place_units(
    w: Workspace, m: LocalModel, job: Job, ac: AcResults, out: Sensitivity, member: int, lane: int
) -> None:
    """A unit's first column stands for the piece of its offer on which it is marginal."""
    s, c, units, dearest = m.standing, w.columns, w.grid.units, 1.0
    for bus in m.unit_bus:
        dearest = max(dearest, abs(job.lmp[member, bus]))
    s.dollars = SAME_PRICE * dearest
    for unit in range(len(units.node)):
        bus = m.unit_bus[unit]
        price = job.lmp[member, bus] + units.reactive_ratio[unit] * ac.reactive_price[member, bus]
        if units.curve[unit] != NONE:
            price += w.progress.scale[0, lane] * curve_price(w, units.curve[unit], 0)[lane]
        find_state(s, job, out, member, unit, price)
        m.smooth[lane] &= not s.on_edge[unit]
        m.may_tie[unit] &= ~(1 << lane)
        if units.node[unit] == NONE:
            continue
        c.ratio[unit * c.blocks, lane] = units.reactive_ratio[unit]
        if out.state[member, unit] == MARGINAL:
            slope = max(
                s.slope[unit], TILT * max(abs(s.intercept[unit]), 1.0) / s.size[unit] * (s.slope[unit] == 0)
            )
            c.give[unit * c.blocks, lane] = w.progress.scale[0, lane] / (slope * w.grid.base_mva)
            c.lanes_using[unit * c.blocks] |= 1 << lane
            for other in range(unit):
                flat = out.state[member, other] == MARGINAL and s.slope[unit] + s.slope[other] == 0
                if flat and abs(s.intercept[unit] - s.intercept[other]) <= s.dollars:
                    m.may_tie[unit] |= 1 << lane
                    m.may_tie[other] |= 1 << lane


@inlined
def place_reactive(w: Workspace, ac: AcResults, member: int, lane: int) -> None:
    """The output of each pool, and of each unit's own reactive column."""
    grid, c, units, per_mw = w.grid, w.columns, w.grid.units, 1.0 / w.grid.base_mva
    for node in range(len(grid.nodes.bus)):
        c.output[c.first_reactive + node, lane] = 0.0
    for unit in range(len(units.node)):
        if units.own[unit] != NONE:
            c.output[c.first_own + units.own[unit], lane] = ac.reactive_dispatch[member, unit] * per_mw
        elif units.node[unit] != NONE and units.reactive_ratio[unit] == 0:
            c.output[c.first_reactive + units.node[unit], lane] += ac.reactive_dispatch[member, unit] * per_mw
    for link in range(len(grid.links.row)):
        for end, reactive in enumerate((ac.dc_line_reactive_from, ac.dc_line_reactive_to)):
            pool = c.first_reactive + grid.links.nodes[link, end]
            c.output[pool, lane] += reactive[member, grid.links.row[link]] * per_mw


@inlined
def place_others(w: Workspace, m: LocalModel, job: Job, member: int, lane: int) -> None:
    """Shedding, spill, reactive output and DC lines are marginal where they stand between their bounds."""
    grid, c, per_mw = w.grid, w.columns, 1.0 / w.grid.base_mva
    for node in range(len(grid.nodes.bus)):
        c.output[c.first_shed + node, lane] = job.shed[member, grid.nodes.bus[node]] * per_mw
        c.output[c.first_spill + node, lane] = -job.spill[member, grid.nodes.bus[node]] * per_mw
    for link in range(len(grid.links.row)):
        sent = job.dc_line_flow[member, grid.links.row[link]]
        c.output[c.first_link + link, lane] = grid.links.gain[link] * sent * per_mw
    scale = w.progress.scale[0, lane]
    for j in range(c.first_shed, len(c.entry)):
        x = c.output[j, lane]
        if not moves(w, lane, j):
            c.output[j, lane] = 0.0
        elif min(x - c.low[j, lane], c.high[j, lane] - x) > 0.5 * POWER_TOLERANCE:
            c.give[j, lane] = scale / c.slope[j, lane] * (SCARCITY_GIVE if j < c.first_reactive else 1.0)
        else:
            earned = w.point[c.balance[j, 0], lane] + c.ratio[j, lane] * w.point[c.balance[j, 1], lane]
            if c.on_curve[j]:
                earned += curve_price(w, grid.units.curve[grid.own.unit[j - c.first_own]], 1)[lane]
            m.smooth[lane] &= abs(c.price[j, lane] + c.slope[j, lane] * x - scale * earned) > 1e-9 * scale


@kernel
def follow_curve(
    w: Workspace, m: LocalModel, job: Job, ac: AcResults, out: Sensitivity, member: int, lane: int, curve: int
) -> None:
    """On one line of its curve, a unit's MVAr follow its MW along that line. In a corner, both are held."""
    c, curves, unit = w.columns, w.grid.curves, w.grid.curves.unit[curve]
    (j, _, own), k, binding, ratio = columns_of(w, curve), first_limit(w, curve), 0, 0.0
    for line in range(2):
        a, b = curves.normal[curve, line, 0], curves.normal[curve, line, 1]
        moved = a * job.dispatch[member, unit] + b * ac.reactive_dispatch[member, unit]
        w.limits.margin[k + line, lane] = curves.room[curve, line] + moved / w.grid.base_mva
        if w.limits.multiplier[k + line, lane] > 0.0:
            binding, ratio = binding + 1, -a / b
    if not binding:
        return
    give, reactive_give = c.give[j, lane], c.give[own, lane]
    c.give[own, lane] = 0.0
    if binding == 1 and reactive_give > 0.0:
        c.ratio[j, lane], c.give[j, lane] = ratio, give / (1.0 + give * ratio * ratio / reactive_give)
    elif binding == 2 or ratio != 0.0:
        m.smooth[lane] &= out.state[member, unit] == MARGINAL  # or else a third limit meets the corner
        out.state[member, unit] = AT_TOP if curve_price(w, curve, 0)[lane] < 0.0 else AT_BOTTOM
        out.handle[member, unit], c.give[j, lane] = job.dispatch[member, unit], 0.0
        m.may_tie[unit] &= ~(1 << lane)


@inlined
def place_load(w: Workspace, job: Job, ac: AcResults, member: int, lane: int, node: int) -> None:
    """More load also lengthens the columns of shedding and spill, and may turn the former's power factor."""
    c, at = w.columns, 4 * node
    shed, spill = c.first_shed + node, c.first_spill + node
    follows = 0.0 if len(ac.reactive_load) else w.grid.nodes.reactive_ratio[node]
    load = job.load[row_of(job.load, member), w.grid.nodes.bus[node]]
    active, reactive = -1.0, -follows
    if c.output[shed, lane] > 0 and load > 0:
        ratio, give = c.ratio[shed, lane], c.give[shed, lane]
        turn = (follows - ratio) / c.high[shed, lane]
        more = give * turn * w.point[at + REACTIVE, lane] if give > 0 else 1.0
        active, reactive = active + more, reactive + ratio * more + turn * c.output[shed, lane]
    if c.output[spill, lane] < 0 and load < 0 and c.give[spill, lane] == 0:
        active += 1.0
    w.demand[at + ACTIVE, lane], w.demand[at + REACTIVE, lane] = active, reactive


@kernel
def factorise_model(w: Workspace, m: LocalModel) -> None:
    limits, c = w.limits, w.columns
    find_level(w)
    for k in range(w.grid.first_bound):
        z = limits.multiplier[k]
        softness = limits.softness[k] + MORE_SOFTNESS
        limits.inverse[k] = where(z > 0.0, w.progress.level[0] / (softness * z), 0.0)
    evaluate_network(w)
    list_used(w)
    for j in c.used[: c.count]:
        add_give(w, j)
    smooth = factorise_damped(w)
    for k in range(w.grid.first_bound):
        smooth &= (limits.multiplier[k] > 0.0) | (limits.margin[k] > POWER_TOLERANCE)
    for lane in range(WIDTH):
        m.smooth[lane] &= smooth[lane]
