"""The hours of some days as one round of a spot market, which is cleared under a given commitment."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Bools
from ...clearing import Clearing
from ...clearing.job import Job
from ...clearing.offers import Offers
from ...rules.bid_space import NO_ENTRY
from ...rules.curves import curves_of
from ...rules.settlement import MEAN_LMP, PRICE, PROFIT, REVENUE, REWARD
from ..design import Design
from ..spot import SpotRound
from .offers import repeat_offers
from .reserve import Search, clear_together, new_search
from .running import Commitments, Reserve, Running, commit_offers, share_reserve


class Hours(SpotRound):
    """A member for each hour of each day. Fill `conditions`, `bids` and `running.plan`, then `trade`.

    Each hour is a DC clearing of the units that are on, in which stores keep to their planned output. It
    keeps its plan's reserve price, unless agents bid for reserve.

    Attributes:
        has_own_prices: whether units are paid `accounts.unit_price`. If not, that is left unset, and they are
            paid their LMPs.
    """

    def __init__(
        self, design: Design, offered: Reserve, plans: Commitments, days: int, per_hour: int = 1
    ) -> None:
        super().__init__(design, days * plans.on.shape[1] * per_hour, load_varies=True)
        held, settings = np.zeros(self.job.dispatch.shape), design.scenario.settings
        self.per_hour, self.bids_reserve = per_hour, bool((offered.entry != NO_ENTRY).any())
        asked = np.tile(offered.price, (days if self.bids_reserve else 1, 1))
        self.running = Running(
            offered=offered,
            plans=plans,
            plan=np.zeros(days, np.int64),
            held=held,
            price=np.zeros(len(held)),
            asked=asked,
            order=np.argsort(asked, kind="stable"),
        )
        self.has_own_prices = bool(
            settings.pricing != "lmp" or settings.price_cap is not None or design.hooks.prices
        )
        cost = design.settlement.cost
        self._splits = bool(((offered.limit > 0) & (offered.limit < cost.pmax - cost.pmin)).any())
        if not len(design.demand.buyer_bus):
            self.job.load = self.conditions.load = self.conditions.demand
        self._cleared: Job | None = None
        self._search: Search | None = None

    @property
    def on(self) -> Bools:
        """[row, unit]"""
        on = self.running.plans.on[self.running.plan].repeat(self.per_hour, axis=1)
        return on.reshape(self.job.dispatch.shape) > 0

    def make_offers(self) -> None:
        repeat_offers(self.bidding, self.bids, self.conditions, self.offers)
        if self.job.offers is not self.offers:
            self.job.offers = self.offers
        if self.bids_reserve:
            running, entry = self.running, self.running.offered.entry
            markups = self.bids[:: running.plans.on.shape[1], entry] * (entry != NO_ENTRY)
            running.asked[:] = running.offered.price + markups
            running.order[:] = np.argsort(running.asked, kind="stable")

    def clear(self) -> None:
        offers, cleared, engine = self.job.offers, self._cleared, self.design.market.engine
        if cleared is None or cleared.offers.price.shape[2] != offers.price.shape[2] + self._splits:
            cleared = self._cleared = self.job.replace(offers=self._room_for(offers))
            if self.bids_reserve:
                self._search = new_search(engine, cleared.offers, self.running.offered.value)
        if self._search:
            clear_together(engine, self._search, self.running, self.job)
        else:
            commit_offers(self.running, offers, cleared.offers)
            engine.run(cleared)
        share_reserve(self.running, offers, cleared, self.running.offered.value if self._search else np.inf)

    def clear_instead(self, offers: Offers) -> Clearing:
        twin = self._twin()
        twin.use_conditions(self.conditions)
        twin.job.offers, twin.running.asked, twin.running.order = (
            offers,
            self.running.asked,
            self.running.order,
        )
        twin.clear()
        return twin.clearing()

    def find_prices(self) -> None:
        """A unit that is off has nothing on offer, so it sets no price."""
        if self.has_own_prices:
            offers, on = self.job.offers, self.on
            self.job.offers = offers.replace(pmin=offers.pmin * on, pmax=offers.pmax * on)
            super().find_prices()

    def settle(self) -> int:
        """Only for users' rules to see: with reserve and idling, and without the day's starts and uplift."""
        design, running, rows = self.design, self.running, self.accounts.agents
        if not design.hooks.prices:
            return 0
        unsolved, settlement = super().settle(), design.settlement
        owns = np.equal.outer(design.scenario.layout.ownership.agent_of_unit, np.arange(rows.shape[2]))
        income = running.price[:, None] * running.held
        saved = settlement.fixed_cost * ~self.on - running.offered.price * running.held
        rows[REVENUE] += income @ owns
        rows[PROFIT] += (income + saved) @ owns
        rows[REWARD] = rows[settlement.rewarded] / settlement.reward_scale
        rows[PRICE][:, ~owns.any(axis=0)] = self.accounts.totals[MEAN_LMP, :, None]
        return unsolved

    def clearing(self, batched: bool = True) -> Clearing:
        """An hour's cost is that of the offers, idling, reserve, DC lines, shedding and spill."""
        job, case, settings = self.job, self.design.scenario.case, self.design.scenario.settings
        by_unit = curves_of(job.offers, len(job.status)).area(job.dispatch) + case.units.fixed_cost * self.on
        by_bus = settings.value_of_lost_load * job.shed - settings.price_floor * job.spill
        asked, held = self.running.asked, self.running.held
        for_reserve = held.reshape(len(asked), -1, held.shape[1]) @ asked[..., None]
        cost = by_unit.sum(axis=1) + by_bus.sum(axis=1) + for_reserve.ravel()
        return replace(super().clearing(), cost=cost + case.dc_lines.cost(job.dc_line_flow))

    def _twin(self) -> "Hours":
        running = self.running
        twin = type(self)(self.design, running.offered, running.plans, len(running.plan), self.per_hour)
        twin.running.plan[:] = running.plan
        return twin

    def _room_for(self, offers: Offers) -> Offers:
        """With one more block, if a limit on some unit's reserve needs a knot of its own."""
        shape, blocks = self.job.dispatch.shape, offers.price.shape[2] + self._splits
        (price, slope), (pmin, pmax) = np.zeros((2, *shape, blocks)), np.zeros((2, *shape))
        return Offers(price=price, slope=slope, knot=np.zeros((*shape, blocks - 1)), pmin=pmin, pmax=pmax)
