"""A round that is a day ahead and then in real time."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.arrays import Array, Floats
from ..._core.jit import direct, entry
from ...clearing.offers import Offers
from ...rules.bid_formats import Bidding
from ...rules.bid_space import NO_ENTRY
from ...rules.conditions import split_demand
from ...rules.hooks import Hooks
from ..day_ahead.hours import Hours
from ..day_ahead.round import DayClearing, DayModel, DayRound
from ..day_ahead.running import Running, commit_limits
from ..design import Design
from .outturn import AS_FORECAST, NO_DRAW, Outturns, RealTime, draw_days, set_periods
from .positions import Positions, take_positions
from .settlement import ENTRIES, FIGURES, SUMS, Deviations, settle_deviations


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoSettlementClearing(DayClearing):
    """Its means are those of real time, and the hourly fields of a `DayClearing` those of the day ahead.

    Attributes:
        real_time_lmp: [period, bus].
        real_time_dispatch: [period, unit].
        virtual: [hour, virtual bidder], MW sold ahead. A purchase is negative.
        day_ahead_profit, real_time_profit: $/h by agent, before contracts and rules' payments.
        day_ahead_price, real_time_price: $/MWh: each market's LMPs, both weighted by the forecast load.
        load_payment: $/h that the fixed load pays for energy, reserve and any uplift.
    """

    real_time_lmp: Floats = field(repr=False)
    real_time_dispatch: Floats = field(repr=False)
    virtual: Floats = field(repr=False)
    day_ahead_profit: Floats
    real_time_profit: Floats
    day_ahead_price: Floats
    real_time_price: Floats
    load_payment: Floats


class RealTimePeriods(Hours):
    """The periods of some days. The reserve is released, so a unit that is on offers all of its capacity."""

    is_real_time = True

    def clear(self) -> None:
        offers, cleared = self.job.offers, self._cleared
        if cleared is None or cleared.offers.price is not offers.price:
            pmin, pmax = np.zeros((2, *self.job.dispatch.shape))
            cleared = self._cleared = self.job.replace(offers=offers.replace(pmin=pmin, pmax=pmax))
        elif offers is not self.offers:  # a rule made them, and may have kept only the prices
            cleared.offers.slope, cleared.offers.knot = offers.slope, offers.knot
        commit_periods(self.running, offers, cleared.offers)
        self.design.market.engine.run(cleared)


class TwoSettlementRound(DayRound):
    """Each few days go through real time as soon as they have cleared ahead."""

    def __init__(
        self,
        design: Design,
        model: DayModel,
        real_time: RealTime,
        positions: Positions,
        size: int,
        load_varies: bool,
    ) -> None:
        super().__init__(design, model, size, load_varies, 1 + real_time.per_hour)
        case, count = design.market.case, len(model.operator.hourly_load)
        self._real_time, self._positions, self._is_drawn = real_time, positions, design.scenario.draws_outturn
        self._takes_positions = bool(len(positions.sellers) or len(positions.bus))
        released = model.reserve.replace(entry=np.full(len(case.units), NO_ENTRY))
        self._periods = {
            days: RealTimePeriods(design, released, self._plans, days, real_time.per_hour)
            for days in self._hours
        }
        for days, periods in self._periods.items():
            periods.running.plan = self._hours[days].running.plan
        self.outturns = Outturns(draw=np.full(size, NO_DRAW), taken=np.zeros(size))
        self.deviations = Deviations(
            terms=model.terms,
            positions=positions,
            days=self.days,
            outturns=self.outturns,
            lmp=np.zeros((size, count * real_time.per_hour, len(case.buses))),
            dispatch=np.zeros((size, count * real_time.per_hour, len(case.units))),
            virtual=np.zeros((size, count, len(positions.bus))),
            profit=np.zeros((2, size, len(design.scenario.agents))),
            figures=np.zeros((len(FIGURES), size)),
            ledger=np.zeros((ENTRIES, len(case.units))),
            sums=np.zeros(SUMS),
            taken=np.zeros(len(case.buses)),
            weight=np.zeros(len(case.buses)),
        )
        self._is_forecast = False

    @property
    def figures(self) -> dict[str, Floats]:
        ahead, now = self.deviations.profit
        by_agent = {"day_ahead_profit": ahead, "real_time_profit": now}
        return super().figures | dict(zip(FIGURES, self.deviations.figures)) | by_agent

    def keep_to_forecast(self) -> None:
        self.outturns.draw[:], self._is_forecast = AS_FORECAST, True

    def vary_demand(self, streams: Array | None) -> None:
        """Also draws the outturn."""
        super().vary_demand(streams)
        if self._is_drawn and streams is not None and not self._is_forecast:
            draw_days(streams, self.outturns.draw)

    def drawn(self) -> Floats:
        if not self._is_drawn:
            return super().drawn()
        known = super().drawn()
        return np.column_stack([np.broadcast_to(known, (len(self.bids), known.shape[1])), self.outturns.draw])

    def set_demand(self, demand: Floats) -> None:
        has_draw = self._is_drawn and demand.shape[1] > self.job.load.shape[1]
        self.outturns.draw[:] = demand[:, -1] if has_draw else NO_DRAW
        super().set_demand(demand[:, :-1] if has_draw else demand)

    def use_bidding(self, bidding: Bidding) -> None:
        super().use_bidding(bidding)
        for periods in self._periods.values():
            periods.bidding = bidding
            periods.use_conditions(periods.conditions)

    def settle(self) -> int:
        if failed := super().settle():
            own, rows = self.deviations, self.job.status != 0
            own.profit[:, rows] = own.figures[:, rows] = self.unsettled
            own.lmp[rows] = own.dispatch[rows] = np.nan
        return failed

    def clearing(self, batched: bool = True) -> TwoSettlementClearing:
        own = self.deviations
        more = {"real_time_lmp": own.lmp, "real_time_dispatch": own.dispatch, "virtual": own.virtual}
        return TwoSettlementClearing(**self.clearing_fields(batched, more))

    def open_hours(self, hours: Hours, first: int) -> None:
        if len(self._positions.sellers) and not self.design.profile:  # a profile sets them anew
            calendar = self._real_time.calendar
            hours.conditions.pmin[:], hours.conditions.pmax[:] = calendar.pmin, calendar.pmax
        super().open_hours(hours, first)
        if self._takes_positions:
            take_positions(self._positions, hours.bids, hours.conditions, int(self._load_bids))

    def close_hours(self, hours: Hours, first: int, hooks: Hooks) -> None:
        periods, real_time = self._periods[len(hours.running.plan)], self._real_time
        set_periods(
            real_time, self.days.loads, self.outturns, self.bids, first, periods.conditions, periods.bids
        )
        if self._load_bids:
            split_demand(real_time.calendar.demand, periods.conditions)
        periods.trade(hooks)
        settle_deviations(
            self.deviations,
            hours.running,
            hours.job,
            hours.conditions,
            hours.bids,
            periods.job,
            periods.accounts.unit_price,
            first,
            self.job,
            self.accounts,
        )


@direct
@entry
def commit_periods(r: Running, offers: Offers, out: Offers) -> None:
    hours, per_hour = r.plans.on.shape[1], len(r.held) // (len(r.plan) * r.plans.on.shape[1])
    for day in range(len(r.plan)):
        for hour in range(hours):
            for row in range((day * hours + hour) * per_hour, (day * hours + hour + 1) * per_hour):
                commit_limits(r.plans, r.plan[day], hour, offers, row, out, row)
