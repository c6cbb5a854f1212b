"""How the rounds of an episode follow one another."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats
from .design import Design, Round


class Timeline:
    """Rounds that stand alone: nothing carries over, and at most the load is drawn anew.

    Attributes:
        is_chronological: whether rounds are periods in order, so that only whole episodes give fair means.
        varies: whether the conditions of rounds can differ.
        stores_idle: set it to keep all storage at 0 MW.
    """

    is_chronological = False
    has_storage_agents = False

    def __init__(self, design: Design, size: int) -> None:
        self.design, self.size, self.stores_idle = design, size, False
        self.is_random = design.scenario.is_random
        self.varies = self.is_random or self.is_chronological

    def choose(self, options: Mapping[str, Any]) -> None:
        """Take the options of a reset."""

    def restart(self, streams: Array) -> None:
        """Go to the start of an episode."""

    def prepare(self, played: Round, streams: Array | None, rounds_left: int) -> None:
        """Set the conditions of the next round. Without streams, no load is drawn."""
        if self.is_random:
            played.conditions.demand[:] = self.design.demand.mean
            played.vary_demand(streams)

    def carry_over(self, played: Round) -> None:
        """Move on from a round that was played."""

    def with_forecasts(self, observations: Array) -> Array:
        """Append what agents know of the coming rounds."""
        return observations

    def info(self) -> dict[str, Array]:
        return {}

    def state_dict(self) -> dict[str, Array]:
        """What carries over. These are not copies: write into them to resume."""
        return {}

    def state(self) -> Floats:
        """[member, entry], each scaled to about 1."""
        return np.zeros((self.size, 0))
