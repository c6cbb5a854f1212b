"""What an agent chooses. Each number of an action moves one lever: a markup or a withheld share.

A lever's value is called a bid, and all bids at zero offer the true cost.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Floats, IntMatrix, IntVector, Matrix
from .._core.jit import entry
from .._core.pack import Pack
from .._core.vectors import clip
from ..grid import Case
from .roster import Roster
from .settings import Rules

NO_LEVER = -1
SLACK = 1e-6  #: a continuous action may overshoot by this much, for rounding's sake


class Levers(Pack):
    """The first three are (agent, lever), padded to the agent with the most."""

    low: Matrix
    high: Matrix
    levels: IntMatrix  #: how many discrete actions there are; 0 in the padding
    continuous: int
    markup_of_unit: IntVector  #: the lever of its first block, counted along the flattened bids
    withholding_of_unit: IntVector


def new_levers(case: Case, roster: Roster, rules: Rules) -> Levers:
    """For the whole agent, or unit by unit: a markup per block, then the withheld share.

    Storage has one markup on the value of its energy, or one on each of its two prices.
    """
    markups = rules.blocks * (rules.markup_on != "none")
    each = markups + (rules.max_withholding > 0)
    owned = [roster.owners[name] for name in roster.agents]
    width = each * (max(map(len, owned)) if rules.per_unit_bids else 1)
    for_storage = 1 + (rules.storage_bids == "prices")
    stores = [bool(roster.is_store[units[0]]) for units in owned]
    width = max(width * (not all(stores)), for_storage * any(stores))
    low, high, levels = np.zeros((3, len(owned), width))
    markup, withholding = np.full((2, len(case.units)), NO_LEVER)
    for agent, units in enumerate(owned):
        if stores[agent]:
            at: Any = np.s_[agent, :for_storage]
            markup[units[0]] = agent * width
            low[at], high[at], levels[at] = (
                rules.min_storage_markup,
                rules.max_storage_markup,
                rules.num_actions,
            )
            continue
        marks_down = case.units.is_buyer[units[0]] and rules.markup_on != "slope"
        ends = (
            (rules.min_markdown, rules.max_markdown) if marks_down else (rules.min_markup, rules.max_markup)
        )
        for position, unit in enumerate(units):
            first = each * position * rules.per_unit_bids
            if markups:
                at = np.s_[agent, first : first + markups]
                low[at], high[at], levels[at] = *ends, rules.num_actions
                markup[unit] = agent * width + first
            if rules.max_withholding:
                high[agent, first + markups] = rules.max_withholding
                levels[agent, first + markups] = rules.withholding_levels
                withholding[unit] = agent * width + first + markups
    return Levers(
        low=low,
        high=high,
        levels=levels,
        continuous=rules.actions == "continuous",
        markup_of_unit=markup,
        withholding_of_unit=withholding,
    )


def action_space(levers: Levers, agent: int) -> spaces.Space[Any]:
    levels = levers.levels[agent][levers.levels[agent] > 0]
    if levers.continuous:
        return spaces.Box(-1.0, 1.0, levels.shape, np.float32)
    return spaces.Discrete(int(levels[0])) if len(levels) == 1 else spaces.MultiDiscrete(levels)


@entry
def take_actions(levers: Levers, actions: Floats, bids: Floats) -> int:
    """bid = low + (high - low) x, with x = action / (levels - 1), or (action + 1) / 2 if continuous.

    Both arrays are (batch, agent * lever). Returns the flat index of the first action that is out
    of its space, and then writes nothing. Otherwise returns -1.
    """
    low, high, levels = levers.low.flat, levers.high.flat, levers.levels.flat
    count = actions.shape[1]
    for member in range(len(actions)):
        for j in range(count):
            action = actions[member, j]
            if levers.continuous:
                allowed = abs(action) <= 1 + SLACK
            else:
                allowed = (action >= 0) & (action < levels[j]) & (action == np.floor(action))
            if not allowed and levels[j]:
                return member * count + j
    for j in range(count):
        if levels[j]:
            shift, span = (1.0, 2.0) if levers.continuous else (0.0, levels[j] - 1.0)
            for member in range(len(actions)):
                bids[member, j] = (
                    low[j] + (high[j] - low[j]) * clip(actions[member, j] + shift, 0, span) / span
                )
    return -1
