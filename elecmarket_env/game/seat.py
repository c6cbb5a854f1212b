"""What a bidding agent is told about its place in a game."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats, as_floats
from .._core.errors import InputError, brief


@dataclass(frozen=True, eq=False)
class Seat:
    """One agent's place in a game. It holds nothing about the rivals. Get one from `Game.seat`.

    Attributes:
        name: such as "genco_0".
        observation_space, action_space: Gymnasium spaces.
        low, high: the range of each number in the agent's bid.
        is_markup: which of these numbers are markups (or markdowns, or prices) on energy.
        reward_scale: the dollars in a reward of 1.
        seeds: one per independent run that the agent is to hold.
        rounds: how long training will last, if that is known.
        lmp_bin_width: $/MWh, if it observes prices in bins.
        markup_on: what its markups raise, as in the scenario's setting.
        at_cost: where it bids prices in $/MWh, the bid that comes nearest to its true cost. Otherwise None.
        through_time: whether rounds are periods in order, so that an observation tells of the next round.
    """

    name: str
    observation_space: spaces.Space[Any]
    action_space: spaces.Space[Any]
    low: Floats
    high: Floats
    is_markup: Array
    reward_scale: float = 1.0
    seeds: tuple[int, ...] = (0,)
    rounds: int | None = None
    lmp_bin_width: float | None = None
    markup_on: str = "intercept"
    at_cost: Floats | None = None
    through_time: bool = False

    @property
    def seed(self) -> int:
        """The seed of the first run, which is the only one unless the agent takes batches."""
        return self.seeds[0]

    def action_for(self, bid: ArrayLike) -> Any:
        """The action nearest to a bid. One number stands for every markup or price, and 0 for the rest."""
        value = as_floats(bid, "bid")
        if value.shape not in ((), self.low.shape) or not np.isfinite(value).all():
            raise InputError(
                f"The bid of {self.name} must be 1 or {len(self.low)} numbers, got {brief(bid)}."
            )
        share = ((value if value.ndim else value * self.is_markup) - self.low) / (self.high - self.low)
        share = np.clip(share, 0, 1)
        if isinstance(self.action_space, spaces.Box):
            return 2 * share - 1
        if isinstance(self.action_space, spaces.Discrete):
            return round(float(share[0]) * (int(self.action_space.n) - 1))
        assert isinstance(self.action_space, spaces.MultiDiscrete)
        return np.rint(share * (self.action_space.nvec - 1)).astype(np.int64)
