"""What agents see of past rounds: prices, the total load and their own output. Never a rival's bid.

Each round leaves a frame: [0, LMPs at the observed buses, total load, each agent's output].
An observation picks entries from the latest frames, and pads with the leading zero.
"""

from statistics import NormalDist
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats, Index, Vector
from .._core.jit import entry, inlined
from .._core.pack import Pack
from .._core.vectors import clip
from ..clearing.job import Job
from ..clearing.offers import row_of
from ..grid import Case
from .demand import Conditions, Demand, total_and_sd
from .roster import Roster
from .settings import Rules
from .settlement import DISPATCH, Books

BOUND = 10.0  #: continuous observations are cut off here
NUDGE = 1e-6  #: of a bin's width. A price on an edge is in the upper bin, whatever its rounding error


class Sight(Pack):
    buses: Index
    price_unit: float  #: $/MWh: the width of a bin, or the scale of a continuous price
    last_bin: int  #: -1 if continuous
    load_edges: Vector
    load_unit: float
    output_unit: Vector  #: MW per agent; empty unless continuous
    frame_size: int
    history: int
    picks: Index  #: agent by agent, the entries of the frames that make its observation


def new_sight(
    case: Case, roster: Roster, rules: Rules, demand: Demand, price_unit: float, output_unit: Floats
) -> tuple[Sight, spaces.Space[Any]]:
    """The rules for observing, and the space, which is the same for all agents."""
    continuous = rules.observation == "continuous"
    seen = [_buses_seen(case, roster.owners[name], rules) for name in roster.agents]
    buses, width = np.unique(np.concatenate(seen)), max(map(len, seen))
    load_entry, frame_size = 1 + len(buses), 2 + len(buses) + len(seen) * continuous
    with_load = continuous or "load" in rules.observation
    picks = [
        [*np.pad(1 + np.searchsorted(buses, own), (0, width - len(own)))]
        + [load_entry] * with_load
        + [load_entry + 1 + agent] * continuous
        for agent, own in enumerate(seen)
    ]
    total, sd = total_and_sd(demand)
    quantiles = [NormalDist().inv_cdf(k / rules.load_bins) for k in range(1, rules.load_bins)]
    sight = Sight(
        buses=buses,
        price_unit=price_unit,
        last_bin=-1 if continuous else rules.lmp_bins - 1,
        load_edges=total + sd * np.array(quantiles) if with_load else np.zeros(0),
        load_unit=max(abs(total), 1.0),
        output_unit=output_unit if continuous else np.zeros(0),
        frame_size=frame_size,
        history=rules.history,
        picks=(np.array(picks)[:, None] + frame_size * np.arange(rules.history)[:, None]).ravel(),
    )
    if continuous:
        return sight, spaces.Box(-BOUND, BOUND, (len(picks[0]) * rules.history,), np.float32)
    sizes = [rules.lmp_bins] * width + [rules.load_bins] * with_load
    return sight, spaces.MultiDiscrete(sizes * rules.history)


def _buses_seen(case: Case, units: tuple[int, ...], rules: Rules) -> Array:
    if rules.observation == "load_bins":
        return np.zeros(0, int)
    if rules.observed_buses == "all":
        return np.flatnonzero(case.buses.in_service)
    return np.unique(case.units.bus[list(units)])


@inlined
def write_frame(s: Sight, job: Job, now: Conditions, books: Books, member: int, frame: Floats) -> None:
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
        output = books.accounts[DISPATCH, member, agent] / s.output_unit[agent]
        frame[2 + count + agent] = clip(output, -BOUND, BOUND)


@entry
def observe(
    s: Sight, job: Job, now: Conditions, books: Books, frames: Floats, opening: bool, out: Array
) -> None:
    """Put this round's frame in front of the older ones, and write `out`, which is (batch, agent, entry).

    The opening round fills the whole history. A round that did not clear repeats the last frame.
    """
    size, count, flat = s.frame_size, len(s.picks), out.flat
    for member in range(len(frames)):
        past = frames[member]
        for j in range(len(past) - 1, size - 1, -1):
            past[j] = past[j - size]
        if job.status[member] == 0:
            write_frame(s, job, now, books, member, past)
        for j in range(size, len(past) if opening else 0):
            past[j] = past[j - size]
        for j in range(count):
            flat[member * count + j] = past[s.picks[j]]
