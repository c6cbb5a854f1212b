"""A round that is one day: by unit commitment, or hour by hour on the DC kernel with the commitment fixed."""

from dataclasses import dataclass, field, fields

import numpy as np

from ..._core.arrays import Bools, Floats
from ...clearing import Clearing, Schedule, Status
from ...clearing.job import Job, new_job
from ...clearing.offers import Offers
from ..design import Design, Round
from .day import hourly_price
from .hours import Days, offer_hours, share_reserve
from .model import DayModel
from .response import Response
from .settlement import (
    ENTRIES,
    FIGURES,
    PRODUCER_SURPLUS,
    RENT,
    SHOWN,
    SUMS,
    WELFARE,
    collect_days,
    leave_unsettled,
    settle_days,
)

CHUNK = 64  #: days that are cleared at once, so that their hours stay in the cache


@dataclass(frozen=True, eq=False, kw_only=True)
class DayClearing(Clearing):
    """A `Clearing` of means over the day's hours, with the hours themselves.

    Attributes:
        hourly_lmp: [hour, bus].
        hourly_dispatch, on, reserve: [hour, unit].
        hourly_load, tariff, reserve_price: [hour].
        operation_cost, swali, customer_benefit: for the day, as in `Day`.
        uplift: $ for the day that would make all units whole at their offers.
    """

    hourly_lmp: Floats = field(repr=False)
    hourly_dispatch: Floats = field(repr=False)
    on: Bools = field(repr=False)
    reserve: Floats = field(repr=False)
    hourly_load: Floats
    tariff: Floats
    reserve_price: Floats
    operation_cost: Floats
    swali: Floats
    customer_benefit: Floats
    uplift: Floats


