"""Spot rounds on the DC network, for a kernel to play. They call the entries that `Round.play` calls."""

import numpy as np

from .._core.arrays import Bits, Matrix
from .._core.indirect import address_of_entry, address_of_pack, call_entry
from .._core.jit import IS_TUNED, inlined, kernel
from .._core.pack import Pack
from .._core.vectors import copy
from ..clearing.dc.batch import WAITING, search_members
from ..clearing.dc.groups.batch import clear_groups
from ..clearing.dc.member import Routes
from ..clearing.job import Job
from ..rules.bid_formats import Bidding, make_offers
from ..rules.conditions import Conditions, Demand, split_demand, vary_demand
from ..rules.observation import Observation, observe
from ..rules.settlement import Accounts, Settlement, price_units, settle
from .design import Design
from .spot import Spot


class Steps(Pack):
    """The addresses of the entries, and of the solver's memory. All are 0 unless `can_be_compiled`."""

    vary_demand: int
    split_demand: int
    make_offers: int
    clear_groups: int
    search_members: int
    group: int
    workspace: int
    start: int
    price_units: int
    settle: int
    observe: int


class CompiledRound(Pack):
    """Room for a batch of rounds. Fill `bids` and `streams`, then call `play_round`."""

    steps: Steps
    is_random: int
    streams: Bits
    demand: Demand
    now: Conditions
    bidding: Bidding
    bids: Matrix
    job: Job
    settlement: Settlement
    accounts: Accounts
    observation: Observation
    frames: Matrix  #: what the round leaves for observations to pick from
    unpicked: Matrix


def can_be_compiled(design: Design) -> bool:
    """Whether every step of a round is a kernel."""
    hooks = design.hooks
    is_plain = not (design.has_payments or hooks.offers or hooks.prices or hooks.observe or design.chronology)
    return IS_TUNED and type(design) is Spot and design.market.flow == "dc" and is_plain


def new_compiled_round(design: Design, size: int, at_cost: bool) -> CompiledRound:
    """Unless `can_be_compiled`, `play_round` always declines it."""
    is_random = design.scenario.settings.has_random_load
    played = design.new_round(size, is_random)
    if at_cost:
        played.offer_at_cost()
    c = CompiledRound(
        steps=Steps(**dict.fromkeys(Steps.__annotations__, 0)),
        is_random=is_random,
        streams=np.zeros(size, np.uint64),
        demand=design.demand,
        now=played.conditions,
        bidding=played.bidding,
        bids=played.bids,
        job=played.job,
        settlement=design.settlement,
        accounts=played.accounts,
        observation=design.observation.replace(picks=np.zeros(0)),
        frames=np.zeros((size, design.observation.frame_size)),
        unpicked=np.zeros((size, 0)),
    )
    if can_be_compiled(design):
        c.steps = _steps_of(c, design.market.engine.solver.new_routes(c.job.offers.price.shape[2]))
    return c


def _steps_of(c: CompiledRound, routes: Routes) -> Steps:
    seen = c.observation, c.job, c.now, c.accounts, c.bids, c.frames, False, c.unpicked
    steps = Steps(
        vary_demand=address_of_entry(vary_demand, c.demand, c.streams, c.now.demand) if c.is_random else 0,
        split_demand=address_of_entry(split_demand, c.demand, c.now),
        make_offers=address_of_entry(make_offers, c.bidding, c.bids, c.now, c.job.offers),
        clear_groups=address_of_entry(clear_groups, routes.group, c.job, 0, 1)
        if routes.has_quick_route
        else 0,
        search_members=address_of_entry(search_members, routes.workspace, routes.start, c.job, 0, 1),
        **{name: address_of_pack(getattr(routes, name)) for name in ("group", "workspace", "start")},
        price_units=address_of_entry(price_units, c.settlement.pricing, c.job, c.accounts),
        settle=address_of_entry(settle, c.settlement, c.job, c.accounts, 0.0),
        observe=address_of_entry(observe, *seen),
    )
    vars(steps)["kept_alive"] = routes
    return steps


@inlined
def clear(steps: Steps, job: Job) -> None:
    """By the two compiled routes of `DcSolver.run`. Only that can finish a member that is not OPTIMAL."""
    size, first = len(job.status), 0
    for member in range(size):
        job.status[member] = WAITING
    if steps.clear_groups and not call_entry(steps.clear_groups, (steps.group, job, 0, size)):
        return
    while first < size:
        first = call_entry(steps.search_members, (steps.workspace, steps.start, job, first, size)) + 1


@kernel
def play_round(c: CompiledRound) -> bool:
    """conditions -> offers -> clearing -> prices -> payments -> observations

    Returns False if the rounds are left to `Round.play`. So is any member whose status is not OPTIMAL.
    """
    steps, job = c.steps, c.job
    if not steps.settle:
        return False
    if c.is_random:
        for member in range(len(c.streams)):
            copy(c.now.demand[member], c.demand.mean, len(c.demand.mean))
        call_entry(steps.vary_demand, (c.demand, c.streams, c.now.demand))
        call_entry(steps.split_demand, (c.demand, c.now))
    call_entry(steps.make_offers, (c.bidding, c.bids, c.now, job.offers))
    clear(steps, job)
    call_entry(steps.price_units, (c.settlement.pricing, job, c.accounts))
    call_entry(steps.settle, (c.settlement, job, c.accounts, 0.0))
    call_entry(steps.observe, (c.observation, job, c.now, c.accounts, c.bids, c.frames, False, c.unpicked))
    return True
