"""Where profit lies between the one-round Nash point and the joint maximum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Floats, as_floats
from .._core.errors import InputError
from ..game.game import GameSource, as_game
from .equilibria import Equilibrium, find_equilibrium
from .payoffs import Choice, Payoffs, as_budget
from .responses import DRAWS, situation_of

NO_ROOM = 1e-3  #: $/h: a joint maximum no further above the Nash point leaves nothing to collude for


@dataclass(frozen=True, eq=False)
class Collusion:
    """What `collusion` returns. Profits are sums over the agents, in $/h.

    Attributes:
        gain: (profit - nash_profit) / (joint_profit - nash_profit): 0 at the Nash point and 1 at the
            joint maximum. NaN if no Nash point was found, or if it is the joint maximum.
        profit: of the profits given. It has their leading axes, as has `gain`.
        nash_profit: NaN if no Nash point was found.
        joint_profit, joint_bids: the most that the agents earn together, and how.
        exhaustive: whether all joint bids were tried. If not, `joint_profit` is a lower bound.
        equilibrium: the search for the Nash point.
        unsolved: how many rounds of both searches did not clear.
    """

    gain: Floats
    profit: Floats
    nash_profit: float
    joint_profit: float
    joint_bids: Floats
    exhaustive: bool
    equilibrium: Equilibrium
    unsolved: int


def collusion(
    game: GameSource,
    profit: ArrayLike,
    *,
    start: ArrayLike | None = None,
    continuous: bool | None = None,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> Collusion:
    """The profit gain of Calvano, Calzolari, Denicolò and Pastorello (2020).

    Args:
        profit: $/h with the agent as last axis, such as `training.evaluation["profit"]`. Give revenue
            if the scenario rewards that.
        start, continuous, draws, seed: as in `find_equilibrium`. Of several Nash points, the one that is
            reached from `start` counts.
        budget: the most clearings for each of the two searches.
    """
    game, earned = as_game(game), as_floats(profit, "profit")
    if game.scenario.settings.regulator:
        raise InputError("A regulator is no part of a cartel. Set regulator = false, and state its rates.")
    if earned.shape[-1:] != (len(game.agents),):
        raise InputError(
            f"profit has shape {earned.shape}, but its last axis must be the {len(game.agents)} agents."
        )
    nash = find_equilibrium(game, start, continuous=continuous, draws=draws, budget=budget, seed=seed)
    everyone, payoffs = Choice(game, range(len(game.agents)), continuous), Payoffs(game)
    situation = situation_of(payoffs, nash.bids.ravel(), draws, seed)
    cartel, base = situation.deviate(everyone, as_budget(game, budget)), float(situation.profit.sum())
    joint_bids = np.zeros(game.bid_shape)
    joint_bids.flat[everyone.columns] = cartel.bid
    nash_profit, total = base if nash.found else np.nan, earned.sum(axis=-1)
    return Collusion(
        gain=(total - nash_profit) / (cartel.gain if cartel.gain > NO_ROOM else np.nan),
        profit=total,
        nash_profit=nash_profit,
        joint_profit=base + cartel.gain,
        joint_bids=joint_bids,
        exhaustive=cartel.exhaustive,
        equilibrium=nash,
        unsolved=nash.unsolved + payoffs.unsolved,
    )
