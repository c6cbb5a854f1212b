"""What agents choose in a day: a spot market's bids, for the day or its parts, or a program's rates."""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Bools, Floats, Ints
from ..._core.errors import InputError
from ...rules.bid_space import NO_ENTRY, RESERVE, Added, BidSpace, entries_of_parts, new_bid_space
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


def bidding_together(scenario: Scenario, eligible: Bools) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each agent with its eligible units, or under `per_unit_bids` with each of them."""
    for agent, name in enumerate(scenario.agents):
        units = tuple(unit for unit in scenario.layout.ownership.owners[name] if eligible[unit])
        groups = [(unit,) for unit in units] if scenario.settings.per_unit_bids else [units]
        yield from ((agent, group) for group in groups if group)


def reserve_markups(scenario: Scenario) -> list[Added]:
    """The $/MWh that sellers add to the cost of their reserve, for the whole day."""
    settings, units, profile = scenario.settings, scenario.case.units, scenario.profile
    if not settings.max_reserve_markup:
        return []
    whole = f"scenario {scenario.name}: max_reserve_markup"
    if not (settings.reserve or (profile and profile.reserve is not None and profile.reserve.any())):
        raise InputError(f"{whole}: the market buys no reserve. Set reserve to the MW that it needs.")
    can_hold = (units.max_reserve > 0) & (units.pmax > units.pmin) & ~units.is_buyer
    added = [
        Added(RESERVE, agent, group, 0.0, settings.max_reserve_markup, settings.num_actions)
        for agent, group in bidding_together(scenario, can_hold & ~scenario.layout.ownership.is_store)
    ]
    if not added:
        raise InputError(f"{whole}: no agent has a unit that can hold reserve. See the units' max_reserve.")
    return added


def entry_of_unit(scenario: Scenario, added: dict[int, Added], kind: int) -> Ints:
    """Each unit's first entry of a kind, or NO_ENTRY."""
    entry = np.full(len(scenario.case.units), NO_ENTRY)
    for first, each in added.items():
        if each.kind == kind:
            entry[list(each.units)] = first
    return entry


def entries_by_hour(scenario: Scenario, space: BidSpace, added: dict[int, Added]) -> Ints:
    """(hour, agent * entry): where an hour's bids come from. Its own markups take the place of the first."""
    settings = scenario.settings
    part = part_of_hour(settings)
    source = entries_of_parts(space, scenario.layout.ownership, settings, part)
    for start, each in added.items():
        first = start + np.arange(each.count)
        source[:, first] = first + each.count * part[:, None] * (each.parts > 1)
    return source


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
