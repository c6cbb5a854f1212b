"""One day of a scenario, cleared in full: demand response, then the commitment and its prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.errors import InputError
from ...clearing import DayAheadMarket, Schedule
from ...scenarios.scenario import Scenario, ScenarioSource, load_scenario
from .programs import rates_of
from .response import Customers, Response

FIRM = 1e-7  #: MW. With any extra commitment, load and reserve are covered as far as there are units
ZERO_PRICE = 1e-9  #: $/MWh. At such a price the Lerner index counts as 0


@dataclass(frozen=True, eq=False)
class Day:
    """What `clear_day` returns. Money is in $ for the whole day.

    Attributes:
        schedule: the commitment, dispatch and prices.
        load, base_load: MW by hour, with the program and without.
        tariff: $/MWh by hour that customers pay.
        price: $/MWh by hour: the LMP, weighted by load.
        fuel: at true cost, with the costs of idling, starting and stopping.
        reserve_cost: the cost of the reserve held.
        incentive, penalty: paid to customers, and by them.
        shortage: lost load, lost reserve and spill, at their stated prices.
        swali: the sum over hours of the units' Lerner indices, weighted by capacity. A unit's cost is that
            of its first MW, and it counts whether it runs or not.
        customer_benefit: what customers gain over the flat tariff, at their own valuation of the load.
        rtp_gap: MW: the most by which an hour's load differs from its answer to the real-time tariff.
    """

    schedule: Schedule
    load: Floats
    base_load: Floats
    tariff: Floats
    price: Floats
    fuel: float
    reserve_cost: float
    incentive: float
    penalty: float
    shortage: float
    swali: float
    customer_benefit: float
    rtp_gap: float

    @property
    def operation_cost(self) -> float:
        """fuel + reserve_cost + incentive - penalty + shortage"""
        return self.fuel + self.reserve_cost + self.incentive - self.penalty + self.shortage


def clear_day(
    scenario: ScenarioSource = "rts24-dayahead", /, *, multiplier: ArrayLike | None = None, **settings: Any
) -> Day:
    """Clear a day-ahead scenario at its mean load, by unit commitment and never in the fast mode.

    Args:
        scenario: anything that `load_scenario` reads. Keywords override its settings, such as `program`,
            `tariff`, `incentive`, `penalty` and `extra_commitment`.
        multiplier: on each unit's fuel curve, by [unit] or [hour, unit]. The default is offers at cost.
    """
    operator = Operator(load_scenario(scenario, **settings))
    return operator.clear(operator.rates, multiplier)[0]


class Operator:
    """Clears a scenario's day again and again, on one model."""

    def __init__(self, scenario: Scenario) -> None:
        self.case, self.settings = scenario.case, scenario.settings
        if not self.settings.is_day_ahead:
            raise InputError(
                f"scenario {scenario.name}: this is a spot market, which has no day to clear. "
                "Use rts24-dayahead, or set market = 'day_ahead'."
            )
        self.customers, self.rates = Customers(self.settings), rates_of(self.settings)
        self.hourly_load = np.array(self.settings.hourly_load)
        self.mean_demand = self.case.buses.load * self.case.buses.in_service
        names = (
            "reserve",
            "contingencies",
            "time_limit",
            "value_of_lost_load",
            "value_of_lost_reserve",
            "price_floor",
        )
        stated = {name: getattr(self.settings, name) for name in names}
        self.market = DayAheadMarket(self.case, gap=self.settings.mip_gap, **stated)
        _, self.value_of_lost_reserve, _ = self.market.scarcity
        self._commitment = _given_commitment(scenario)
        self._firm = FIRM * (self.settings.value_of_lost_reserve is None)
        capacity = np.maximum(self.case.units.pmax, 0) * self.case.units.in_service
        self.capacity_share = capacity / max(capacity.sum(), 1e-9)

    @cached_property
    def usual_price(self) -> float:
        """The mean price at cost with no program, which real-time tariffs are scaled by."""
        load = np.outer(self.hourly_load, self.mean_demand)
        lmp = self.market.clear(load, extra_commitment=self._firm).lmp
        price = float(hourly_price(lmp, self.mean_demand).mean())
        if not price > 0:
            raise InputError(
                f"program: real-time tariffs are scaled by the mean price at cost, which is {price:g} $/MWh "
                "here. It must be above 0: check the costs and the load, or use another program."
            )
        return price

    def schedule(self, factor: Floats, demand: Floats, multiplier: ArrayLike | None = None) -> Schedule:
        """For the load `hourly_load[hour] * factor[hour] * demand[bus]`."""
        return self.market.clear(
            np.outer(self.hourly_load * factor, demand),
            multiplier=multiplier,
            commitment=self._commitment,
            extra_commitment=max(self.settings.extra_commitment, self._firm) * (self._commitment is None),
            ac_check=self.settings.ac_check,
        )

    def clear(
        self, rates: Floats, multiplier: ArrayLike | None = None, demand: Floats | None = None
    ) -> tuple[Day, Response]:
        buses = self.mean_demand if demand is None else demand
        cleared: list[Schedule] = []

        def prices_at(factor: Floats) -> Floats:
            cleared[:] = [self.schedule(factor, buses, multiplier)]
            return hourly_price(cleared[0].lmp, buses)

        if "RTP" in self.settings.program_parts:
            response, gap = self.customers.follow_prices(rates, self.usual_price, prices_at)
        else:
            response, gap = self.customers.respond(rates), np.zeros(1)
            prices_at(response.factor)
        return self._account(cleared[0], response, buses, gap), response

    def hourly_swali(self, schedule: Schedule) -> Floats:
        units = self.case.units
        paid = schedule.lmp[:, units.bus]
        lerner = (paid - units.intercept) / np.where(abs(paid) < ZERO_PRICE, np.inf, abs(paid))
        return np.asarray(lerner @ self.capacity_share)

    def _account(self, schedule: Schedule, response: Response, demand: Floats, gap: Floats) -> Day:
        settings, base = self.settings, self.hourly_load * demand.sum()
        incentive, penalty, benefit, _ = self.customers.money(response, base).tolist()
        shortage = (
            settings.value_of_lost_load * schedule.shed.sum() - settings.price_floor * schedule.spill.sum()
        )
        return Day(
            schedule=schedule,
            load=base * response.factor,
            base_load=base,
            tariff=response.tariff,
            price=hourly_price(schedule.lmp, demand),
            fuel=float(schedule.fuel_cost.sum() + schedule.startup_cost.sum()),
            reserve_cost=float(schedule.reserve_cost.sum()),
            incentive=incentive,
            penalty=penalty,
            shortage=float(shortage + self.value_of_lost_reserve * schedule.reserve_shortfall.sum()),
            swali=float(self.hourly_swali(schedule).sum()),
            customer_benefit=benefit,
            rtp_gap=float(abs(gap * base).max()),
        )


def hourly_price(lmp: Floats, demand: Floats) -> Floats:
    """The LMP by [..., hour, bus], weighted by the load by [..., bus]. With no load, buses count alike."""
    weight = np.maximum(demand, 0)
    weight = weight + (weight.sum(axis=-1, keepdims=True) == 0)
    return np.asarray(np.einsum("...hb,...b->...h", lmp, weight / weight.sum(axis=-1, keepdims=True)))


def _given_commitment(scenario: Scenario) -> Floats | None:
    """[hour, unit]"""
    settings, count = scenario.settings, len(scenario.case.units)
    if settings.hours_on is None:
        return None
    if len(settings.hours_on) != count:
        raise InputError(
            f"scenario {scenario.name}: hours_on has {len(settings.hours_on)} list(s) of hours. "
            f"Give one for each of the {count} units."
        )
    hours = np.arange(1, len(settings.hourly_load) + 1)
    return np.column_stack([np.isin(hours, listed) for listed in settings.hours_on]).astype(float)
