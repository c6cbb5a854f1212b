"""The real-time profile of a scenario: read, brought to whole days, and checked against the forecast."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError
from ..grid import Case, rts_gmlc
from ..grid.profiles import Profile
from ..grid.profiles.whole_days import in_whole_days
from ..grid.sources import load_profile
from .assets import Placement, place_profile
from .real_time_settings import NEED_AN_OUTTURN, NOISES
from .settings import ScenarioSettings

KEY = "real_time_profile"
UNSTATED: Any = (
    Ellipsis  #: in place of a source: the real-time series of the forecast's folder, if it has one
)


@dataclass(frozen=True, eq=False)
class Outturn:
    profile: Profile  #: on the forecast's days, with a whole number of periods in each hour
    placement: Placement
    read: Profile  #: before it was fitted to the forecast
    read_as: tuple[Any, ...]  #: the source and the settings that it was read with


def outturn_source(stated: Any, forecast: object, settings: ScenarioSettings) -> Path | Profile | None:
    """What to read. A table in memory is read at once, so that a later change to it has no effect."""
    if stated is UNSTATED:
        is_series = isinstance(forecast, Path) and forecast.name == "DAY_AHEAD"
        found = is_series and settings.market == "two_settlement" and rts_gmlc.find_series(forecast)
        return found.with_name("REAL_TIME") if found else None
    if stated is not None and settings.market != "two_settlement":
        raise InputError(f"{KEY}: this is for two settlements. Set market = 'two_settlement', or drop it.")
    if isinstance(stated, str | Path):
        return (rts_gmlc.find_series(stated) or Path(stated).expanduser()).resolve()
    return stated if stated is None or isinstance(stated, Profile) else _read(stated, settings)


def new_outturn(
    source: Path | Profile | None,
    forecast: Profile | None,
    case: Case,
    settings: ScenarioSettings,
    known: Outturn | None,
) -> Outturn | None:
    """`known` spares reading the same source again."""
    changed = settings.changed()
    if source is None:
        for name in set(NEED_AN_OUTTURN).intersection(changed):
            raise InputError(f'{name}: this needs an outturn. Add, for example, {KEY} = "actual.csv".')
        return None
    if forecast is None:
        raise InputError(f'{KEY}: an outturn needs its forecast. Add, for example, profile = "forecast.csv".')
    for name in NOISES:
        if name in changed and getattr(settings, name):
            raise InputError(f"{name}: {KEY} gives the outturn, so none is drawn. Leave one out.")
    read_as = (source, _options(settings), settings.real_time_minutes)
    read = known.read if known and known.read_as == read_as else _in_periods(source, settings)
    profile = _in_days_of(forecast, read)
    _check_times(profile, forecast)
    _check_columns(profile, forecast, case)
    try:
        profile = _shared_out_as(forecast, profile, case)
        return Outturn(profile, place_profile(profile, case), read, read_as)
    except InputError as error:
        raise InputError(f"real_time_{error}") from None


def _options(settings: ScenarioSettings) -> dict[str, Any]:
    return (settings.real_time_options or settings.profile_options).model_dump(exclude_defaults=True)


def _read(source: Any, settings: ScenarioSettings) -> Profile:
    try:
        return source if isinstance(source, Profile) else load_profile(source, **_options(settings))
    except InputError as error:
        raise InputError(f"{KEY}: {error}") from None


def _in_periods(source: Path | Profile, settings: ScenarioSettings) -> Profile:
    profile, minutes = _read(source, settings), settings.real_time_minutes
    if profile.period_hours > 1 + 1e-9:
        raise InputError(
            f"{KEY}: its periods last {profile.period_hours:g} h. Real time needs periods of an hour or less."
        )
    finest = min(math.ceil(1 / profile.period_hours - 1e-9), 60)
    if minutes and 60 // minutes > finest:
        raise InputError(
            f"real_time_minutes: {minutes} is less than the {60 * profile.period_hours:g} minutes of {KEY}."
        )
    return in_whole_days(profile, 60 // minutes if minutes else finest, KEY)


def _in_days_of(forecast: Profile, outturn: Profile) -> Profile:
    """A forecast may make one long day of several, as a PyPSA network with storage does."""
    is_one_day = not forecast.day[-1] and round(len(outturn) * outturn.period_hours) == len(forecast)
    return replace(outturn, day=0 * outturn.day) if is_one_day and outturn.day[-1] else outturn


def _shared_out_as(forecast: Profile, outturn: Profile, case: Case) -> Profile:
    """A total load alone goes to the buses as that hour's forecast does, so it moves none between them."""
    if outturn.load is None or outturn.bus_load.size or not forecast.bus_load.size:
        return outturn
    placement = place_profile(forecast, case)
    totals = np.zeros(len(forecast)) if forecast.load is None else forecast.load
    loads = np.array([placement.loads(*each) for each in zip(totals, forecast.bus_load)])
    loads[loads.sum(axis=1) <= 0] = loads.mean(axis=0)
    if (loads.sum(axis=1) <= 0).any():
        return outturn
    used = loads.any(axis=0)
    shares = np.repeat(loads[:, used] / loads.sum(axis=1)[:, None], len(outturn) // len(forecast), axis=0)
    return replace(outturn, load=None, buses=case.buses.number[used], bus_load=shares * outturn.load[:, None])


def _check_times(outturn: Profile, forecast: Profile) -> None:
    if outturn.timezone and forecast.timezone and outturn.timezone != forecast.timezone:
        raise InputError(
            f"{KEY}: its times are in {outturn.timezone}, and the forecast's in {forecast.timezone}. Read "
            "both in one zone, with profile_options = {timezone = ...}."
        )
    spans = [_span(each) for each in (outturn, forecast)]
    are_dated = outturn.time is not None and forecast.time is not None
    if spans[0][0] != spans[1][0] or (are_dated and spans[0] != spans[1]):
        hint = (
            ""
            if outturn.time is not None
            else " Without times, give real_time_options = {period_hours = ...}."
        )
        raise InputError(
            f"{KEY}: it has {''.join(spans[0])}, and the forecast {''.join(spans[1])}. Both must cover the "
            f"same times.{hint}"
        )
    if outturn.time is not None and forecast.time is not None:
        step = len(outturn) // len(forecast)
        for hour in np.flatnonzero(outturn.time[::step] != forecast.time)[:1].tolist():
            raise InputError(
                f"{KEY}: it has {outturn.label(hour * step)} where the forecast has {forecast.label(hour)}. "
                "Both must cover the same times."
            )


def _check_columns(outturn: Profile, forecast: Profile, case: Case) -> None:
    """What follows a series in only one of them would deviate for no reason that the user gave."""
    for unit in np.setxor1d(outturn.units, forecast.units).tolist():
        lacking = "it" if unit in forecast.units else "profile"
        raise InputError(f"{KEY}: {lacking} has no column for unit {unit}. Give it in both, or in neither.")
    if len({each.load is not None or bool(each.bus_load.size) for each in (outturn, forecast)}) > 1:
        raise InputError(f"{KEY}: only one of it and profile has a load. Give it in both, or in neither.")
    if not outturn.bus_load.size:
        return
    given, varying = (case.buses.number if each.buses is None else each.buses for each in (outturn, forecast))
    varying = varying if forecast.bus_load.size else varying[:0]
    if forecast.load is not None and outturn.load is None:
        varying = np.union1d(varying, case.buses.number[case.buses.in_service & (case.buses.load != 0)])
    for bus in np.setdiff1d(varying, given)[:1].tolist():
        raise InputError(
            f"{KEY}: it has no column for bus {bus}, whose load follows the forecast. Add one, or give only "
            "the total load."
        )


def _span(profile: Profile) -> tuple[str, str]:
    """How long it is, and when it starts if it has dates."""
    days = int(profile.day[-1]) + 1
    length = f"{days} day(s) of {round(len(profile) * profile.period_hours / days)} hour(s)"
    return length, "" if profile.time is None else f" from {profile.time[0].astype('datetime64[D]')}"
