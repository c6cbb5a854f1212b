"""What wrappers add to a round: more to observe, more info, or a change of the reward."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats
from ..analysis.marginal_profit import Nudger
from ..analysis.shares import PARTS, new_holdings, sum_parts, sum_shares
from ..clearing.sensitivity import new_sensitivity
from ..game import Game
from ..game.observation import BOUND
from ..game.round import Round

BINS = 5  #: of a part or a share, where observations are in bins


class Explainer:
    """The decomposition of the latest round, shared by all additions. A failed round has zeros."""

    def __init__(self, game: Game, size: int, with_derivatives: bool) -> None:
        game.scenario.settings._refuse_a_day("The price decomposition behind this wrapper")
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

    def explain(self, played: Round) -> None:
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
        levels, nudger = self.played.rulebook.levers.levels, Nudger(self.played, self._s)
        slopes = np.zeros((len(self.share), *levels.shape))
        for agent, number in np.argwhere(levels).tolist():
            *_, profit, agree = nudger.slopes(agent * levels.shape[1] + number)
            slopes[:, agent, number] = np.where(agree, profit[:, agent], 0.0)
        return slopes


@dataclass
class Step:
    """A round on its way to the agents. The rewards of an opening round are never paid."""

    explainer: Explainer
    opening: bool
    observations: Array
    rewards: Floats
    info: dict[str, Floats]


@dataclass
class Addition:
    def space(self, space: Any) -> spaces.Space[Any]:
        return space

    def apply(self, step: Step) -> None:
        raise NotImplementedError


@dataclass
class DecompositionInInfo(Addition):
    def apply(self, step: Step) -> None:
        step.info["lmp_share"] = step.explainer.share
        step.info |= {
            f"lmp_{name}": part for name, part in zip(PARTS, np.moveaxis(step.explainer.parts(), -1, 0))
        }


@dataclass
class DecompositionInObservations(Addition):
    """Each part as a fraction of the price, and then the agent's own share."""

    def space(self, space: Any) -> spaces.Space[Any]:
        if isinstance(space, spaces.Box):
            return spaces.Box(-BOUND, BOUND, (space.shape[0] + len(PARTS) + 1,), np.float32)
        return spaces.MultiDiscrete([*space.nvec, *[BINS] * (len(PARTS) + 1)])

    def apply(self, step: Step) -> None:
        parts, share = step.explainer.parts(), step.explainer.share[..., None]
        price = abs(parts.sum(axis=2, keepdims=True))
        fractions = parts / np.where(price < 1e-9, np.inf, price)
        if step.observations.dtype.kind == "f":
            more = np.clip(np.concatenate([fractions, share], axis=2), -BOUND, BOUND)
        else:  # parts to the nearest half from -1 to 1, and the share to the nearest quarter from 0 to 1
            more = np.clip(
                np.floor(np.concatenate([2 * fractions + 2, 4 * share], axis=2) + 0.500001), 0, BINS - 1
            )
        step.observations = np.concatenate([step.observations, more.astype(step.observations.dtype)], axis=2)


@dataclass
class PotentialShaping(Addition):
    weight: float
    discount: float
    potential: Any = field(default=0.0, repr=False)

    def apply(self, step: Step) -> None:
        """r += discount * potential(s') - potential(s)"""
        potential = self.weight * step.explainer.share
        step.rewards += self.discount * potential - self.potential
        self.potential = potential


@dataclass
class MarketPowerPenalty(Addition):
    weight: float

    def apply(self, step: Step) -> None:
        step.rewards -= self.weight * step.explainer.share


@dataclass
class MarginalProfitBonus(Addition):
    weight: float
    bids: Any = field(default=0.0, repr=False)

    def apply(self, step: Step) -> None:
        """r += weight * (d profit / d bid) . (bid - last bid) / reward_scale"""
        played = step.explainer.played
        bids = played.bids.reshape(*step.rewards.shape, -1).copy()
        if not step.opening:
            gain = (step.explainer.marginal_profit() * (bids - self.bids)).sum(axis=2)
            step.rewards += self.weight * gain / played.rulebook.settlement.reward_scale
        self.bids = bids
