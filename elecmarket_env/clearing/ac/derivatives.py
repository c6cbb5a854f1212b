"""Derivatives of an AC clearing, from its local model.

Its matrix K is symmetric. So with y = inverse(K) e, where e picks a price, that price moves by y . v
under any change v of the injections. A unit's handle injects its column's coefficients a: once per
unit of output if it stands at a limit, and -give times per unit of intercept if it is marginal.
"""

from ..._core.jit import direct, entry, inlined, kernel
from ..job import AcResults, Job
from ..sensitivity import Sensitivity, mark_unsolved
from .columns import earned, inject
from .grid import ACTIVE, NONE, REACTIVE
from .lanes import WIDTH, Lanes, any_lane, clear, spread, where
from .ldl import solve
from .local_model import LocalModel, factorise_model, load_solution
from .workspace import Workspace

SINGULAR = 1e9  #: a price that moves this much, relative to the largest, per unit of load is not unique


@inlined
def by_handle(w: Workspace, unit: int) -> Lanes:
    """y . v for the unit's handle, per $/MWh or per MW."""
    c, j = w.columns, unit * w.columns.blocks
    if w.grid.units.node[unit] == NONE:
        return spread(0.0)
    injected = where(c.give[j] > 0.0, -c.give[j] / w.progress.scale[0], 1.0 / w.grid.base_mva)
    return injected * earned(c, j, w.step)


@inlined
def by_load(w: Workspace, bus: int) -> Lanes:
    """y . v per MW of load."""
    at = 4 * w.grid.node_of_bus[bus]
    if at < 0:
        return spread(0.0)
    both = w.demand[at + ACTIVE] * w.step[at + ACTIVE] + w.demand[at + REACTIVE] * w.step[at + REACTIVE]
    return both / w.grid.base_mva


@kernel
def write_price(
    w: Workspace, m: LocalModel, job: Job, out: Sensitivity, n: int, first: int, count: int
) -> None:
    """The derivatives of the n-th followed price."""
    c, node, scale = w.columns, w.grid.node_of_bus[out.buses[n]], w.progress.scale[0]
    clear(w.step)
    if node != NONE:
        w.step[4 * node + ACTIVE] = 1.0
        solve(w.grid.pattern, w.matrix, w.step)
    unique = abs(w.step[4 * node + ACTIVE] if node != NONE else spread(0.0)) < SINGULAR
    for unit in range(len(m.unit_bus)):
        value = where(unique, scale * by_handle(w, unit), 0.0)
        for lane in range(count):
            out.lmp_by_handle[first + lane, n, unit] = value[lane]
    scarcity = spread(0.0)
    for j in range(c.first_shed, c.first_reactive):
        scarcity -= where(c.give[j] > 0.0, c.give[j] * earned(c, j, w.step) * c.price[j], 0.0)
    for lane in range(count):
        out.scarcity[first + lane, n] = (
            scarcity[lane] if node != NONE else job.lmp[first + lane, out.buses[n]]
        )
        m.smooth[lane] &= unique[lane]
    for bus in range(out.lmp_by_load.shape[2] if out.lmp_by_load.shape[1] else 0):
        value = where(unique, scale * by_load(w, bus), 0.0)
        for lane in range(count):
            out.lmp_by_load[first + lane, n, bus] = value[lane]


@kernel
def write_dispatch(w: Workspace, m: LocalModel, out: Sensitivity, unit: int, first: int, count: int) -> None:
    """A marginal unit follows its price: dq = give (d price - d intercept). Any other follows its handle.

    A flat unit that cannot move its own price ties with another, so that any change makes its output jump.
    """
    c, j = w.columns, unit * w.columns.blocks
    give, scale = c.give[j] * w.grid.base_mva, w.progress.scale[0]
    clear(w.step)
    if any_lane(give > 0.0):
        inject(c, j, spread(1.0), w.step)
        solve(w.grid.pattern, w.matrix, w.step)
    own = scale * by_handle(w, unit)
    for lane in range(count):
        m.smooth[lane] &= not (m.may_tie[unit] >> lane & 1 and own[lane] < 0.999)
    for other in range(len(m.unit_bus) if out.dispatch_by_handle.shape[1] else 0):
        value = where(give > 0.0, give * by_handle(w, other), 0.0)
        if other == unit:
            value = where(give > 0.0, give * (own - 1.0) / scale, 1.0)
        for lane in range(count):
            out.dispatch_by_handle[first + lane, unit, other] = value[lane]
    for bus in range(out.dispatch_by_load.shape[2] if out.dispatch_by_load.shape[1] else 0):
        value = where(give > 0.0, give * by_load(w, bus), 0.0)
        for lane in range(count):
            out.dispatch_by_load[first + lane, unit, bus] = value[lane]


@direct
@entry
def differentiate_members(
    w: Workspace, m: LocalModel, job: Job, ac: AcResults, out: Sensitivity, first: int, stop: int
) -> None:
    for start in range(first, stop, WIDTH):
        count = min(WIDTH, stop - start)
        for lane in range(count):
            load_solution(w, m, job, ac, out, start + lane, lane)
        factorise_model(w, m)
        for n in range(len(out.buses)):
            write_price(w, m, job, out, n, start, count)
        for unit in range(len(m.unit_bus)):
            if out.dispatch_by_handle.shape[1] or m.may_tie[unit]:
                write_dispatch(w, m, out, unit, start, count)
        for lane in range(count):
            out.smooth[start + lane] = m.smooth[lane]
            if job.status[start + lane]:
                mark_unsolved(out, start + lane)
