"""The rules of a game: bid formats, pricing, payments and observations, built in or a user's own."""

from .curves import OfferCurves
from .played import Played
from .rule import Rule

__all__ = ["OfferCurves", "Played", "Rule"]
