"""The units' commitment data, checked and put in the terms of the model."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ..._core.arrays import Array, Bools, Floats, Ints
from ..._core.errors import InputError
from ...grid import Case
from ..offers import offers_at_cost
from .curves import Curves
from .state import InitialState, hours_in_state
from .stores import Stores

MAX_MW = 1e7


class Fleet:
    """A case's units before a day. Those out of service are off for good, and their figures are zero.

    Attributes:
        cost: their true marginal costs.
        reserve_price, reserve_cost: $/MWh of reserve, as offered and at true cost.
        start_costs: [3, unit], $ for a hot start, a warm one and a cold one.
        start_hours: [2, unit], the hours off from which a start is warm, and cold.
    """

    def __init__(self, case: Case, stores: Stores | None = None) -> None:
        _check(case)
        units = case.units
        self.size, self.in_service = len(units), units.in_service
        self.stores = Stores(case) if stores is None else stores

        def column(values: Array, absent: float = 0.0) -> Floats:
            return np.where(units.in_service, values, absent)

        self.pmin, self.pmax = column(units.pmin), column(units.pmax)
        self.is_seller = units.in_service & ~units.is_buyer
        self.cost, self.fixed_cost = Curves(offers_at_cost(case)), column(units.fixed_cost)
        warm = np.where(units.warm_hours < np.inf, units.warm_startup_cost, units.startup_cost)
        cold = np.where(units.cold_hours < np.inf, units.cold_startup_cost, warm)
        self.start_costs = column(np.array([units.startup_cost, warm, cold]))
        self.start_hours = column(
            np.array([np.minimum(units.warm_hours, units.cold_hours), units.cold_hours])
        )
        self.start_hours[1] = np.where(cold > warm, self.start_hours[1], self.start_hours[0])
        self.shutdown_cost = column(units.shutdown_cost)
        self.min_up, self.min_down = (np.maximum(column(time), 1) for time in (units.min_up, units.min_down))
        self.ramp_up, self.ramp_down = column(units.ramp_up), column(units.ramp_down)
        self.startup_ramp = column(units.startup_ramp, np.inf)
        self.shutdown_ramp = column(units.shutdown_ramp, np.inf)
        self.ramp_limits_reserve = units.in_service & units.ramp_limits_reserve
        self.reserve_price = self.reserve_cost = column(units.reserve_price)
        self.reserve_limit = np.where(self.is_seller, units.max_reserve, 0.0)
        self.reserve_limit[self.stores.unit] = 0.0
        self.max_reserve = np.minimum(self.reserve_limit, self.pmax - self.pmin)
        self.always_on = units.in_service & (units.must_run | (self.pmin < 0))
        charge = np.zeros(self.size)
        charge[self.stores.unit] = self.stores.initial
        self.initial = InitialState(
            column(units.initial_hours, -np.inf), column(units.initial_output), charge
        )

    def asking(self, reserve_price: Floats) -> "Fleet":
        fleet = copy(self)
        fleet.reserve_price = reserve_price
        return fleet

    def starting_from(self, state: InitialState) -> "Fleet":
        fleet = copy(self)
        fleet.initial = state
        return fleet

    @property
    def was_on(self) -> Bools:
        return self.initial.hours > 0

    @property
    def is_simple(self) -> bool:
        """Whether nothing but minimum times, plain ramps and one cost for each start ties the hours."""
        return not (
            len(self.stores)
            or self.ramp_limits_reserve.any()
            or np.isfinite([self.startup_ramp, self.shutdown_ramp]).any()
            or np.ptp(self.start_costs, axis=0).any()
        )

    def switches(self, on: Bools) -> tuple[Bools, Bools]:
        """(hour, unit): the starts and the stops."""
        before = np.vstack([self.was_on, on[:-1]])
        return on & ~before, before & ~on

    def lengthened(self, on: Bools) -> Bools:
        """The commitment with hours added, so that no run or pause is too short."""
        on = on.copy()
        for hour, unit in np.ndindex(on.shape):
            before = on[hour - 1, unit] if hour else self.was_on[unit]
            if on[hour, unit] and not before:
                on[hour : hour + int(self.min_up[unit]), unit] = True
            elif before and on[hour : hour + int(self.min_down[unit]), unit].any():
                on[hour, unit] = True
        return on

    def kind_of_start(self, on: Bools) -> Ints:
        """(hour, unit): 0, 1 or 2 where a start would be hot, warm or cold."""
        return (-hours_in_state(self.initial.hours, on)[:-1, None] >= self.start_hours).sum(axis=1)

    def switching_cost(self, on: Bools) -> Floats:
        """(hour, unit), $."""
        starts, stops = self.switches(on)
        return np.choose(self.kind_of_start(on), self.start_costs) * starts + self.shutdown_cost * stops


def _check(case: Case) -> None:
    units = case.units
    if not case.has_costs:
        raise InputError(f"{case.name} has no costs, and units are committed by cost. Add a gencost table.")

    def refuse(bad: Bools, cause: str, *columns: Array) -> None:
        if (bad := bad & units.in_service).any():
            row = int(bad.argmax())
            raise InputError(
                f"{case.name}: {case.unit_label(row)}: {cause.format(*(c[row] for c in columns))}"
            )

    for name in ("pmin", "pmax"):
        limit = getattr(units, name)
        refuse(~(abs(limit) <= MAX_MW), f"{name} is {{:g}}. Commitment needs a limit within 1e7 MW.", limit)
    refuse(units.pmin > units.pmax, "pmin {:g} is above pmax {:g}.", units.pmin, units.pmax)
    for name in ("startup_cost", "shutdown_cost", "reserve_price", "min_up", "min_down"):
        value = getattr(units, name)
        refuse(~((value >= 0) & (value < 1e15)), f"{name} is {{:g}}. Give a finite number from 0.", value)
    for name in ("ramp_up", "ramp_down", "max_reserve"):
        value = getattr(units, name)
        refuse(~(value >= 0), f"{name} is {{:g}}. Give a number from 0, or inf for no limit.", value)
    for name in ("min_up", "min_down", "initial_hours"):
        value = getattr(units, name)
        refuse(value != np.round(value), f"{name} is {{:g}}. Give a whole number of hours.", value)
    _check_starts(case, refuse)
    hours, output = units.initial_hours, units.initial_output
    refuse(hours == 0, "initial_hours is 0. Give the hours it has been on, or minus those it has been off.")
    refuse(
        (hours < 0) & (abs(output) > 0),
        "initial_hours {:g} says that it is off, but initial_output is {:g}. Change one of them.",
        hours,
        output,
    )
    refuse(
        (hours > 0) & ((output < units.pmin) | (output > units.pmax)),
        "it is on at first, but initial_output {:g} is outside pmin {:g} to pmax {:g}. "
        "If it is off, give a negative initial_hours.",
        output,
        units.pmin,
        units.pmax,
    )
    refuse(
        (units.must_run | (units.pmin < 0)) & (hours < 0) & (-hours < units.min_down),
        "it must run, but has been off for only {:g} of its min_down of {:g} hours. Change one of them.",
        -hours,
        units.min_down,
    )


def _check_starts(case: Case, refuse: Callable[..., None]) -> None:
    units, sooner = case.units, case.units.startup_cost
    for name in ("startup_ramp", "shutdown_ramp"):
        value = getattr(units, name)
        cause = f"{name} is {{:g}}, and it cannot run below pmin {{:g}}. Give at least that."
        refuse(~(value >= units.pmin), cause, value, units.pmin)
    for kind in ("warm", "cold"):
        hours, cost = getattr(units, f"{kind}_hours"), getattr(units, f"{kind}_startup_cost")
        refuse(
            ~(hours >= 0) | (hours != np.round(hours)), f"{kind}_hours is {{:g}}. Give whole hours.", hours
        )
        refuse(
            np.isinf(hours) & (cost != 0),
            f"it has a {kind}_startup_cost. Give {kind}_hours too: the hours off from which that applies.",
        )
        refuse(
            np.isfinite(hours) & ~((cost >= sooner) & (cost < 1e15)),
            f"{kind}_startup_cost is {{:g}}. Give a finite cost of at least the {{:g}} of an earlier start.",
            cost,
            sooner,
        )
        sooner = np.where(np.isfinite(hours), cost, sooner)
    refuse(
        np.isfinite(units.warm_hours) & (units.warm_hours > units.cold_hours),
        "warm_hours {:g} is above cold_hours {:g}. A unit is warm before it is cold.",
        units.warm_hours,
        units.cold_hours,
    )
