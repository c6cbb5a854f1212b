"""What stays the same in a market through time, as the kernels read it."""

import numpy as np

from ..._core.arrays import Index, Ints, IntVector, Matrix, Vector
from ..._core.errors import InputError
from ..._core.pack import Pack
from ...grid import Case
from ...grid.profiles import Profile
from ..roster import Roster
from .assets import Placement
from .settings import TimeRules

DAYS = ("train", "test", "all")


class Series(Pack):
    """The profile's own arrays, which every game and environment shares. Empty without a profile."""

    day: IntVector
    hour: Vector
    total: Vector  #: empty if the profile has no total load
    bus_load: Matrix
    capacity: Matrix
    scale: float
    base: Vector  #: these four as in `Placement`
    weight: Vector
    buses: Index
    units: Index


class Stores(Pack):
    unit: Index
    agent: IntVector  #: or NOBODY
    power: Vector
    energy: Vector
    charge_efficiency: Vector
    discharge_efficiency: Vector
    initial: Vector  #: MWh
    value: Vector  #: $ per MWh stored


class Course(Pack):
    hours: float  #: in a period
    series: Series
    stores: Stores
    ramp_unit: Index
    ramp: Vector  #: MW per period
    mean: Vector  #: MW per bus
    pmin: Vector
    pmax: Vector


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


def new_series(profile: Profile | None, placement: Placement | None, scale: float) -> Series:
    none, nothing = np.zeros(0), np.zeros((0, 0))
    if profile is None or placement is None:
        vectors = dict.fromkeys(("day", "hour", "total", "base", "weight", "buses", "units"), none)
        return Series(**vectors, bus_load=nothing, capacity=nothing, scale=scale)
    shared = {name: getattr(profile, name) for name in ("day", "hour", "bus_load", "capacity")}
    return Series(
        **shared, **vars(placement), total=none if profile.load is None else profile.load, scale=scale
    )


def new_course(
    case: Case, rules: TimeRules, series: Series, hours: float, mean: Vector, roster: Roster
) -> Course:
    store_rows = np.flatnonzero(roster.is_store)
    fields = ("power", "energy", "charge_efficiency", "discharge_efficiency")
    sizes = {name: [getattr(store, name) for store in rules.storage] for name in fields}
    initial = [store.initial_charge * store.energy for store in rules.storage]
    value, on = case.units.intercept[store_rows] / sizes["charge_efficiency"], case.units.in_service
    return Course(
        hours=hours,
        series=series,
        stores=Stores(
            unit=store_rows, agent=roster.agent_of_unit[store_rows], initial=initial, value=value, **sizes
        ),
        ramp_unit=[int(key) - 1 for key in rules.ramp_limits],
        ramp=hours * np.array(list(rules.ramp_limits.values())),
        mean=mean,
        pmin=np.where(on, case.units.pmin, 0.0),
        pmax=np.where(on, case.units.pmax, 0.0),
    )


def check_ramps(case: Case, rules: TimeRules) -> None:
    """`case` is the grid before its storage is added."""
    for key in rules.ramp_limits:
        if key not in map(str, range(1, len(case.units) + 1)):
            raise InputError(
                f"ramp_limits: there is no unit {key!r}. They count from 1 to {len(case.units)}."
            )
