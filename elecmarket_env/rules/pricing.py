"""Pricing rules: what each unit is paid per MWh, once the dispatch is known."""

from typing import get_args

import numpy as np

from .._core.arrays import Bools, Floats, IntVector, Vector
from .._core.jit import inlined, kernel
from .._core.pack import Pack
from .._core.vectors import fill
from ..clearing.job import Job
from ..clearing.offers import Offers, area_under, block_range, row_of
from ..grid import Case
from ..scenarios.settings import Pricing as PricingName
from ..scenarios.settings import ScenarioSettings

LMP, PAY_AS_BID, UNIFORM, SECOND_PRICE, FIRST_REJECTED = range(5)  # in the order of PricingName

ACCEPTED = 0.01  #: MW. An offer counts as accepted once this much of it runs
SAME = 1e-6  #: $/MWh. Offers closer than this count as equal
FORCED = 1e-6  #: MW. A store whose limits keep it further than this from 0 must trade


class Pricing(Pack):
    rule: int
    cap: float
    unit_bus: IntVector
    is_buyer: IntVector
    stores: IntVector  #: their units
    group: IntVector  #: per unit


class GroupPrices(Pack):
    """Work space, with an entry per group."""

    marginal: Vector
    other: Vector


def new_pricing(case: Case, settings: ScenarioSettings, is_store: Bools) -> Pricing:
    group_of_bus = np.zeros(len(case.buses), int)  # buses in no stated group form one more
    for index, buses in enumerate(settings.price_groups or (), 1):
        group_of_bus[np.isin(case.buses.number, buses)] = index
    return Pricing(
        rule=get_args(PricingName).index(settings.pricing),
        cap=np.inf if settings.price_cap is None else settings.price_cap,
        unit_bus=case.units.bus.copy(),
        is_buyer=case.units.is_buyer,
        stores=np.flatnonzero(is_store),
        group=group_of_bus[case.units.bus],
    )


def new_group_prices(pricing: Pricing) -> GroupPrices:
    return GroupPrices(marginal=np.zeros(pricing.group.max() + 1), other=np.zeros(pricing.group.max() + 1))


@inlined
def block_offer(offers: Offers, member: int, unit: int, block: int, output: float) -> tuple[float, bool]:
    """A block's price at its last accepted MW, or at its first if rejected, and whether it is accepted.

    Output up to pmin is not on offer. The price is NaN for a block that has nothing to sell.
    """
    pmin = offers.pmin[row_of(offers.pmin, member), unit]
    start, end = block_range(
        offers, member, unit, block, pmin, offers.pmax[row_of(offers.pmax, member), unit]
    )
    if not start < end or end <= 0:
        return np.nan, False
    accepted = output > start + min(ACCEPTED, 0.5 * (end - start))
    price = offers.price[row_of(offers.price, member), unit, block]
    slope = offers.slope[row_of(offers.slope, member), unit, block]
    return price + slope * (min(output, end) if accepted else start), accepted


@kernel
def find_group_prices(p: Pricing, job: Job, member: int, groups: GroupPrices) -> None:
    """The highest accepted offer of each group, and then the offer next to it that the rule asks for."""
    marginal, other = groups.marginal, groups.other
    fill(marginal, -np.inf, len(marginal))
    fill(other, -np.inf if p.rule == SECOND_PRICE else np.inf, len(other))
    for sweep in range(1 if p.rule == UNIFORM else 2):
        for unit in range(len(p.group)):
            group = p.group[unit]
            for block in range(0 if p.is_buyer[unit] else job.offers.price.shape[2]):
                price, accepted = block_offer(job.offers, member, unit, block, job.dispatch[member, unit])
                if sweep == 0:
                    if accepted:
                        marginal[group] = max(marginal[group], price)
                elif p.rule == SECOND_PRICE:
                    if accepted and price < marginal[group] - SAME:
                        other[group] = max(other[group], price)
                elif not accepted and price >= marginal[group] - SAME:
                    other[group] = min(other[group], price)


@inlined
def mean_offer(offers: Offers, member: int, unit: int, output: float, is_buyer: int) -> float:
    """The area under a unit's curve, over its output. An idle unit has the price of its first MW."""
    if abs(output) < 1e-9:
        output = -1e-9 if is_buyer else 1e-9
    return area_under(offers, member, unit, output) / output


@kernel
def price_forced_stores(p: Pricing, job: Job, member: int, paid: Floats) -> None:
    """A store that must trade gets the worse of its group's price and its LMP.

    The market takes such a trade even by shedding or spilling, which only the LMP charges for.
    """
    pmin, pmax = job.offers.pmin, job.offers.pmax
    for unit in p.stores:
        lmp = min(job.lmp[member, p.unit_bus[unit]], p.cap)
        if pmin[row_of(pmin, member), unit] > FORCED:
            paid[unit] = min(paid[unit], lmp)
        elif pmax[row_of(pmax, member), unit] < -FORCED:
            paid[unit] = max(paid[unit], lmp)


@inlined
def find_unit_prices(p: Pricing, job: Job, member: int, groups: GroupPrices, paid: Floats) -> None:
    """A group with no accepted offer pays the LMP. One with no second offer pays the marginal one."""
    if p.rule >= UNIFORM:
        find_group_prices(p, job, member, groups)
    for unit in range(len(paid)):
        price = job.lmp[member, p.unit_bus[unit]]
        if p.rule == PAY_AS_BID:
            price = mean_offer(job.offers, member, unit, job.dispatch[member, unit], p.is_buyer[unit])
        elif p.rule >= UNIFORM and groups.marginal[p.group[unit]] > -np.inf:
            other = groups.other[p.group[unit]]
            price = other if abs(other) < np.inf else groups.marginal[p.group[unit]]
        paid[unit] = min(price, p.cap)
    if p.rule >= UNIFORM:
        price_forced_stores(p, job, member, paid)
