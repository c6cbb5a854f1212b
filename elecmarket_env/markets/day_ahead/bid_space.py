"""What agents choose in a day: markups on their fuel curves, or a program's rates."""

import numpy as np

from ..._core.arrays import Ints
from ..._core.errors import InputError
from ...grid import Case
from ...rules.bid_space import NO_ENTRY, BidSpace
from ...scenarios.day_settings import REGULATOR
from ...scenarios.ownership import Ownership
from ...scenarios.settings import ScenarioSettings
from .programs import free_rates, rates_of


def entry_of_hour(settings: ScenarioSettings) -> Ints:
    """Which of a unit's markups holds in each hour. A period without hours has none."""
    entry = np.zeros(len(settings.hourly_load), np.int64)
    for index, hours in enumerate(filter(None, settings.periods if settings.markup_per == "period" else ())):
        entry[np.array(hours) - 1] = index
    return entry


def new_day_bid_space(case: Case, ownership: Ownership, settings: ScenarioSettings) -> BidSpace:
    """The regulator's bids are changes from the scenario's rates, as shares of the flat tariff."""
    each, markup = entry_of_hour(settings).max() + 1, np.full(len(case.units), NO_ENTRY)
    ranges = []
    for name in ownership.agents:
        units = ownership.owners[name]
        if name == REGULATOR:
            ranges.append(_rate_ranges(settings))
        elif case.units.is_buyer[units[0]]:
            raise InputError("strategic: only sellers bid in a day-ahead market. Use 'sellers'.")
        else:
            ranges.append(
                [(settings.min_markup, settings.max_markup)] * each * len(units) ** settings.per_unit_bids
            )
    width = max(map(len, ranges))
    low, high, levels = np.zeros((3, len(ranges), width))
    for agent, (name, ends) in enumerate(zip(ownership.agents, ranges)):
        at = np.s_[agent, : len(ends)]
        low[at], high[at], levels[at] = *np.transpose(ends), settings.num_actions
        for position, unit in enumerate(ownership.owners[name]):
            markup[unit] = agent * width + each * position * settings.per_unit_bids
    return BidSpace(
        low=low,
        high=high,
        levels=levels,
        is_price=np.zeros(levels.shape),
        continuous=settings.actions == "continuous",
        markup_of_unit=markup,
        withholding_of_unit=np.full(len(case.units), NO_ENTRY),
    )


def _rate_ranges(settings: ScenarioSettings) -> list[tuple[float, float]]:
    stated, ranges = rates_of(settings), []
    for rate in free_rates(settings):
        now = stated[list(rate.entries)]
        if np.ptp(now) or not rate.low <= now[0] <= rate.high:
            raise InputError(
                f"tariff: the regulator chooses one {rate.name} from {rate.low:g} to {rate.high:g} $/MWh, "
                f"so it cannot start from {' and '.join(f'{value:g}' for value in now)}. "
                "Change the tariff, or use program = 'TOU+CPP' for a separate critical one."
            )
        ranges.append(
            ((rate.low - now[0]) / settings.flat_tariff, (rate.high - now[0]) / settings.flat_tariff)
        )
    if not ranges:
        raise InputError("regulator: the caps leave it no rate to choose. Widen them.")
    return ranges
