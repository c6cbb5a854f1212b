"""What a hook is told about a batch of rounds."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats
from .._core.errors import InputError
from ..clearing import Clearing
from .curves import OfferCurves, checked_offers, curves_of
from .settlement import FIELDS


class Played:
    """A batch of rounds, as far as it has been played. Every array is read-only, and has the copy as its
    first axis. The next round writes over them.

    Once the market has cleared, it also has every attribute of an `Outcome`: `clearing`, `dispatch`,
    `revenue`, `profit` and so on. In a copy that did not clear, these mean nothing, and whatever a hook
    returns for it is ignored.

    Attributes:
        game: the `Game`.
    """

    def __init__(self, played: Any, cleared: bool = True, observations: Array | None = None) -> None:
        self.game, self._round, self._cleared = played.design.hooks.game, played, cleared
        self._observations = observations

    @property
    def bids(self) -> Floats:
        """[copy, *game.bid_shape]"""
        return _read_only(self._round.bids.reshape(-1, *self.game.bid_shape))

    @property
    def load(self) -> Floats:
        """MW by [copy, bus], the price-sensitive share included."""
        load = self._round.load
        return np.broadcast_to(load, (len(self._round.bids), load.shape[1]))

    @property
    def is_real_time(self) -> bool:
        """Whether the rows are real-time periods. Of two settlements, `offers` and `prices` act on both."""
        return bool(self._round.is_real_time)

    @cached_property
    def offers(self) -> OfferCurves:
        """The curves that the bids stand for, as rules have changed them so far."""
        self._round.check_offers_are_known("played.offers")
        return curves_of(self._round.job.offers, len(self._round.bids))

    @cached_property
    def offers_at_cost(self) -> OfferCurves:
        """The curves that everyone would offer at cost in these rounds."""
        self._round.check_offers_are_known("played.offers_at_cost")
        return curves_of(self._round.offers_at_cost(), len(self._round.bids))

    @cached_property
    def clearing(self) -> Clearing:
        self._check_cleared("clearing")
        clearing = copy(self._round.clearing())
        vars(clearing).update(
            {k: _read_only(v) for k, v in vars(clearing).items() if isinstance(v, np.ndarray)}
        )
        return clearing

    @property
    def observations(self) -> Array:
        """[copy, agent, entry]: what agents would see but for this hook."""
        if self._observations is None:
            raise InputError("played.observations is known only in the hook `observe`.")
        return _read_only(self._observations)

    def clear(self, offers: OfferCurves) -> Clearing:
        """What the same loads would clear to with other offers. The rounds themselves do not change."""
        self._round.check_offers_are_known("played.clear")
        try:
            checked = checked_offers(offers, self.game.scenario.case, len(self._round.bids))
        except InputError as error:
            raise InputError(f"played.clear: {error}") from None
        return self._round.clear_instead(checked)

    def __getattr__(self, name: str) -> Floats:
        if name not in FIELDS:
            known = ", ".join(["game", "bids", "load", "offers", "offers_at_cost", "clearing", *FIELDS])
            raise AttributeError(f"played has no {name!r}. It has {known}.")
        self._check_cleared(name)
        return _read_only(self._round.accounts.field(name))

    def _check_cleared(self, name: str) -> None:
        if not self._cleared:
            raise InputError(
                f"played.{name} is not known in the hook `offers`, which comes before the clearing."
            )


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
