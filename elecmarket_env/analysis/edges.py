"""Bids that only the end of their range holds back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bools, Floats, as_count
from ..game import Game
from ..game.game import GameSource, as_game
from ..markets.arguments import as_bids, bid_limits
from ..rules.bid_space import RESERVE
from ..scenarios.day_settings import REGULATOR
from .payoffs import Choice, Payoffs, Sample, as_budget, sample_of
from .responses import DRAWS

NUDGE = 1e-3  #: of the range: a bid sets a price if this much changes its agent's payoff
FURTHER = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 2.0, 5.0])  #: ranges past the edge
NEAR = 0.01  #: of the range: a continuous learner seldom comes closer to an edge than this
LEAST_GAIN, LEAST_SHARE, NOISE = 0.005, 1e-5, 1e-7  #: $/h, of the payoff, and $/h
MOST_ROUNDS, BUDGET_SHARE = 2000, 0.1


@dataclass(frozen=True)
class EdgeBid:
    """A price-setting bid on the edge of its range, whose agent would gain by going further.

    As text, it is a sentence that says so.

    Attributes:
        entries: which numbers of the agent's bid. There are several if they gain by moving together.
        setting: the one that ends the range, such as "max_markup".
        edge, further: the bid at that end, and the best of a few that were tried beyond it.
        gain: what `further` adds, in $/h as a mean over all rounds. A better bid may lie elsewhere.
        share: of the rounds in which the bid is on the edge.
    """

    agent: str
    entries: tuple[int, ...]
    setting: str
    edge: float
    further: float
    gain: float
    share: float

    def __str__(self) -> str:
        edge, further = (
            f"{bid:z,.2f} $/MWh"
            if self.setting.endswith(("price", "reserve_markup"))
            else f"{100 * bid:z,.4g}%"
            for bid in (self.edge, self.further)
        )
        when = f" in {self.share:.0%} of rounds" if self.share < 0.995 else ""
        return (
            f"{self.agent} sets a price from the edge of its range ({edge}){when}, and would gain "
            f"{self.gain:,.2f} $/h at {further}. {'Raise' if self.further > self.edge else 'Lower'} "
            f"{self.setting}."
        )


def edge_bids(game: GameSource, bids: ArrayLike, *, draws: int = DRAWS, seed: int = 0) -> tuple[EdgeBid, ...]:
    """The price-setting bids that sit on the edge of their range and would gain by going further.

    Where there are any, the range of bids and not the market sets the price. A bid counts as setting a
    price if a small change of it changes its agent's payoff, which leaves out idle units and those at
    full output. A range that ends at the price cap holds nobody back. The largest gain comes first.

    Args:
        bids: of shape `Game.bid_shape`, or rounds of play with a first axis.
        draws, seed: with random load, the bids meet up to this many draws of it.
    """
    game = as_game(game)
    rows = as_bids(game.design, bids)[0]
    if not len(rows):
        return ()
    sample = sample_of(game, rows[0], as_count(draws, "draws"), seed, "to score on")
    return edges_against(Payoffs(game), rows, np.full(len(rows), 1 / len(rows)), sample)


def edges_against(payoffs: Payoffs, bids: Floats, weights: Floats, loads: Sample) -> tuple[EdgeBid, ...]:
    """For weighted rows of bids that are independent of the load."""
    if loads.demand is None:
        return edges_in(payoffs, Sample(bids), weights)
    if len(bids) == 1:
        return edges_in(payoffs, loads.with_bids(bids[0]))
    drawn = np.random.default_rng(0).choice(len(bids), len(loads), p=weights)
    return edges_in(payoffs, Sample(bids[drawn], loads.demand))


def edges_in(payoffs: Payoffs, sample: Sample, weights: Floats | None = None) -> tuple[EdgeBid, ...]:
    """As `edge_bids`, for rounds that each have their own load. A sample over the budget is thinned.

    Storage is passed over, because one round's payoff does not tell what its energy is worth.
    """
    game = payoffs.game
    weights = np.full(len(sample), 1 / len(sample)) if weights is None else weights
    if sample.demand is None:
        bids, place = np.unique(sample.bids, axis=0, return_inverse=True)
        sample, weights = Sample(bids), np.bincount(place.ravel(), weights).astype(float)
    most = np.clip(
        as_budget(game, None, BUDGET_SHARE) // (len(FURTHER) * sample.bids.shape[1]), 1, MOST_ROUNDS
    )
    if len(sample) > most:
        rows = np.random.default_rng(0).choice(len(sample), most, replace=bool(np.ptp(weights)), p=weights)
        sample, weights = sample[rows], np.full(most, 1 / most)
    stores = game.design.chronology.stores.agent.tolist() if game.design.chronology else []
    found = [
        _Edge(payoffs, sample, weights, agent, side).best()
        for agent, name in enumerate(game.agents)
        for side in (1, -1)
        if agent not in stores and name != REGULATOR  # its caps are the market's own
    ]
    return tuple(sorted(filter(None, found), key=lambda edge: -edge.gain))


class _Edge:
    """One agent's bids at the top (`side` 1) or the bottom (-1) of their range."""

    def __init__(self, payoffs: Payoffs, sample: Sample, weights: Floats, agent: int, side: int) -> None:
        self.payoffs, self.sample, self.weights, self.agent, self.side = payoffs, sample, weights, agent, side
        self.choice = choice = Choice(payoffs.game, [agent], None)
        self.edge, self.own = choice.low + choice.span * (side > 0), sample.bids[:, choice.columns]
        near = choice.span * (NEAR if choice.levels is None else 1e-9)
        self.is_there = abs(self.own - self.edge) <= near
        self.settings = np.array([_setting(payoffs.game, agent, k, side) for k in choice.columns.tolist()])
        low, high = (each[choice.columns] for each in bid_limits(payoffs.game.design))
        self.low = np.where(self.settings == "min_markup", low.clip(-0.99), low)  # as far as settings go
        self.high = np.where(self.settings == "max_markdown", high.clip(None, 0.99), high)

    def best(self) -> EdgeBid | None:
        """Each entry goes further alone, and then all together: one unit may only pass output to another."""
        has_room = self.edge < self.high if self.side > 0 else self.edge > self.low
        movable = self.is_there.any(axis=0) & has_room
        masks = list(np.eye(len(movable), dtype=bool)[movable])
        together = movable & ~np.isin(
            self.settings, ("min_withholding", "max_withholding", "max_reserve_markup")
        )
        masks += [together] * bool(together.sum() > 1)
        return max(filter(None, map(self._beyond, masks)), key=lambda edge: edge.gain, default=None)

    def _beyond(self, entries: Bools) -> EdgeBid | None:
        moved = self.is_there & entries
        rounds = np.flatnonzero(moved.any(axis=1))
        inside, there, outside = self._paid(rounds, moved, np.array([-NUDGE, 0, NUDGE])).T
        if not (np.fmax(abs(inside - there), abs(outside - there)) > NOISE).any():
            return None
        gains = np.zeros((len(self.sample), len(FURTHER)))
        gains[rounds] = np.nan_to_num(self._paid(rounds, moved, FURTHER) - there[:, None])
        mean = self.weights @ gains
        least = max(LEAST_GAIN, LEAST_SHARE * np.nansum(self.weights[rounds] * abs(there)))
        error = 0 if self.sample.demand is None else gains.std(axis=0) / np.sqrt(max(len(gains) - 1, 1))
        mean = np.where(mean > least + 2 * error, mean, 0.0)
        if not mean.any():
            return None
        step, first = int(np.argmax(mean >= mean.max() - NOISE)), int(entries.argmax())
        return EdgeBid(
            agent=self.payoffs.game.agents[self.agent],
            entries=tuple(np.flatnonzero(entries).tolist()),
            setting=str(self.settings[first]),
            edge=float(self.edge[first]),
            further=float(self._bids(FURTHER)[step, first]),
            gain=float(mean[step]),
            share=min(float(self.weights[rounds].sum()), 1.0),
        )

    def _bids(self, steps: Floats) -> Floats:
        """(step, entry)"""
        return np.clip(self.edge + self.side * steps[:, None] * self.choice.span, self.low, self.high)

    def _paid(self, rounds: np.ndarray, moved: Bools, steps: Floats) -> Floats:
        """(round, step)"""
        bids = np.where(moved[rounds, None], self._bids(steps), self.own[rounds, None])
        return self.payoffs.of_changes(self.sample[rounds], self.choice, bids, np.arange(len(rounds)))


def _setting(game: Game, agent: int, column: int, side: int) -> str:
    scenario, space = game.scenario, game.design.bid_space
    buys = scenario.case.units.is_buyer[scenario.owners[game.agents[agent]]].all()
    if column in space.withholding_of_unit:
        kind = "withholding"
    elif space.kind.flat[column] == RESERVE:
        kind = "reserve_markup"
    elif space.is_price.flat[column]:
        kind = "price"
    else:
        kind = "markdown" if buys and scenario.settings.markup_on != "slope" else "markup"
    return f"{'max' if side > 0 else 'min'}_{kind}"
