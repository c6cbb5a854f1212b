"""A zonal round: an auction between zones, then a redispatch on the full grid."""
# ruff: noqa: RUF009  (`added` returns a dataclass field)

from dataclasses import dataclass, fields

import numpy as np

from ..._core.arrays import Floats, Ints
from ...clearing import Clearing
from ...clearing.job import mark_unsolved, new_job
from ...clearing.offers import Offers
from ...clearing.result import added
from ...rules.bid_formats import make_offers
from ...rules.conditions import Conditions
from ...rules.hooks import Hooks
from ...rules.settlement import price_units, settle
from ..design import Design
from ..spot import SpotRound
from .auction import Auction
from .settlement import BY_AGENT, LOAD_PAYMENT, RENT, TOTALS, Terms, new_zonal_accounts, settle_redispatch


@dataclass(frozen=True, eq=False)
class ZonalClearing(Clearing):
    """`lmp` is the price of each bus's zone. The other fields of a `Clearing` are those after redispatch.

    Attributes:
        nodal_lmp: $/MWh per bus in the redispatch.
        schedule: MW per unit, as the auction cleared.
        redispatch_revenue: $/h per unit. It is negative for one that buys its schedule back.
        redispatch_volume: the MW by which units are moved up, or those moved down if they are more.
        redispatch_cost: $/h that the operator pays all units for it.
        load_payment: $/h that fixed load pays for energy, redispatch and any payments to agents.
    """

    nodal_lmp: Floats = added("bus", "redispatch LMP")
    schedule: Floats = added("unit", "schedule MW")
    redispatch_revenue: Floats = added("unit", "redispatch $/h")
    redispatch_volume: Floats = added("market", "redispatch, MW")
    redispatch_cost: Floats = added("market", "redispatch cost, $/h")
    load_payment: Floats = added("market", "load pays in all, $/h")


@dataclass(frozen=True)
class ZonalModel:
    """What all rounds of a zonal market share."""

    auction: Auction
    terms: Terms
    redispatch_entries: Ints | None  #: where each entry of its bids comes from. None if it uses true costs


