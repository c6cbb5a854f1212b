"""The real-time profile of a scenario: read, brought to whole days, and checked against the forecast."""

import math
from dataclasses import dataclass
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
    profile = known.profile if known and known.read_as == read_as else _in_periods(source, settings)
    _check_against(profile, forecast)
    try:
        return Outturn(profile, place_profile(profile, case), read_as)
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


def _check_against(outturn: Profile, forecast: Profile) -> None:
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
    for unit in np.setxor1d(outturn.units, forecast.units).tolist():
        lacking = KEY if unit in forecast.units else "profile"
        raise InputError(f"{KEY}: {lacking} has no column for unit {unit}. Give it in both, or in neither.")
    if len({each.load is not None or bool(each.bus_load.size) for each in (outturn, forecast)}) > 1:
        raise InputError(f"{KEY}: only one of it and profile has a load. Give it in both, or in neither.")


def _span(profile: Profile) -> tuple[str, str]:
    """How long it is, and when it starts if it has dates."""
    days = int(profile.day[-1]) + 1
    length = f"{days} day(s) of {round(len(profile) * profile.period_hours / days)} hour(s)"
    return length, "" if profile.time is None else f" from {profile.time[0].astype('datetime64[D]')}"
