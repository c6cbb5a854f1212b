"""The market round. Every environment, learner and analysis plays through this one."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Floats
from ..clearing import Clearing, Market
from ..clearing.job import check_batch_size, new_job
from .bidding import Bidding, make_offers, new_offers
from .demand import Conditions, Demand, draw_demand, split_demand
from .levers import Levers
from .settlement import Settlement, new_books, settle


@dataclass(frozen=True, eq=False)
class Rulebook:
    """A scenario as the kernels read it."""

    market: Market
    demand: Demand
    levers: Levers
    bidding: Bidding
    settlement: Settlement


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
            pmin=np.tile(cost.pmin, (rows if len(demand.buyer_bus) else 1, 1)),
            pmax=cost.pmax.copy(),
        )
        split_demand(demand, self.conditions)
        self.bids = np.zeros((size, rulebook.levers.low.size))
        offers = new_offers(rulebook.bidding, self.conditions, size)
        self.job = new_job(case, offers, self.conditions.load, size, reused=True)
        self.books = new_books(rulebook.settlement, size)

    def draw_demand(self, streams: Array) -> None:
        draw_demand(self.rulebook.demand, streams, self.conditions.demand)
        split_demand(self.rulebook.demand, self.conditions)

    def set_demand(self, demand: Floats) -> None:
        self.conditions.demand[:] = demand
        split_demand(self.rulebook.demand, self.conditions)

    def use_conditions(self, conditions: Conditions) -> None:
        """Share another round's conditions from now on."""
        self.conditions, self.job.load = conditions, conditions.load
        self.job.offers = new_offers(self.rulebook.bidding, conditions, len(self.bids))

    def play(self, unsettled: float = np.nan) -> int:
        """Offer, clear and settle. Returns how many members did not clear."""
        rulebook, job = self.rulebook, self.job
        make_offers(rulebook.bidding, self.bids, self.conditions, job.offers)
        rulebook.market._run(job)
        return settle(rulebook.settlement, job, self.books, unsettled)

    def clearing(self, batched: bool = True) -> Clearing:
        """The last clearing. Its arrays are written over when the round is played again."""
        return self.rulebook.market._result(self.job, batched)
