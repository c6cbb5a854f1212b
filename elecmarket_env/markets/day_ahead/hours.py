"""From a batch of days to the hours that the DC kernel clears, and the reserve that they leave room for."""

from ..._core.arrays import Cube, Floats, Index, IntMatrix, Matrix, Vector
from ..._core.jit import entry
from ..._core.pack import Pack
from ...clearing.job import Job
from ...clearing.offers import Offers, row_of
from ...rules.bid_space import NO_ENTRY


class Terms(Pack):
    """What holds on every day of a scenario."""

    cost: Offers  #: the true curves
    curves: Offers  #: the same, with a knot where a limit on reserve needs one
    in_reserve: Matrix  #: (unit, block of `curves`): 1 where output takes room from reserve
    entry: IntMatrix  #: (hour, unit): the bid that marks it up
    hourly_load: Vector
    shunt: Vector  #: MW per bus
    reserve: float  #: MW
    reserve_offer: Vector  #: $/MWh per unit
    reserve_limit: Vector  #: MW per unit
    reserve_order: Index  #: the units, from the cheapest reserve up
    capacity_share: Vector
    value_of_lost_load: float
    value_of_lost_reserve: float
    price_floor: float
    pays_uplift: int
    regulator: int  #: its place among the agents, or -1
    swali_weight: float
    usual_burden: float  #: $: the regulator's objective on the scenario's own day


class Days(Pack):
    """A batch of days. The first axis has length 1 where all members share an array."""

    factor: Matrix  #: (batch, hour): the load over what it is without a program
    customers: Matrix  #: (batch, CUSTOMERS): $ per MW of the demand that `hourly_load` multiplies
    on: Cube  #: (batch, hour, unit)
    reserve_price: Matrix  #: (batch, hour)
    startup_cost: Matrix  #: (batch, unit)
    lmp: Cube  #: (batch, hour, bus)
    dispatch: Cube  #: (batch, hour, unit)
    reserve: Cube
    figures: Matrix  #: (FIGURES, batch)
    sums: Matrix  #: (batch, SUMS): over hours and buses
    ledger: Matrix  #: work space: (ENTRIES, unit)


@entry
def offer_hours(t: Terms, days: Days, bids: Floats, demand: Floats, hours: Job, first: int) -> None:
    """Fill `hours` with the days from `first` on. A unit that is on offers k (a + b q) + max(0, mu - r).

    k is 1 + its markup. The last term is what it forgoes on a MW that it cannot hold as reserve, at the
    hour's reserve price mu and its own reserve offer r.
    """
    count, offers, cost = len(t.hourly_load), hours.offers, t.curves
    for row in range(len(hours.status)):
        member, hour = first + row // count, row % count
        level = t.hourly_load[hour] * days.factor[row_of(days.factor, member), hour]
        buses = demand[row_of(demand, member)]
        for bus in range(len(buses)):
            hours.load[row, bus] = level * buses[bus]
        on = days.on[row_of(days.on, member), hour]
        reserve_price = days.reserve_price[row_of(days.reserve_price, member), hour]
        for unit in range(len(on)):
            k = 1.0 if t.entry[hour, unit] == NO_ENTRY else 1.0 + bids[member, t.entry[hour, unit]]
            forgone = max(reserve_price - t.reserve_offer[unit], 0.0)
            for block in range(cost.price.shape[2]):
                offers.price[row, unit, block] = (
                    k * cost.price[0, unit, block] + forgone * t.in_reserve[unit, block]
                )
                offers.slope[row, unit, block] = k * cost.slope[0, unit, block]
            offers.pmin[row, unit] = on[unit] * cost.pmin[0, unit]
            offers.pmax[row, unit] = on[unit] * cost.pmax[0, unit]


@entry
def share_reserve(t: Terms, days: Days, hours: Job, first: int) -> None:
    """The cheapest headroom covers the reserve. Equal offers share it in proportion to their headroom."""
    count, order = len(t.hourly_load), t.reserve_order
    for row in range(len(hours.status)):
        held = days.reserve[first + row // count, row % count]
        wanted, start, room = t.reserve, 0, 0.0
        for i in range(len(order)):
            unit = order[i]
            headroom = hours.offers.pmax[row, unit] - hours.dispatch[row, unit]
            held[unit] = max(min(headroom, t.reserve_limit[unit]), 0.0)
            room += held[unit]
            if i + 1 == len(order) or t.reserve_offer[order[i + 1]] > t.reserve_offer[unit]:
                if room > wanted:
                    for j in range(start, i + 1):
                        held[order[j]] *= wanted / room
                wanted, start, room = max(wanted - room, 0.0), i + 1, 0.0
