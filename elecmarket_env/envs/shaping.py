"""The wrappers that use the price decomposition. `wrappers.py` says what each is for."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats
from ..analysis.marginal_profit import check_differentiable
from ..analysis.shares import PARTS
from ..game import Game
from ..rules.observation import BOUND
from .wrapper import Wrapper

BINS = 5  #: of a part or a share, where observations are in bins


class Explained(Wrapper):
    """In the hooks of these, `played` is a `Step`."""

    def setup(self, game: Game, num_envs: int) -> None:
        game.design.check_one_clearing("The price decomposition behind this wrapper")


@dataclass
class DecompositionInInfo(Explained):
    def info(self, played: Any) -> dict[str, Floats]:
        explained = played.explained()
        parts = {f"lmp_{name}": part for name, part in zip(PARTS, np.moveaxis(explained.parts(), -1, 0))}
        return {"lmp_share": explained.share} | parts


@dataclass
class DecompositionInObservations(Explained):
    """Each part as a fraction of the price, and then the agent's own share."""

    def observation_space(self, space: Any) -> spaces.Space[Any]:
        if isinstance(space, spaces.Box):
            return spaces.Box(-BOUND, BOUND, (space.shape[0] + len(PARTS) + 1,), np.float32)
        return spaces.MultiDiscrete([*space.nvec, *[BINS] * (len(PARTS) + 1)])

    def observations(self, observations: Array, played: Any) -> Array:
        parts, share = played.explained().parts(), played.explained().share[..., None]
        price = abs(parts.sum(axis=2, keepdims=True))
        fractions = parts / np.where(price < 1e-9, np.inf, price)
        if observations.dtype.kind == "f":
            more = np.clip(np.concatenate([fractions, share], axis=2), -BOUND, BOUND)
        else:  # parts to the nearest half from -1 to 1, and the share to the nearest quarter from 0 to 1
            more = np.clip(
                np.floor(np.concatenate([2 * fractions + 2, 4 * share], axis=2) + 0.500001), 0, BINS - 1
            )
        return np.concatenate([observations, more.astype(observations.dtype)], axis=2)


@dataclass
class PotentialShaping(Explained):
    weight: float
    discount: float
    potential: Any = field(default=0.0, repr=False)

    def start(self, played: Any) -> None:
        self.potential = self.weight * played.explained().share

    def rewards(self, rewards: Floats, played: Any) -> Floats:
        """r + discount * potential(s') - potential(s)"""
        before, self.potential = self.potential, self.weight * played.explained().share
        return rewards + (self.discount * self.potential - before)


@dataclass
class MarketPowerPenalty(Explained):
    weight: float

    def rewards(self, rewards: Floats, played: Any) -> Floats:
        return rewards - self.weight * played.explained().share


@dataclass
class MarginalProfitBonus(Explained):
    weight: float
    bids: Any = field(default=0.0, repr=False)

    def setup(self, game: Game, num_envs: int) -> None:
        super().setup(game, num_envs)
        check_differentiable(game, "marginal_profit_bonus")

    def start(self, played: Any) -> None:
        self.bids = played.bids.reshape(*played.profit.shape, -1).copy()

    def rewards(self, rewards: Floats, played: Any) -> Floats:
        """r + weight * (d profit / d bid) . (bid - last bid) / reward_scale"""
        before = self.bids
        self.start(played)
        gain = (played.explained(with_derivatives=True).marginal_profit() * (self.bids - before)).sum(axis=2)
        return rewards + self.weight * gain / played.game.reward_scale
