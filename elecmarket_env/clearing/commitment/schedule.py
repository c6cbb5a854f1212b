"""What a day-ahead clearing returns."""

from dataclasses import dataclass, field, fields

import numpy as np

from ..._core.arrays import Bools, Floats, as_count
from ..._core.errors import InputError
from ..result import Status
from .day import Day, Prices
from .state import InitialState, hours_in_state


@dataclass(frozen=True, eq=False)
class Schedule:
    """A day's commitment, dispatch, prices and money, in the row order of the case.

    Under INFEASIBLE and FAILED every number is NaN and no unit is on.

    Attributes:
        on: [hour, unit].
        dispatch, reserve: [hour, unit], MW. A buyer's dispatch is negative.
        lmp: [hour, bus], $/MWh, with the commitment fixed.
        reserve_price: [hour], $/MWh.
        flow: [hour, branch], MW from the from-bus to the to-bus.
        line_multiplier: [hour, branch], $/MWh: what a MW of flow on the branch costs through all the limits
            that bind, those after an outage included. Positive where they oppose the from-to direction.
        shed, spill: [hour, bus], MW of load not served and of output thrown away.
        reserve_shortfall: [hour], MW.
        dc_line_flow: [hour, DC line], MW sent in at the from-bus.
        fuel_cost: [unit], $ for the day at true cost, with the fixed cost of the hours on.
        startup_cost: [unit], $ for starts and stops.
        reserve_cost: [unit], $ at true cost.
        revenue: [unit], $ for energy at the LMP and for reserve at its price.
        uplift: [unit], $ by which a seller's revenue falls short of its costs as offered.
        cost: $ that the market minimised: offers, DC lines' costs, shedding, spill and missing reserve.
        gap: no commitment is cheaper than `cost` by more than this share of it. 0 for a given commitment.
        status: a `Status`.
        ac_shed: [hour], MW that the units on cannot serve on the AC grid, or inf where no AC solution was
            found. None without `ac_check`.
        charge: [hour, unit], MWh in each store after the hour, and 0 for the other units.
    """

    on: Bools
    dispatch: Floats
    reserve: Floats
    lmp: Floats
    reserve_price: Floats
    flow: Floats
    line_multiplier: Floats
    shed: Floats
    spill: Floats
    reserve_shortfall: Floats
    dc_line_flow: Floats
    fuel_cost: Floats
    startup_cost: Floats
    reserve_cost: Floats
    revenue: Floats
    uplift: Floats
    cost: float
    gap: float
    status: Status
    ac_shed: Floats | None = None
    charge: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    _hours_before: Floats = field(default_factory=lambda: np.zeros(0))

    def state_after(self, hours: int | None = None) -> InitialState:
        """The `initial` of a day that follows this many of the hours, or all of them."""
        if np.isnan(self.cost):
            raise InputError(f"This day did not clear ({self.status.name}), so it leaves no state.")
        hours = len(self.on) if hours is None else as_count(hours, "hours", most=len(self.on))
        held = hours_in_state(self._hours_before, self.on)[hours]
        return InitialState(held, self.dispatch[hours - 1].copy(), self.charge[hours - 1].copy())

    def __repr__(self) -> str:
        hours, units = self.on.shape
        outcome = f"{self.status.name}, {self.cost:,.0f} $, gap {self.gap:.2g}"
        return f"<Schedule of {hours} hours, {units} units: {outcome}>"


def settle(day: Day, x: Floats, prices: Prices, gap: float, status: Status) -> Schedule:
    system, fleet, links = day.system, day.system.fleet, day.system.case.dc_lines
    on, dispatch, reserve = x[system.on] > 0.5, system.output(x), x[system.reserve]
    energy_cost = fleet.cost.area(dispatch)
    fuel_cost = (energy_cost + fleet.fixed_cost * on).sum(axis=0)
    startup_cost = fleet.switching_cost(on).sum(axis=0)
    reserve_cost, asked = (each * reserve.sum(axis=0) for each in (fleet.reserve_cost, fleet.reserve_price))
    revenue = (prices.lmp[:, system.case.units.bus] * dispatch).sum(axis=0) + prices.reserve_price @ reserve
    markup = day.multiplier * system.curves.area(dispatch) - energy_cost
    offered = fuel_cost + startup_cost + asked + markup.sum(axis=0)
    charge, stores = np.zeros(on.shape), fleet.stores.unit
    if len(stores):
        of_stores = (each[..., stores] for each in (fleet.initial.charge, dispatch, system.pmin, system.pmax))
        charge[:, stores] = fleet.stores.charges(*of_stores)
    return Schedule(
        on=on,
        dispatch=dispatch,
        reserve=reserve,
        lmp=prices.lmp,
        reserve_price=prices.reserve_price,
        line_multiplier=prices.line_multiplier,
        flow=day.flows(x),
        shed=x[system.shed],
        spill=x[system.spill],
        reserve_shortfall=x[system.shortfall[:, 0]],
        dc_line_flow=x[system.link],
        fuel_cost=fuel_cost,
        startup_cost=startup_cost,
        reserve_cost=reserve_cost,
        revenue=revenue,
        uplift=np.maximum(offered - revenue, 0.0) * fleet.is_seller,
        cost=day.program.objective(x) + float(links.cost(0 * x[system.link]).sum()),
        gap=gap,
        status=status,
        charge=charge,
        _hours_before=fleet.initial.hours,
    )


def unsolved(day: Day, status: Status) -> Schedule:
    x = np.zeros(day.system.width)
    shaped = settle(day, x, Prices(day.demand, day.reserve, day.flows(x), day.reserve), 0.0, status)
    names = {each.name for each in fields(Schedule)} - {"ac_shed"}
    blank = {name: getattr(shaped, name) * np.nan for name in names}
    blank.update(on=shaped.on, status=status)
    return Schedule(**blank)
