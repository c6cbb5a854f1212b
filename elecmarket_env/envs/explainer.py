"""The price decomposition of an environment's rounds, in room that is used again."""

import numpy as np

from .._core.arrays import Floats
from ..analysis.marginal_profit import Nudger
from ..analysis.shares import PARTS, new_holdings, sum_parts, sum_shares
from ..clearing.sensitivity import new_sensitivity
from ..game import Game
from ..markets.spot import SpotRound
from ..rules.observation import BOUND


class Explainer:
    """The decomposition of the latest round, shared by all wrappers. A failed round has zeros."""

    def __init__(self, game: Game, size: int, with_derivatives: bool) -> None:
        case = game.scenario.case
        owned = [game.scenario.owners[name] for name in game.agents]
        self._holdings = held = new_holdings(
            case, owned, np.arange(len(case.buses)) if with_derivatives else None
        )
        self._s = new_sensitivity(case, size, held.buses, dispatch=with_derivatives, load=False)
        self._is_buyer = case.units.is_buyer.astype(np.int64)
        self._mean_at_own = np.zeros((len(owned), len(held.buses)))
        for agent, places in enumerate(np.split(held.places, held.first_place[1:-1])):
            self._mean_at_own[agent, places] = 1 / len(places)

    def explain(self, played: SpotRound) -> None:
        self.played = played
        played.differentiate(self._s)
        self.share = np.empty((len(played.bids), len(self._mean_at_own)))
        sum_shares(played.job, self._s, self._holdings, BOUND, self.share)

    def parts(self) -> Floats:
        """[env, agent, part]: the mean over the agent's buses, in $/MWh."""
        parts = np.empty((*self._s.scarcity.shape, len(PARTS)))
        sum_parts(self.played.job, self._s, self._is_buyer, parts)
        return self._mean_at_own @ np.nan_to_num(parts, copy=False)

    def marginal_profit(self) -> Floats:
        """[env, agent, number]: the derivative of each agent's profit with respect to its own bid."""
        levels, nudger = self.played.design.bid_space.levels, Nudger(self.played, self._s)
        slopes = np.zeros((len(self.share), *levels.shape))
        for agent, number in np.argwhere(levels).tolist():
            *_, profit, agree = nudger.slopes(agent * levels.shape[1] + number)
            slopes[:, agent, number] = np.where(agree, profit[:, agent], 0.0)
        return slopes
