"""What the words of a header say about a time: which part it is, which edge of a period, and which zone."""

import re
from functools import lru_cache
from typing import Literal

from .units import plain
from .zones import ZONES, Zone, read_zone, region_in

Edge = Literal["start", "end"]

AEMO_TIME = "settlementdate"  #: the header of Australian market data, whose times are ends

_PARTS = {  # the first that a header mentions, in this order, is what its numbers count
    "hour": "hour hours hr he hb stunde heure heures hora ora uur",
    "minute": "minute minutes minuten",
    "period": "period interval sp ptu isp periode période periodo",
    "time": "time timestamp stamp date dt ts mtu epoch unix zeit uhrzeit zeitstempel datum dato fecha",
    "day": "day tag jour dag dia día",
    "month": "month monat mois mes",
    "year": "year yr jahr année annee año",
}
_EDGES: dict[Edge, str] = {
    "start": "start starting begin beginning hb from von ab anfang beginn début debut inicio",
    "end": "end ending ended ends he to until till bis ende fin",
}
_FILLERS = (
    "settlement trading trade delivery dispatch market mkt operating oper opr local of at number id data"
)
_KNOWN = {word for text in (*_PARTS.values(), *_EDGES.values(), _FILLERS) for word in text.split()}
_KNOWN |= {name for name in ZONES if len(name) > 2 and name.isalpha()}
_WORD = re.compile("|".join(sorted(_KNOWN, key=lambda word: (-len(word), word))))
_BOOKKEEPING = re.compile(
    r"creat|updat|(?<!re)publi|generated|evaluated|(?<!ex)(?<!inter)chang|modif|issue|(?<!con)version|posted"
    r"|retriev|download|insert|ingest|fetched|scraped|revis|(?<![a-z])(as ?of|run ?(date|time))"
)
_OFFSET = re.compile(r"(?:(?:utc|gmt) ?|(?<=[(/]))[-+]\d\d?(?::?\d\d)?")
_UNKNOWN_ZONE = re.compile(r"(?<=[(\[])(?!DST|LST)[A-Z]{2,3}T(?=[)\]])|(?<![A-Z])IST$")
_SPELLED_ZONE = re.compile(
    r"(?<!australian )(eastern|central|mountain|pacific) (?:(s)tandard |(d)aylight |prevailing )?time"
)
#: Time columns in UTC that do not say so: what they hold, and other headers that tell their publisher.
_CONVENTIONS = {
    "period": ("end (UTC)", ("respondent", "subba")),  # EIA
    "markethour": ("end (UTC)", ("csws", "okge")),  # SPP
    "datetime": ("start (UTC)", ("areatypecode",)),  # ENTSO-E's bulk files
}


@lru_cache(maxsize=256)
def words_of(header: str) -> tuple[str, ...]:
    """ "GMTIntervalEnd", "gmt_interval_end" and "GMTINTERVALEND" all give gmt, interval and end."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", header[:300])
    words: list[str] = []
    for word in re.findall(r"[^\W\d]+", plain(spaced)):
        words += _known_words(word) or filter(None, re.split(r"(^utc|^gmt|utc$|(?<!m)gmt$)", word))
    return tuple(words)


@lru_cache(maxsize=1024)
def _known_words(joined: str) -> tuple[str, ...]:
    """The known words that make up the whole of a run of letters, if some do."""
    if joined in _KNOWN:
        return (joined,)
    longest = _WORD.match(joined) if len(joined) < 40 else None
    for size in range(longest.end() if longest else 0, 1, -1):
        if joined[:size] in _KNOWN and (rest := _known_words(joined[size:])):
            return (joined[:size], *rest)
    return ()


def part_named(header: str) -> str | None:
    """The part of a time that a header names, if it has no other words than those of times."""
    words = set(words_of(header))
    if not words or not words <= _KNOWN or re.search(r"\d", re.sub(r"[-+][\d:]+", "", header)):
        return None
    return next((part for part, names in _PARTS.items() if words & set(names.split())), None)


def edge_named(header: str) -> Edge | None:
    words = set(words_of(header))
    words -= {"fin"} if words & {"time", "hour", "timestamp"} else set()  # Finland, in an English header
    edges = [edge for edge, names in _EDGES.items() if words & set(names.split())]
    return edges[0] if len(edges) == 1 else None


def zone_named(header: str) -> Zone | None:
    """None also where a header gives two offsets, since nothing then says when each holds."""
    text = plain(header)
    names = [word for word in words_of(header) if word in ZONES and word not in ("west", "utc")]
    names = [name for name in names if len(name) > 2 or re.search(rf"[(\[ _]{name.upper()}[)\]]?$", header)]
    pair = "wet/west" if "wet" in names and "west" in text else "/".join(names[:2])
    if zone := region_in(header) or ("/" in pair and ZONES.get(pair)):
        return zone
    if offsets := _OFFSET.findall(text):
        return read_zone(offsets[0]) if len(offsets) == 1 else None
    if spelled := _SPELLED_ZONE.search(text):
        return ZONES[f"{spelled[1][0]}{spelled[2] or spelled[3] or 'p'}t"]
    if names or "utc" in words_of(header):
        return ZONES[names[0] if names else "utc"]
    unknown = _UNKNOWN_ZONE.search(header)
    return Zone(unknown[0]) if unknown else None


def zone_in_title(title: str) -> Zone | None:
    """The zone of a line such as "All times are in UTC". A line with a clock time speaks only of that."""
    for line in title.split("\n"):
        is_about_times = re.search(r"(?i:time|hour|zeit)|UTC|GMT", line)
        is_unclear = re.search(r"(?<![-+\d])\d\d?:\d\d|\b(not|local|est\.|wet) ", line)
        zone = zone_named(line) if is_about_times and not is_unclear else None
        if zone and not zone.is_unknown and len(zone.name) > 2:  # CT may be Connecticut
            return zone
    return None


def convention_of(header: str, headers: list[str]) -> str:
    """What a publisher means by a time column that says neither its edge nor its zone, or ""."""
    meaning, companions = _CONVENTIONS.get(plain(header), ("", ()))
    return meaning if companions and any(plain(other) in companions for other in headers) else ""


def is_bookkeeping(header: str) -> bool:
    """Whether a column's times say when its rows were written, rather than which periods they are of."""
    return bool(_BOOKKEEPING.search(plain(header)))
