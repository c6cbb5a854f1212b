"""Bidders that do not learn."""

import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats
from .._core.documents import Settings
from .._core.errors import InputError
from .._core.jit import entry
from .._core.random import uniform
from ..game import Seat
from .base import BatchAgent, levels_of


class FixedMarkup(BatchAgent):
    """Always the same markup (for a buyer, markdown), with nothing withheld.

    Options:
        markup (0.2): within the scenario's range. With discrete actions, the nearest one is taken,
            with a warning if it differs. Where bids are prices, it bids its mean cost raised by this share.
    """

    kind = "fixed_markup"

    class Options(Settings):
        markup: float = 0.2

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        markup = getattr(self.options, "markup", 0.0)
        if seat.at_cost is not None:
            self._action = self._action_near(
                seat.at_cost + markup * (-1 if seat.name.startswith("buyer") else 1) * abs(seat.at_cost)
            )
            return
        low, high = seat.low[seat.is_markup], seat.high[seat.is_markup]
        if (markup < low).any() or (markup > high).any():
            raise InputError(
                f"{self.kind}: {seat.name} cannot bid a markup of {markup:g}, because the scenario allows "
                f"{low[0]:g} to {high[0]:g}."
            )
        self._action = np.asarray(seat.action_for(markup))[None]
        if not isinstance(seat.action_space, spaces.Box):
            share = self._action[0] / (np.array(levels_of(seat, self.kind)) - 1)
            for nearest in (seat.low + share * (seat.high - seat.low))[seat.is_markup][:1]:
                if abs(nearest - markup) > 1e-6:
                    self._lacks_action(markup, nearest)

    def _action_near(self, prices: Floats) -> Array:
        seat, action = self.seat, np.asarray(self.seat.action_for(prices))
        is_box = isinstance(seat.action_space, spaces.Box)
        share = (action + 1) / 2 if is_box else action / (np.array(levels_of(seat, self.kind)) - 1)
        nearest = seat.low + share * (seat.high - seat.low)
        if abs(nearest - prices)[worst := abs(nearest - prices).argmax()] > 1e-6:
            warnings.warn(
                f"No action of {seat.name} is a price of {prices[worst]:g}, so it bids {nearest[worst]:g}. "
                "To bid it exactly, change the range or num_actions, or set actions = 'continuous'.",
                stacklevel=3,
            )
        return action[None]

    def _lacks_action(self, markup: float, nearest: float) -> None:
        warnings.warn(
            f"No action is a markup of {markup:g}, so the fixed bidder bids {nearest:g}. "
            "To bid it exactly, change num_actions or set actions = 'continuous'.",
            stacklevel=3,
        )

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        return self._action.repeat(len(observations), axis=0)


class AtCost(FixedMarkup):
    """Offers its true curve."""

    kind = "at_cost"

    class Options(Settings):
        pass

    def _lacks_action(self, markup: float, nearest: float) -> None:
        raise InputError(
            f"at_cost: none of the actions of {self.seat.name} is a markup of 0. Change num_actions or "
            "the range of markups, or leave it out of `strategic`."
        )


class RandomBidder(BatchAgent):
    """Draws each action evenly from its space, in evaluation too."""

    kind = "random"

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        space, draws = self.seat.action_space, np.empty((len(observations), len(self.seat.low)))
        draw(self._streams, draws)
        if isinstance(space, spaces.Box):
            return (2 * draws - 1).astype(np.float32)
        actions = (draws * levels_of(self.seat, self.kind)).astype(np.int64)
        return actions.reshape(len(actions), *(space.shape or ()))


@entry
def draw(streams: Array, draws: Floats) -> None:
    for i in range(len(draws)):
        for j in range(draws.shape[1]):
            draws[i, j] = uniform(streams, i % len(streams))
