"""The cleared market that an analysis is about."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import InputError, suggest
from ..clearing import Market
from ..clearing.job import Job
from ..clearing.sensitivity import Sensitivity, new_sensitivity
from ..game import Game
from ..game.game import as_game
from ..markets.arguments import play_once
from ..markets.spot import SpotRound
from ..scenarios.scenario import ScenarioSource

Subject = Game | Market | ScenarioSource
OFFER_ARGUMENTS = ("intercept", "slope", "pmin", "pmax", "block_price", "block_size", "reactive_load")


@dataclass(frozen=True)
class Point:
    market: Market
    job: Job
    batched: bool
    game: Game | None = None
    played: SpotRound | None = None

    def differentiate(self, dispatch: bool = False, load: bool = False) -> Sensitivity:
        """At all buses."""
        case = self.market.case
        out = new_sensitivity(case, len(self.job.status), np.arange(len(case.buses)), dispatch, load)
        self.market.engine.differentiate(self.job, out)
        return out

    def unbatch(self, values: dict[str, Any]) -> dict[str, Any]:
        """Without the batch axis, if no argument had one."""
        if self.batched:
            return values
        return {
            name: self.unbatch(value) if isinstance(value, dict) else None if value is None else value[0]
            for name, value in values.items()
        }


def clear_point(
    subject: Subject, bids: ArrayLike | None, load: ArrayLike | None, offers: dict[str, Any]
) -> Point:
    """A game is played with bids, and a bare market is cleared with the arguments of `Market.clear`."""
    if isinstance(subject, Market):
        if bids is not None:
            raise InputError(
                "A Market has no agents, so it takes no bids. Pass intercept=..., or use a Game."
            )
        for name in offers:
            if name not in OFFER_ARGUMENTS:
                raise InputError(f"A Market takes no argument {name!r}. {suggest(name, OFFER_ARGUMENTS)}")
        return Point(subject, *subject.engine.solve(load, **offers))
    if offers:
        raise InputError(
            f"{next(iter(offers))}= is not for a scenario or a Game. Pass offers with a Market, "
            "and settings with Game(scenario, ...)."
        )
    game = as_game(subject)
    game.design.check_one_clearing("This analysis")
    played, batched = play_once(game.design, bids, load)
    assert isinstance(played, SpotRound)
    return Point(game.market, played.job, batched, game, played)
