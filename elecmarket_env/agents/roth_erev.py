"""Roth-Erev learning, as modified for power auctions by Nicolaisen, Petrov and Tesfatsion (2001)."""

from typing import Any

from pydantic import Field

from .._core.arrays import Array, Floats
from .._core.documents import Settings
from .._core.errors import InputError
from ..game import Seat
from .learner import ROTH_EREV
from .tabular import DiscreteLearner


class RothErev(DiscreteLearner):
    """Draws actions in proportion to their propensities, and ignores observations.

    In evaluation it takes the action of highest propensity.

    Options:
        recency (0.01): the share of every propensity that is forgotten in a round.
        experimentation (0.01): the share of a reward that the chosen action does not get.
        initial (10): every action's first propensity, in units of reward.
    """

    kind, _rule = "roth_erev", ROTH_EREV

    class Options(Settings):
        recency: float = Field(0.01, ge=0, lt=1)
        experimentation: float = Field(0.01, ge=0, lt=1)
        initial: float = Field(10.0, gt=0, le=1e12)

    def __init__(self, seat: Seat, **options: Any) -> None:
        super().__init__(seat, **options)
        if self.options.experimentation > self.options.recency * (self._choices - 1):
            raise InputError(
                f"roth_erev: with {self._choices} actions, an experimentation above {self._choices - 1} "
                "times the recency makes actions gain by not being chosen. Lower it, or raise recency."
            )
        self._set_weights(self.options.initial)

    @property
    def propensities(self) -> Floats:
        """[run, action], with one axis per number of the action."""
        return self._weights().reshape(-1, *self._levels).copy()

    def _rates(self) -> dict[str, Any]:
        return {"recency": self.options.recency, "experimentation": self.options.experimentation}

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"propensities": self._weights()}

    def _restore(self, arrays: dict[str, Array]) -> None:
        super()._restore(arrays)
        self._set_weights(arrays["propensities"])
