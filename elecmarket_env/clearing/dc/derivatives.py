"""Derivatives of a DC clearing, from its local model.

With R its rows, and S the sum of R_r R_r' over the sloped rows:

d LMP[n] / d load[m]      = S[n, m]
d LMP[n] / d output[i]    = -S[n, bus i]                                     for a unit at a limit
d LMP[n] / d intercept[i] = S[n, bus i] / slope[i]                           for a sloped marginal unit
                          = size[i] * sum over flat rows of R_r[n] R_r[bus i]    for a flat one
"""

from ..._core.jit import direct, entry, inlined, kernel, short_loops
from ..._core.vectors import add_scaled, fill
from ..job import Job
from ..sensitivity import MARGINAL, Sensitivity, mark_unsolved
from .local_model import LocalModel, build_model


@inlined
def lmp_by_handle(m: LocalModel, bus: int, unit: int) -> float:
    total = 0.0
    for r in range(m.rank):
        total += m.rows[r, bus] * m.by_handle[r, unit]
    return total


@inlined
@short_loops
def weigh_handles(m: LocalModel, out: Sensitivity, member: int) -> bool:
    """Fill `by_handle`. Returns whether flat offers tie, so that any change makes an output jump."""
    s, tied = m.standing, False
    for unit in range(len(s.slope)):
        bus, marginal = m.grid.unit_bus[unit], out.state[member, unit] == MARGINAL
        flat = marginal and s.slope[unit] == 0
        on_sloped = 0.0 if flat else 1.0 / s.slope[unit] if marginal else -1.0
        for r in range(m.rank):
            m.by_handle[r, unit] = m.rows[r, bus] * (flat * s.size[unit] if r < m.flat_rows else on_sloped)
        tied |= flat and lmp_by_handle(m, bus, unit) < 1 - 1e-9
    return tied


@inlined
def write_prices(m: LocalModel, job: Job, out: Sensitivity, member: int) -> None:
    units = out.handle.shape[1]
    for n in range(len(out.buses)):
        bus, row = out.buses[n], out.lmp_by_handle[member, n]
        first = m.rows[0, bus] if m.rank else 0.0
        for unit in range(units):
            row[unit] = first * m.by_handle[0, unit] if m.rank else 0.0
        for r in range(1, m.rank):
            add_scaled(row, m.rows[r, bus], m.by_handle[r], units)
        out.scarcity[member, n] = scarcity_part(m, job, member, bus) if m.first_scarce < m.flat.count else 0.0


@kernel
def scarcity_part(m: LocalModel, job: Job, member: int, bus: int) -> float:
    """Marginal shedding and spill are flat offers, whose intercept is the price at their bus."""
    total = 0.0
    for i in range(m.first_scarce, m.flat.count):
        at = m.flat.place[i]
        for r in range(m.flat_rows):
            total += m.rows[r, bus] * m.rows[r, at] * m.flat.weight[i] * job.lmp[member, at]
    return total


@kernel
def write_dispatch(m: LocalModel, out: Sensitivity, member: int) -> None:
    """A sloped unit follows its price: dq = (d LMP - d intercept) / slope. The flat ones take up the rest."""
    s, bus, state, dispatch = m.standing, m.grid.unit_bus, out.state[member], out.dispatch_by_handle[member]
    units = len(bus)
    for j in range(units):
        fill(dispatch[j], 0.0, units)
        if state[j] != MARGINAL:
            dispatch[j, j] = 1.0
        elif s.slope[j] > 0:
            dispatch[j, j] = -1.0 / s.slope[j]
            for r in range(m.rank):
                add_scaled(dispatch[j], m.rows[r, bus[j]] / s.slope[j], m.by_handle[r], units)
    for j in range(units):
        if state[j] == MARGINAL and s.slope[j] == 0:
            for other in range(units):
                if state[other] != MARGINAL or s.slope[other] > 0:
                    add_scaled(dispatch[j], -lmp_by_handle(m, bus[other], j), dispatch[other], units)
            for i in range(m.sloped.count):
                place = m.sloped.place[i]
                if place >= len(m.island):  # a DC line with a quadratic cost follows its prices too
                    taken_up = -lmp_by_handle(m, place, j) * m.sloped.weight[i]
                    for r in range(m.rank):
                        add_scaled(dispatch[j], taken_up * m.rows[r, place], m.by_handle[r], units)


@kernel
def write_loads(m: LocalModel, out: Sensitivity, member: int) -> None:
    buses = len(m.island)
    for n in range(len(out.buses)):
        fill(out.lmp_by_load[member, n], 0.0, buses)
        for r in range(m.flat_rows, m.rank):
            add_scaled(out.lmp_by_load[member, n], m.rows[r, out.buses[n]], m.rows[r], buses)


@direct
@entry
def differentiate_members(m: LocalModel, job: Job, out: Sensitivity, first: int, stop: int) -> int:
    """Returns `stop`, or else the first member with more binding lines than `m` has room for."""
    for member in range(first, stop):
        if job.status[member]:
            mark_unsolved(out, member)
            continue
        smooth = build_model(m, job, out, member)
        if m.height > len(m.rows):
            return member
        out.smooth[member] = smooth & (not weigh_handles(m, out, member))
        write_prices(m, job, out, member)
        if out.dispatch_by_handle.shape[1]:
            write_dispatch(m, out, member)
        if out.lmp_by_load.shape[1]:
            write_loads(m, out, member)
    return stop
