"""Renewables and storage as units of a case, and a profile as its loads, capacities and days."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.errors import InputError
from ..grid import Case
from ..grid.editing import bus_rows, with_loads, with_units
from ..grid.profiles import Profile
from .time_settings import TimeSettings


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a profile's columns go: load = base + weight * (total - the bus columns), but at those buses."""

    base: Floats
    weight: Floats
    buses: Ints
    units: Ints

    def loads(self, total: float, by_bus: Floats) -> Floats:
        load = self.base + self.weight * (total - by_bus.sum())
        load[self.buses] = by_bus
        return load


def add_renewables(case: Case, settings: TimeSettings) -> Case:
    plants = settings.renewables
    at = bus_rows(case, [plant.bus for plant in plants], "renewables")
    prices = np.array([plant.price for plant in plants])[:, None]
    return with_units(
        case,
        bus=at,
        pmax=[plant.pmax for plant in plants],
        block_price=prices,
        must_run=np.ones(len(at), bool),
    )


def add_storage(case: Case, settings: TimeSettings, usual_prices: Callable[[], Floats]) -> Case:
    """Each store is one unit from -power to power, so it cannot charge and discharge at once.

    With stored energy worth v, it bids v times its charge efficiency below 0 MW. Above, it asks v over its
    discharge efficiency, plus its cycle cost. The default v is the median size of the `usual_prices`
    (period, bus) at its bus, and at least 1.
    """
    stores = settings.storage
    at = bus_rows(case, [store.bus for store in stores], "storage")
    values = [store.value for store in stores]
    if None in values:
        medians = np.fmax(np.median(abs(np.nan_to_num(usual_prices()[:, at])), axis=0), 1.0)
        values = [value or float(price) for value, price in zip(values, medians)]
    prices = [
        (value * store.charge_efficiency, value / store.discharge_efficiency + store.cycle_cost)
        for store, value in zip(stores, np.array(values, float))
    ]
    power = np.array([store.power for store in stores])
    return with_units(
        case,
        bus=at,
        pmin=-power,
        pmax=power,
        block_price=np.reshape(prices, (-1, 2)),
        knot=np.zeros((len(at), 1)),
    )


def place_profile(profile: Profile, case: Case) -> Placement:
    """A total load is shared out as the case's own is, over the buses that have no column."""
    if profile.buses is None and profile.bus_load.shape[1] != len(case.buses):
        raise InputError(
            f"profile: it has {profile.bus_load.shape[1]} columns, but the grid has {len(case.buses)} buses."
        )
    buses = (
        np.arange(len(case.buses))
        if profile.buses is None
        else bus_rows(case, profile.buses.tolist(), "profile")
    )
    if (dead := ~case.buses.in_service[buses] & profile.bus_load.any(axis=0)).any():
        raise InputError(f"profile: {case.bus_label(buses[dead.argmax()])} has load, but is out of service.")
    others = np.where(case.buses.in_service, case.buses.load, 0.0)
    others[buses] = 0
    units = _unit_rows(profile, case)
    if profile.load is None:
        return Placement(others, 0 * others, buses, units)
    rest, slack = profile.load - profile.bus_load.sum(axis=1), 1e-3 * abs(profile.load) + 1e-6
    shared = others.sum() > 0
    if (unplaced := ((rest < -slack) & bool(len(buses))) if shared else abs(rest) > slack).any():
        period = int(unplaced.argmax())
        cause = (
            "is less than its bus columns add up to"
            if rest[period] < 0
            else "has no other loaded bus to go to"
        )
        raise InputError(
            f"profile: in period {period + 1}, the total load of {profile.load[period]:g} MW {cause}."
        )
    return Placement(0 * others, others / others.sum() if shared else 0 * others, buses, units)


def at_mean_load(case: Case, profile: Profile, placement: Placement, periods: Ints) -> Case:
    total = 0.0 if profile.load is None else profile.load[periods].mean()
    return with_loads(case, placement.loads(total, profile.bus_load[periods].mean(axis=0)))


def typical_periods(case: Case, profile: Profile, placement: Placement, periods: Ints) -> dict[str, Floats]:
    """The loads and limits of up to 200 of these periods, as arguments to `Market.clear`."""
    chosen = np.random.default_rng(0).choice(periods, min(len(periods), 200), replace=False)
    totals = np.zeros(len(chosen)) if profile.load is None else profile.load[chosen]
    pmax = np.tile(case.units.pmax, (len(chosen), 1))
    pmax[:, placement.units] = profile.capacity[chosen]
    load = np.array([placement.loads(*each) for each in zip(totals, profile.bus_load[chosen])])
    pmin = np.tile(case.units.pmin, (len(chosen), 1))
    if profile.minimum is not None:
        pmin[:, placement.units] = profile.minimum[chosen]
    return {"load": load, "pmin": np.minimum(pmin, pmax), "pmax": pmax}


def _unit_rows(profile: Profile, case: Case) -> Ints:
    units = case.units
    for number, capacity in zip(profile.units.tolist(), profile.capacity.T):
        if not 1 <= number <= len(units):
            raise InputError(f"profile: there is no unit {number}. They count from 1 to {len(units)}.")
        label, pmax = case.unit_label(number - 1), units.pmax[number - 1]
        if not units.in_service[number - 1] or pmax <= 0:
            raise InputError(f"profile: {label} is out of service or sells nothing, so it has no capacity.")
        if capacity.max() > pmax * (1 + 1e-6):
            raise InputError(
                f"profile: {label} has {capacity.max():g} MW in period {capacity.argmax() + 1}, above its "
                f"pmax of {pmax:g}. Check the column's unit, or raise pmax."
            )
    return profile.units - 1


def periods_of(profile: Profile, test_share: float, days: str) -> Ints:
    """The periods of the training days, the test days or all days.

    Test days are evenly spread: at a share of 0.2, every fifth. A short profile holds out its last day,
    and one of a single day has nothing to hold out. A last day of under 12 hours is too short to judge
    by, so it does not count, and goes with the training days.
    """
    _, day, periods = np.unique(profile.day, return_inverse=True, return_counts=True)
    is_stub = len(periods) > 1 and periods[-1] * profile.period_hours < 12
    count = len(periods) - is_stub
    held_out = np.diff(np.floor(np.arange(count + 1) * test_share + 1e-9)) > 0
    if days == "all" or count == 1 or not test_share:
        return np.arange(len(day))
    held_out[-1] |= not held_out.any()
    return np.flatnonzero(np.append(held_out, False)[day] == (days == "test"))
