"""The day as the kernels read it: for each hour, a linear program whose columns depend on the units' modes.

A mode is OFF, ON, one of the first hours of a run, or one of its last. A column is a block of a unit's offer
or its room for reserve. A node is a pattern of coefficients in the rows, which all blocks at a bus share.
The rows are each island's balance, the reserve, the capacity online, and the flow limits so far.

Nothing here costs more or allows less than in the true day, so that a bound on this day holds for that one.
The exceptions are shedding and stores, which `search.py` accounts for.
"""

from typing import Annotated

import numpy as np

from ...._core.arrays import Cube, Floats, IntMatrix, Ints, IntVector, Matrix, Vector
from ...._core.pack import Pack
from ..day import Day, System
from ..security import Limit

OFF, ON = 0, 1
RAMP_HOURS = 3  #: at either end of a run, in which a unit's ramp is known to hold it back
STEPS = 8  #: flat ones, between tangents, that stand in for a rising marginal cost
TIE = 1e-7  #: the share of the usual price by which columns are made cheaper, each by a different part of it

IntCube = Annotated[Ints, np.int64, 3]


class Tables(Pack):
    """The units, then each DC line as a unit that is always on. Stores have no columns."""

    must: IntMatrix  #: [unit, hour]
    may: IntMatrix
    hours_before: Vector  #: [unit], as `InitialState.hours`
    min_up: IntVector
    min_down: IntVector
    start_costs: Matrix  #: [3, unit]
    start_hours: Matrix  #: [2, unit]
    shutdown_cost: Vector
    ramp_hours: IntVector  #: [unit], how many of its first and last hours have a mode of their own
    alike: IntCube  #: [unit, hour, mode], the first mode with the same limits
    most: Cube  #: [unit, hour, mode], MW above pmin
    on_cost: Matrix  #: [hour, unit], $ at pmin
    pmin: Matrix
    capacity: Matrix
    unit_node: IntVector
    capacity_node: int
    first: IntVector  #: [unit + 1], its first column
    owner: IntVector  #: [column]
    node: IntVector
    rebate: Vector  #: [column], the offer for the reserve that a MW of it displaces
    price: Matrix  #: [hour, column]
    width: Cube  #: [hour, column, mode]
    usual_price: float


class Limits(Pack):
    """low <= weight @ (the amount at each node) <= high, or a penalty in $ for each MW outside."""

    weight: Matrix  #: [row, node]
    low: Matrix  #: [hour, row]
    high: Matrix
    under: Vector  #: [row]
    over: Vector
    reserve_row: int


def unit_buses(system: System) -> tuple[Ints, Ints]:
    """The buses that have units, and each unit's place among them.

    The nodes are these, these again for output that displaces reserve, reserve, capacity, and the DC lines.
    """
    return np.unique(system.case.units.bus, return_inverse=True)


