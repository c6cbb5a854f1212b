"""Users' bids and actions, checked and laid out as (batch, agent * entry)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_floats, first_true
from .._core.errors import InputError
from ..clearing.arguments import Arguments
from ..rules.bid_space import take_actions
from .design import Design, Round


def as_rows(design: Design, value: object, name: str) -> tuple[Floats, bool]:
    """Bids or actions as rows, and whether they came with a batch axis."""
    array, shape = as_floats(value, name), design.bid_shape
    if array.ndim == 3 and array.shape[1:] == (*shape, 1):
        array = array[..., 0]
    if shape not in (array.shape, array.shape[1:]):
        raise InputError(
            f"{name} has shape {array.shape}, but there are {shape[0]} agents: "
            f"it must be {shape}, or that with a batch axis in front."
        )
    return np.array(array.reshape(-1, math.prod(shape)), order="C"), array.shape != shape


def as_bids(design: Design, bids: ArrayLike | None) -> tuple[Floats, bool]:
    """As `as_rows`. Any bid is allowed that leaves no curve falling, and None stands for those at cost."""
    if bids is None:
        return design.bids_at_cost[None].copy(), False
    rows, batched = as_rows(design, bids, "bids")
    low, high = bid_limits(design)
    if (bad := ~((rows >= low) & (rows <= high))).any():
        member, j = first_true(bad)
        raise InputError(_complaint(design, "bid", rows, member, j, f"from {low[j]:g} to {high[j]:g}"))
    return rows, batched


def bid_limits(design: Design) -> tuple[Floats, Floats]:
    """The lowest and highest bids that can be played, whatever the range of actions."""
    space, bidding = design.bid_space, design.bidding
    low, high = np.minimum(space.low.ravel(), -1e6), np.maximum(space.high.ravel(), 1e6)
    low[bidding.entry[bidding.slope_gain > 0]], high[bidding.entry[bidding.slope_gain < 0]] = -1, 1
    shares = space.withholding_of_unit[space.withholding_of_unit >= 0]
    low[shares], high[shares] = 0, 1
    design.limit_bids(low, high)
    return low, high


def decode(design: Design, actions: Floats, bids: Floats) -> None:
    """Write the bids that rows of actions stand for, unless any action is out of its space."""
    space = design.bid_space
    bad = take_actions(space, actions, bids)
    if bad >= 0:
        member, j = divmod(bad, actions.shape[1])
        top = space.levels.flat[j] - 1
        rule = "a number from -1 to 1" if space.continuous else f"a whole number from 0 to {top}"
        raise InputError(_complaint(design, "action", actions, member, j, rule))


def play_once(design: Design, bids: ArrayLike | None, load: ArrayLike | None) -> tuple[Round, bool]:
    """The round of `Game.play`, and whether either argument had a batch axis."""
    arguments = Arguments(design.scenario.case)
    demand = None if load is None else arguments.load(load)
    rows, batched = as_bids(design, bids)
    if batched:
        arguments.note_size("bids", len(rows))
    played = design.new_round(1 if arguments.size is None else arguments.size, demand is not None)
    played.bids[:] = rows
    if bids is None:
        played.offer_at_cost()
    if demand is not None:
        played.set_demand(demand)
    played.play()
    return played, arguments.size is not None


def _complaint(design: Design, what: str, values: Floats, member: int, j: int, rule: str) -> str:
    agent, entry = divmod(j, design.bid_space.low.shape[1])
    place = f" (entry {entry})" if len(design.bid_shape) > 1 else ""
    place += f" in batch member {member}" if len(values) > 1 else ""
    return (
        f"The {what} of {design.scenario.agents[agent]}{place} is {values[member, j]:g}: it must be {rule}."
    )
