"""From the given grid to the one that is cleared: loads, limits, carbon, renewables, storage and buyers."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.errors import InputError, suggest
from ..clearing import Market
from ..grid import Case
from ..grid.editing import bus_rows, with_loads
from ..grid.profiles import Profile
from .assets import (
    Placement,
    add_renewables,
    add_storage,
    at_mean_load,
    periods_of,
    place_profile,
    typical_periods,
)
from .demand import split_load
from .outturn import UNSTATED, Outturn
from .ownership import Ownership, new_ownership
from .settings import ScenarioSettings
from .time_settings import NEED_A_PROFILE
from .zonal_settings import group_of_bus, transfer_limits


@dataclass(frozen=True, eq=False)
class Layout:
    """How a scenario's case came about, and what its rows stand for."""

    given: Case  #: before the settings changed it
    loaded: Case  #: before the load's scale and the price-sensitive buyers
    case: Case
    stores: Ints  #: their rows of `case.units`
    placement: Placement | None
    ownership: Ownership
    emission_rates: Floats  #: t/MWh per unit
    profile_source: Path | Profile | None
    outturn: Outturn | None = None
    outturn_source: Any = UNSTATED  #: as it was stated


def lay_out(
    given: Case, settings: ScenarioSettings, profile: Profile | None, source: Path | Profile | None
) -> Layout:
    """After the grid's own units come renewables, then storage, then the buyers of price-sensitive load."""
    _check_against_profile(settings, profile)
    group_of_bus(given, settings.price_groups or [], "price_groups")
    transfer_limits(given, settings)
    case = add_renewables(_limit_lines(_set_loads(given, settings.loads), settings.line_limits), settings)
    case = _limit_ramps(case, settings)
    rates, placement = _emission_rates(case, settings), None
    case = _with_carbon_cost(case, settings.carbon_price * rates)
    usual = {"load": case.buses.load[None], "pmin": case.units.pmin[None], "pmax": case.units.pmax[None]}
    if profile is not None:
        placement, training = place_profile(profile, case), periods_of(profile, settings.test_share, "train")
        for row in np.intersect1d(bus_rows(case, list(settings.loads), "loads"), placement.buses)[:1]:
            message = f"loads: its entry for {case.bus_label(row)} has no effect"
            warnings.warn(f"{message}, as the profile has a column for that bus.", stacklevel=3)
        case = at_mean_load(case, profile, placement, training)
        usual = typical_periods(case, profile, placement, training) if settings.storage else usual
    if settings.is_day_ahead:
        usual = _in_a_day(usual, settings.hourly_load)
    stores = len(case.units) + np.arange(len(settings.storage))
    loaded = add_storage(case, settings, lambda: _prices_at_cost(case, settings, **usual))
    case = split_load(loaded, settings)
    ownership, rates = new_ownership(case, settings, stores), np.pad(rates, (0, len(case.units) - len(rates)))
    _check_contracts(case, settings, ownership)
    return Layout(given, loaded, case, stores, placement, ownership, rates, source)


def _in_a_day(usual: dict[str, Floats], hourly_load: list[float]) -> dict[str, Floats]:
    """The load follows the hours, and a unit can be off, so it has no least output."""
    if len(usual["load"]) == 1:
        usual = {name: np.repeat(rows, len(hourly_load), axis=0) for name, rows in usual.items()}
        usual["load"] = usual["load"] * np.array(hourly_load)[:, None]
    return usual | {"pmin": np.minimum(usual["pmin"], 0.0)}


def _limit_ramps(case: Case, settings: ScenarioSettings) -> Case:
    """A day-ahead market reads the ramps of the case."""
    rows = _rows(settings.ramp_limits, len(case.units), "ramp_limits", "unit")
    if not (rows and settings.is_day_ahead):
        return case
    up, down = case.units.ramp_up.copy(), case.units.ramp_down.copy()
    up[rows] = down[rows] = list(settings.ramp_limits.values())
    return replace(case, units=replace(case.units, ramp_up=up, ramp_down=down))


