"""What agents see of past rounds: prices, the total load and their own output, or everyone's actions.

Each round leaves a frame: [0, LMPs at the observed buses, total load, each agent's output, the actions].
An observation picks entries from the latest frames, and pads with the leading zero.
"""

from statistics import NormalDist
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats, Index, Vector
from .._core.errors import InputError
from .._core.jit import entry, inlined
from .._core.pack import Pack
from .._core.vectors import clip
from ..clearing.job import Job
from ..clearing.offers import row_of
from ..scenarios import Scenario
from .bid_space import BidSpace
from .conditions import Conditions, Demand, total_and_sd
from .settlement import DISPATCH, Accounts

BOUND = 10.0  #: continuous observations are cut off here
NUDGE = 1e-6  #: of a bin's width. A price on an edge is in the upper bin, whatever its rounding error
MAX_ENTRIES = 10_000_000  #: in the observations of all agents together


class Observation(Pack):
    buses: Index
    price_unit: float  #: $/MWh: the width of a bin, or the scale of a continuous price
    last_bin: int  #: -1 if continuous
    load_edges: Vector
    load_unit: float
    output_unit: Vector  #: MW per agent; empty unless continuous
    bid_space: BidSpace
    shown_bids: Index  #: the entries whose actions all agents see
    frame_size: int
    history: int
    picks: Index  #: agent by agent, the entries of the frames that make its observation


def new_observation(
    scenario: Scenario, demand: Demand, bid_space: BidSpace, price_unit: float, output_unit: Floats
) -> tuple[Observation, spaces.Space[Any]]:
    """How agents observe, and the space, which is the same for all of them."""
    settings, agents = scenario.settings, len(scenario.agents)
    kind, history = settings.observation, settings.history
    continuous, with_load = kind == "continuous", kind == "continuous" or "load" in kind
    seen = [_buses_seen(scenario, *each) for each in zip(scenario.agents, units_in_view(scenario))]
    buses, width = np.unique(np.concatenate(seen)), max(map(len, seen)) + (kind == "none")
    shown = np.flatnonzero(bid_space.levels * (kind == "last_bids"))
    load_entry = 1 + len(buses)
    first_action = load_entry + 1 + agents * continuous
    picks = [
        [*np.pad(1 + np.searchsorted(buses, own), (0, width - len(own)))]
        + [load_entry] * with_load
        + [load_entry + 1 + agent] * continuous
        + [*range(first_action, first_action + len(shown))]
        for agent, own in enumerate(seen)
    ]
    entries, frame_size = len(picks[0]) * history, first_action + len(shown)
    if agents * entries > MAX_ENTRIES:
        raise InputError(
            f"history: {agents} agents would see {entries:,} numbers each, and the limit is {MAX_ENTRIES:,} "
            "in all. Shorten the history, or observe fewer buses."
        )
    total, sd = total_and_sd(demand)
    quantiles = [NormalDist().inv_cdf(k / settings.load_bins) for k in range(1, settings.load_bins)]
    observation = Observation(
        buses=buses,
        price_unit=price_unit,
        last_bin=-1 if continuous else settings.lmp_bins - 1,
        load_edges=total + sd * np.array(quantiles) if with_load else np.zeros(0),
        load_unit=max(abs(total), 1.0),
        output_unit=output_unit if continuous else np.zeros(0),
        bid_space=bid_space,
        shown_bids=shown,
        frame_size=frame_size,
        history=history,
        picks=(np.array(picks)[:, None] + frame_size * np.arange(history)[:, None]).ravel(),
    )
    if continuous or (len(shown) and bid_space.continuous):
        bound = BOUND if continuous else 1.0
        return observation, spaces.Box(-bound, bound, (entries,), np.float32)
    sizes = [1 if kind == "none" else settings.lmp_bins] * width + [settings.load_bins] * with_load
    return observation, spaces.MultiDiscrete([*sizes, *bid_space.levels.flat[shown]] * history)


def units_in_view(scenario: Scenario) -> list[list[int]]:
    """Each agent's units. One that has none, as a regulator, sees the market from the largest unit."""
    units, owners = scenario.case.units, scenario.owners
    return [owners[name] or [int(np.argmax(units.pmax * units.in_service))] for name in scenario.agents]


def _buses_seen(scenario: Scenario, agent: str, units: list[int]) -> Array:
    case, settings = scenario.case, scenario.settings
    if settings.observation in ("load_bins", "last_bids", "none"):
        return np.zeros(0, int)
    if settings.observed_buses == "all":
        return np.flatnonzero(case.buses.in_service)
    own = scenario.buses_of(agent)
    return own if len(own) else case.units.bus[units]


@inlined
def write_frame(
    s: Observation, job: Job, now: Conditions, accounts: Accounts, member: int, frame: Floats
) -> None:
    """A price's bin is floor(LMP / width), from 0 to the last. The load's counts the edges below it."""
    count, per_unit = len(s.buses), 1.0 / s.price_unit
    for i in range(count):
        price = job.lmp[member, s.buses[i]] * per_unit
        binned = np.floor(clip(price + NUDGE, 0.0, s.last_bin))
        frame[1 + i] = clip(price, -BOUND, BOUND) if s.last_bin < 0 else binned
    if len(s.load_edges):
        total = level = 0.0
        for megawatts in now.demand[row_of(now.demand, member)]:
            total += megawatts
        for edge in s.load_edges:
            level += total > edge
        frame[1 + count] = clip(total / s.load_unit, -BOUND, BOUND) if s.last_bin < 0 else level
    for agent in range(len(s.output_unit)):
        output = accounts.agents[DISPATCH, member, agent] / s.output_unit[agent]
        frame[2 + count + agent] = clip(output, -BOUND, BOUND)


@inlined
def write_actions(s: Observation, bids: Floats, frame: Floats) -> None:
    """The action nearest to each bid, at the end of the frame."""
    space, first = s.bid_space, s.frame_size - len(s.shown_bids)
    low, high, levels = space.low.flat, space.high.flat, space.levels.flat
    for i in range(len(s.shown_bids)):
        j = s.shown_bids[i]
        share = clip((bids[j] - low[j]) / (high[j] - low[j]), 0.0, 1.0)
        frame[first + i] = 2 * share - 1 if space.continuous else np.floor(share * (levels[j] - 1) + 0.5)


@entry
def observe(
    s: Observation,
    job: Job,
    now: Conditions,
    accounts: Accounts,
    bids: Floats,
    frames: Floats,
    opening: bool,
    out: Array,
) -> None:
    """Put this round's frame in front of the older ones, and write `out`, which is (batch, agent, entry).

    The opening round fills the whole history. A round that did not clear repeats the last prices.
    """
    size, count, flat = s.frame_size, len(s.picks), out.flat
    for member in range(len(frames)):
        past = frames[member]
        for j in range(len(past) - 1, size - 1, -1):
            past[j] = past[j - size]
        if job.status[member] == 0:
            write_frame(s, job, now, accounts, member, past)
        if len(s.shown_bids):
            write_actions(s, bids[member], past)
        for j in range(size, len(past) if opening else 0):
            past[j] = past[j - size]
        for j in range(count):
            flat[member * count + j] = past[s.picks[j]]
