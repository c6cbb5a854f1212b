"""Between UTC and a time zone's clocks. Times are seconds since 1970."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ..._core.arrays import Bools, Ints
from .stamps import DAY

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def offsets_at(zone: ZoneInfo, instants: Ints) -> Ints:
    """How far the zone's clocks are ahead of UTC. Only the days of a change are looked up row by row."""

    def look_up(seconds: Ints) -> Ints:
        moments = ((_EPOCH + timedelta(seconds=second)).astimezone(zone) for second in seconds.tolist())
        return np.array([(moment.utcoffset() or timedelta()).total_seconds() for moment in moments], np.int64)

    days, day_of = np.unique(instants // DAY, return_inverse=True)
    offsets = look_up(days * DAY)[day_of]
    changing = offsets != look_up((days + 1) * DAY)[day_of]
    offsets[changing] = look_up(instants[changing])
    return offsets


def instants_of(zone: ZoneInfo, local: Ints) -> tuple[Ints, Bools]:
    """The instants of clock times, and which of them exist.

    A time that the clocks pass twice is the earlier one where it first appears, and the later after that.
    """
    early, late = (local - offsets_at(zone, local + shift) for shift in (-DAY, DAY))
    is_early, is_late = (instants + offsets_at(zone, instants) == local for instants in (early, late))
    is_first = np.zeros(len(local), bool)
    is_first[np.unique(local, return_index=True)[1]] = True
    return np.where(is_early & (is_first | ~is_late), early, late), is_early | is_late
