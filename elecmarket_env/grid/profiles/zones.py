"""Time zones: their names, and the way between UTC and their clocks. Times are seconds since 1970."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ..._core.arrays import Bools, Ints

HOUR, DAY = 3600, 86_400

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_REGIONS = (  # the hours of standard time ahead of UTC, and the names of standard, summer and prevailing time
    ("Europe/Berlin", 1, "cet cest"),
    ("Europe/Berlin", 1, "mez mesz"),
    ("Europe/London", 0, "gmt bst"),
    ("Europe/Lisbon", 0, "wet west"),
    ("Europe/Helsinki", 2, "eet eest"),
    ("America/New_York", -5, "est edt ept et"),
    ("America/Chicago", -6, "cst cdt cpt ct"),
    ("America/Denver", -7, "mst mdt mpt mt"),
    ("America/Los_Angeles", -8, "pst pdt ppt pt"),
    ("Australia/Sydney", 10, "aest aedt aet"),
    ("Australia/Adelaide", 9.5, "acst acdt"),
    ("Pacific/Auckland", 12, "nzst nzdt nzt"),
)
_FIXED_HOURS = {"z": 0, "utc": 0, "gmt": 0, "awst": 8, "jst": 9, "kst": 9, "msk": 3, "hst": -10}
_OFFSET = re.compile(r"(?:utc|gmt|[a-z]{3,4}(?=[-+]))? ?([-+])(\d\d?):?(\d\d)?(?: ?[(\[]?[a-z][\w/]+)?")
_IANA_NAME = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Canada)/[A-Z][\w/]{1,40}"
)


class Zone(NamedTuple):
    """A zone as a file names it: "UTC" has an offset, "CET/CEST" a region, and "CET" both.

    A name that we cannot place has neither, such as "IST", which is used in India, Ireland and Israel.
    """

    name: str
    offset: int | None = None  #: seconds ahead of UTC
    region: str | None = None  #: the IANA name of a place whose clocks show this time
    is_summer: bool = False

    @property
    def is_unknown(self) -> bool:
        return self.offset is None and self.region is None


def _named_zones() -> dict[str, Zone]:
    zones = {}
    for region, hours, names in _REGIONS:
        standard, summer, *prevailing = names.split()
        zones[standard] = Zone(standard.upper(), round(hours * HOUR), region)
        zones[summer] = Zone(summer.upper(), round(hours * HOUR) + HOUR, region, is_summer=True)
        for name in (f"{standard}/{summer}", f"{summer}/{standard}", *prevailing):
            zones[name] = Zone(name.upper(), None, region)
    fixed = {
        name: Zone(name.upper() if hours else "UTC", hours * HOUR) for name, hours in _FIXED_HOURS.items()
    }
    return zones | fixed


ZONES = _named_zones()


def offset_name(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def read_zone(text: str) -> Zone | None:
    """The zone that is the whole of the text, such as "(CET/CEST)", "UTC+1" or "Europe/Berlin"."""
    label = re.sub(r" ?/ ?", "/", text.strip("()[] ").lower())
    if match := _OFFSET.fullmatch(label):
        seconds = int(f"{match[1]}1") * (HOUR * int(match[2]) + 60 * int(match[3] or 0))
        return Zone(offset_name(seconds), seconds)
    return ZONES.get(label) or (region_in(text) if _IANA_NAME.fullmatch(text.strip("()[] ")) else None)


def region_in(text: str) -> Zone | None:
    """The zone whose IANA name stands in the text."""
    match = _IANA_NAME.search(text)
    try:
        return Zone(match[0], None, ZoneInfo(match[0]).key) if match else None
    except (LookupError, ValueError, OSError):
        return None


def clock_names(timezone: str, local: Ints) -> set[str]:
    """What a zone calls its time in the winter and the summer of these years, such as GMT and IST."""
    years = np.unique(local.astype("datetime64[s]").astype("datetime64[Y]")).astype(int) + 1970
    zone = ZoneInfo(timezone)
    return {datetime(year, month, 1, tzinfo=zone).tzname() or "" for year in years for month in (1, 7)}


def offsets_at(zone: ZoneInfo, instants: Ints) -> Ints:
    """How far the zone's clocks are ahead of UTC. Only the days of a change are looked up row by row."""

    def look_up(seconds: Ints) -> Ints:
        moments = ((_EPOCH + timedelta(seconds=second)).astimezone(zone) for second in seconds.tolist())
        return np.array([(moment.utcoffset() or timedelta()).total_seconds() for moment in moments], np.int64)

    days, day_of = np.unique(instants // DAY, return_inverse=True)
    midnights = np.union1d(days, days + 1)
    at_midnight, place = look_up(midnights * DAY), np.searchsorted(midnights, days)
    offsets = at_midnight[place][day_of]
    changing = offsets != at_midnight[place + 1][day_of]
    offsets[changing] = look_up(instants[changing])
    return offsets


def instants_of(zone: ZoneInfo, local: Ints, is_repeat: Bools | None = None) -> tuple[Ints, Bools]:
    """The instants of clock times, and which of them exist.

    A time that the clocks pass twice is the earlier one where it first appears, and the later after that
    or where `is_repeat` says so.
    """
    early, late = (local - offsets_at(zone, local + shift) for shift in (-DAY, DAY))
    is_early, is_late = np.ones((2, len(local)), bool)
    near = np.flatnonzero(early != late)
    for fits, instants in ((is_early, early[near]), (is_late, late[near])):
        fits[near] = instants + offsets_at(zone, instants) == local[near]
    unmarked = near if is_repeat is None else near[~is_repeat[near]]
    is_first = np.zeros(len(local), bool)
    is_first[unmarked[np.unique(local[unmarked], return_index=True)[1]]] = True
    return np.where(is_early & (is_first | ~is_late), early, late), is_early | is_late


def offsets_at_starts(ends: Ints, offsets: Ints, step: int) -> Ints:
    """The offsets in force when periods start, from those written at their ends, which are instants.

    The period that ends as the clocks change is mostly written with the new offset, but started with the old.
    """
    order = np.argsort(ends, kind="stable")
    before = order[np.searchsorted(ends[order], ends - step)]
    old = np.where(ends[before] == ends - step, offsets[before], offsets)
    standard = np.minimum(old, offsets)
    # Clocks change at 01:00 UTC in Europe, at 02:00 in America, and at 02:00 standard time in Australasia.
    change = np.select([standard < 0, standard <= 2 * HOUR], [2 * HOUR - old, HOUR], 2 * HOUR - standard)
    return np.where((ends - change) % DAY == 0, old, offsets)


def clock_change_on(zone: ZoneInfo, days: Ints) -> Ints:
    """By how many seconds the clocks go forward during each of these local days."""
    midnights = days * DAY - offsets_at(zone, days * DAY - DAY)
    return offsets_at(zone, midnights + DAY) - offsets_at(zone, midnights - 1)


def region_changing_at(local: int, forward: bool, exactly: bool) -> str | None:
    """A region whose clocks change that day. `exactly` prefers one that skips or repeats this very time."""
    found = []
    for region in dict.fromkeys(row[0] for row in _REGIONS):
        try:
            zone = ZoneInfo(region)
        except LookupError:  # a system without time zones
            return None
        if clock_change_on(zone, np.array([local // DAY]))[0] == (HOUR if forward else -HOUR):
            instants, exists = instants_of(zone, np.array([local, local]))
            found.append((exactly and bool(exists[0] and instants[0] == instants[1]), region))
    return min(found, key=lambda each: each[0])[1] if found else None
