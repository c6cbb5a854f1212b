"""A profile as whole days of hours, which is how a day-ahead market reads it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError
from .profile import SERIES, Profile

MAX_HOURS = 168  #: in a day


def in_whole_days(profile: Profile) -> Profile:
    """Days of equally many hours. Hourly days of one length stay as they are, whatever that length.

    Otherwise each day gets the 24 hours of the clock, and each hour the mean of the periods that it overlaps.
    So the hour that a clock change repeats is averaged, and the one that it skips repeats the hour before.
    """
    lengths = np.bincount(profile.day)
    starts_at_midnight = not profile.hour[np.cumsum(lengths) - lengths].any() or len(lengths) == 1
    if profile.period_hours == 1 and not np.ptp(lengths) and lengths[0] <= MAX_HOURS and starts_at_midnight:
        return profile
    if profile.period_hours > 24:
        raise InputError(f"profile: its periods of {profile.period_hours:g} h are longer than a day.")
    period, slot, share = _overlaps(profile)
    covered = np.bincount(slot, share, 24 * len(lengths))[: 24 * len(lengths)].reshape(-1, 24)
    days = np.flatnonzero((covered[:, [0, -1]] > 1 - 1e-6).all(axis=1) | _is_inner(len(lengths)))
    if not len(days):
        raise InputError("profile: a day-ahead market needs a whole day, from midnight to midnight.")
    if len(days) < len(lengths):
        message = f"profile: {len(lengths) - len(days)} partial day(s) at its ends are left out"
        warnings.warn(f"{message}, as a day-ahead market clears whole days.", stacklevel=4)
    filled = np.flatnonzero(covered.ravel() > 1e-9)
    wanted = (24 * days[:, None] + np.arange(24)).ravel()
    source = filled[np.maximum(np.searchsorted(filled, wanted, "right") - 1, 0)]

    def hourly(values: Floats) -> Floats:
        sums = np.zeros((slot.max() + 1, *values.shape[1:]))
        np.add.at(sums, slot, (values[period].T * share).T)
        return (sums[source].T / covered.ravel()[source]).T

    day, hour = np.divmod(np.arange(len(wanted)), 24)
    time = None
    if profile.time is not None:
        dates = profile.time[np.searchsorted(profile.day, days)].astype("datetime64[D]")
        time = dates[day] + hour.astype("timedelta64[h]")
    return replace(profile, period_hours=1.0, day=day, hour=hour, time=time, **_changed(profile, hourly))


def by_day(profile: Profile) -> Profile:
    """A period for each of the whole days, with its means."""
    days = int(profile.day[-1]) + 1
    means = _changed(profile, lambda values: _folded(values, days).mean(axis=1))
    time = None if profile.time is None else profile.time[:: len(profile) // days]
    return replace(
        profile,
        period_hours=len(profile) / days,
        day=np.arange(days),
        hour=np.zeros(days),
        time=time,
        **means,
    )


def with_mean_day(profile: Profile, chosen: Ints) -> Profile:
    """One more day after the last, which has each hour's mean over the chosen days."""
    days = int(profile.day[-1]) + 1
    hours = len(profile) // days
    series = _changed(profile, lambda each: np.concatenate([each, _folded(each, days)[chosen].mean(axis=0)]))
    day, hour = np.r_[profile.day, np.full(hours, days)], np.r_[profile.hour, profile.hour[:hours]]
    return replace(profile, day=day, hour=hour, time=None, **series)


def _changed(profile: Profile, change: Any) -> dict[str, Any]:
    return {name: change(values) for name in SERIES if (values := getattr(profile, name)) is not None}


def _folded(values: Floats, days: int) -> Floats:
    return values.reshape(days, len(values) // days, *values.shape[1:])


def _is_inner(count: int) -> np.ndarray:
    return (np.arange(count) > 0) & (np.arange(count) < count - 1)


def _overlaps(profile: Profile) -> tuple[Ints, Ints, Floats]:
    """Each period with each clock hour that it overlaps, counted from the first midnight, and by how much."""
    start = (24 * profile.day + profile.hour)[:, None]
    slots = np.floor(start + 1e-9) + np.arange(np.ceil(profile.period_hours) + 1)
    share = np.minimum(slots + 1, start + profile.period_hours) - np.maximum(slots, start)
    used = share > 1e-9
    return np.nonzero(used)[0], slots[used].astype(np.int64), share[used]