def new_tables(day: Day) -> Tables:
    system, fleet, hours = day.system, day.system.fleet, day.system.hours
    (buses, at), links = unit_buses(system), len(system.link_price)
    sells = ~np.isin(np.arange(fleet.size), fleet.stores.unit)
    most, total, ramp_hours = _modes(day)
    owner, kind, price, width = _columns(day, most, total, sells)
    on_cost, pmin = day.program.cost[system.on] * sells, system.pmin * sells
    usual = _usual_price(day)
    link_low, link_high = system.link_range
    same = (most[..., None] == most[..., None, :]) & (total[..., None] == total[..., None, :])

    def with_links(values: Floats, added: Floats | float) -> Floats:
        return np.concatenate([values, np.broadcast_to(added, (*values.shape[:-1], links))], axis=-1)

    def by_unit(values: Floats) -> Floats:
        return np.pad(values.swapaxes(0, 1), [(0, links), (0, 0), (0, 0)], "edge")

    price = with_links(price, system.link_price)
    link_nodes = 2 * len(buses) + 2 + np.arange(links)
    link_width = np.outer(link_high - link_low, np.arange(most.shape[-1]) > OFF)
    owners = np.r_[owner, fleet.size + np.arange(links)]
    return Tables(
        must=with_links(day.program.low[system.on], 1.0).T,
        may=with_links(day.program.high[system.on], 1.0).T,
        hours_before=with_links(fleet.initial.hours, np.inf),
        min_up=with_links(np.minimum(fleet.min_up, hours), 1.0),
        min_down=with_links(np.minimum(fleet.min_down, hours), 1.0),
        start_costs=with_links(fleet.start_costs, 0.0),
        start_hours=with_links(fleet.start_hours, 0.0),
        shutdown_cost=with_links(fleet.shutdown_cost, 0.0),
        ramp_hours=with_links(ramp_hours, 0.0),
        alike=by_unit(same.argmax(axis=-1)),
        most=by_unit(most),
        on_cost=with_links(on_cost, system.link_price * link_low),
        pmin=with_links(pmin, link_low),
        capacity=with_links(np.maximum(system.pmax, 0), 0.0),
        unit_node=np.r_[at, link_nodes],
        capacity_node=2 * len(buses) + 1,
        first=np.searchsorted(owners, np.arange(fleet.size + links + 1)),
        owner=owners,
        node=np.r_[np.where(kind < 2, at[owner], 0) + kind * len(buses), link_nodes],
        rebate=with_links(fleet.reserve_price[owner] * (kind == 1), 0.0),
        price=price - TIE * usual * (1 + np.arange(len(owners)) * 0.618034 % 1),
        width=np.concatenate([width, np.broadcast_to(link_width, (hours, *link_width.shape))], axis=1),
        usual_price=usual,
    )


def _usual_price(day: Day) -> float:
    """$/MWh: the middle of the units' mean costs at full output, where those are not 0."""
    system, cost = day.system, day.program.cost
    full = (cost[system.on] + (cost[system.fill] * system.size).sum(axis=-1)).mean(axis=0)
    size = np.maximum(system.pmax, -system.pmin).mean(axis=0)
    counts = (size > 0) & (full != 0)
    if not counts.any():
        return 1.0
    price = abs(full[counts]) / size[counts]
    order = np.argsort(price)
    capacity = size[counts][order].cumsum()
    return float(price[order][np.searchsorted(capacity, capacity[-1] / 2)])


