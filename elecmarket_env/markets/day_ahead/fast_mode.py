"""The commitment that the fast mode keeps, and warnings where keeping it misleads."""

import warnings
from itertools import product

import numpy as np

from ..._core.arrays import Floats
from ...clearing import Schedule
from ...scenarios.scenario import Scenario
from .day import Operator
from .programs import free_rates
from .round import DayRound

SAME_PRICE = 0.01  #: $/MWh


def schedule_to_keep(operator: Operator) -> tuple[Schedule, Floats]:
    """At cost, for each hour's highest factor on the load. Also returns the factors, by [case, hour].

    There is one case, or with a regulator one for each corner of its choices.
    """
    if not operator.settings.regulator:
        day, response = operator.clear(operator.rates)
        return day.schedule, response.factor[None]
    free = free_rates(operator.settings)
    corners = np.array(list(product(*((rate.low, rate.high) for rate in free))))
    rates = np.tile(operator.rates, (len(corners), 1))
    for rate, values in zip(free, corners.T):
        rates[:, rate.entries] = values[:, None]
    factors = operator.customers.respond(rates).factor
    return operator.schedule(factors.max(axis=0), operator.mean_demand), factors


def warn_of_errors(scenario: Scenario, played: DayRound, kept: Schedule, factors: Floats) -> None:
    """On the day that was committed for, the modes have the same prices unless an omitted limit matters."""
    causes = []
    played.prices_at(factors.max(axis=0, keepdims=True))
    error, spill = abs(played.days.lmp[0] - kept.lmp).max(), played.job.spill.sum()
    if error > SAME_PRICE:
        causes.append(
            f"even at cost the fast mode's prices are up to {error:,.2f} $/MWh from the full mode's, "
            "because a ramp or N-1 limit binds or a price is not unique."
        )
    played.prices_at(factors.min(axis=0, keepdims=True))
    if played.job.spill.sum() > spill + 1e-6:
        causes.append(
            "the regulator can cut the load below the least output of the fast mode's units, and prices "
            "then fall to price_floor. A lower max_tariff or max_incentive rules that out."
        )
    for cause in causes:
        message = f"scenario {scenario.name}: {cause} For the full mode, set commitment = 'optimal'."
        warnings.warn(message, RuntimeWarning, stacklevel=4)
