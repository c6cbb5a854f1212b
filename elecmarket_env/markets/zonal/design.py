"""The zonal market: a round is an auction between zones and a redispatch on the full grid."""

import numpy as np

from ..._core.arrays import Floats
from ..._core.errors import InputError
from ...rules.bid_space import BidSpace, entries_of_parts, new_bid_space
from ...rules.hooks import Hooks
from ...scenarios import Scenario
from ..design import Design
from .auction import Auction
from .round import ZonalModel, ZonalRound
from .settlement import TOTALS, Terms


class Zonal(Design):
    caption = ", zonal prices"
    shown = TOTALS
    pays_output_alone = False

    def __init__(self, scenario: Scenario, hooks: Hooks, threads: int) -> None:
        super().__init__(scenario, hooks, threads)
        case, settings, self.effort = scenario.case, scenario.settings, 2.0
        entries = None
        if settings.redispatch_offers:
            (entries,) = entries_of_parts(
                self.bid_space, scenario.layout.ownership, settings, np.ones(1, int)
            )
        true_offers, links = self.market.engine.at_cost, case.dc_lines
        terms = Terms(
            settlement=self.settlement,
            true_offers=true_offers,
            pays_lmp=settings.redispatch == "lmp",
            in_service=case.buses.in_service,
            shunt=case.buses.shunt * case.buses.in_service,
            link_intercept=links.intercept * links.in_service,
            link_slope=links.slope * links.in_service,
            link_fixed_cost=links.fixed_cost @ links.in_service,
        )
        self.model = ZonalModel(Auction(case, settings, threads), terms, entries)
        self._repeat_for_redispatch(self.bids_at_cost)
        usual = self.new_round(1, load_varies=False)
        usual.settle_offers(true_offers, true_offers)
        self.at_cost = usual.clearing(batched=False)
        if self.at_cost.status:
            raise InputError(
                f"scenario {scenario.name}: the auction between zones does not clear even at cost. "
                "Check transfer_limits against the least flows of the DC lines."
            )

    def new_round(self, size: int, load_varies: bool) -> ZonalRound:
        return ZonalRound(self, self.model, size, load_varies)

    def new_bid_space(self) -> BidSpace:
        scenario, settings = self.scenario, self.scenario.settings
        parts = 1 + settings.redispatch_offers
        return new_bid_space(scenario.case, scenario.layout.ownership, settings, parts)

    def limit_bids(self, low: Floats, high: Floats) -> None:
        self._repeat_for_redispatch(low)
        self._repeat_for_redispatch(high)

    @classmethod
    def check_one_clearing(cls, what: str) -> None:
        raise InputError(
            f"{what} is defined for one clearing, and a zonal round has two: the auction and the redispatch. "
            "Set market = 'spot' for the same grid under nodal prices."
        )

    def round_bytes(self) -> int:
        return 3 * super().round_bytes()

    def _repeat_for_redispatch(self, values: Floats) -> None:
        """Give each redispatch entry of a bid, in place, the value of its entry for the auction."""
        if (entries := self.model.redispatch_entries) is not None:
            first = np.flatnonzero(entries != np.arange(len(values)))
            values[entries[first]] = values[first]