def _modes(day: Day) -> tuple[Floats, Floats, Floats]:
    """[hour, unit, mode]: the most output, and the most with reserve. Also `Tables.ramp_hours`.

    After OFF and ON, the modes take turns: the first hour of a run, its last, its second, and so on.
    """
    system, ramps, span = day.system, day.system.ramps, day.system.span
    counts = system.fleet.ramp_limits_reserve
    ceiling = np.fmin(span, ramps.was_above + np.arange(1, system.hours + 1)[:, None] * ramps.up)
    most, total = np.full((2, *span.shape, 2 + 2 * RAMP_HOURS), np.inf)
    most[..., 2::2], most[..., 3::2] = (
        ramps.after_start(ramps.first, RAMP_HOURS),
        ramps.before_stop(RAMP_HOURS),
    )
    total[:, counts, 2::2] = most[:, counts, 2::2]
    total[..., 2], total[..., 3] = ramps.first_with_reserve, ramps.last_with_reserve
    most = np.minimum(most, ceiling[..., None])
    total = np.minimum(total, np.where(counts, ceiling, span)[..., None])
    most[..., OFF] = total[..., OFF] = -1.0
    differs = ((most != most[..., ON, None]) | (total != total[..., ON, None])).any(axis=0)[:, 2:]
    ramp_hours = (differs * (np.arange(2 * RAMP_HOURS) // 2 + 1)).max(axis=1)
    modes = 2 + 2 * ramp_hours.max()
    return most[..., :modes], total[..., :modes], ramp_hours


def _steps(day: Day) -> tuple[Ints, Floats, Floats, Floats]:
    """The offers as flat steps: each one's unit, and by [hour, step] its start, end and price."""
    system = day.system
    unit, block = np.nonzero((system.size > 0).any(axis=0))
    pieces = np.where(system.curved[:, unit, block].any(axis=0), STEPS, 0)
    index = np.arange((pieces + 1).sum()) - np.repeat(np.cumsum(pieces + 1) - pieces - 1, pieces + 1)
    unit, block, pieces = (np.repeat(each, pieces + 1) for each in (unit, block, pieces))
    columns, size, share = (
        system.fill[:, unit, block],
        system.size[:, unit, block],
        1 / np.maximum(pieces, 1e-9),
    )
    start, end = (
        system.curves.start[:, unit, block] + size * ((index + side) * share).clip(0, 1)
        for side in (-0.5, 0.5)
    )
    return unit, start, end, day.program.cost[columns] + day.program.curvature[columns] * size * index * share


def _columns(day: Day, most: Floats, total: Floats, sells: np.ndarray) -> tuple[Ints, Ints, Floats, Floats]:
    """Owner, kind, price and width. Kind 0 is output, 1 is output that displaces reserve, 2 is reserve."""
    system, ramps = day.system, day.system.ramps
    unit, start, end, price = _steps(day)
    room = day.program.high[system.reserve]
    room = np.where(system.fleet.ramp_limits_reserve, np.minimum(room, ramps.up + ramps.down), room)
    room = np.minimum(room[..., None], total)
    edge, start, end = (total - room)[:, unit], start[..., None], np.minimum(end[..., None], most[:, unit])
    width = np.concatenate([np.minimum(end, edge) - start, end - np.maximum(start, edge), room], axis=1)
    owner = np.r_[unit, unit, np.arange(len(sells))]
    kind = np.repeat([0, 1, 2], [len(unit), len(unit), len(sells)])
    used = np.flatnonzero((width.max(axis=0) > 0).any(axis=1) & sells[owner])
    used = used[np.argsort(owner[used], kind="stable")]
    price = np.hstack([price, price, day.program.cost[system.reserve]])
    return owner[used], kind[used], price[:, used], np.maximum(width[:, used], 0)


def bus_weights(day: Day, limits: list[Limit]) -> Floats:
    """[row, bus]: what a MW injected at a bus adds to each row."""
    security = day.system.security
    lines = security.describe(limits)[0] @ security.ptdf
    return np.vstack([day.system.in_island, np.zeros((2, lines.shape[1])), lines])


def new_limits(day: Day, limits: list[Limit], stored: Floats, least_capacity: Floats) -> Limits:
    """`stored` is the stores' output by [hour, bus], which is taken as given."""
    system, security, scarcity, links = (
        day.system,
        day.system.security,
        day.scarcity,
        day.system.case.dc_lines,
    )
    by_bus, islands, buses = bus_weights(day, limits), security.islands, unit_buses(system)[0]
    reserve, capacity = np.eye(len(by_bus))[:, islands : islands + 2].T[..., None]
    by_link = system.link_gain * by_bus[:, links.to_bus] - by_bus[:, links.from_bus]
    weights, low, high = security.describe(limits)
    base = (day.demand - stored) @ by_bus.T
    base[:, islands:] += np.column_stack([day.reserve, least_capacity, np.zeros((system.hours, len(limits)))])
    base[:, islands + 2 :] -= weights @ security.shift_flow
    size = abs(day.demand).sum(axis=1) + (abs(system.pmin) + abs(system.pmax)).sum(axis=1)
    far = 4 * (size.max() + abs(system.link_range).sum() + abs(base).max() + 1) * abs(by_bus).max(initial=1)
    overload = np.full(len(limits), 2 * (scarcity.lost_load - scarcity.floor))
    return Limits(
        weight=np.hstack([by_bus[:, buses], by_bus[:, buses] - reserve, reserve, capacity, by_link]),
        low=base + np.maximum(np.r_[np.zeros(islands + 2), low], -far),
        high=base + np.minimum(np.r_[np.zeros(islands), far, far, high], far),
        under=np.r_[
            np.full(islands, scarcity.lost_load),
            scarcity.lost_reserve,
            100 * scarcity.lost_load + 1e4,
            overload,
        ],
        over=np.r_[np.full(islands, -scarcity.floor), 1.0, 1.0, overload],
        reserve_row=islands,
    )
