"""The market round. Every environment, learner and analysis plays through this one."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Floats
from ..clearing import Clearing, Market
from ..clearing.job import check_batch_size, new_job
from ..clearing.offers import Offers
from ..clearing.sensitivity import Sensitivity
from .bidding import Bidding, make_offers, new_offers
from .demand import Conditions, Demand, draw_demand, split_demand, vary_demand
from .levers import Levers
from .settlement import Settlement, new_books, settle
from .through_time.course import Course


@dataclass(frozen=True, eq=False)
class Rulebook:
    """A scenario as the kernels read it."""

    market: Market
    demand: Demand
    levers: Levers
    bidding: Bidding
    settlement: Settlement
    fallback: Market | None = None  #: the DC market of an AC scenario
    course: Course | None = None  #: of a market through time

    def new_round(self, size: int, load_varies: bool) -> "Round":
        return Round(self, size, load_varies)

    @property
    def effort(self) -> float:
        """How many clearings one round is worth."""
        return 1.0

    def limit_bids(self, low: Floats, high: Floats) -> None:
        """Narrow, in place, the bids that can be played."""


class Round:
    """Room for a batch of rounds, which can be played again and again. Fill `bids`, then `play`."""

    def __init__(self, rulebook: Rulebook, size: int, load_varies: bool) -> None:
        case, demand, cost = rulebook.market.case, rulebook.demand, rulebook.settlement.cost
        check_batch_size(case, size)
        self.rulebook = rulebook
        rows = size if load_varies else 1
        self.conditions = Conditions(
            demand=np.tile(demand.mean, (rows, 1)),
            load=np.zeros((rows, len(case.buses))),
            pmin=np.tile(cost.pmin, (rows if len(demand.buyer_bus) or rulebook.course else 1, 1)),
            pmax=np.tile(cost.pmax, (rows if rulebook.course else 1, 1)),
        )
        split_demand(demand, self.conditions)
        self.bids = np.zeros((size, rulebook.levers.low.size))
        offers = new_offers(rulebook.bidding, self.conditions, size)
        self.job = new_job(case, offers, self.conditions.load, size, reused=True)
        self.books = new_books(rulebook.settlement, size)
        self.on_dc = np.zeros(size, np.int64)  #: the members that were last settled on the fallback
        self.fell_back = False

    def draw_demand(self, streams: Array) -> None:
        draw_demand(self.rulebook.demand, streams, self.conditions.demand)
        split_demand(self.rulebook.demand, self.conditions)

    def vary_demand(self, streams: Array | None) -> None:
        """Draw around the demand that is in place, or without streams take it as it is."""
        if streams is not None:
            vary_demand(self.rulebook.demand, streams, self.conditions.demand)
        split_demand(self.rulebook.demand, self.conditions)

    def drawn(self) -> Floats:
        """What `set_demand` needs to bring these conditions back: the demand, and through time the limits."""
        now = self.conditions
        return np.hstack([now.demand, now.pmin, now.pmax]) if self.rulebook.course else now.demand.copy()

    def set_demand(self, demand: Floats) -> None:
        now, buses = self.conditions, len(self.rulebook.demand.mean)
        now.demand[:] = demand[:, :buses]
        if demand.shape[1] > buses:
            now.pmin[:], now.pmax[:] = np.split(demand[:, buses:], 2, axis=1)
        split_demand(self.rulebook.demand, self.conditions)

    def use_conditions(self, conditions: Conditions) -> None:
        """Share another round's conditions from now on."""
        self.conditions, self.job.load = conditions, conditions.load
        self.job.offers = new_offers(self.rulebook.bidding, conditions, len(self.bids))

    def play(self, unsettled: float = np.nan, fall_back: bool = False) -> int:
        """Offer, clear and settle. Returns how many members did not clear.

        With `fall_back`, a member whose AC clearing fails is cleared on the DC model.
        """
        rulebook, job = self.rulebook, self.job
        make_offers(rulebook.bidding, self.bids, self.conditions, job.offers)
        rulebook.market.engine.run(job)
        if fall_back and rulebook.fallback:
            self.on_dc[:] = job.status != 0
            self.fell_back = bool(self.on_dc.any())
            for member in np.flatnonzero(self.on_dc).tolist():
                rulebook.fallback.engine.solver.run(job, member, member + 1)
        return settle(rulebook.settlement, job, self.books, unsettled)

    def differentiate(self, out: Sensitivity) -> None:
        """Each member on the model that cleared it."""
        market, fallback = self.rulebook.market, self.rulebook.fallback
        if not (self.fell_back and fallback):
            return market.engine.differentiate(self.job, out)
        for member, on_dc in enumerate(self.on_dc):
            (fallback if on_dc else market).engine.solver.differentiate(self.job, out, member, member + 1)

    @property
    def figures(self) -> dict[str, Floats]:
        """More totals by member, for the info and a training's summary."""
        return {}

    def shown_offers(self) -> Offers:
        """What a picture of the first member shows."""
        return self.job.offers

    def clearing(self, batched: bool = True) -> Clearing:
        """The last clearing. Its arrays are written over when the round is played again."""
        return self.rulebook.market.engine.result(self.job, batched)
