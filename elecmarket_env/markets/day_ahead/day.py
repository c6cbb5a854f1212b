"""One day of a scenario, cleared in full: demand response, then the commitment and its prices."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.errors import InputError, brief
from ...clearing import DayAheadMarket, InitialState, Schedule, Store
from ...clearing.commitment.price_taking import PriceIteration, Stopping, iterate, planning_model
from ...grid.profiles.whole_days import by_day
from ...rules.conditions import Conditions
from ...scenarios.scenario import Scenario, ScenarioSource, load_scenario
from .calendar import new_calendar, one_day
from .programs import rates_of
from .response import Customers, Response

MANY_DAYS = 31  #: in a longer profile, the fixed mode keeps commitments of the fast search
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
        fuel: at true cost, with the costs of idling, starting, stopping and DC lines. What buyers take
            counts against it, at their bids, and the energy that a store uses up at its value.
        reserve_cost: the cost of the reserve held.
        incentive, penalty: paid to customers, and by them.
        shortage: lost load, lost reserve and spill, at their stated prices.
        swali: the sum over hours of the units' Lerner indices, weighted by capacity. A unit's cost is that
            of its first MW, and it counts whether it runs or not.
        customer_benefit: what customers gain over the flat tariff, at their own valuation of the load.
        rtp_gap: MW: the most by which an hour's load differs from its answer to the real-time tariff.
        iteration: the price iteration that led to the schedule, in a regulator's study that has one.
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
    iteration: PriceIteration | None = None

    @property
    def operation_cost(self) -> float:
        """fuel + reserve_cost + incentive - penalty + shortage"""
        return self.fuel + self.reserve_cost + self.incentive - self.penalty + self.shortage


def clear_day(
    scenario: ScenarioSource = "rts24-dayahead",
    /,
    *,
    multiplier: ArrayLike | None = None,
    day: int | str | None = None,
    initial: InitialState | None = None,
    **settings: Any,
) -> Day:
    """Clear one day of a day-ahead scenario without noise in its load, and with a commitment made for it.

    Args:
        scenario: anything that `load_scenario` reads. Keywords override its settings, such as `program`,
            `tariff`, `incentive`, `penalty` and `extra_commitment`.
        multiplier: on each unit's fuel curve, by [unit] or [hour, unit]. The default is offers at cost.
        day: of the profile: its number from 0, or a date such as "2020-07-15". The default is the first.
        initial: the units' state, in place of the case's: `schedule.state_after()` of the day before.
    """
    loaded = load_scenario(scenario, **settings)
    operator = Operator(loaded)
    return operator.clear(operator.rates, multiplier, 0 if day is None else find_day(loaded, day), initial)[0]


def dates_of(scenario: Scenario) -> list[str]:
    """Of the profile's days, or their numbers if it has no dates."""
    assert scenario.profile is not None
    days = by_day(scenario.profile)
    return [str(each) for each in (days.day if days.time is None else days.time.astype("datetime64[D]"))]


def find_day(scenario: Scenario, day: object) -> int:
    """The number of the day that a user names."""
    if scenario.profile is None:
        raise InputError(f"day: scenario {scenario.name} has no profile, so all its days are alike.")
    dates = dates_of(scenario)
    numbers = [str(number) for number in range(len(dates))]
    for names in (dates, numbers):
        if str(day) in names:
            return names.index(str(day))
    by_date = f", or a date from {dates[0]} to {dates[-1]}" * (dates != numbers)
    raise InputError(f"day cannot be {brief(day)}. Give a number from 0 to {len(dates) - 1}{by_date}.")


