"""What other actions would have earned, estimated from one clearing.

The price decomposition says how the LMP at a unit's bus answers that unit's output. That is the slope of the
residual demand that the unit faces. Taken as a straight line, this demand meets the offer of each other
action at an estimated price and output. The estimate is exact until a unit or line meets or leaves a limit.
Where a flat offer sets the price, the demand is a staircase instead, which `merit_order` follows.
"""

import numpy as np

from .._core.arrays import Array, Floats, IntVector, Matrix, Vector
from .._core.errors import InputError
from .._core.jit import direct, entry, inlined, kernel, short_loops
from .._core.pack import Pack
from .._core.vectors import clip
from ..clearing.job import Job
from ..clearing.offers import Offers, area_under, row_of
from ..clearing.sensitivity import MARGINAL, Sensitivity, new_sensitivity
from ..game import Game
from ..game.alternatives import action_counts, bids_by_action
from ..markets.spot import SpotRound
from ..rules.bid_formats import Bidding
from ..rules.bid_space import NO_ENTRY
from ..rules.conditions import Conditions
from ..rules.pricing import PAY_AS_BID
from ..rules.settlement import REVENUE, Settlement
from .merit_order import (
    MeritOrder,
    add_blocks,
    balancing_move,
    find_ratios,
    has_steps,
    line_up_rivals,
    new_merit_order,
    running,
)

WHAT = "counterfactual_rewards(method='decomposition')"
SWEEPS = 6  #: over the units of an agent that has several
LEAST_RESPONSE, LEAST_SLOPE = (
    1e-6,
    1e-9,
)  #: MW per $/MWh, and the reverse: no demand is quite vertical or flat
PRICE_REACH = 0.1  #: of the price: a move this large quarters the weight of an estimate


class Estimate(Pack):
    settlement: Settlement
    bidding: Bidding
    counts: IntVector  #: of actions, per agent
    bids: Matrix  #: (action, agent * entry)
    offers: Offers  #: member k has every agent's offer for its action k
    order: MeritOrder
    reach: float
    usual_price: float

    response: Vector  #: work space per unit: MW per step of its handle
    slope: Vector  #: $/MWh by which its price falls for each MW more
    price: Vector
    output: Vector
    last_block: IntVector  #: in the merit order


def check_estimable(game: Game) -> None:
    """Profit must follow from the agent's own offers, outputs and LMPs."""
    settings, remedy = game.scenario.settings, "Use method='exact'."
    game.design.check_one_clearing(WHAT)
    game.design.hooks.refuse(
        ("offers", "prices", "payments"),
        f"changes how bids become profit, which {WHAT} cannot follow. {remedy}",
    )
    if settings.pricing not in ("lmp", "pay_as_bid"):
        raise InputError(
            f"{WHAT} explains LMPs, and pricing = {settings.pricing!r} pays other prices. {remedy}"
        )
    if settings.contracts:
        raise InputError(f"{WHAT} does not settle contracts. {remedy}")


class ResidualDemand:
    """Room to estimate a batch of rounds again and again."""

    def __init__(self, game: Game, size: int) -> None:
        design, case = game.design, game.scenario.case
        counts = action_counts(design, WHAT)
        every = design.new_round(int(counts.max()), load_varies=False)
        every.bids[:] = bids_by_action(design, counts).swapaxes(0, 1).reshape(every.bids.shape)
        every.make_offers()
        buses, place = np.unique(case.units.bus, return_inverse=True)
        self._s = new_sensitivity(case, size, buses, dispatch=True, load=False)
        self._shape = (size, len(counts), len(every.bids))
        self._estimate = Estimate(
            settlement=design.settlement,
            bidding=design.bidding,
            counts=counts,
            bids=every.bids,
            offers=every.offers,
            order=new_merit_order(design.settlement.pricing.unit_bus, place, every.offers.price.shape[2]),
            last_block=np.zeros(len(case.units), np.int64),
            reach=PRICE_REACH,
            usual_price=design.usual_price,
            **{name: np.zeros(len(case.units)) for name in ("response", "slope", "price", "output")},
        )

    def rewards(self, played: SpotRound) -> tuple[Floats, Floats]:
        """Estimates and their weights, by [copy, agent, action]. What is unknown has 0 for both."""
        played.differentiate(self._s)
        rewards, weights = np.zeros(self._shape), np.zeros(self._shape)
        estimate_rewards(self._estimate, played.job, played.conditions, self._s, rewards, weights)
        return rewards, weights


