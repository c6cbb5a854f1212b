"""A round that is one day. Its hours are offered, cleared and priced a few days at a time."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..._core.arrays import Bools, Floats
from ..._core.errors import InputError
from ...clearing import Clearing
from ...clearing.offers import Offers
from ...rules.bid_formats import Bidding, make_offers, new_offers
from ...rules.conditions import split_demand
from ...rules.hooks import Hooks
from ..design import Design, Round
from .calendar import new_loads, set_hours
from .commitments import CommittedHours, Kept, Remembering
from .day import Operator, hourly_price
from .hours import Hours
from .response import Response
from .running import Reserve, new_commitments
from .settlement import (
    ENTRIES,
    FIGURES,
    PRODUCER_SURPLUS,
    RENT,
    SHOWN,
    SUMS,
    WELFARE,
    Days,
    Terms,
    leave_unsettled,
    settle_days,
    spread_bids,
)

CHUNK_BYTES = 2**21  #: of the hours that are cleared at once, so that they stay in the cache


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


@dataclass(frozen=True, eq=False)
class DayModel:
    """What all rounds of a scenario share."""

    operator: Operator
    terms: Terms
    reserve: Reserve
    rate_gain: Floats  #: (agent * entry, rate): $/MWh per unit of a bid
    commitments: Kept | Remembering


class DayRound(Round):
    """Its job and accounts hold means over the hours. `conditions.demand` sets the level of each bus's load.

    Attributes:
        before, after: where days carry over, the fields of each one's `InitialState` by [member, 3, unit].
    """

    def __init__(
        self, design: Design, model: DayModel, size: int, load_varies: bool, rows_per_hour: int = 1
    ) -> None:
        super().__init__(design, size, load_varies)
        self.model, case, operator, source = model, design.market.case, model.operator, model.commitments
        count, loads = len(operator.hourly_load), new_loads(operator.calendar, size, self.conditions.demand)
        self.job.load = np.zeros((size, len(case.buses)))
        self._hours: dict[int, Hours]
        if isinstance(source, Kept):
            self._plans, plan = source.plans, loads.day
            day_bytes = count * rows_per_hour * Design.round_bytes(design)
            self._chunk = min(max(CHUNK_BYTES // day_bytes, 1), max(size, 1))
            chunks = {self._chunk, size % self._chunk} - {0}
            self._hours = {days: Hours(design, model.reserve, source.plans, days) for days in chunks}
        else:
            self._plans, plan, self._chunk = new_commitments(design, size, count), np.arange(size), 1
            self._hours = {1: CommittedHours(design, model.reserve, self._plans, source)}
        by_unit = (count, len(case.units))
        self.days = Days(
            loads=loads,
            plan=plan,
            customers=np.zeros((1, 4, count)),
            lmp=np.zeros((size, count, len(case.buses))),
            dispatch=np.zeros((size, *by_unit)),
            reserve=np.zeros((size, *by_unit)),
            reserve_price=np.zeros((size, count)),
            paid=np.zeros((size * self._hours[self._chunk].has_own_prices, *by_unit)),
            figures=np.zeros((len(FIGURES), size)),
            takes_means=rows_per_hour == 1,
            sums=np.zeros(SUMS),
            ledger=np.zeros((ENTRIES, len(case.units))),
        )
        settings = operator.settings
        self._follows_prices, self._load_bids = "RTP" in settings.program_parts, model.terms.load_bids
        self._carries, self._in_order, self._hooks = settings.carry_over, False, design.hooks
        self.before, self.after = np.tile(operator.first_state, (2, size * self._carries, 1, 1))
        self._respond(operator.customers.respond(operator.rates[None]))

    @property
    def figures(self) -> dict[str, Floats]:
        return dict(zip(SHOWN, self.days.figures))

    @property
    def load(self) -> Floats:
        level = self.model.operator.hourly_load.mean()
        return self.conditions.demand * level if self._load_bids else self.job.load

    def trade(self, hooks: Hooks) -> int:
        """The hooks `offers` and `prices` act within the clearing, where each hour is a member."""
        self._hooks = hooks
        self.make_offers()
        self.clear()
        return self.settle()

    def make_offers(self) -> None:
        """Only the regulator's rates. Units' offers are made hour by hour."""
        operator = self.model.operator
        if operator.settings.regulator and not self._follows_prices:
            self._respond(operator.customers.respond(self._rates()))

    def clear(self) -> None:
        if self._follows_prices:
            operator = self.model.operator
            self._respond(
                operator.customers.follow_prices(self._rates(), operator.usual_price, self._prices_at)[0]
            )
        self.play_hours(self._hooks, is_final=True)

    def find_prices(self) -> None:
        """The hours have found them."""

    def settle(self) -> int:
        failed = np.count_nonzero(self.job.status)
        if failed:
            leave_unsettled(self.days, self.job, self.accounts, self.unsettled)
        return int(failed)

    def play_hours(self, hooks: Hooks, prices: Floats | None = None, is_final: bool = False) -> None:
        """Trade and settle all hours. `prices` takes their LMPs, weighted by load, by [member, hour]."""
        model, days, size = self.model, self.days, len(self.bids)
        if isinstance(model.commitments, Kept):
            model.commitments.make(days.plan)
        for first in range(0, size, self._chunk):
            hours = self._hours[count := min(size - first, self._chunk)]
            self.open_hours(hours, first)
            if isinstance(hours, CommittedHours):
                self._commit(hours, first, hooks)
            else:
                hours.trade(hooks)
            paid = hours.accounts.unit_price
            settle_days(model.terms, days, hours.running, hours.job, paid, first, self.job, self.accounts)
            if prices is not None:
                lmp = days.lmp[first : first + count]
                prices[first : first + count] = hourly_price(lmp, hours.conditions.demand.reshape(lmp.shape))
            if is_final:
                self.close_hours(hours, first, hooks)

    def open_hours(self, hours: Hours, first: int) -> None:
        """Set the conditions and the bids of the days from `first` on."""
        calendar = self.model.operator.calendar
        set_hours(calendar, self.days.loads, first, hours.conditions)
        if self._load_bids:
            split_demand(calendar.demand, hours.conditions)
        spread_bids(self.model.terms, self.days, self.bids, first, hours.running, hours.bids)

    def close_hours(self, hours: Hours, first: int, hooks: Hooks) -> None:
        """Whatever follows once those days are settled, and will not be cleared again."""

    def hourly_trade(self) -> tuple[Floats, Floats, Floats]:
        days, buses = self.days, self.design.market.case.units.bus
        return days.lmp, days.paid if len(days.paid) else days.lmp.take(buses, axis=2), days.dispatch

    def offer_at_cost(self) -> None:
        self.bids[:] = self.design.bids_at_cost
        self.use_bidding(self.design.true_bidding)

    def use_bidding(self, bidding: Bidding) -> None:
        """Turn bids into offers in this way from now on."""
        self.bidding = bidding
        for hours in self._hours.values():
            hours.bidding = bidding
            hours.use_conditions(hours.conditions)

    def follow_on(self) -> bool:
        self._in_order = True
        return True

    def drawn(self) -> Floats:
        """The demand, and through time the day and what the day before handed on."""
        if not self.design.chronology:
            return super().drawn()
        day = self.days.loads.day[:, None]
        demand = np.broadcast_to(self.conditions.demand, self.job.load.shape)
        return np.hstack([demand, day, *([self.before.reshape(len(day), -1)] if self._carries else [])])

    def set_demand(self, demand: Floats) -> None:
        buses = self.job.load.shape[1]
        super().set_demand(demand[:, :buses])
        if demand.shape[1] > buses:
            self.days.loads.day[:] = demand[:, buses]
            self.before[:] = demand[:, buses + 1 :].reshape(self.before.shape)

    def check_offers_are_known(self, what: str) -> None:
        raise InputError(
            f"{what} differs by hour, and in a day-ahead market this hook sees whole days. Use it in the "
            "hooks `offers` and `prices`, where each hour is a row."
        )

    def shown_offers(self) -> Offers:
        """The first member's offers at its mean bids. Each unit shrinks to its share of the hours."""
        offers = new_offers(self.bidding, self.conditions, 1)
        bids = self.bids[0, self.model.terms.source].mean(axis=0, keepdims=True)
        make_offers(self.bidding, bids, self.conditions, offers)
        on = self._plans.on[self.days.plan[0]].mean(axis=0)
        stretch = np.where(on > 0, on, 1.0)[:, None]
        limits = {"pmin": offers.pmin[:1] * on, "pmax": offers.pmax[:1] * on}
        return offers.replace(slope=offers.slope / stretch, knot=offers.knot * stretch, **limits)

    def surpluses(self, one_round: bool = False) -> Floats:
        carried = self.design.market.case.dc_lines.cost(self.job.dc_line_flow)  # linear, so the mean will do
        hourly = self.days.figures[[WELFARE, PRODUCER_SURPLUS, RENT]] / self.days.lmp.shape[1]
        return hourly - np.outer([1, 0, 1], carried)

    def clearing(self, batched: bool = True) -> DayClearing:
        return DayClearing(**self.clearing_fields(batched, {}))

    def clearing_fields(self, batched: bool, more: dict[str, Floats]) -> dict[str, Any]:
        """Those of a `DayClearing`, the round's other figures, and `more`, which are by member."""
        means, days, size = super().clearing(batched), self.days, len(self.bids)
        plan = days.plan if len(self._plans.on) > 1 else [0]
        hourly = {
            "hourly_lmp": days.lmp,
            "hourly_dispatch": days.dispatch,
            "on": self._plans.on[plan] > 0,
            "reserve": days.reserve,
            "hourly_load": days.loads.base * days.loads.factor,
            "tariff": self._tariff,
            "reserve_price": days.reserve_price,
        } | self.figures
        values = {each.name: getattr(means, each.name) for each in fields(means)}
        for name, array in (hourly | more).items():
            values[name] = np.broadcast_to(array, (size, *array.shape[1:])) if batched else array[0]
        return values

    def _rates(self) -> Floats:
        return self.model.operator.rates + np.einsum("...j,jr->...r", self.bids, self.model.rate_gain)

    def _respond(self, response: Response) -> None:
        self.days.loads.factor, self._tariff = response.factor, response.tariff
        self.days.customers = self.model.operator.customers.hourly_money(response)

    def _prices_at(self, factor: Floats) -> Floats:
        self.days.loads.factor, prices = factor, np.empty(self.days.lmp.shape[:2])
        self.play_hours(self._hooks, prices)
        return prices

    def _commit(self, hours: CommittedHours, member: int, hooks: Hooks) -> None:
        hours.day = int(self.days.loads.day[member])
        if self._carries:
            if self._in_order and member:
                self.before[member] = self.after[member - 1]
            hours.before = self.before[member]
        hours.trade(hooks)
        if self._carries:
            self.after[member] = hours.after