class Operator:
    """Clears a scenario's days by unit commitment, on one model.

    Attributes:
        first_state: the fields of the case's `InitialState` by [3, unit].
    """

    def __init__(self, scenario: Scenario) -> None:
        self.case, self.settings = scenario.case, scenario.settings
        if not self.settings.is_day_ahead:
            raise InputError(
                f"scenario {scenario.name}: this is a spot market, which has no day to clear. "
                "Use rts24-dayahead, or set market = 'day_ahead'."
            )
        self.customers, self.rates = Customers(self.settings), rates_of(self.settings)
        self.calendar = new_calendar(scenario)
        self.hourly_load = self.calendar.hourly_load
        names = ("contingencies", "time_limit", "value_of_lost_load", "value_of_lost_reserve", "price_floor")
        stated = {name: getattr(self.settings, name) for name in names}
        keeps_many = self.settings.commitment == "fixed" and len(self.calendar.reserve) - 1 > MANY_DAYS
        stated["search"] = "fast" if self.settings.commitment == "fast" or keeps_many else "exact"
        self.market = DayAheadMarket(
            self.case, gap=self.settings.mip_gap, storage=_stores(scenario), **stated
        )
        _, self.value_of_lost_reserve, _ = self.market.scarcity
        self.first_state = np.array(list(vars(self.market.system.fleet.initial).values()))
        self._commitment = _given_commitment(scenario)
        self._firm = FIRM * (self.settings.value_of_lost_reserve is None)
        capacity = np.maximum(self.case.units.pmax, 0) * self.case.units.in_service
        self.capacity_share = capacity / max(capacity.sum(), 1e-9)

    def base(self, day: int | None = None) -> Conditions:
        """A day's hours without a program. The default is the mean day."""
        return one_day(
            self.calendar, self.calendar.mean_day if day is None else day, 0 * self.hourly_load + 1
        )

    @cached_property
    def base_load(self) -> Floats:
        """MW by hour of the mean day, without a program."""
        return self.base().demand.sum(axis=1)

    @cached_property
    def usual_price(self) -> float:
        """The mean day's mean price at cost with no program, which real-time tariffs are scaled by."""
        now = self.base()
        lmp = self._clear(now, self.calendar.mean_day, extra_commitment=self._firm).lmp
        price = float(hourly_price(lmp, now.demand).mean())
        if not price > 0:
            raise InputError(
                f"program: real-time tariffs are scaled by the mean price at cost, which is {price:g} $/MWh "
                "here. It must be above 0: check the costs and the load, or use another program."
            )
        return price

    def schedule(self, now: Conditions, day: int, **stated: Any) -> Schedule:
        """For these hours and that day's reserve. Keywords are those of `DayAheadMarket.clear`."""
        extra = max(self.settings.extra_commitment, self._firm) * (self._commitment is None)
        rules = {
            "commitment": self._commitment,
            "extra_commitment": extra,
            "ac_check": self.settings.ac_check,
        }
        return self._clear(now, day, **rules, **stated)

    def clear(
        self,
        rates: Floats,
        multiplier: ArrayLike | None = None,
        day: int | None = None,
        initial: InitialState | None = None,
        stop: Stopping | None = None,
    ) -> tuple[Day, Response]:
        """The default is the mean day. With `stop`, units schedule themselves and iterate on prices."""
        chosen = self.calendar.mean_day if day is None else day
        cleared: list[tuple[Schedule, Floats, PriceIteration | None]] = []

        def prices_at(factor: Floats) -> Floats:
            now = one_day(self.calendar, chosen, factor)
            clear = partial(self.schedule, now, chosen, initial=initial)
            schedule, iteration = clear(multiplier=multiplier), None
            if stop and not np.isnan(schedule.cost):
                model = planning_model(self.market, now.pmin, now.pmax)
                iteration = iterate(self.case, model, clear, schedule.lmp, schedule.reserve_price, stop)
                schedule = iteration.schedule
            cleared[:] = [(schedule, hourly_price(schedule.lmp, now.demand), iteration)]
            return cleared[0][1]

        if "RTP" in self.settings.program_parts:
            response, gap = self.customers.follow_prices(rates, self.usual_price, prices_at)
        else:
            response, gap = self.customers.respond(rates), np.zeros(1)
            prices_at(response.factor)
        schedule, price, iteration = cleared[0]
        accounts = self._account(schedule, price, response, self.base(chosen).demand.sum(axis=1), gap)
        return replace(accounts, iteration=iteration), response

    def hourly_swali(self, schedule: Schedule) -> Floats:
        units = self.case.units
        paid = schedule.lmp[:, units.bus]
        lerner = (paid - units.intercept) / np.where(abs(paid) < ZERO_PRICE, np.inf, abs(paid))
        return np.asarray(lerner @ self.capacity_share)

    def _clear(self, now: Conditions, day: int, **stated: Any) -> Schedule:
        narrowed = (now.pmax != self.calendar.pmax).any()  # as by a renewable that sells less ahead
        if (self.calendar.limits_vary or narrowed) and "offers" not in stated:
            stated |= {"pmin": now.pmin, "pmax": now.pmax}
        return self.market.clear(now.load, reserve=self.calendar.reserve[day], **stated)

    def _account(
        self, schedule: Schedule, price: Floats, response: Response, base: Floats, gap: Floats
    ) -> Day:
        settings, carried = self.settings, self.market.case.dc_lines.cost(schedule.dc_line_flow).sum()
        incentive, penalty, benefit, _ = self.customers.money(response, base).tolist()
        shortage = (
            settings.value_of_lost_load * schedule.shed.sum() - settings.price_floor * schedule.spill.sum()
        )
        return Day(
            schedule=schedule,
            load=base * response.factor,
            base_load=base,
            tariff=response.tariff,
            price=price,
            fuel=float(schedule.fuel_cost.sum() + schedule.startup_cost.sum() + carried),
            reserve_cost=float(schedule.reserve_cost.sum()),
            incentive=incentive,
            penalty=penalty,
            shortage=float(shortage + self.value_of_lost_reserve * schedule.reserve_shortfall.sum()),
            swali=float(self.hourly_swali(schedule).sum()),
            customer_benefit=benefit,
            rtp_gap=float(abs(gap * base).max()),
        )


def hourly_price(lmp: Floats, demand: Floats) -> Floats:
    """The LMP weighted by the load, both by [..., hour, bus].

    An hour without load takes the weights of the day, and on a day without any, buses count alike.
    """
    weight = np.maximum(demand, 0)
    weight = weight + weight.sum(axis=-2, keepdims=True) * (weight.sum(axis=-1, keepdims=True) == 0)
    weight = weight + (weight.sum(axis=-1, keepdims=True) == 0)
    return np.asarray((lmp * weight).sum(axis=-1) / weight.sum(axis=-1))


def _stores(scenario: Scenario) -> list[Store]:
    """A day that stands alone leaves each store at least as full as it was. Otherwise its offers decide."""
    names = {"energy", "charge_efficiency", "discharge_efficiency", "initial_charge"}
    return [
        Store(
            unit, **store.model_dump(include=names), final_charge=0 if scenario.settings.carry_over else None
        )
        for unit, store in zip(scenario.layout.stores.tolist(), scenario.settings.storage)
    ]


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