@inlined
def find_slope(e: Estimate, s: Sensitivity, member: int, unit: int) -> None:
    """slope = -d LMP / d output, as both answer the unit's handle."""
    response = max(abs(s.dispatch_by_handle[member, unit, unit]), LEAST_RESPONSE)
    e.response[unit] = -response if s.state[member, unit] == MARGINAL else response
    e.slope[unit] = max(abs(s.lmp_by_handle[member, e.order.place[unit], unit]) / response, LEAST_SLOPE)


@inlined
@short_loops
def meet_offer(offers: Offers, action: int, unit: int, price: float, output: float, slope: float) -> float:
    """The q at which the offer, without its limits, asks price - slope (q - output)."""
    asks, rises = offers.price[action, unit], offers.slope[row_of(offers.slope, action), unit]
    knots, reached = offers.knot[row_of(offers.knot, action), unit], price + slope * output
    q = (reached - asks[0]) / (rises[0] + slope)
    for k in range(len(knots)):
        if q > knots[k]:
            q = max(knots[k], (reached - asks[k + 1]) / (rises[k + 1] + slope))
    return q


@inlined
def within_limits(e: Estimate, now: Conditions, member: int, action: int, unit: int, q: float) -> float:
    """This round's limits, less what the action withholds."""
    low, high = now.pmin[row_of(now.pmin, member), unit], now.pmax[row_of(now.pmax, member), unit]
    if e.bidding.withholding[unit] != NO_ENTRY:
        kept = 1.0 - e.bids[action, e.bidding.withholding[unit]]
        low, high = (
            (min(kept * low, high), high) if e.bidding.is_buyer[unit] else (low, max(kept * high, low))
        )
    return clip(q, low, high)


@inlined
def earned(e: Estimate, action: int, unit: int, price: float, q: float) -> float:
    """$/h of what the scenario rewards."""
    s, paid = e.settlement, min(price, e.settlement.pricing.cap) * q
    if s.pricing.rule == PAY_AS_BID:
        paid = area_under(e.offers, action, unit, q)
    return paid if s.rewarded == REVENUE else paid - area_under(s.cost, 0, unit, q) - s.fixed_cost[unit]


@inlined
def reach_at(e: Estimate, lmp: float) -> float:
    """$/MWh"""
    return e.reach * max(abs(lmp), 0.1 * e.usual_price)


@inlined
def weight_of(e: Estimate, lmp: float, moved: float) -> float:
    """1 / (1 + x^2)^2, where x is the move of the price over its reach."""
    reach = reach_at(e, lmp) ** 2
    return (reach / (reach + moved * moved)) ** 2


@inlined
@short_loops
def estimate_alone(
    e: Estimate, job: Job, now: Conditions, member: int, unit: int, rewards: Floats, weights: Floats
) -> None:
    """For an agent with one unit."""
    lmp, output, slope = (
        job.lmp[member, e.settlement.pricing.unit_bus[unit]],
        job.dispatch[member, unit],
        e.slope[unit],
    )
    for action in range(len(rewards)):
        q = within_limits(
            e, now, member, action, unit, meet_offer(e.offers, action, unit, lmp, output, slope)
        )
        moved = slope * (output - q)
        rewards[action], weights[action] = earned(e, action, unit, lmp + moved, q), weight_of(e, lmp, moved)


