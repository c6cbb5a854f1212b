"""A profile as whole days of hours, which is how a day-ahead market reads it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import sparse
from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError
from .profile import SERIES, Profile

MAX_HOURS = 168  #: in a day


def in_whole_days(profile: Profile, per_hour: int = 1, name: str = "profile") -> Profile:
    """Days of equally many hours. Hourly days of one length stay as they are, whatever that length.

    Otherwise each day gets the 24 hours of the clock, and each hour the mean of the periods that it overlaps.
    So the hour that a clock change repeats is averaged, and the one that it skips repeats the hour before.
    With `per_hour`, the same holds for that many equal periods in each hour. `name` is for messages.
    """
    lengths = np.bincount(profile.day)
    starts_at_midnight = not profile.hour[np.cumsum(lengths) - lengths].any() or len(lengths) == 1
    is_even, slots = starts_at_midnight and not np.ptp(lengths), 24 * per_hour
    fits = lengths[0] <= MAX_HOURS * per_hour and not lengths[0] % per_hour
    if is_even and fits and abs(profile.period_hours * per_hour - 1) < 1e-12:
        return profile
    if profile.period_hours > 24:
        raise InputError(f"{name}: its periods of {profile.period_hours:g} h are longer than a day.")
    period, slot, share = _overlaps(profile, per_hour)
    covered = np.bincount(slot, share, slots * len(lengths))[: slots * len(lengths)].reshape(-1, slots)
    days = np.flatnonzero((covered[:, [0, -1]] > 1 - 1e-6).all(axis=1) | _is_inner(len(lengths)))
    if not len(days):
        raise InputError(f"{name}: a day-ahead market needs a whole day, from midnight to midnight.")
    if len(days) < len(lengths):
        message = f"{name}: {len(lengths) - len(days)} partial day(s) at its ends are left out"
        warnings.warn(f"{message}, as a day-ahead market clears whole days.", stacklevel=4)
    filled = np.flatnonzero(covered.ravel() > 1e-9)
    wanted = (slots * days[:, None] + np.arange(slots)).ravel()
    source = filled[np.maximum(np.searchsorted(filled, wanted, "right") - 1, 0)]

    weights = sparse.csr_array((share, (slot, period)), shape=(slot.max() + 1, len(profile)))

    def hourly(values: Floats) -> Floats:
        return ((weights @ values)[source].T / covered.ravel()[source]).T

    day, step = np.divmod(np.arange(len(wanted)), slots)
    time = None
    if profile.time is not None:
        dates = profile.time[np.searchsorted(profile.day, days)].astype("datetime64[D]")
        time = dates[day] + (3600 * step // per_hour).astype("timedelta64[s]")
    axis: dict[str, Any] = {"period_hours": 1 / per_hour, "day": day, "hour": step / per_hour, "time": time}
    return replace(profile, **axis, **_changed(profile, hourly))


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


def mean_day(profile: Profile, chosen: Ints) -> Profile:
    """One day, which has each period's mean over the chosen days. It copies none of them."""
    days = int(profile.day[-1]) + 1
    weights, first = np.bincount(chosen, minlength=days) / len(chosen), slice(len(profile) // days)
    series = _changed(profile, lambda each: np.einsum("d,d...->...", weights, _folded(each, days)))
    return replace(profile, day=profile.day[first], hour=profile.hour[first], time=None, **series)


def _changed(profile: Profile, change: Any) -> dict[str, Any]:
    return {name: change(values) for name in SERIES if (values := getattr(profile, name)) is not None}


def _folded(values: Floats, days: int) -> Floats:
    return values.reshape(days, len(values) // days, *values.shape[1:])


def _is_inner(count: int) -> np.ndarray:
    return (np.arange(count) > 0) & (np.arange(count) < count - 1)


def _overlaps(profile: Profile, per_hour: int) -> tuple[Ints, Ints, Floats]:
    """Each period with each slot that it overlaps, counted from the first midnight, and by what share."""
    start, length = per_hour * (24 * profile.day + profile.hour)[:, None], per_hour * profile.period_hours
    slots = np.floor(start + 1e-9) + np.arange(np.ceil(length) + 1)
    share = np.minimum(slots + 1, start + length) - np.maximum(slots, start)
    used = share > 1e-9
    return np.nonzero(used)[0], slots[used].astype(np.int64), share[used]
