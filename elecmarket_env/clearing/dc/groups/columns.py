"""Eight members' offers and load as columns, and their columns as dispatch and cost."""

from ...._core.jit import inlined, kernel
from ...._core.lanes import Lanes, any_lane, clamp, larger, smaller, where
from ...job import Job
from ...offers import Offers
from ..columns import FLAT, UNLIMITED
from ..lanes import gather, spread
from .group import FIRST_COLUMN, Group

ABSENT = 1e30  #: $/MWh: the offer of a column that is empty in one lane and not in another


@inlined
def area(intercept: Lanes, slope: Lanes, start: Lanes, end: Lanes) -> Lanes:
    """The integral of an offer from `start` to `end`."""
    return (intercept + 0.5 * slope * (start + end)) * (end - start)


@inlined
def load_offers(g: Group, offers: Offers, members: Lanes) -> Lanes:
    """A column per block that any of the members offers. Returns the cost of what limits force on them."""
    j, cost, knots = FIRST_COLUMN, spread(g.grid.fixed_cost), offers.knot.shape[2]
    for unit in range(len(g.cost)):
        pmin = clamp(gather(offers.pmin, members, unit), -UNLIMITED, UNLIMITED)
        pmax = clamp(gather(offers.pmax, members, unit), -UNLIMITED, UNLIMITED)
        offset, bus, edge = pmin, g.grid.unit_bus[unit], spread(-UNLIMITED)
        forced = clamp(spread(0.0), pmin, pmax)
        for block in range(knots + 1 if any_lane((pmin < 0) | (pmax > 0)) else 0):
            at, start, edge = unit * knots + block, edge, spread(UNLIMITED)
            if block < knots:
                edge = smaller(edge, gather(offers.knot, members, at))
            intercept, slope = (
                gather(offers.price, members, at + unit),
                gather(offers.slope, members, at + unit),
            )
            if any_lane(abs(forced) > 0):
                cost += area(intercept, slope, clamp(0.0, start, edge), clamp(forced, start, edge))
            low, high = larger(pmin, start), smaller(pmax, edge)
            is_offered, is_sloped = low < high, (low < high) & (slope * (high - low) > FLAT)
            if not any_lane(is_offered):
                continue
            g.column_bus[j], g.column_unit[j] = bus, unit
            g.intercept[j], g.slope[j] = where(is_offered, intercept, ABSENT), where(is_sloped, slope, 0.0)
            g.response[j] = where(is_sloped, 1.0 / slope, 0.0)
            g.low[j], g.high[j] = where(is_offered, low, 0.0), where(is_offered, high, 0.0)
            offset -= g.low[j]
            j += 1
        g.dispatch[unit] = offset
        if any_lane(abs(offset) > 0):
            g.fixed_injection[bus] += offset
    g.columns_end = j
    return cost


@kernel
def load_members(g: Group, job: Job, members: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Returns the MW that the columns must supply, the MW that count as none, and the cost so far."""
    grid, buses = g.grid, len(g.grid.in_service)
    for bus in range(buses):
        g.fixed_injection[bus] = (
            -gather(job.load, members, bus) * grid.in_service[bus] - grid.standing_load[bus]
        )
    cost = load_offers(g, job.offers, members)
    demand = size = spread(0.0)
    for bus in range(buses):
        demand -= g.fixed_injection[bus]
        size += abs(g.fixed_injection[bus])
    return demand, 1e-12 * larger(size, 1000.0), cost


@inlined
def add_up_columns(g: Group, cost: Lanes) -> tuple[Lanes, Lanes]:
    """Complete `dispatch` and the cost. Returns that, and the largest output in size."""
    largest = spread(0.0)
    for j in range(FIRST_COLUMN, g.columns_end):
        g.dispatch[g.column_unit[j]] += g.x[j]
        cost += area(g.intercept[j], g.slope[j], clamp(0.0, g.low[j], g.high[j]), g.x[j])
    for unit in range(len(g.cost)):
        largest = larger(largest, abs(g.dispatch[unit]))
    return cost, largest
