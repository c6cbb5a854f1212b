"""Demand-response programs: the rates of each, and which of them a regulator may move."""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats
from ...scenarios.day_settings import CRITICAL, PEAK, VALLEY, DayAheadSettings

#: Rates are held as six numbers in $/MWh: the tariff of each period, the incentive and the penalty.
INCENTIVE, PENALTY = 4, 5

#: Case 1 in Table I of Shafie-khah, Siano and Catalao, who have a flat tariff of 15 $/MWh.
PRINTED_FLAT_TARIFF = 15.0
PRINTED = {
    "TOU": {VALLEY: 6.0, PEAK: 37.5, CRITICAL: 37.5},
    "CPP": {CRITICAL: 60.0},
    "EDRP": {INCENTIVE: 10.0},
    "IC": {INCENTIVE: 6.0, PENALTY: 4.0},
    "TOU+EDRP": {VALLEY: 7.5, PEAK: 30.0, CRITICAL: 30.0, INCENTIVE: 11.0},
    "TOU+IC": {VALLEY: 7.5, PEAK: 30.0, CRITICAL: 30.0, INCENTIVE: 7.5, PENALTY: 5.0},
}


@dataclass(frozen=True)
class FreeRate:
    """A rate that a regulator chooses, from `low` to `high` $/MWh."""

    name: str
    entries: tuple[int, ...]  #: which of the six rates it sets
    low: float
    high: float


def rates_of(settings: DayAheadSettings) -> Floats:
    """The stated rates. Those left open are the printed ones, scaled to the flat tariff and capped."""
    rates = np.array([settings.flat_tariff] * 4 + [0.0, 0.0])
    for part in [settings.program] if settings.program in PRINTED else settings.program.split("+"):
        for entry, value in PRINTED.get(part, {}).items():
            rates[entry] = value * settings.flat_tariff / PRINTED_FLAT_TARIFF
    rates = rates.clip(*caps_of(settings))
    for entries, stated in (
        (slice(4), settings.tariff),
        (INCENTIVE, settings.incentive),
        (PENALTY, settings.penalty),
    ):
        if stated is not None:
            rates[entries] = stated
    return rates


def caps_of(settings: DayAheadSettings) -> tuple[Floats, Floats]:
    """The least and the most that each of the six rates may be."""
    low = np.array([settings.min_tariff] * 4 + [0.0, 0.0])
    return low, np.array([settings.max_tariff] * 4 + [settings.max_incentive, settings.max_penalty])


def free_rates(settings: DayAheadSettings) -> list[FreeRate]:
    """The valley tariff may fall from the flat one and the peak's may rise. The off-peak one stays."""
    parts, flat = settings.program_parts, settings.flat_tariff
    peak = (PEAK,) if "CPP" in parts else (PEAK, CRITICAL)
    choices = (
        ({"TOU"}, FreeRate("valley tariff", (VALLEY,), settings.min_tariff, flat)),
        ({"TOU"}, FreeRate("peak tariff", peak, flat, settings.max_tariff)),
        ({"CPP"}, FreeRate("critical tariff", (CRITICAL,), flat, settings.max_tariff)),
        ({"EDRP", "IC"}, FreeRate("incentive", (INCENTIVE,), 0.0, settings.max_incentive)),
        ({"IC"}, FreeRate("penalty", (PENALTY,), 0.0, settings.max_penalty)),
    )
    return [rate for programs, rate in choices if parts & programs and rate.low < rate.high]
