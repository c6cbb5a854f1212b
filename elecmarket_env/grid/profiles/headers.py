"""What a column's header says that it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from ..._core.errors import InputError, brief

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
_ELAPSED = {"h": "hour", "hours": "hour", "min": "minute", "minutes": "minute", "s": "second"}
_VALUE_NAMES = {
    "load": r"(?:total |system )?(?:load|demand)",
    "bus": r"(?:(?:load|demand) (?:at )?)?(?:bus|node) ?(\d{1,15})(?: load| demand)?",
    "unit": r"(?:capacity )?(?:unit|gen|generator) ?(\d{1,15})(?: capacity)?",
}
_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_UNIT = r"(?:in )?([kmgt]?)w(h?)(/h|/period| per period)?"
_UNIT_WORD = r"(?<![a-z])[kmgt]wh?(?![a-z])"
_OTHER_MEASURE = r"%|(?<![a-z])(p\.?u|per unit|percent|[km]var?|(kilo|mega|giga)?watts?)(?![a-z])"


class Unit(NamedTuple):
    megawatts: float  #: MW in one of it; MWh for a unit of energy
    is_energy: bool

    def factor(self, period_hours: float) -> float:
        return self.megawatts / period_hours if self.is_energy else self.megawatts


class Role(NamedTuple):
    kind: str  #: one of VALUE_KINDS, a key of _TIME_NAMES, or "ignore"
    number: int = 0
    unit: Unit | None = None
    is_utc: bool = False
    is_end: bool = False

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}" if self.kind in ("bus", "unit") else self.kind


def plain(header: str) -> str:
    """The header without the letter case, spacing and underscores that writers vary."""
    return " ".join(unicodedata.normalize("NFKC", header[:300]).casefold().replace("_", " ").split())


def read_unit(text: str) -> Unit | None:
    match = re.fullmatch(_UNIT, plain(text).strip("()[] "))
    if not match or (match[3] == "/h" and not match[2]):
        return None
    return Unit(_MEGAWATTS[match[1]], bool(match[2]) and match[3] != "/h")


def units_in(text: str) -> dict[str, Unit]:
    """The units of power and energy that a title mentions."""
    return {word: unit for word in re.findall(_UNIT_WORD, text, re.IGNORECASE) if (unit := read_unit(word))}


def _split(header: str) -> tuple[str, str]:
    """The name, and the remark after it: "Load [kW]" and "load_kw" both give ("load", "kw")."""
    text = plain(header).lstrip("# ")
    match = re.fullmatch(r"(.*?) ?[(\[]([^(\[]*)[)\]]", text) or re.fullmatch(
        r"(.*?)[ ,/-]*(?<![a-z])((?:in )?(?:[kmgt]wh?|(?<=[ /])wh?)(?:/\w+| per period)?|utc|local)", text
    )
    return (match[1], match[2].strip()) if match else (text, "")


def own_role(header: str) -> Role | None:
    """The role that a header states by itself, if it does."""
    name, remark = _split(header)
    name = re.sub(r"[ .#-]+", " ", name).strip()
    for kind, pattern in _VALUE_NAMES.items():
        if match := re.fullmatch(pattern, name):
            unit = read_unit(remark)
            return Role(kind, int(match[1]) if match.groups() else 0, unit) if unit or not remark else None
    for kind, pattern in _TIME_NAMES.items():
        if re.fullmatch(pattern, name.removeprefix("utc ").removeprefix("local ")):
            return _time_role(_ELAPSED.get(remark, kind) if kind == "time" else kind, header)
    return Role("ignore") if name == "ignore" else None


def _time_role(kind: str, header: str) -> Role:
    text = plain(header)
    is_utc = bool(re.search(r"\b(utc|gmt)\b(?! ?[+-])", text))
    return Role(kind, is_utc=is_utc, is_end=bool(re.search(r"\b(end|he)\b|ending\b", text)))


class Naming:
    """The user's `columns` option, which overrides what headers say."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self.columns = {plain(key): target for key, target in columns.items() if key != "*"}
        self.ignores_the_rest = "*" in columns

    def key(self, header: str) -> str | None:
        """The entry that names this header, with or without its unit."""
        return next((key for key in (plain(header), _split(header)[0]) if key in self.columns), None)

    def kind(self, header: str) -> str | None:
        key = self.key(header)
        role = own_role(header if key is None else self.columns[key])
        return role.kind if role else None

    def role(self, header: str) -> Role:
        key, own = self.key(header), own_role(header)
        stated = None if key is None else own_role(self.columns[key])
        if stated is None:
            if own or self.ignores_the_rest:
                return own or Role("ignore")
            if own_role(_split(header)[0]):
                raise _unknown_unit(header, _split(header)[0])
            raise InputError(
                f"the column {brief(header)} is not a time, the load, a bus or a unit. Say what it holds "
                f'with the option columns, as in {{{brief(header)}: "load"}}: {TARGETS}.'
            )
        if stated.kind in VALUE_KINDS:
            return stated._replace(unit=_unit_of(header, stated))
        if own and stated.kind == "time" and own.kind in _TIME_NAMES:
            return own
        marks = _time_role(stated.kind, header)
        return stated._replace(is_utc=stated.is_utc or marks.is_utc, is_end=stated.is_end or marks.is_end)


def _unit_of(header: str, stated: Role) -> Unit | None:
    """The unit of a renamed column. The new name may supply one, but not contradict the header's."""
    text, remark = plain(header), _split(header)[1]
    unit, mentioned = read_unit(remark), list(units_in(text).values())
    if unit is None and len(mentioned) == 1 and not units_in(remark) and not re.search("/| per ", text):
        unit = mentioned[0]
    if unit and stated.unit and unit != stated.unit:
        raise InputError(f"the option columns gives {brief(header)} another unit than its header does.")
    if not (unit or stated.unit) and (mentioned or re.search(_OTHER_MEASURE, text)):
        raise _unknown_unit(header, stated.name)
    return unit or stated.unit


def _unknown_unit(header: str, name: str) -> InputError:
    return InputError(
        f"the column {brief(header)} is not in a known unit: W, kW, MW or GW, or Wh to GWh per period. "
        f'Convert it, or state its unit with the option columns: {{{brief(header)}: "{name} (MW)"}}.'
    )
