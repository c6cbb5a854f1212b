"""Welfare, and who gets it."""

import numpy as np

from .._core.arrays import Floats
from .._core.jit import entry
from ..clearing.job import Job
from ..clearing.offers import Offers, area_under
from ..game.day_ahead.round import DayRound
from ..game.round import Round

WELFARE = ("welfare", "producer_surplus", "consumer_surplus", "congestion_rent")


def welfare_of(played: Round, one_round: bool = False) -> dict[str, Floats]:
    """In $/h per member. Fixed load is worth the value of lost load, and consumers get what is left.

    welfare = value of the fixed load served + buyers' benefit - true cost
    congestion rent = sum over buses of LMP * (what is taken out - what is put in)

    Over `one_round`, storage counts the value of the energy that it takes or gives. Over an episode it gets
    that energy back, and only its cycle cost counts.
    """
    if isinstance(played, DayRound):
        welfare, producers, rent = played.surpluses()
        return dict(zip(WELFARE, (welfare, producers, welfare - producers - rent, rent)))
    market, job = played.rulebook.market, played.job
    units, buses = market.case.units, market.case.buses
    cost = np.empty(job.dispatch.shape)
    true_costs(market.engine.at_cost if one_round else played.rulebook.settlement.cost, job, cost)
    cost += units.fixed_cost * units.in_service
    served = np.maximum(job.load, 0) - job.shed
    welfare = market.engine.value_of_lost_load * served.sum(axis=1) - cost.sum(axis=1)
    taken = job.load + buses.shunt * buses.in_service - job.shed + job.spill
    rent = (job.lmp * taken).sum(axis=1) - (job.lmp[:, units.bus] * job.dispatch).sum(axis=1)
    producers = (played.books.unit_price * job.dispatch - cost)[:, ~units.is_buyer].sum(axis=1)
    return dict(zip(WELFARE, (welfare, producers, welfare - producers - rent, rent)))


@entry
def true_costs(cost: Offers, job: Job, out: Floats) -> None:
    for member in range(len(out)):
        for unit in range(out.shape[1]):
            out[member, unit] = area_under(cost, 0, unit, job.dispatch[member, unit])
