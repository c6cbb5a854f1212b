"""What stays the same on every day of a scenario, and days by unit commitment."""

import numpy as np

from ..._core.arrays import Floats, Ints
from ...clearing import Schedule
from ...clearing.offers import Offers
from ...rules.bid_space import NO_ENTRY, BidSpace
from ...scenarios import Scenario
from ...scenarios.day_settings import REGULATOR
from .bid_space import entry_of_hour
from .day import Day, Operator
from .hours import Terms
from .programs import free_rates
from .response import Response

REMEMBERED = 512  #: days. Learners that have settled play the same few again and again


class DayModel:
    """Turns bids into rates and multipliers.

    Attributes:
        rate_gain: (agent * entry, rate): $/MWh per unit of a bid.
        fixed: the schedule that the fast mode keeps.
    """

    def __init__(
        self,
        scenario: Scenario,
        operator: Operator,
        bid_space: BidSpace,
        cost: Offers,
        fixed: Schedule | None,
    ) -> None:
        self.operator, self.fixed = operator, fixed
        self.terms = _terms(scenario, operator, bid_space.markup_of_unit, cost)
        self.rate_gain = _rate_gain(scenario, bid_space.low.shape)
        self._days: dict[bytes, tuple[Day, Response]] = {}

    def rates_at(self, bids: Floats) -> Floats:
        return self.operator.rates + np.einsum("...j,jr->...r", bids, self.rate_gain)

    def multiplier(self, bids: Floats) -> Floats:
        """[hour, unit], from one member's bids."""
        return np.where(self.terms.entry == NO_ENTRY, 1.0, 1.0 + bids[self.terms.entry])

    def commit(self, bids: Floats, demand: Floats) -> tuple[Day, Response]:
        """One member's day by unit commitment, which has no memory, so a repeat is looked up."""
        key = bids.tobytes() + demand.tobytes()
        found = self._days.pop(key, None) or self.operator.clear(
            self.rates_at(bids), self.multiplier(bids), demand
        )
        self._days[key] = found
        if len(self._days) > REMEMBERED:
            del self._days[next(iter(self._days))]
        return found


def _terms(scenario: Scenario, operator: Operator, first: Ints, cost: Offers) -> Terms:
    """`first` is the entry of each unit's first markup."""
    case, settings = scenario.case, scenario.settings
    fleet = operator.market.system.fleet
    curves, in_reserve = _split_at_reserve(cost, fleet.max_reserve)
    return Terms(
        cost=cost,
        curves=curves,
        in_reserve=in_reserve,
        entry=np.where(first == NO_ENTRY, NO_ENTRY, first + entry_of_hour(settings)[:, None]),
        hourly_load=operator.hourly_load,
        shunt=case.buses.shunt * case.buses.in_service,
        reserve=settings.reserve,
        reserve_offer=fleet.reserve_price,
        reserve_limit=fleet.max_reserve,
        reserve_order=np.argsort(fleet.reserve_price, kind="stable"),
        capacity_share=operator.capacity_share,
        value_of_lost_load=settings.value_of_lost_load,
        value_of_lost_reserve=operator.value_of_lost_reserve,
        price_floor=settings.price_floor,
        pays_uplift=settings.pay_uplift,
        regulator=scenario.agents.index(REGULATOR) if settings.regulator else -1,
        swali_weight=settings.swali_weight,
        usual_burden=0.0,
    )


def _split_at_reserve(cost: Offers, max_reserve: Floats) -> tuple[Offers, Floats]:
    """The same curves, and by [unit, block] whether output there takes room from the unit's reserve."""
    holds = max_reserve > 0
    capped = holds & (max_reserve < cost.pmax[0] - cost.pmin[0])
    if not capped.any():
        return cost, holds[:, None] * np.ones(cost.price.shape[1:])
    edge = np.where(capped, cost.pmax[0] - max_reserve, np.inf)[:, None]
    knot = np.sort(np.hstack([cost.knot[0], edge]))
    start = np.hstack([np.full_like(edge, -np.inf), knot])
    block = (start[..., None] >= cost.knot[0][:, None]).sum(axis=-1)[None]
    price, slope = (np.take_along_axis(each, block, axis=2) for each in (cost.price, cost.slope))
    in_reserve = np.where(capped[:, None], start >= edge, holds[:, None])
    return cost.replace(price=price, slope=slope, knot=knot[None]), 1.0 * in_reserve


def _rate_gain(scenario: Scenario, shape: tuple[int, ...]) -> Floats:
    settings, gain = scenario.settings, np.zeros((*shape, 6))
    for entry, rate in enumerate(free_rates(settings) if settings.regulator else ()):
        gain[scenario.agents.index(REGULATOR), entry, rate.entries] = settings.flat_tariff
    return gain.reshape(-1, 6)
