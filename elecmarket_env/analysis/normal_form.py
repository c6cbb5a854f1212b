"""The one-round game on its discrete actions, and the check of any distribution over its profiles.

A profile is a row with a whole number per agent. Where a bid has several entries, that number counts
through their combinations, and the last entry moves fastest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._core.arrays import Floats, Ints, as_count
from .._core.errors import InputError
from ..game import Game
from .edges import EdgeBid, edges_against
from .payoffs import Choice, Payoffs, Sample, as_profile, sample_of
from .responses import SCORING_DRAWS, NashConv
from .search import lattice

Status = Literal["equilibrium", "approximate", "unsettled"]

CLOSE = 0.01  #: of NashConv at cost: the most that an approximate equilibrium leaves to gain
FEWEST_DRAWS = 16
FEWEST_STEPS = 20  #: how often a budget must allow every action of every agent to be tried
MAX_ACTIONS = 50_000  #: of all agents together
CHUNK = 2**14  #: rounds that are laid out at once


@dataclass(frozen=True, eq=False)
class Distribution:
    """Profiles of actions, each with the chance that it is played.

    Attributes:
        status: "equilibrium": no agent gains more than the tolerance by any action.
            "approximate": the gains sum to at most 1% of NashConv at cost. "unsettled": they sum to more.
            With random load, the status is that on the draws which the search used.
        actions: [profile, agent], as a discrete environment takes them. Bids of several entries add an axis.
        bids: the same as markups, prices and withheld shares, for `Game.play`.
        weights: by profile. They sum to 1.
        prices: by profile: the mean price paid to sellers, in $/MWh.
        nash_conv: what each agent gains by always playing its best action, while the others follow the
            distribution. With random load it is measured on fresh draws.
        nash_conv_at_cost: the same sum in $/h if all take the action nearest to their cost.
        edges: the price-setting bids that only the end of their range holds back: see `edge_bids`.
        clearings, unsolved: how many rounds were played, and how many of them did not clear.
    """

    status: Status
    actions: Ints
    bids: Floats
    weights: Floats
    prices: Floats
    nash_conv: NashConv
    nash_conv_at_cost: float
    edges: tuple[EdgeBid, ...]
    clearings: int
    unsolved: int

    @property
    def found(self) -> bool:
        """Whether this is an equilibrium, exact or approximate."""
        return self.status != "unsettled"

    @property
    def profit(self) -> Floats:
        """Each agent's expected payoff in $/h: its profit, or its revenue if the scenario rewards that."""
        return self.nash_conv.profit

    @property
    def mean_price(self) -> float:
        """The expected price paid to sellers, in $/MWh."""
        return float(self.weights @ self.prices)