def _prices_at_cost(
    case: Case, settings: ScenarioSettings, load: Floats, pmin: Floats, pmax: Floats
) -> Floats:
    """DC prices by (period, bus), with the scenario's load scale, buyers, scarcity prices and cap."""
    split, load = split_load(case, settings), settings.load_scale * load
    at = split.units.bus[len(case.units) :]
    sensitive = settings.price_sensitive_share * np.maximum(load[:, at], 0)
    load[:, at] -= sensitive
    market = Market(split, value_of_lost_load=settings.value_of_lost_load, price_floor=settings.price_floor)
    limits = {"pmin": np.hstack([pmin, -sensitive]), "pmax": np.hstack([pmax, 0 * sensitive])}
    return np.minimum(market.clear(load=load, **limits).lmp, settings.price_cap or np.inf)


def _check_against_profile(settings: ScenarioSettings, profile: Profile | None) -> None:
    if profile is not None:
        return
    for key in NEED_A_PROFILE:
        if key in settings.changed():
            raise InputError(f'{key}: this needs a profile. Add, for example, profile = "load.csv".')
    if "load_bins" in settings.observation and not settings.has_random_load:
        raise InputError(
            f"observation: {settings.observation!r} bins a load that never changes. "
            "Set load_sd, load_sd_mw, system_load_sd or a profile."
        )


def _set_loads(case: Case, loads: dict[str, float]) -> Case:
    load = case.buses.load.copy()
    load[bus_rows(case, list(loads), "loads")] = list(loads.values())
    return with_loads(case, load) if loads else case


def _limit_lines(case: Case, limits: dict[str, float]) -> Case:
    limit = case.branches.limit.copy()
    limit[_rows(limits, len(limit), "line_limits", "branch")] = list(limits.values())
    return replace(case, branches=replace(case.branches, limit=limit)) if limits else case


def _rows(numbers: Iterable[str], count: int, key: str, what: str) -> list[int]:
    """The rows of the units or branches that a setting counts from 1."""
    for number in numbers:
        if not (number.isascii() and number.isdigit() and len(number) < 10 and 1 <= int(number) <= count):
            raise InputError(f"{key}: there is no {what} {number!r}. They count from 1 to {count}.")
    rows = [int(number) - 1 for number in numbers]
    if len(set(rows)) < len(rows):
        raise InputError(f"{key}: a {what} is listed twice.")
    return rows


def _emission_rates(case: Case, settings: ScenarioSettings) -> Floats:
    rates = np.zeros(len(case.units))
    rates[_rows(settings.emission_rates, len(rates), "emission_rates", "unit")] = [
        *settings.emission_rates.values()
    ]
    for row in np.flatnonzero(rates * case.units.is_buyer).tolist():
        raise InputError(f"emission_rates: {case.unit_label(row)} is a buyer, and only sellers emit.")
    return rates


def _with_carbon_cost(case: Case, per_megawatt_hour: Floats) -> Case:
    if not per_megawatt_hour.any():
        return case
    return replace(
        case, units=replace(case.units, block_price=case.units.block_price + per_megawatt_hour[:, None])
    )


def _check_contracts(case: Case, settings: ScenarioSettings, ownership: Ownership) -> None:
    holders = [name for name in ownership.agents if ownership.owners[name]]
    for contract in settings.contracts:
        if contract.agent not in holders:
            raise InputError(
                f"contracts: {contract.agent!r} is not an agent that owns units. "
                f"{suggest(contract.agent, holders)}"
            )
    for row in bus_rows(case, [each.bus for each in settings.contracts if each.bus is not None], "contracts"):
        if not case.buses.in_service[row]:
            raise InputError(f"contracts: {case.bus_label(row)} is out of service, so it has no price.")
