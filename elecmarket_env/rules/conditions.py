"""The conditions of a round: its load, drawn at random, and the limits of the units."""

import numpy as np

from .._core.arrays import Array, Floats, IntVector, Matrix, Vector
from .._core.jit import direct, entry
from .._core.pack import Pack
from .._core.random import normal
from ..grid import Case
from ..scenarios.settings import ScenarioSettings


class Demand(Pack):
    mean: Vector  #: MW per bus, the price-sensitive part included
    relative_sd: float  #: of each bus's own draw
    fixed_sd: float  #: the same in MW
    system_sd: float  #: of one factor on all buses
    share: float  #: of the load at `buyer_bus` that is price-sensitive
    buyer_bus: IntVector  #: of the last units of the case


class Conditions(Pack):
    """What a round's bids meet. The first axis is the batch, and has length 1 where all share it."""

    demand: Matrix  #: MW per bus, the price-sensitive part included
    load: Matrix  #: MW per bus that is taken at any price
    pmin: Matrix  #: MW per unit
    pmax: Matrix


def new_demand(given: Case, shaped: Case, settings: ScenarioSettings) -> Demand:
    mean = np.where(given.buses.in_service, given.buses.load * settings.load_scale, 0.0)
    return Demand(
        mean=mean,
        relative_sd=settings.load_sd,
        fixed_sd=settings.load_sd_mw,
        system_sd=settings.system_load_sd,
        share=settings.price_sensitive_share,
        buyer_bus=shaped.units.bus[len(given.units) :].copy(),
    )


def total_and_sd(demand: Demand) -> tuple[float, float]:
    """The mean and standard deviation of the total load, but for the cut at zero."""
    loads = demand.mean[demand.mean > 0]
    own, common = np.hypot(demand.relative_sd * loads, demand.fixed_sd), demand.system_sd * loads.sum()
    return float(demand.mean.sum()), float(np.hypot(np.linalg.norm(own), common))


@direct
@entry
def vary_demand(demand: Demand, streams: Array, drawn: Floats) -> None:
    """mean <- max(0, mean (1 + system_sd y) + sd z), with one normal y per member and one z per bus."""
    for member in range(len(drawn)):
        level = 1.0 + demand.system_sd * normal(streams, member) if demand.system_sd else 1.0
        for bus in range(len(demand.mean)):
            mean = drawn[member, bus]
            if mean > 0:
                sd = np.sqrt((demand.relative_sd * mean) ** 2 + demand.fixed_sd**2)
                drawn[member, bus] = max(0.0, mean * level + (sd * normal(streams, member) if sd else 0.0))


@direct
@entry
def split_demand(demand: Demand, now: Conditions) -> None:
    """load = (1 - R) D and pmin = -R D, at each bus with a price-sensitive buyer."""
    first = now.pmin.shape[1] - len(demand.buyer_bus)
    for member in range(len(now.demand)):
        for bus in range(len(demand.mean)):
            now.load[member, bus] = now.demand[member, bus]
        for buyer in range(len(demand.buyer_bus)):
            bus = demand.buyer_bus[buyer]
            sensitive = demand.share * max(now.demand[member, bus], 0.0)
            now.load[member, bus] -= sensitive
            now.pmin[member, first + buyer] = -sensitive
