"""Calling the hooks of users' rules on a round."""

from collections.abc import Collection, Sequence
from copy import deepcopy
from typing import Any

from gymnasium import spaces

from .._core.arrays import Array
from .._core.errors import InputError, brief
from ..clearing.offers import Offers
from .curves import SLACK, checked_offers, refuse
from .played import Played
from .results import as_observations, as_result, as_space, hooks_of, name_of
from .rule import Rule

HOOKS = ("offers", "prices", "payments", "observation_space", "observe")


class Hooks:
    """The hooks of a game's rules, by kind and in the order of the rules. `played` is a `Round`."""

    def __init__(self, rules: Sequence[object], game: Any) -> None:
        for rule in rules:
            if not isinstance(rule, Rule):
                raise InputError(f"rules: {brief(rule)} is not a Rule. Derive its class from em.Rule.")
        self.game, self._defined = game, [hooks_of(rule, Rule, HOOKS) for rule in rules]
        self.offers, self.prices, self.payments, self.observe = (
            [hooks[name] for hooks in self._defined if name in hooks]
            for name in ("offers", "prices", "payments", "observe")
        )
        self._spaces: list[spaces.Space[Any]] = []

    def refuse(self, kinds: Collection[str], reason: str) -> None:
        """Raise if any rule has a hook of these kinds. `reason` is the rest of a sentence about the hook."""
        for kind in kinds:
            for hook in getattr(self, kind):
                raise InputError(f"{name_of(hook)} {reason}")

    def change_offers(self, played: Any) -> None:
        for hook in self.offers:
            curves = hook(Played(played, cleared=False))
            try:
                offers = checked_offers(curves, self.game.scenario.case, len(played.bids))
                self._check_limits(offers, played.conditions)
            except InputError as error:
                raise InputError(f"{name_of(hook)} returned what cannot be cleared: {error}") from None
            played.job.offers = offers

    def change_prices(self, played: Any) -> None:
        """Each hook sees the round as settled at the prices so far."""
        paid = played.accounts.unit_price
        for hook in self.prices:
            paid[:] = as_result(hook, hook(Played(played)), paid.shape, "[copy, unit]", played.job.status)
            played.settle()

    def add_payments(self, played: Any) -> None:
        shape = played.accounts.payments.shape
        for hook in self.payments:
            played.pay(as_result(hook, hook(Played(played)), shape, "[copy, agent]", played.job.status))

    def change_spaces(self) -> None:
        """Replace the game's observation spaces, rule by rule."""
        by_agent = self.game.observation_spaces
        for hooks in self._defined:
            space = next(iter(by_agent.values()))
            if hook := hooks.get("observation_space"):
                if "observe" not in hooks:
                    raise InputError(
                        f"{name_of(hook)} needs the hook `observe` beside it, to fill that space."
                    )
                space = as_space(hook, hook(self.game))
                by_agent.update({name: deepcopy(space) for name in by_agent})
            self._spaces += [space] * ("observe" in hooks)

    def change_observations(self, played: Any, seen: Array) -> Array:
        for hook, space in zip(self.observe, self._spaces):
            result = hook(Played(played, observations=seen))
            seen = as_observations(hook, result, space, seen.shape[:2], played.job.status)
        return seen

    def _check_limits(self, offers: Offers, now: Any) -> None:
        """A rule may narrow a unit's range, or switch off a unit that is not storage."""
        case, is_store = self.game.scenario.case, self.game.scenario.layout.ownership.is_store
        is_on = (offers.pmin != 0) | (offers.pmax != 0) | is_store
        refuse(is_on & (offers.pmax > now.pmax + SLACK), case, "pmax", "is above what it can produce")
        refuse(is_on & (offers.pmin < now.pmin - SLACK), case, "pmin", "is below what it can produce")
