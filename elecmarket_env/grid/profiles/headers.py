"""What a column's header says that it holds, and in which unit."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from ..._core.errors import InputError, brief
from .time_words import part_named
from .units import Unit, plain, read_unit, set_units_apart, units_in

VALUE_KINDS = ("load", "bus", "unit")
TARGETS = '"load", "bus N", "unit N", "time" or "ignore"'

_TIME_NAMES = {
    "time": r"(date ?)?time( ?stamp)?|date|(start|end) (time|date)|(interval|period) (start|begin|end)"
    r"(ing|ning)?|snapshots?|t|mtu|(settlement|delivery|operating) ?date|time of day",
    "year": r"year|yr",
    "month": r"month",
    "day": r"day( of (month|year))?",
    "hour": r"(hours?|hr|he)( ?(ending|beginning|of (day|year)))?",
    "minute": r"minutes?",
    "second": r"seconds?",
    "period": r"(settlement ?|trading )?period|interval|(time ?)?step",
}
TIME_KINDS = tuple(_TIME_NAMES)
_ELAPSED = {"h": "hour", "hours": "hour", "min": "minute", "minutes": "minute", "s": "second"}
_VALUE_NAMES = {
    "load": r"(?:total |system )?(?:load|demand)",
    "bus": r"(?:(?:load|demand) (?:at )?)?(?:bus|node) ?(\d{1,15})(?: load| demand)?",
    "unit": r"(?:capacity )?(?:unit|gen|generator) ?(\d{1,15})(?: capacity)?",
}
_OTHER_MEASURE = r"%|(?<![a-z])(p\.?u|per unit|percent|[km]var?|watts?)(?![a-z])"
_COMPOUND = r"(/|per) ?[kmgt]w|[kmgt]wh? ?(/| per )|(\b10+|thousands?|millions?|')( of)? ?[kmgt]w"


class Rank(IntEnum):
    """How a column's role is known. Where two columns could serve, the higher does."""

    INFERRED = 0  #: from its cells, or from words joined in its header
    STANDARD = 1  #: from a header of _TIME_NAMES or _VALUE_NAMES
    NAMED = 2  #: from the option columns


class Role(NamedTuple):
    kind: (
        str  #: one of VALUE_KINDS or TIME_KINDS, "ignore", or what adds to those: "zone", "flag" or "measure"
    )
    number: int = 0
    unit: Unit | None = None
    rank: Rank = Rank.STANDARD
    alias: str = ""  #: what the option columns calls it

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}" if self.kind in ("bus", "unit") else self.kind


def _split(header: str) -> tuple[str, str]:
    """The name, and the remark after it: "Load [kW]" and "load_kw" both give ("load", "kw")."""
    text = plain(header).lstrip("# ")
    match = re.fullmatch(r"(.*?) ?[(\[]([^(\[]*)[)\]]", text) or re.fullmatch(
        r"(.*?)[ ,/-]*(?<![a-z])((?:in )?(?:[kmgt]wh?|(?<=[ /])wh?)(?:/\w+| per period)?|utc|local)", text
    )
    return (match[1], match[2].strip()) if match else (text, "")


def own_role(header: str) -> Role | None:
    """The role that a standard header states by itself, if it does."""
    name, remark = _split(header)
    name = re.sub(r"[ .#-]+", " ", name).strip()
    for kind, pattern in _VALUE_NAMES.items():
        if match := re.fullmatch(pattern, name):
            unit = read_unit(remark)
            return Role(kind, int(match[1]) if match.groups() else 0, unit) if unit or not remark else None
    for kind, pattern in _TIME_NAMES.items():
        if re.fullmatch(pattern, name.removeprefix("utc ").removeprefix("local ")):
            return Role(_ELAPSED.get(remark, kind) if kind == "time" else kind)
    return Role("ignore") if name == "ignore" else None


def joined_role(header: str) -> Role | None:
    """The role of a header such as "LoadMWh", which is standard once its unit is set apart."""
    role = own_role(set_units_apart(header[:300]))
    return role._replace(rank=Rank.INFERRED) if role and role.kind in VALUE_KINDS else None


class Naming:
    """The user's `columns` option, which overrides what headers say."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self.columns = {plain(key): target for key, target in columns.items() if key != "*"}
        self.ignores_the_rest = "*" in columns
        self._terms = {term: key for key in self.columns if " + " in key for term in key.split(" + ")}

    def key(self, header: str) -> str | None:
        """The entry that names this header, with or without its unit, alone or as a term of a sum."""
        if not self.columns:
            return None
        names = (plain(header), _split(header)[0], _split(set_units_apart(header[:300]))[0])
        own = next((name for name in names if name in self.columns), None)
        return own if own is not None else next(filter(None, map(self._terms.get, names)), None)

    def absent(self, headers: list[str]) -> list[str]:
        """The names in the option that no header answers to."""
        whole = {self.key(header) for header in headers if " + " in plain(header)}
        names = {plain(header) for header in headers}
        names |= {_split(text)[0] for header in headers for text in (header, set_units_apart(header[:300]))}
        return [
            term for key in self.columns if key not in whole for term in key.split(" + ") if term not in names
        ]

    def kind(self, header: str) -> str | None:
        key = self.key(header)
        role = own_role(self.columns[key]) if key is not None else own_role(header) or joined_role(header)
        return role.kind if role else part_named(header)

    def role(self, header: str) -> Role | None:
        """None for a header that neither is standard nor is named."""
        key, own = self.key(header), own_role(header)
        stated = None if key is None else own_role(self.columns[key])
        if key is None or stated is None:
            return own
        stated = stated._replace(rank=Rank.NAMED, alias=self.columns[key])
        if stated.kind in VALUE_KINDS:
            return stated._replace(unit=_unit_of(header, stated))
        if stated.kind == "time" and own and own.kind in TIME_KINDS:
            return stated._replace(kind=own.kind)
        if stated.kind == "time" and part_named(header) == "hour":
            return stated._replace(kind="hour")
        return stated


def _unit_of(header: str, stated: Role) -> Unit | None:
    """The unit of a renamed column. The new name may supply one, but not contradict the header's."""
    text = plain(set_units_apart(header[:300]))
    remark, mentioned = _split(text)[1], units_in(text)
    bracketed = [unit for each in re.findall(r"[(\[]([^(\[)\]]*)", text) if (unit := read_unit(each))]
    unit = (
        read_unit(remark)
        if not re.search(_COMPOUND, text.replace("wh/h", "w")) or "period" in remark
        else None
    )
    if unit is None and len(mentioned) == 1:
        unit = bracketed[0] if bracketed else None if re.search(_COMPOUND, text) else mentioned[0]
    if unit and stated.unit and unit != stated.unit:
        raise InputError(
            f"the option columns gives {brief(header)} another unit than its header does. "
            f'Call it "{stated.name}", and the header\'s {unit.name} is converted.'
        )
    if not (unit or stated.unit) and (mentioned or re.search(_OTHER_MEASURE, text)):
        raise unknown_unit(header)
    return unit or stated.unit


def has_unknown_unit(header: str) -> bool:
    """Whether the header is a standard name followed by something like (p.u.)."""
    return own_role(_split(header)[0]) is not None and bool(re.search(_OTHER_MEASURE, plain(header)))


def unknown_unit(header: str) -> InputError:
    return InputError(
        f"the column {brief(header)} is not in a known unit: W, kW, MW or GW, or Wh to GWh per period. "
        "Convert its numbers to MW, and correct its header."
    )
