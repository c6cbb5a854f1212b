"""The sizes by which prices, outputs and rewards are scaled where a scenario states none."""

import math

import numpy as np

from .._core.arrays import Floats
from ..clearing import Clearing
from ..scenarios.scenario import Scenario
from ..scenarios.settings import ScenarioSettings


def usual_sizes(scenario: Scenario, at_cost: Clearing) -> tuple[float, Floats]:
    """A usual price, which scarcity does not inflate, and each unit's usual MW. They set the scales."""
    units, output = scenario.case.units, at_cost.dispatch
    block = (output[:, None] > units.knot).sum(axis=1)
    marginal_cost = units.block_price[np.arange(len(units)), block] + units.slope * output
    price = min(np.median(abs(at_cost.lmp[units.bus])), abs(marginal_cost[output != 0]).max(initial=0))
    if price < 1:  # free output is at the margin
        price = abs(marginal_cost[units.in_service]).mean()
    capacity = np.maximum(units.pmax, -units.pmin)
    return max(float(price), 1.0), np.maximum(np.where(np.isinf(capacity), abs(output), capacity), 1.0)


def price_unit(settings: ScenarioSettings, usual_price: float, highest_bid: float) -> float:
    """The scale of a continuous price, or a round width at which the bins reach the highest bid."""
    if settings.observation == "continuous":
        return usual_price
    reach = usual_price * (1 + max(settings.max_markup, 1))
    width = (max(highest_bid, usual_price) if settings.markup_on == "price" else reach) / settings.lmp_bins
    decade = 10.0 ** math.floor(math.log10(width))
    return settings.lmp_bin_width or next(k * decade for k in (1, 2, 5, 10) if k * decade >= width)
