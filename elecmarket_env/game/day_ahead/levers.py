"""What agents choose in a day: markups on their fuel curves, or a program's rates."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Ints
from ..._core.errors import InputError
from ...grid import Case
from ..levers import NO_LEVER, Levers
from ..roster import Roster
from ..settings import Rules
from .programs import free_rates, rates_of
from .settings import REGULATOR


def with_a_view(case: Case, roster: Roster) -> Roster:
    """The regulator has no unit to see prices from, so for its observations it is lent the largest."""
    largest = int(np.argmax(case.units.pmax * case.units.in_service))
    return replace(roster, owners=roster.owners | {REGULATOR: (largest,)})


def lever_of_hour(rules: Rules) -> Ints:
    """Which of a unit's markups holds in each hour. A period without hours has none."""
    lever = np.zeros(len(rules.hourly_load), np.int64)
    for index, hours in enumerate(filter(None, rules.periods if rules.markup_per == "period" else ())):
        lever[np.array(hours) - 1] = index
    return lever


def new_day_levers(case: Case, roster: Roster, rules: Rules) -> Levers:
    """The regulator's bids are changes from the scenario's rates, as shares of the flat tariff."""
    each, markup = lever_of_hour(rules).max() + 1, np.full(len(case.units), NO_LEVER)
    ranges = []
    for name in roster.agents:
        units = roster.owners[name]
        if name == REGULATOR:
            ranges.append(_rate_ranges(rules))
        elif case.units.is_buyer[units[0]]:
            raise InputError("strategic: only sellers bid in a day-ahead market. Use 'sellers'.")
        else:
            ranges.append([(rules.min_markup, rules.max_markup)] * each * len(units) ** rules.per_unit_bids)
    width = max(map(len, ranges))
    low, high, levels = np.zeros((3, len(ranges), width))
    for agent, (name, ends) in enumerate(zip(roster.agents, ranges)):
        at = np.s_[agent, : len(ends)]
        low[at], high[at], levels[at] = *np.transpose(ends), rules.num_actions
        for position, unit in enumerate(roster.owners[name] if name != REGULATOR else ()):
            markup[unit] = agent * width + each * position * rules.per_unit_bids
    return Levers(
        low=low,
        high=high,
        levels=levels,
        continuous=rules.actions == "continuous",
        markup_of_unit=markup,
        withholding_of_unit=np.full(len(case.units), NO_LEVER),
    )


def _rate_ranges(rules: Rules) -> list[tuple[float, float]]:
    stated, ranges = rates_of(rules), []
    for rate in free_rates(rules):
        now = stated[list(rate.entries)]
        if np.ptp(now) or not rate.low <= now[0] <= rate.high:
            raise InputError(
                f"tariff: the regulator chooses one {rate.name} from {rate.low:g} to {rate.high:g} $/MWh, "
                f"so it cannot start from {' and '.join(f'{value:g}' for value in now)}. "
                "Change the tariff, or use program = 'TOU+CPP' for a separate critical one."
            )
        ranges.append(((rate.low - now[0]) / rules.flat_tariff, (rate.high - now[0]) / rules.flat_tariff))
    if not ranges:
        raise InputError("regulator: the caps leave it no rate to choose. Widen them.")
    return ranges
