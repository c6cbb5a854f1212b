"""Best responses to given bids, and NashConv."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bools, Floats, as_count
from ..game import Game
from ..game.game import GameSource, as_game
from .deviation import Situation
from .payoffs import Choice, Payoffs, as_budget, as_profile, sample_of

DRAWS = 256
SCORING_DRAWS = 8  #: per choosing draw. Scoring takes one clearing per draw, and choosing takes hundreds


@dataclass(frozen=True, eq=False)
class BestResponse:
    """What `best_response` returns. Money is in $/h, and is revenue if the scenario rewards that.

    Attributes:
        bid: the agent's row of `Game.bid_shape`. It is the given bid unless another is better.
        profit: what that bid earns.
        gain: how much more this is than the given bid earns. NaN if the market does not clear.
        error: the standard error of the gain, which is 0 unless the load is random.
        exhaustive: whether every bid was tried and cleared. If not, the gain is a lower bound.
        clearings, unsolved: how many rounds were played, and how many of them did not clear.
    """

    bid: Floats
    profit: float
    gain: float
    error: float
    exhaustive: bool
    clearings: int
    unsolved: int


@dataclass(frozen=True, eq=False)
class NashConv:
    """What each agent could gain by changing its bid for one round, while the others keep theirs.

    Money is in $/h, and is revenue if the scenario rewards that. Arrays are by agent, and for policies
    they have the seed as a first axis. With storage or ramp limits, a deviation lasts for whole episodes.

    Attributes:
        gain: at least 0. NaN if the market does not clear.
        error: the standard error of the gain, which is 0 where nothing is random.
        profit: what the agent earns without deviating.
        best_bids: each agent's best response, in `Game.bid_shape`. For a policy, its mean over rounds.
        exhaustive: whether every bid was tried and cleared. If not, the gain is a lower bound.
        clearings, unsolved: how many rounds were played, and how many of them did not clear.
        foresight_gain: the gain of an agent that knows each episode in advance. It is at least `gain`.
            This and the next two are None without storage or ramp limits.
        foresight_exhaustive: whether every sequence of bids was covered. If not, foresight may gain more.
        follows_policy: whether the agent answers a rival's deviation by its policy. If not, it repeats
            the bids that it made without the deviation.
    """

    agents: tuple[str, ...]
    gain: Floats
    error: Floats
    profit: Floats
    best_bids: Floats
    exhaustive: Bools
    clearings: int
    unsolved: int
    foresight_gain: Floats | None = None
    foresight_exhaustive: Bools | None = None
    follows_policy: Bools | None = None

    @property
    def total(self) -> Floats:
        """NashConv: the sum of the gains. It is 0 at a Nash point."""
        return self.gain.sum(axis=-1)

    def __float__(self) -> float:
        return float(self.total)

    @property
    def best_profit(self) -> Floats:
        """What each agent's best response earns."""
        return self.profit + self.gain


def best_response(
    game: GameSource,
    agent: str,
    bids: ArrayLike | None = None,
    *,
    continuous: bool | None = None,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> BestResponse:
    """An agent's best bid over its whole range, against the others' bids. See `nash_conv` for the rest."""
    game = as_game(game)
    choice, budget = Choice(game, [game.agent_index(agent)], continuous), as_budget(game, budget)
    situation = situation_of(Payoffs(game), as_profile(game, bids), draws, seed)
    found, payoffs = situation.deviate(choice, budget), situation.payoffs
    return BestResponse(
        bid=_placed(game, [choice], [found.bid])[choice.agents[0]],
        profit=float(situation.profit[choice.agents[0]]) + found.gain,
        gain=found.gain,
        error=found.error,
        exhaustive=found.exhaustive,
        clearings=payoffs.clearings,
        unsolved=payoffs.unsolved,
    )


def nash_conv(
    game: GameSource,
    bids: ArrayLike | None = None,
    *,
    continuous: bool | None = None,
    draws: int = DRAWS,
    budget: int | None = None,
    seed: int = 0,
) -> NashConv:
    """How far fixed bids are from a Nash point. For trained agents, use `elecmarket_env.nash_conv`.

    Args:
        game: a Game, or anything that `load_scenario` reads.
        bids: of shape `Game.bid_shape`. The default is offers at cost.
        continuous: whether to search the whole range of bids, or only the discrete actions. The default
            is the scenario's `actions`.
        draws: with random load, a deviation is one bid against up to this many draws. It is then scored
            on eight times as many fresh ones.
        budget: the most clearings that the search may use. Scoring adds one per agent and draw.
        seed: of the draws.
    """
    game = as_game(game)
    budget = as_budget(game, budget)
    return measure(situation_of(Payoffs(game), as_profile(game, bids), draws, seed), continuous, budget)


def situation_of(payoffs: Payoffs, bids: Floats, draws: int, seed: int) -> Situation:
    draws = as_count(draws, "draws")
    choosing = sample_of(payoffs.game, bids, draws, seed, "to choose on")
    return Situation(
        payoffs, choosing, sample_of(payoffs.game, bids, SCORING_DRAWS * draws, seed, "to score on")
    )


def measure(situation: Situation, continuous: bool | None, budget: int) -> NashConv:
    payoffs, game = situation.payoffs, situation.payoffs.game
    choices = [Choice(game, [agent], continuous) for agent in range(len(game.agents))]
    found = [situation.deviate(choice, budget // len(choices)) for choice in choices]
    return NashConv(
        agents=game.agents,
        gain=np.array([each.gain for each in found]),
        error=np.array([each.error for each in found]),
        profit=situation.profit,
        best_bids=_placed(game, choices, [each.bid for each in found]),
        exhaustive=np.array([each.exhaustive for each in found]),
        clearings=payoffs.clearings,
        unsolved=payoffs.unsolved,
    )


def _placed(game: Game, choices: list[Choice], bids: list[Floats]) -> Floats:
    profile = np.zeros(game.bid_shape)
    for choice, bid in zip(choices, bids):
        profile.flat[choice.columns] = bid
    return profile