class NormalForm:
    """Payoffs of profiles in $/h. With random load they are means over one sample of it.

    Args:
        wanted: how many profiles the search would like to play. The draws are thinned to afford them.
    """

    def __init__(self, game: Game, budget: int, wanted: int, draws: int, seed: int) -> None:
        self.game, self.payoffs, self.budget, self.seed = game, Payoffs(game), budget, seed
        self.choices = [Choice(game, [agent], False) for agent in range(len(game.agents))]
        self.sizes = [int(choice.size) for choice in self.choices]
        self.width = sum(self.sizes)  #: the actions of all agents, which stand side by side in `gains`
        draws = min(as_count(draws, "draws"), max(budget // wanted, FEWEST_DRAWS))
        self.sample = self._drawn(draws, "to settle on")
        self._refuse_if_too_large()
        self.firsts = np.cumsum([0, *self.sizes[:-1]])
        self.levels = [game.design.bid_space.levels.flat[choice.columns] for choice in self.choices]
        self.grids = [each.low + each.span * lattice(n) for each, n in zip(self.choices, self.levels)]
        self.at_cost = self.nearest(as_profile(game, None))

    def left(self) -> int:
        """How many more profiles the budget allows."""
        return (self.budget - self.payoffs.clearings) // len(self.sample)

    def nearest(self, bids: Floats) -> Ints:
        """The profile that is nearest to flattened bids."""
        pairs = zip(self.grids, self.choices)
        return np.array([abs(grid - bids[each.columns]).sum(axis=1).argmin() for grid, each in pairs])

    def bids_of(self, profiles: Ints) -> Floats:
        """(profile, agent * entry)"""
        bids = np.zeros((len(profiles), self.sample.bids.shape[1]))
        for choice, grid, actions in zip(self.choices, self.grids, profiles.T):
            bids[:, choice.columns] = grid[actions]
        return bids

    def play(self, profiles: Ints, sample: Sample | None = None) -> Floats:
        """(profile, agent + 1): the payoffs, and then the mean price. NaN unless every draw clears."""
        sample = sample or self.sample
        step = max(CHUNK // len(sample), 1)
        parts = (profiles[first : first + step] for first in range(0, len(profiles), step))
        return np.concatenate([self._by_draw(part, sample).mean(axis=1) for part in parts])

    def gains(self, profiles: Ints, sample: Sample | None = None) -> Floats:
        """(profile, width): what each action of each agent would add to its payoff, the others unchanged."""
        owner = np.repeat(np.arange(len(self.sizes)), self.sizes)
        column, gains = np.arange(self.width), np.empty((len(profiles), self.width))
        step = max(CHUNK // self.width, 1)
        for first in range(0, len(profiles), step):
            part = profiles[first : first + step]
            changed = part[:, None].repeat(self.width, axis=1)
            changed[:, column, owner] = column - self.firsts[owner]
            paid = self.play(changed.reshape(-1, len(self.sizes)), sample)
            paid = paid.reshape(len(part), self.width, -1)[:, column, owner]
            gains[first : first + step] = paid - np.take_along_axis(paid, part + self.firsts, 1)[:, owner]
        return np.nan_to_num(gains)  # a deviation that does not clear gains nothing

    def by_agent(self, values: Floats) -> list[Floats]:
        """Split a last axis of `width`."""
        return np.split(values, self.firsts[1:], axis=-1)

    def best_gains(self, gains: Floats) -> Floats:
        """Each agent's highest of a row of `gains`, and at least 0."""
        return np.maximum(np.maximum.reduceat(gains, self.firsts), 0.0)

    def checked(self, profiles: Ints, weights: Floats, gains: Floats, tolerance: float) -> dict[str, Any]:
        """The fields of a `Distribution`. `gains` is its mean of `self.gains`, as played on the game."""
        at_cost = float(self.best_gains(self.gains(self.at_cost[None])[0]).sum())
        gain, error = self.best_gains(gains), np.zeros(len(self.sizes))
        exhaustive = not self.payoffs.unsolved
        status: Status = "approximate" if gain.sum() <= max(CLOSE * at_cost, tolerance) else "unsettled"
        if gain.max() <= tolerance and exhaustive:
            status = "equilibrium"
        sample = self.sample
        if sample.demand is not None:
            gains = weights @ self.gains(profiles, self._drawn(len(sample), "to choose on"))
            sample = self._drawn(SCORING_DRAWS * len(sample), "to score on")
        best = np.array([each.argmax() for each in self.by_agent(gains)])
        if sample.demand is not None:
            gain, error = self._scored(profiles, weights, best, sample)
        paid, shape = self.play(profiles, sample), self.game.bid_shape
        profit = weights @ paid[:, :-1]
        check = NashConv(
            agents=self.game.agents,
            gain=np.where(np.isnan(profit), np.nan, gain),
            error=error,
            profit=profit,
            best_bids=self.bids_of(best[None]).reshape(shape),
            exhaustive=np.full(len(best), not self.payoffs.unsolved),
            clearings=self.payoffs.clearings,
            unsolved=self.payoffs.unsolved,
        )
        return {
            "status": "unsettled" if np.isnan(profit).any() else status,
            "actions": self._actions_of(profiles).reshape(-1, *shape),
            "bids": self.bids_of(profiles).reshape(-1, *shape),
            "weights": weights,
            "prices": paid[:, -1],
            "nash_conv": check,
            "nash_conv_at_cost": at_cost,
            "edges": edges_against(Payoffs(self.game), self.bids_of(profiles), weights, sample),
            "clearings": check.clearings,
            "unsolved": check.unsolved,
        }

    def _scored(self, profiles: Ints, weights: Floats, best: Ints, sample: Sample) -> tuple[Floats, Floats]:
        """Each agent's gain by its action in `best`, and the standard error over the draws."""
        agents = np.arange(len(best))
        gains = np.zeros((len(best), len(sample)))
        for profile, weight in zip(profiles, weights):
            paid = self._by_draw(np.vstack([np.where(np.eye(len(best)), best, profile), profile]), sample)
            gains += weight * np.nan_to_num(paid[agents, :, agents] - paid[-1, :, :-1].T)
        return np.maximum(gains.mean(axis=1), 0.0), gains.std(axis=1, ddof=1) / np.sqrt(len(sample))

    def _by_draw(self, profiles: Ints, sample: Sample) -> Floats:
        """(profile, draw, agent + 1)"""
        demand = None if sample.demand is None else np.tile(sample.demand, (len(profiles), 1))
        rounds = Sample(self.bids_of(profiles).repeat(len(sample), axis=0), demand)
        return self.payoffs.with_prices(rounds).reshape(len(profiles), len(sample), -1)

    def _actions_of(self, profiles: Ints) -> Ints:
        actions = np.zeros((len(profiles), self.sample.bids.shape[1]), np.int64)
        for choice, levels, numbers in zip(self.choices, self.levels, profiles.T):
            actions[:, choice.columns] = np.column_stack(np.unravel_index(numbers, levels))
        return actions

    def _drawn(self, draws: int, purpose: str) -> Sample:
        return sample_of(self.game, as_profile(self.game, None), draws, self.seed, purpose)

    def _refuse_if_too_large(self) -> None:
        needed = FEWEST_STEPS * self.width * len(self.sample)
        if self.width <= MAX_ACTIONS and needed <= self.budget:
            return
        count = f"{self.width:,}" if self.width < 1e15 else "over 1e15"
        limit = (
            f"the most is {MAX_ACTIONS:,}"
            if self.width > MAX_ACTIONS
            else f"that needs a budget of {needed:,} clearings, not {self.budget:,}"
        )
        raise InputError(
            f"scenario {self.game.scenario.name}: a mixed or correlated equilibrium is checked against every "
            f"action. The agents have {count} in all, and {limit}. Lower num_actions or blocks, or name "
            "fewer agents in `strategic`."
        )


def count_profiles(game: Game) -> int:
    return math.prod(count_actions(game))


def count_actions(game: Game) -> list[int]:
    return [int(Choice(game, [agent], False).size) for agent in range(len(game.agents))]


def product(supports: Sequence[Ints]) -> Ints:
    """Every profile of these actions. The last agent's moves fastest."""
    sizes = [len(support) for support in supports]
    rest, columns = np.arange(math.prod(sizes)), []
    for support in reversed(supports):
        rest, place = np.divmod(rest, len(support))
        columns.append(support[place])
    return np.column_stack(columns[::-1])
