"""Demand: the share of the load that bids, and the random draw of each round's load."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Array, Floats, IntVector, Matrix, Vector
from .._core.errors import InputError
from .._core.jit import direct, entry
from .._core.pack import Pack
from .._core.random import normal
from ..grid import Case
from ..grid.editing import with_units
from .settings import DemandCurve, Rules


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


def split_load(case: Case, rules: Rules) -> Case:
    """Scale the load. Of D MW at a bus with a curve, (1 - R) D stay fixed and a buyer bids for R D."""
    load, reactive = case.buses.load * rules.load_scale, case.buses.reactive_load * rules.load_scale
    if rules.load_scale != 1 and not load.any():
        raise InputError("load_scale: the grid has no fixed load for it to act on. It does not scale buyers.")
    for key in ("load_sd", "load_sd_mw", "system_load_sd", "price_sensitive_share"):
        if getattr(rules, key) and not (load > 0).any():
            raise InputError(f"{key}: the grid has no fixed load for it to act on.")
    curves = _curves_by_bus(case, rules.demand_curves) if rules.price_sensitive_share else {}
    at = np.array(list(curves), int)
    buyers = {
        "pmin": -rules.price_sensitive_share * load[at],
        "block_price": np.array([curve.intercept for curve in curves.values()])[:, None],
        "slope": [curve.slope for curve in curves.values()],
    }
    load[at] *= 1 - rules.price_sensitive_share
    return with_units(
        replace(case, buses=replace(case.buses, load=load, reactive_load=reactive)), bus=at, **buyers
    )


def _curves_by_bus(case: Case, curves: list[DemandCurve]) -> dict[int, DemandCurve]:
    loaded = np.flatnonzero((case.buses.load > 0) & case.buses.in_service).tolist()
    row_of_bus = {int(case.buses.number[row]): row for row in loaded}
    stated: dict[int | None, DemandCurve] = {}
    for curve in curves:
        if curve.bus in stated:
            cause = "name no bus" if curve.bus is None else f"are for bus {curve.bus}"
            raise InputError(f"demand_curves: two curves {cause}.")
        if curve.bus is not None and curve.bus not in row_of_bus:
            cause = "has no load" if curve.bus in case.buses.number else "is not in the grid"
            raise InputError(f"demand_curves: bus {curve.bus} {cause}.")
        stated[curve.bus] = curve
    chosen = {row: stated.get(bus, stated.get(None)) for bus, row in row_of_bus.items()}
    return {row: curve for row, curve in chosen.items() if curve}


def new_demand(given: Case, shaped: Case, rules: Rules) -> Demand:
    mean = np.where(given.buses.in_service, given.buses.load * rules.load_scale, 0.0)
    return Demand(
        mean=mean,
        relative_sd=rules.load_sd,
        fixed_sd=rules.load_sd_mw,
        system_sd=rules.system_load_sd,
        share=rules.price_sensitive_share,
        buyer_bus=shaped.units.bus[len(given.units) :].copy(),
    )


def total_and_sd(demand: Demand) -> tuple[float, float]:
    """The mean and standard deviation of the total load, but for the cut at zero."""
    loads = demand.mean[demand.mean > 0]
    own, common = np.hypot(demand.relative_sd * loads, demand.fixed_sd), demand.system_sd * loads.sum()
    return float(demand.mean.sum()), float(np.hypot(np.linalg.norm(own), common))


def draw_demand(demand: Demand, streams: Array, drawn: Floats) -> None:
    drawn[:] = demand.mean
    vary_demand(demand, streams, drawn)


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
