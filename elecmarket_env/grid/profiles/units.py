"""Units of power and energy, wherever a header, a title or a cell mentions them."""

import re
import unicodedata
from typing import NamedTuple

_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_UNIT = re.compile(r"(?:in )?([kmgt]?)w(h?)(/h|/period| per period)?")
_UNIT_WORD = re.compile(r"(?<![a-z])[kmgt]wh?(?![a-z])", re.IGNORECASE)
_SPELLED_OUT = re.compile(r"(?:(k)ilo|(m)ega|(g)iga|(t)era)[ -]?watts?(?:[ -]?(h)ours?)?", re.IGNORECASE)
_JOINED = (  # letter case is the best guide, so it is tried first
    re.compile(
        r"(?<=[a-z\d])(?<![Pp]ea)(?<!wor)([kKMGT]W(?:h|H(?![a-z]))?|(?<!(?<![A-Za-z])[kmgt])Wh)(?![a-z])"
    ),
    re.compile(r"(?<![A-Za-z])([kMGT]Wh?)(?=[A-Z][a-z])"),
    re.compile(r"(?<=[a-z]{3})([kmgt]wh?(?![a-z])|[kmg]wh(?![aeiouy]))", re.IGNORECASE),
    re.compile(r"(?<![a-z])([kmg]wh(?=[a-z]{3})|[kmg]w(?=load|demand|cons|total|actual))", re.IGNORECASE),
)


class Unit(NamedTuple):
    megawatts: float  #: MW in one of it; MWh for a unit of energy
    is_energy: bool

    @property
    def name(self) -> str:
        prefix = next(key for key, size in _MEGAWATTS.items() if size == self.megawatts)
        return f"{prefix if prefix == 'k' else prefix.upper()}W{'h' * self.is_energy}"

    def factor(self, period_hours: float) -> float:
        return self.megawatts / period_hours if self.is_energy else self.megawatts


MEGAWATT = Unit(1.0, is_energy=False)


def plain(text: str) -> str:
    """The text without the letter case, spacing and underscores that writers vary."""
    return " ".join(unicodedata.normalize("NFKC", text[:300]).casefold().replace("_", " ").split())


def set_units_apart(text: str) -> str:
    """Each unit as a word of its own: "LoadMWh" and "load megawatt-hours" both end in " mwh", case aside."""
    if "w" not in text.lower():
        return text
    text = _abbreviated(text)
    for pattern in _JOINED:
        text = pattern.sub(r" \1 ", text)
    return text


def _abbreviated(text: str) -> str:
    return _SPELLED_OUT.sub(
        lambda match: f" {''.join(filter(None, match.groups()[:4]))}w{match[5] or ''}", text
    )


def read_unit(text: str) -> Unit | None:
    """The unit that is the whole of the text, brackets aside."""
    match = _UNIT.fullmatch(plain(_abbreviated(text[:300])).strip("()[] "))
    if not match or (match[3] == "/h" and not match[2]):
        return None
    return Unit(_MEGAWATTS[match[1]], bool(match[2]) and match[3] != "/h")


def units_in(text: str) -> list[Unit]:
    """The distinct units that a text mentions."""
    return list(dict.fromkeys(filter(None, map(read_unit, _UNIT_WORD.findall(_abbreviated(text))))))
