"""The spot market: a round is one optimal power flow, with every unit on."""

import numpy as np

from .._core.arrays import Floats
from .._core.jit import entry
from ..clearing import Clearing
from ..clearing.job import Job
from ..clearing.offers import Offers, area_under
from ..clearing.sensitivity import Sensitivity
from ..rules.bid_formats import make_offers, new_offers
from ..rules.settlement import price_units, settle
from .design import Design, Round


class SpotRound(Round):
    def make_offers(self) -> None:
        make_offers(self.bidding, self.bids, self.conditions, self.offers)
        if self.job.offers is not self.offers:
            self.job.offers = self.offers

    def clear(self) -> None:
        design, job = self.design, self.job
        design.market.engine.run(job)
        if design.fallback and self.falls_back:
            self.on_dc[:] = job.status != 0
            self.fell_back = bool(self.on_dc.any())
            for member in np.flatnonzero(self.on_dc).tolist():
                design.fallback.engine.solver.run(job, member, member + 1)

    def find_prices(self) -> None:
        price_units(self.design.settlement.pricing, self.job, self.accounts)

    def settle(self) -> int:
        return settle(self.design.settlement, self.job, self.accounts, self.unsettled)

    def hourly_trade(self) -> tuple[Floats, Floats, Floats]:
        return self.job.lmp[:, None], self.accounts.unit_price[:, None], self.job.dispatch[:, None]

    def surpluses(self, one_round: bool = False) -> Floats:
        """Fixed load is worth the value of lost load.

        welfare = value of the fixed load served + buyers' benefit - true cost
        congestion rent = sum over buses of LMP * (what is taken out - what is put in) - DC lines' costs

        Over `one_round`, storage counts the value of the energy that it takes or gives. Over an episode it
        gets that energy back, and only its cycle cost counts.
        """
        engine, job = self.design.market.engine, self.job
        units = engine.case.units
        cost = np.empty(job.dispatch.shape)
        true_costs(engine.at_cost if one_round else self.design.settlement.cost, job, cost)
        cost += units.fixed_cost * units.in_service
        served = np.maximum(job.load, 0) - job.shed
        welfare = engine.value_of_lost_load * served.sum(axis=1) - cost.sum(axis=1)
        rent = self._lmp_surplus()
        producers = (self.accounts.unit_price * job.dispatch - cost)[:, ~units.is_buyer].sum(axis=1)
        if job.ac is not None:
            welfare -= np.where(self.on_dc, 0.0, units.reactive_cost(job.ac.reactive_dispatch))
        carried = engine.case.dc_lines.cost(job.dc_line_flow)
        return np.array([welfare - carried, producers, rent - carried])

    def evaluated(self) -> dict[str, Floats]:
        """Fixed load pays what units are paid, the payments to agents, and what the LMPs leave over."""
        to_units = (self.accounts.unit_price * self.job.dispatch).sum(axis=1)
        return {"load_payment": to_units + self.accounts.payments.sum(axis=1) + self._lmp_surplus()}

    def _lmp_surplus(self) -> Floats:
        job, case = self.job, self.design.market.case
        taken = job.load + case.buses.shunt * case.buses.in_service - job.shed + job.spill
        return np.asarray(
            (job.lmp * taken).sum(axis=1) - (job.lmp[:, case.units.bus] * job.dispatch).sum(axis=1)
        )

    def offers_at_cost(self) -> Offers:
        design, size = self.design, len(self.bids)
        offers = new_offers(design.true_bidding, self.conditions, size)
        make_offers(design.true_bidding, np.tile(design.bids_at_cost, (size, 1)), self.conditions, offers)
        return offers

    def clear_instead(self, offers: Offers) -> Clearing:
        """The same conditions with other offers. The round itself does not change."""
        engine = self.design.market.engine
        return engine.result(engine.solve_offers(offers, self.job.load, len(self.bids)), True)

    def differentiate(self, out: Sensitivity) -> None:
        """Each member on the model that cleared it."""
        market, fallback = self.design.market, self.design.fallback
        if not (self.fell_back and fallback):
            return market.engine.differentiate(self.job, out)
        for member, on_dc in enumerate(self.on_dc):
            (fallback if on_dc else market).engine.solver.differentiate(self.job, out, member, member + 1)


class Spot(Design):
    is_one_clearing = True

    def new_round(self, size: int, load_varies: bool) -> SpotRound:
        return SpotRound(self, size, load_varies)


@entry
def true_costs(cost: Offers, job: Job, out: Floats) -> None:
    for member in range(len(out)):
        for unit in range(out.shape[1]):
            out[member, unit] = area_under(cost, 0, unit, job.dispatch[member, unit])
