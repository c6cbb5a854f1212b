"""What stays the same in a market through time, as the kernels read it."""

import numpy as np

from ..._core.arrays import Index, IntVector, Matrix, Vector
from ..._core.pack import Pack
from ...grid.profiles import Profile
from ...scenarios import Scenario
from ...scenarios.assets import Placement


class Series(Pack):
    """The profile's own arrays, which every game and environment shares. Empty without a profile."""

    day: IntVector
    hour: Vector
    total: Vector  #: empty if the profile has no total load
    bus_load: Matrix
    capacity: Matrix
    minimum: Matrix  #: empty if the units keep their own pmin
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


class Chronology(Pack):
    hours: float  #: in a period
    series: Series
    stores: Stores
    ramp_unit: Index
    ramp: Vector  #: MW per period
    mean: Vector  #: MW per bus
    pmin: Vector
    pmax: Vector


def new_series(profile: Profile | None, placement: Placement | None, scale: float) -> Series:
    none, nothing = np.zeros(0), np.zeros((0, 0))
    if profile is None or placement is None:
        vectors = dict.fromkeys(("day", "hour", "total", "base", "weight", "buses", "units"), none)
        return Series(**vectors, bus_load=nothing, capacity=nothing, minimum=nothing, scale=scale)
    shared = {name: getattr(profile, name) for name in ("day", "hour", "bus_load", "capacity")}
    total = none if profile.load is None else profile.load
    minimum = nothing if profile.minimum is None else profile.minimum
    return Series(**shared, **vars(placement), total=total, minimum=minimum, scale=scale)


def new_chronology(scenario: Scenario, profile: Profile | None, mean: Vector) -> Chronology | None:
    """None for a market in which each round stands alone and is like any other."""
    case, settings, ownership = scenario.case, scenario.settings, scenario.layout.ownership
    if profile is None and not settings.carries_state:
        return None
    hours, store_rows = profile.period_hours if profile else 1.0, scenario.layout.stores
    fields = ("power", "energy", "charge_efficiency", "discharge_efficiency")
    sizes = {name: [getattr(store, name) for store in settings.storage] for name in fields}
    initial = [store.initial_charge * store.energy for store in settings.storage]
    value, on = case.units.intercept[store_rows] / sizes["charge_efficiency"], case.units.in_service
    return Chronology(
        hours=hours,
        series=new_series(profile, scenario.layout.placement, settings.load_scale),
        stores=Stores(
            unit=store_rows, agent=ownership.agent_of_unit[store_rows], initial=initial, value=value, **sizes
        ),
        ramp_unit=[int(key) - 1 for key in settings.ramp_limits],
        ramp=hours * np.array(list(settings.ramp_limits.values())),
        mean=mean,
        pmin=np.where(on, case.units.pmin, 0.0),
        pmax=np.where(on, case.units.pmax, 0.0),
    )