class DayRound(Round):
    """Its job and accounts hold means over the hours. `hourly_load` multiplies `conditions.demand`."""

    def __init__(self, design: Design, model: DayModel, size: int, load_varies: bool) -> None:
        super().__init__(design, size, load_varies)
        self.model, case, hours, fixed = model, design.market.case, len(model.terms.hourly_load), model.fixed
        by_unit = (size, hours, len(case.units))
        self.job.load = np.zeros((size, len(case.buses)))
        self.days = Days(
            factor=np.ones((1, hours)),
            customers=np.zeros((1, 4)),
            on=fixed.on[None] if fixed else np.zeros(by_unit),
            reserve_price=fixed.reserve_price[None] if fixed else np.zeros((size, hours)),
            startup_cost=fixed.startup_cost[None] if fixed else np.zeros((size, len(case.units))),
            lmp=np.zeros((size, hours, len(case.buses))),
            dispatch=np.zeros(by_unit),
            reserve=np.zeros(by_unit),
            figures=np.zeros((len(FIGURES), size)),
            sums=np.zeros((size, SUMS)),
            ledger=np.zeros((ENTRIES, len(case.units))),
        )
        self._chunk = CHUNK if fixed else 1
        self._hours = {
            count: self._new_hours(count) for count in {min(size, self._chunk), size % self._chunk} if count
        }
        self._respond(model.operator.customers.respond(model.operator.rates[None]))

    @property
    def figures(self) -> dict[str, Floats]:
        return dict(zip(SHOWN, self.days.figures))

    @property
    def load(self) -> Floats:
        return self.job.load

    def make_offers(self) -> None:
        """Only the regulator's rates. Units' offers are made a few days at a time, as those are cleared."""
        operator = self.model.operator
        if operator.settings.regulator and self.model.fixed and "RTP" not in operator.settings.program_parts:
            self._respond(operator.customers.respond(self.model.rates_at(self.bids)))

    def clear(self) -> None:
        operator = self.model.operator
        if not self.model.fixed:
            return self._commit()
        if "RTP" in operator.settings.program_parts:
            rates = self.model.rates_at(self.bids)
            self._respond(operator.customers.follow_prices(rates, operator.usual_price, self.prices_at)[0])
        self._dispatch()

    def find_prices(self) -> None:
        """Units are paid the hourly LMPs, which the clearing has found."""

    def settle(self) -> int:
        terms, settlement, demand = self.model.terms, self.design.settlement, self.conditions.demand
        settle_days(terms, settlement, self.days, self.bids, demand, self.job, self.accounts)
        failed = np.count_nonzero(self.job.status)
        if failed:
            leave_unsettled(self.days, self.job, self.accounts, self.unsettled)
        return int(failed)

    def hourly_trade(self) -> tuple[Floats, Floats, Floats]:
        return (
            self.days.lmp,
            self.days.lmp.take(self.design.market.case.units.bus, axis=2),
            self.days.dispatch,
        )

    def shown_offers(self) -> Offers:
        """The first member's offers at its mean markups. Each unit shrinks to its share of the hours."""
        cost, on = self.model.terms.cost, self.days.on[0].mean(axis=0)
        mean = self.model.multiplier(self.bids[0]).mean(axis=0)[:, None]
        stretch = np.where(on > 0, on, 1.0)[:, None]
        return Offers(
            price=cost.price * mean,
            slope=cost.slope * mean / stretch,
            knot=cost.knot * stretch,
            pmin=cost.pmin * on,
            pmax=cost.pmax * on,
        )

    def surpluses(self, one_round: bool = False) -> Floats:
        carried = self.design.market.case.dc_lines.cost(self.job.dc_line_flow)  # linear, so the mean will do
        hourly = self.days.figures[[WELFARE, PRODUCER_SURPLUS, RENT]] / self.days.lmp.shape[1]
        return hourly - np.outer([1, 0, 1], carried)

    def clearing(self, batched: bool = True) -> DayClearing:
        means, days, size = super().clearing(batched), self.days, len(self.bids)
        total = self.conditions.demand.sum(axis=1, keepdims=True)
        hourly = {
            "hourly_lmp": days.lmp,
            "hourly_dispatch": days.dispatch,
            "on": days.on > 0,
            "reserve": days.reserve,
            "hourly_load": total * self.model.terms.hourly_load * days.factor,
            "tariff": self._tariff,
            "reserve_price": days.reserve_price,
        } | self.figures
        values = {each.name: getattr(means, each.name) for each in fields(means)}
        for name, array in hourly.items():
            values[name] = np.broadcast_to(array, (size, *array.shape[1:])) if batched else array[0]
        return DayClearing(**values)

    def _new_hours(self, days: int) -> Job:
        cost, case = self.model.terms.curves, self.design.market.case
        rows = days * len(self.model.terms.hourly_load)
        varying = {
            name: getattr(cost, name).repeat(rows, axis=0) for name in ("price", "slope", "pmin", "pmax")
        }
        return new_job(case, cost.replace(**varying), np.zeros((rows, len(case.buses))), rows, reused=True)

    def _respond(self, response: Response) -> None:
        self.days.factor, self._tariff = response.factor, response.tariff
        self.days.customers = self.model.operator.customers.money(response, self.model.terms.hourly_load)

    def prices_at(self, factor: Floats) -> Floats:
        """The hourly prices of the fast mode, with the load at these factors."""
        self.days.factor = factor
        self._dispatch()
        return hourly_price(self.days.lmp, self.conditions.demand)

    def _dispatch(self) -> None:
        terms, size = self.model.terms, len(self.bids)
        for first in range(0, size, CHUNK):
            hours = self._hours[min(size - first, CHUNK)]
            offer_hours(terms, self.days, self.bids, self.conditions.demand, hours, first)
            self.design.market.engine.run(hours)
            share_reserve(terms, self.days, hours, first)
            self._collect(hours, first)

    def _commit(self) -> None:
        demand = np.broadcast_to(self.conditions.demand, self.job.load.shape)
        cleared = [self.model.commit(bids, buses) for bids, buses in zip(self.bids, demand)]
        self._respond(Response(*np.stack([list(vars(response).values()) for _, response in cleared], axis=1)))
        for member, (day, _) in enumerate(cleared):
            self._enter(day.schedule, member)
            self._collect(self._hours[1], member)

    def _enter(self, schedule: Schedule, member: int) -> None:
        days, hours = self.days, self._hours[1]
        for name in ("on", "reserve", "reserve_price", "startup_cost"):
            getattr(days, name)[member] = getattr(schedule, name)
        offer_hours(self.model.terms, days, self.bids, self.conditions.demand, hours, member)
        for name in ("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "dc_line_flow"):
            getattr(hours, name)[:] = getattr(schedule, name)
        hours.status[:] = Status.OPTIMAL if schedule.status == Status.TIME_LIMIT else schedule.status

    def _collect(self, hours: Job, first: int) -> None:
        collect_days(self.model.terms, self.days, self.conditions.demand, hours, first, self.job)
