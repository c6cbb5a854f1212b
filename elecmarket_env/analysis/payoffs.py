"""Expected payoffs of many bids, through the batched round, with a count of the clearings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats, Ints, as_count
from .._core.errors import InputError
from .._core.random import new_streams
from ..game import Game
from ..game.conformance import check_rules_once
from ..markets import Round
from ..markets.arguments import as_bids
from ..markets.periods import new_timeline, periods_in
from .search import maximise

MAX_BATCH, MAX_BATCH_NUMBERS = 4096, 2**20
MAX_BATCH_BYTES = 2**27  #: of rounds that keep their hours and periods
KEPT_ROUNDS = 8
AC_SHARE = 0.02  #: of the DC budget


@dataclass(frozen=True, eq=False)
class Sample:
    """Rounds that a deviation is played against. The first axis is the round."""

    bids: Floats  #: (round, agent * entry)
    demand: Floats | None = None  #: (round, bus), if it is random
    observations: Array | None = None  #: (round, agent, entry), if policies made the bids

    def __len__(self) -> int:
        return len(self.bids)

    def __getitem__(self, rounds: Array | slice) -> "Sample":
        return Sample(*(None if part is None else part[rounds] for part in vars(self).values()))  # type: ignore[arg-type]

    def with_bids(self, bids: Floats) -> "Sample":
        return replace(self, bids=np.broadcast_to(bids, self.bids.shape))


def as_profile(game: Game, bids: ArrayLike | None) -> Floats:
    """One bid per agent, flattened. The default is offers at cost."""
    rows, batched = as_bids(game.design, bids)
    if batched:
        raise InputError(f"bids must have shape {game.bid_shape}, with no batch axis. Pass one at a time.")
    return rows[0]


def as_budget(game: Game, budget: int | None, share: float = 1.0) -> int:
    """The default is a few seconds' worth of clearings, times `share`. It does not depend on the machine."""
    if budget is None:
        share *= AC_SHARE if game.market.flow == "ac" else 1.0
        size, least = max(len(game.scenario.case.buses), 15) * game.design.effort, 64 * len(game.agents)
        return max(int(share * 3e7 / size), least if size < math.inf else least // 4)
    return as_count(budget, "budget", 16 * len(game.agents))


def sample_of(game: Game, bids: Floats, draws: int, seed: int, purpose: str) -> Sample:
    """Fixed bids against draws of the load, or in one round if the load is fixed."""
    streams = new_streams([as_count(seed, "seed", 0)], f"load {purpose}")
    if game.design.chronology:
        return Sample(np.broadcast_to(bids, (draws, len(bids))), _periods_drawn(game, draws, streams))
    if not game.scenario.is_random:
        return Sample(bids[None])
    timeline, played, drawn = new_timeline(game.design, 1), game.design.new_round(1, True), []
    for _ in range(draws):
        timeline.prepare(played, streams, 1)
        drawn.append(played.drawn())
    return Sample(np.broadcast_to(bids, (draws, len(bids))), np.vstack(drawn))


def _periods_drawn(game: Game, draws: int, streams: Array) -> Floats:
    """The conditions of random periods of the scenario's days."""
    timeline, played = periods_in(game.design, draws), game.design.new_round(draws, True)
    rng, clock = np.random.default_rng(streams), timeline.clock
    clock.position[:] = rng.integers(len(clock.order), size=draws)
    timeline.prepare(played, rng.integers(2**64, size=draws, dtype=np.uint64), 1)
    return played.drawn()


class Choice:
    """The entries of the bids that some agents move together, for the sum of their payoffs."""

    def __init__(self, game: Game, agents: Sequence[int], continuous: bool | None) -> None:
        bid_space = game.design.bid_space
        used = np.zeros(bid_space.levels.shape, bool)
        used[list(agents)] = bid_space.levels[list(agents)] > 0
        self.agents, self.columns = list(agents), np.flatnonzero(used)
        self.low, self.span = bid_space.low[used], (bid_space.high - bid_space.low)[used]
        self.levels = (
            None if (bid_space.continuous if continuous is None else continuous) else bid_space.levels[used]
        )
        #: how many different bids there are
        self.size: float = math.inf if self.levels is None else math.prod(self.levels.tolist())

    def points(self, per_entry: int) -> int:
        """How many bids a search of this density tries."""
        return int(min(self.size, per_entry * len(self.columns) ** 2))

    def allowance(self, affordable: int, per_entry: int) -> int:
        """Every bid if that is affordable, and otherwise no more than the density asks for."""
        return int(self.size) if self.size <= affordable else max(min(affordable, self.points(per_entry)), 2)


class Payoffs:
    """Plays bids for what the scenario rewards, in $/h. A round that does not clear gives NaN.

    Args:
        within_episodes: the caller knows that storage and ramp limits tie a round to the next.
    """

    def __init__(self, game: Game, within_episodes: bool = False) -> None:
        if game.scenario.settings.carries_state and not within_episodes:
            raise InputError(
                f"scenario {game.scenario.name}: storage and ramp limits carry over from round to round, "
                "so one round's gain does not tell a best response. "
                "elecmarket_env.nash_conv measures policies over whole episodes. See also foresight_schedule."
            )
        check_rules_once(game)
        self.game, self.clearings, self.unsolved = game, 0, 0
        case = game.scenario.case
        numbers = len(case.buses) + len(case.branches) + len(case.units)
        fitting = min(MAX_BATCH_NUMBERS // numbers, MAX_BATCH_BYTES // game.design.round_bytes())
        self._batch = max(min(MAX_BATCH, fitting), 1)
        self._rounds: dict[tuple[int, bool], Round] = {}

    def of(self, sample: Sample) -> Floats:
        """(round, agent)"""
        return np.ascontiguousarray(self.with_prices(sample)[:, :-1])

    def with_prices(self, sample: Sample) -> Floats:
        """(round, agent + 1): the last column is the mean price paid to sellers."""
        values = np.empty((len(sample), len(self.game.agents) + 1))
        for first in range(0, len(sample), self._batch):
            rounds = slice(first, first + self._batch)
            played = self.play(sample[rounds])
            values[rounds, :-1], values[rounds, -1] = self.paid(played), played.accounts.field("mean_price")
        return values

    def of_changes(self, sample: Sample, choice: Choice, bids: Floats, group: Ints) -> Floats:
        """(round, k): the choosers' payoff if in each round they make the bid `bids[group[round], k]`."""
        count = bids.shape[1]
        values = np.empty(len(sample) * count)
        for first in range(0, len(values), self._batch):
            rounds, k = np.divmod(np.arange(first, min(first + self._batch, len(values))), count)
            changed = sample.bids[rounds]
            changed[:, choice.columns] = bids[group[rounds], k]
            paid = self.paid(
                self.play(Sample(changed, None if sample.demand is None else sample.demand[rounds]))
            )
            values[first : first + len(k)] = paid[:, choice.agents].sum(axis=1)
        return values.reshape(len(sample), count)

    def best(
        self, sample: Sample, choice: Choice, allowance: int, group: Ints, weight: Floats
    ) -> tuple[Floats, Floats, bool]:
        """The best bid for each group of rounds, its weighted sum of payoffs, and whether all were tried.

        Groups are numbered from 0 with no gaps. A bid that fails to clear in any round of its group is
        never the best. The sum is -inf where all fail.
        """
        order = np.argsort(group, kind="stable")
        sample, group, weight = sample[order], group[order], weight[order, None]
        firsts, unsolved = np.flatnonzero(np.diff(group, prepend=-1)), self.unsolved

        def score(points: Floats) -> Floats:
            values = self.of_changes(sample, choice, choice.low + choice.span * points, group)
            sums = np.add.reduceat(values * weight, firsts)
            return np.where(np.isnan(sums), -np.inf, sums)

        start = np.clip((sample.bids[firsts][:, choice.columns] - choice.low) / choice.span, 0, 1)
        points, values, exhaustive = maximise(score, start, choice.levels, allowance)
        return choice.low + choice.span * points, values, exhaustive and self.unsolved == unsolved

    def best_for_all(self, sample: Sample, choice: Choice, allowance: int) -> tuple[Floats, float, bool]:
        """The one bid with the highest mean payoff over the sample."""
        count = len(sample)
        bids, values, exhaustive = self.best(
            sample, choice, allowance, np.zeros(count, np.int64), np.full(count, 1 / count)
        )
        return bids[0], float(values[0]), exhaustive

    def play(self, sample: Sample) -> Round:
        """One batch. The round is written over when a batch of the same size is played."""
        bids, demand = sample.bids, sample.demand
        key = len(bids), demand is not None
        played = self._rounds.pop(key, None) or self.game.design.new_round(*key)
        self._rounds[key] = played
        if len(self._rounds) > KEPT_ROUNDS:
            del self._rounds[next(iter(self._rounds))]
        played.bids[:] = bids
        if demand is not None:
            played.set_demand(demand)
        self.unsolved += played.play()
        self.clearings += len(bids)
        return played

    def paid(self, played: Round) -> Floats:
        """(member, agent)"""
        return played.accounts.agents[self.game.design.settlement.rewarded]
