"""What agents choose in a day: a spot market's bids, for the day or its parts, or a program's rates."""

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError
from ...rules.bid_space import BidSpace, entries_of_parts, new_bid_space
from ...scenarios import Scenario
from ...scenarios.day_settings import REGULATOR
from ...scenarios.settings import ScenarioSettings
from .programs import free_rates, rates_of


def part_of_hour(settings: ScenarioSettings) -> Ints:
    """Which of a unit's markups holds in each hour. A period without hours has none."""
    part = np.arange(len(settings.hourly_load)) * (settings.markup_per == "hour")
    for index, hours in enumerate(filter(None, settings.periods if settings.markup_per == "period" else ())):
        part[np.array(hours) - 1] = index
    return part


def new_day_bid_space(scenario: Scenario) -> BidSpace:
    """The regulator's bids are changes from the scenario's rates, as shares of the flat tariff."""
    settings = scenario.settings
    parts, rates = int(part_of_hour(settings).max()) + 1, _rate_ranges(settings) if settings.regulator else []
    return new_bid_space(scenario.case, scenario.layout.ownership, settings, parts, rates)


def entries_by_hour(scenario: Scenario, space: BidSpace) -> Ints:
    """(hour, agent * entry): where an hour's bids come from. Its own markups take the place of the first."""
    settings = scenario.settings
    return entries_of_parts(space, scenario.layout.ownership, settings, part_of_hour(settings))


def rate_gain(scenario: Scenario, space: BidSpace) -> Floats:
    """(agent * entry, rate): $/MWh per unit of a bid."""
    settings, gain = scenario.settings, np.zeros((*space.low.shape, 6))
    for entry, rate in enumerate(free_rates(settings) if settings.regulator else ()):
        gain[scenario.agents.index(REGULATOR), entry, rate.entries] = settings.flat_tariff
    return gain.reshape(-1, 6)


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
