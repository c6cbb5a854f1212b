"""A day-ahead scenario made ready to play."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.arrays import Floats
from ..._core.errors import InputError
from ...clearing import Schedule, Status
from ...clearing.offers import Offers
from ..levers import NO_LEVER
from ..round import Rulebook
from ..scenario import Scenario
from .day import Day, Operator
from .fast_mode import schedule_to_keep, warn_of_errors
from .hours import Terms
from .levers import lever_of_hour
from .programs import free_rates
from .response import Response
from .round import DayClearing, DayRound
from .settings import REGULATOR

REMEMBERED = 512  #: days. Learners that have settled play the same few again and again
MAX_BYTES = 8 * 2**30


@dataclass(frozen=True, eq=False, kw_only=True)
class DayRulebook(Rulebook):
    operator: Operator
    terms: Terms
    rate_gain: Floats  #: (agent * lever, rate): $/MWh per unit of a bid
    fixed: Schedule | None  #: what the fast mode keeps
    _days: dict[bytes, tuple[Day, Response]] = field(default_factory=dict)

    @property
    def effort(self) -> float:
        rules = self.operator.rules
        rounds = rules.rtp_rounds + 1 if "RTP" in rules._parts else 1
        return len(rules.hourly_load) * rounds if self.fixed else np.inf

    def new_round(self, size: int, load_varies: bool) -> DayRound:
        case = self.market.case
        most = MAX_BYTES // (8 * len(self.terms.hourly_load) * (len(case.buses) + 3 * len(case.units)))
        if size > most:
            raise InputError(
                f"A batch of {size:,} days is over the size limit for {case.name}, which is {most:,}. "
                "Split it into smaller batches."
            )
        return DayRound(self, size, load_varies)

    def limit_bids(self, low: Floats, high: Floats) -> None:
        """No fuel curve may turn over, and the regulator must keep within the caps."""
        low[self.terms.lever[self.terms.lever != NO_LEVER]] = -0.999
        rates = self.rate_gain.any(axis=1)
        low[rates], high[rates] = (
            self.levers.low.ravel()[rates] - 1e-9,
            self.levers.high.ravel()[rates] + 1e-9,
        )

    def rates_at(self, bids: Floats) -> Floats:
        return self.operator.rates + np.einsum("...j,jr->...r", bids, self.rate_gain)

    def multiplier(self, bids: Floats) -> Floats:
        """[hour, unit], from one member's bids."""
        return np.where(self.terms.lever == NO_LEVER, 1.0, 1.0 + bids[self.terms.lever])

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


def new_day_rulebook(scenario: Scenario, hourly: Rulebook) -> tuple[DayRulebook, DayClearing]:
    """Also returns the day at cost. `hourly` has the levers, the owners and the DC market."""
    operator, rules = Operator(scenario), scenario.settings
    terms, gain = _terms(scenario, operator, hourly), _rate_gain(scenario, hourly.levers.low.shape)
    fixed, factors = schedule_to_keep(operator) if rules.commitment == "fixed" else (None, None)
    rulebook = DayRulebook(**vars(hourly), operator=operator, terms=terms, rate_gain=gain, fixed=fixed)
    usual = rulebook.new_round(1, load_varies=False)
    if (fixed and np.isnan(fixed.cost)) or usual.play():
        status = Status(usual.job.status[0] or (fixed.status if fixed else 0))
        raise InputError(
            f"scenario {scenario.name}: the day does not clear even at cost ({status.name.lower()}). "
            "Check the limits of its lines and units, and any time_limit."
        )
    terms.usual_burden = usual.figures["operation_cost"][0] + rules.swali_weight * usual.figures["swali"][0]
    if fixed and factors is not None:
        warn_of_errors(scenario, rulebook.new_round(1, load_varies=False), fixed, factors)
    return rulebook, usual.clearing(batched=False)


def _terms(scenario: Scenario, operator: Operator, hourly: Rulebook) -> Terms:
    case, rules, first = scenario.case, scenario.settings, hourly.levers.markup_of_unit
    fleet = operator.market._system.fleet
    curves, in_reserve = _split_at_reserve(hourly.settlement.cost, fleet.max_reserve)
    return Terms(
        cost=hourly.settlement.cost,
        curves=curves,
        in_reserve=in_reserve,
        lever=np.where(first == NO_LEVER, NO_LEVER, first + lever_of_hour(rules)[:, None]),
        hourly_load=operator.hourly_load,
        shunt=case.buses.shunt * case.buses.in_service,
        reserve=rules.reserve,
        reserve_offer=fleet.reserve_price,
        reserve_limit=fleet.max_reserve,
        reserve_order=np.argsort(fleet.reserve_price, kind="stable"),
        capacity_share=operator.capacity_share,
        value_of_lost_load=rules.value_of_lost_load,
        value_of_lost_reserve=operator.value_of_lost_reserve,
        price_floor=rules.price_floor,
        pays_uplift=rules.pay_uplift,
        regulator=scenario.agents.index(REGULATOR) if rules.regulator else -1,
        swali_weight=rules.swali_weight,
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
    rules, gain = scenario.settings, np.zeros((*shape, 6))
    for lever, rate in enumerate(free_rates(rules) if rules.regulator else ()):
        gain[scenario.agents.index(REGULATOR), lever, rate.entries] = rules.flat_tariff
    return gain.reshape(-1, 6)