class ZonalRound(SpotRound):
    """Its `job` shares the auction's offers and prices, and the redispatch's dispatch, flows and status.

    Attributes:
        auction: the clearing between zones.
        redispatch: a spot round on the full grid. An agent's redispatch markups are its first ones there.
    """

    def __init__(self, design: Design, model: ZonalModel, size: int, load_varies: bool) -> None:
        super().__init__(design, size, load_varies)
        self.model, self.redispatch = model, SpotRound(design, size, load_varies)
        self.auction = new_job(model.auction.case, self.offers, self.conditions.load, size, reused=True)
        self.job = self.redispatch.job.replace(lmp=self.auction.lmp)
        self.zonal_accounts, self.on_dc = new_zonal_accounts(self.accounts), self.redispatch.on_dc
        self.use_conditions(self.conditions)

    def use_conditions(self, conditions: Conditions) -> None:
        super().use_conditions(conditions)
        self.redispatch.bidding, self.auction.load = self.bidding, conditions.load
        self.redispatch.use_conditions(conditions)
        if self.model.redispatch_entries is None:
            self.redispatch.job.offers = self.design.market.engine.at_cost
        self._curves = self.redispatch.job.offers
        self._use_offers()

    def trade(self, hooks: Hooks) -> int:
        """Redispatch offers are made with the others, before anyone knows the auction's result."""
        if (entries := self.model.redispatch_entries) is not None:
            redispatch = self.redispatch
            self.bids.take(entries, 1, redispatch.bids, "clip")
            if hooks.offers:
                redispatch.make_offers()
                hooks.change_offers(redispatch)
                self._curves = redispatch.job.offers
                self._use_offers()
            else:
                make_offers(self.bidding, redispatch.bids, self.conditions, redispatch.offers)
        return super().trade(hooks)

    def clear(self) -> None:
        auction, redispatch, job = self.auction, self.redispatch, self.job
        if auction.offers is not job.offers:
            self._use_offers()
        self.model.auction.run(auction)
        redispatch.falls_back = self.falls_back
        redispatch.clear()
        self.fell_back, job.ac = redispatch.fell_back, redispatch.job.ac
        if np.count_nonzero(auction.status) or np.count_nonzero(job.status):
            self._fail_together()

    def find_prices(self) -> None:
        price_units(self.design.settlement.pricing, self.auction, self.accounts)

    def settle(self) -> int:
        design, auction, accounts = self.design, self.auction, self.accounts
        unsolved = settle(design.settlement, auction, accounts, self.unsettled)
        settle_redispatch(
            self.model.terms, auction, self.redispatch.job, accounts, self.zonal_accounts, self.unsettled
        )
        return unsolved

    def pay(self, amounts: Floats) -> None:
        super().pay(amounts)
        self.zonal_accounts.totals[LOAD_PAYMENT] += np.where(self.job.status, 0.0, amounts.sum(axis=1))

    def hourly_trade(self) -> tuple[Floats, Floats, Floats]:
        return self.auction.lmp[:, None], self.accounts.unit_price[:, None], self.auction.dispatch[:, None]

    def surpluses(self, one_round: bool = False) -> Floats:
        """Welfare is that of the final dispatch, and rent that of the auction. Consumers fund redispatch."""
        welfare, producers, _ = super().surpluses(one_round)
        not_produced = self.auction.dispatch - self.job.dispatch
        more = self.accounts.unit_price * not_produced + self.zonal_accounts.unit_pay
        producers += more[:, ~self.design.scenario.case.units.is_buyer].sum(axis=1)
        return np.array([welfare, producers, self.zonal_accounts.totals[RENT]])

    def evaluated(self) -> dict[str, Floats]:
        return {}  # `figures` has what load pays

    @property
    def figures(self) -> dict[str, Floats]:
        totals, agents = self.zonal_accounts.totals, self.zonal_accounts.agents
        return dict(zip(TOTALS, totals)) | dict(zip(BY_AGENT, agents))

    def clearing(self, batched: bool = True) -> ZonalClearing:
        plain, accounts = super().clearing(batched), self.zonal_accounts
        own = dict(zip(TOTALS, accounts.totals)) | {
            "nodal_lmp": self.redispatch.job.lmp,
            "schedule": self.auction.dispatch,
            "redispatch_revenue": accounts.unit_pay,
        }
        known = {each.name: getattr(plain, each.name) for each in fields(plain)}
        if known["_ac"] is not None:  # zonal prices have no part for losses
            known["_ac"] = known["_ac"] | {"loss": 0 * plain.lmp}
        known |= {name: rows if batched else rows[0] for name, rows in own.items()}
        return ZonalClearing(**known)

    def clear_instead(self, offers: Offers) -> ZonalClearing:
        """Both stages, with other offers in the auction."""
        other = ZonalRound(self.design, self.model, len(self.bids), load_varies=False)
        other.use_conditions(self.conditions)
        other.falls_back = self.falls_back
        other.settle_offers(offers, self._curves)
        return other.clearing()

    def settle_offers(self, offers: Offers, for_redispatch: Offers) -> None:
        """Clear, price and settle these curves in place of bids, without users' rules."""
        self.job.offers, self._curves = offers, for_redispatch
        self._use_offers()
        self.clear()
        self.find_prices()
        self.settle()

    def _use_offers(self) -> None:
        """Redispatch keeps each unit within the range that it offered to the auction."""
        self.auction.offers = offers = self.job.offers
        self.redispatch.job.offers = self._curves.replace(pmin=offers.pmin, pmax=offers.pmax)

    def _fail_together(self) -> None:
        """A member that fails in either stage has no result in both."""
        design, status = self.design, np.where(self.auction.status, self.auction.status, self.job.status)
        for member in np.flatnonzero(status).tolist():
            mark_unsolved(self.model.auction.case, self.auction, member, status[member])
            mark_unsolved(design.scenario.case, self.redispatch.job, member, status[member])
