"""The units' commitment data, checked and put in the terms of the model."""

import numpy as np

from ..._core.arrays import Array, Bools, Floats
from ..._core.errors import InputError
from ...grid import Case

MAX_MW = 1e7


class Fleet:
    """A case's units. Those out of service are off for good, and their figures are zero.

    A unit that is on makes `pmin + above`, with `above` from 0 to `span`.
    """

    def __init__(self, case: Case) -> None:
        _check(case)
        units = case.units
        self.size, self.in_service = len(units), units.in_service

        def column(values: Array) -> Floats:
            return np.where(units.in_service, values.T, 0.0).T

        self.pmin, self.pmax = column(units.pmin), column(units.pmax)
        self.span = self.pmax - self.pmin
        self.is_seller = units.in_service & ~units.is_buyer
        self.block_price, self.slope = column(units.block_price), column(units.slope)
        self.knot, self.fixed_cost = column(units.knot), column(units.fixed_cost)
        self.startup_cost, self.shutdown_cost = column(units.startup_cost), column(units.shutdown_cost)
        self.min_up, self.min_down = (np.maximum(column(time), 1) for time in (units.min_up, units.min_down))
        self.ramp_up, self.ramp_down = (
            np.minimum(column(r), self.span) for r in (units.ramp_up, units.ramp_down)
        )
        self.reserve_price = column(units.reserve_price)
        self.max_reserve = np.where(self.is_seller, np.minimum(units.max_reserve, self.span), 0.0)
        self.was_on = units.in_service & (units.initial_hours > 0)
        self.was_above = np.where(self.was_on, units.initial_output - self.pmin, 0.0)  #: NaN for any
        self.always_on = units.in_service & (units.must_run | (self.pmin < 0))
        waited = np.where(self.was_on, self.min_up, self.min_down) - abs(units.initial_hours)
        with np.errstate(divide="ignore", invalid="ignore"):
            descent = np.where(self.was_above > 0, np.ceil(self.was_above / self.ramp_down - 1e-9) - 1, 0)
        #: hours for which it must keep its initial state: for its minimum time, or to ramp down
        self.locked = np.where(units.in_service, np.maximum(waited, descent), np.inf)

    def on_bounds(self, hours: int) -> tuple[Bools, Bools]:
        """(hour, unit): where a unit must be on, and where it may be."""
        locked = np.arange(hours)[:, None] < self.locked
        return (locked & self.was_on) | self.always_on, ~locked | self.was_on

    @property
    def loses_nothing_on(self) -> Bools:
        """Units for which being on costs nothing and forces nothing."""
        return (self.pmin == 0) & (self.fixed_cost <= 0) & (self.was_on | (self.startup_cost == 0))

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

    def switching_cost(self, on: Bools) -> Floats:
        """(hour, unit), $."""
        starts, stops = self.switches(on)
        return self.startup_cost * starts + self.shutdown_cost * stops

    def supply(self, price: Floats, multiplier: Floats) -> Floats:
        """MW at which a unit that is on earns most over its offer."""
        edges = np.column_stack(
            [self.pmin, self.knot.clip(self.pmin[:, None], self.pmax[:, None]), self.pmax]
        )
        margin = price[..., None] - multiplier[..., None] * self.block_price
        wanted = margin / np.maximum(multiplier * self.slope, 1e-100)[..., None]
        return self.pmin + (wanted.clip(edges[:, :-1], edges[:, 1:]) - edges[:, :-1]).sum(axis=-1)

    def energy_cost(self, output: Floats) -> Floats:
        """$/h: the area under each unit's marginal cost from 0 to `output`."""
        past = np.maximum(output[..., None] - self.knot, 0) - np.maximum(-self.knot, 0)
        kinks = (np.diff(self.block_price) * past).sum(axis=-1)
        return (self.block_price[:, 0] + self.slope * output / 2) * output + kinks

    def marginal_cost(self, output: Floats) -> Floats:
        """$/MWh of the next MW."""
        kinks = (np.diff(self.block_price) * (output[..., None] >= self.knot)).sum(axis=-1)
        return self.block_price[:, 0] + self.slope * output + kinks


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