@inlined
@short_loops
def estimate_together(
    e: Estimate, job: Job, now: Conditions, s: Sensitivity, member: int, units: Array, action: int
) -> tuple[float, float]:
    """Each of an agent's units in turn meets its own residual demand, which moves the others' too."""
    buses = e.settlement.pricing.unit_bus
    for unit in units:
        e.price[unit], e.output[unit] = job.lmp[member, buses[unit]], job.dispatch[member, unit]
    for _ in range(SWEEPS):
        for unit in units:
            q = meet_offer(e.offers, action, unit, e.price[unit], e.output[unit], e.slope[unit])
            q = within_limits(e, now, member, action, unit, q)
            step = (q - e.output[unit]) / e.response[unit]
            if abs(step) > 1e-9:
                for other in units:
                    e.price[other] += step * s.lmp_by_handle[member, e.order.place[other], unit]
                    e.output[other] += step * s.dispatch_by_handle[member, other, unit]
                e.output[unit] = q
    reward, weight = 0.0, 1.0
    for unit in units:
        lmp, q = job.lmp[member, buses[unit]], within_limits(e, now, member, action, unit, e.output[unit])
        reward += earned(e, action, unit, e.price[unit], q)
        weight = min(weight, weight_of(e, lmp, e.price[unit] - lmp))
    return reward, weight


@kernel
def estimate_on_steps(
    e: Estimate, job: Job, now: Conditions, member: int, units: Array, rewards: Floats, weights: Floats
) -> None:
    """The offers of each action take their place in the rivals' merit order."""
    m, lmp = e.order, job.lmp[member]
    rivals = line_up_rivals(m, job, member, units)
    for action in range(len(rewards)):
        count, least = rivals, 0.0
        for unit in units:
            low = within_limits(e, now, member, action, unit, -np.inf)
            high = within_limits(e, now, member, action, unit, np.inf)
            count, e.output[unit] = add_blocks(m, count, e.offers, action, unit, lmp[m.bus[unit]], low, high)
            e.last_block[unit], least = count, least + m.ratio[unit] * e.output[unit]
        moved, first, reward = balancing_move(m, rivals, count, least), rivals, 0.0
        for unit in units:
            q = e.output[unit] + running(m, first, e.last_block[unit], moved) / m.ratio[unit]
            reward += earned(e, action, unit, lmp[m.bus[unit]] + m.ratio[unit] * moved, q)
            first = e.last_block[unit]
        rewards[action], weights[action] = reward, weight_of(e, lmp[m.bus[units[0]]], moved)


@direct
@entry
def estimate_rewards(
    e: Estimate, job: Job, now: Conditions, s: Sensitivity, rewards: Floats, weights: Floats
) -> None:
    owned, first, per_dollar = e.settlement.owned, e.settlement.first_owned, 1.0 / e.settlement.reward_scale
    for member in range(len(rewards)):
        is_stepped = has_steps(e.order, job, s, member)
        for agent in range(len(e.counts) if job.status[member] == 0 else 0):
            units = owned[first[agent] : first[agent + 1]]
            paid, trust = rewards[member, agent, : e.counts[agent]], weights[member, agent]
            for unit in units:
                find_slope(e, s, member, unit)
            lmp = job.lmp[member, e.order.bus[units[0]]]
            if is_stepped and find_ratios(e.order, job, s, member, units, reach_at(e, lmp)):
                estimate_on_steps(e, job, now, member, units, paid, trust)
            elif len(units) == 1:
                estimate_alone(e, job, now, member, units[0], paid, trust)
            else:
                for action in range(len(paid)):
                    paid[action], trust[action] = estimate_together(e, job, now, s, member, units, action)
            for action in range(len(paid)):
                is_known = abs(paid[action]) < np.inf and trust[action] >= 0
                paid[action], trust[action] = (
                    (paid[action] * per_dollar, trust[action]) if is_known else (0.0, 0.0)
                )
