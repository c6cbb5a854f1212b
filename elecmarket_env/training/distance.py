"""How far a training's play is from equilibrium: at the end, beside offers at cost, and along the way."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats, Ints
from ..agents.lineup import Lineup
from ..agents.tabular import DiscreteLearner, learner_of
from ..analysis.deviation import Situation
from ..analysis.edges import EdgeBid
from ..analysis.equilibria import find_equilibrium
from ..analysis.nash_share import NO_GAIN, share_of, without_rounding
from ..analysis.payoffs import Payoffs, as_budget, sample_of
from ..analysis.responses import DRAWS, NashConv, measure
from ..envs import BatchedEnv
from ..game import Game
from .policies import SEED_SHARE, SUMMARY_BUDGET, nash_conv, policy_edges, quick_nash_conv
from .record import TrainingRecord
from .snapshots import Snapshot, learns, lineup_at, play_in

CHANGE = 0.02  #: of the agents' profits: a smaller change in them is no change in play
FEWEST_ROUNDS = 100  #: a shorter training gets no curve of NashConv, which would cost more than it did
CURVE_ROUNDS = 40  #: of frozen play, in each of the two stretches of a point of that curve
CURVE_SEARCHES, FEWEST_POINTS = 65, 4  #: per seed, each for one agent at one point; and its fewest points
MISSED = 0.1  #: of NashConv at cost: a curve may end this far below the final figure, or else at half of it
EQUILIBRIUM_SHARE = 0.05  #: of the default budget


@dataclass(frozen=True, eq=False)
class Distance:
    """Arrays have the seed as their first axis, and NaN for what is not known.

    Attributes:
        deviations: the gains against the trained policies.
        at_cost: NashConv of offers at cost, on the same draws and budget. Rounding error counts as 0.
        curve, curve_rounds: NashConv by [seed, point] on a smaller budget, and the round of each point.
        changing: 1 if play was still changing at the end, and 0 if it was not.
        exploring: 1 if training ended before a learner's exploration had fallen to its final rate.
        equilibrium_price: $/MWh at the pure Nash point that best responses reach from cost.
        equilibrium_found: 1 if they reach one, 0 if they do not, and NaN if none was sought.
        edges: by seed, the price-setting bids that only the end of their range holds back.
    """

    deviations: NashConv
    at_cost: Floats
    curve: Floats
    curve_rounds: Ints
    changing: Floats
    exploring: Floats
    equilibrium_price: dict[str, float]
    equilibrium_found: float
    edges: list[tuple[EdgeBid, ...]]

    def by_seed(self) -> dict[str, Any]:
        total = self.deviations.total
        return {
            "nash_conv": total,
            "at_cost_nash_conv": self.at_cost,
            "nash_conv_share": share_of(total, self.at_cost),
            "nash_conv_fall": self._fall(),
            "still_changing": self.changing,
            "still_exploring": self.exploring,
            "bid_at_edge": [edges[0].setting if edges else None for edges in self.edges],
            **{
                f"equilibrium_{key}": np.full(len(total), each)
                for key, each in (self.equilibrium_price | {"found": self.equilibrium_found}).items()
            },
        }

    def _fall(self) -> Floats:
        """The mean of the curve's middle third, less that of its last."""
        if self.curve.shape[1] < 3:
            return np.full(len(self.curve), np.nan)
        _, middle, last = np.array_split(self.curve, 3, axis=1)
        return middle.mean(axis=1) - last.mean(axis=1)


def distance_of(training: TrainingRecord) -> Distance:
    deviations = quick_nash_conv(training)
    rounds, along = _along_the_way(training, deviations)
    curve = np.reshape([each.total for each in along], (len(along), len(training.seeds))).T
    at_cost, price = _nash_conv_at_cost(training), equilibrium_price(training.game)
    points = 0 if _falls_short(training, curve, deviations.total, at_cost) else len(rounds)
    return Distance(
        deviations=deviations,
        at_cost=at_cost,
        curve=curve[:, :points],
        curve_rounds=rounds[:points],
        changing=np.where(
            training.round_counts.get("stable", False), 0.0, _changing(training, rounds, along)
        ),
        exploring=_exploring(training),
        equilibrium_price=price,
        equilibrium_found=float(math.isfinite(price["mean_lmp"]))
        if _has_fixed_bids(training.game)
        else np.nan,
        edges=policy_edges(training),
    )


def equilibrium_price(game: Game) -> dict[str, float]:
    """`mean_lmp` and `mean_price` at a Nash point of the agents' own actions, if a short search finds one.

    With a profile they are NaN: agents then see the hour or the load, and no fixed bids stand for that.
    """
    prices = dict.fromkeys(("mean_lmp", "mean_price"), math.nan)
    if not _has_fixed_bids(game):
        return prices
    found = find_equilibrium(game, budget=as_budget(game, None, EQUILIBRIUM_SHARE))
    check = found.nash_conv
    if not found.found or check.total > 2 * check.error.sum() + 1e-3 * abs(check.profit).sum():
        return prices
    draws = min(DRAWS, as_budget(game, None, EQUILIBRIUM_SHARE))
    played = Payoffs(game).play(sample_of(game, found.bids.ravel(), draws, 0, "to score on"))
    return {key: float(np.mean(played.accounts.field(key))) for key in prices}


def _has_fixed_bids(game: Game) -> bool:
    """Whether one bid each can stand for the agents' policies, and a search for such bids is affordable."""
    is_timed = game.design.chronology or game.scenario.settings.carries_state
    return not (is_timed or math.isinf(game.design.effort))


def _falls_short(training: TrainingRecord, curve: Floats, final: Floats, at_cost: Floats) -> bool:
    """Whether the curve's short search misses most of the final gain, so that it would flatter the agents."""
    if training.snapshots.as_played or not curve.size:
        return False
    return bool(final.mean() - curve[:, -1].mean() > max(final.mean() / 2, MISSED * at_cost.mean(), NO_GAIN))


def _exploring(training: TrainingRecord) -> Floats:
    exploring = np.zeros(len(training.seeds), bool)
    for agent in training.agents.values():
        if training.rounds and isinstance(agent, DiscreteLearner):
            learner = learner_of(agent)
            exploring |= learner.steps + 1 < learner.exploration.rounds
    return exploring.astype(float)


class _BidsAtCost(BatchedEnv):
    """Bids that need not be among the actions: true cost may lie between two, or outside their range."""

    def step(self, actions: ArrayLike) -> Any:
        episodes = self.episodes
        episodes.round.bids[:] = self.game.design.bids_at_cost
        observations = episodes.step(None)
        return (episodes.open() if episodes.ended else observations,)


class _LineupAtCost(Lineup):
    def __init__(self, game: Game) -> None:
        self.game, self.agents, self.wrappers = game, dict.fromkeys(game.agents), []

    def new_env(self, num_envs: int) -> BatchedEnv:
        return _BidsAtCost(self.game, num_envs)

    def act(self, observations: Array, explore: bool) -> Floats:
        return np.zeros((len(observations), *self.game.bid_shape))


def _nash_conv_at_cost(training: TrainingRecord) -> Floats:
    game = training.game
    at_cost = replace(training, lineup=_LineupAtCost(game))
    if not (game.scenario.profile or game.scenario.is_random):  # then all episodes are alike
        at_cost = replace(at_cost, seeds=training.seeds[:1], evaluation_rounds=1)
    return np.resize(without_rounding(quick_nash_conv(at_cost)), len(training.seeds))


def _along_the_way(training: TrainingRecord, final: NashConv) -> tuple[Ints, list[NashConv]]:
    """The rounds of the snapshots, and the gains there."""
    game, snapshots, lineup = training.game, training.snapshots, training.lineup
    by_episode = game.scenario.settings.carries_state  # then a few rounds as played cannot be searched
    too_dear = math.isinf(game.design.effort) or (
        by_episode and (snapshots.as_played or np.isnan(final.total).all())
    )
    if too_dear or training.rounds < FEWEST_ROUNDS or not any(map(learns, lineup.agents.values())):
        return np.zeros(0, np.int64), []
    budget = max(min(as_budget(game, None, SEED_SHARE), SUMMARY_BUDGET) // 8, 64 * len(game.agents))
    kept = {int(training.curve_rounds[stretch - 1]): each for stretch, each in snapshots.kept.items()}
    points = FEWEST_POINTS if by_episode else max(CURVE_SEARCHES // len(game.agents), FEWEST_POINTS)
    ends = _thinned(list(kept), points, training.rounds)
    if snapshots.as_played:
        found = {end: _as_played(training, kept[end], budget) for end in (*ends, *list(kept)[-1:])}
    else:
        rounds = min(max(training.rounds // 100, 20), CURVE_ROUNDS)

        def frozen(then: Lineup) -> NashConv:
            return nash_conv(replace(training, lineup=then), rounds=rounds, budget=budget)

        last = int(training.curve_rounds[-1])
        found = {end: frozen(lineup_at(kept[end], lineup)) for end in ends if end < last}
        found[last] = frozen(lineup)
    return np.array(list(found), np.int64), list(found.values())


def _thinned(ends: list[int], points: int, rounds: int) -> list[int]:
    """Room is left for the end of training. The last snapshot before its final tenth stays."""
    early = [end for end in ends if end <= 0.9 * rounds]
    if len(ends) < points or not early:
        return ends
    return early[:: -math.ceil(len(early) / (points - 1))][::-1]


def _as_played(training: TrainingRecord, snapshot: Snapshot, budget: int) -> NashConv:
    payoffs, runs = Payoffs(training.game), range(len(training.seeds))
    found = [measure(Situation(payoffs, *play_in(snapshot, run)), None, budget) for run in runs]
    stacked: Any = {key: np.stack([getattr(each, key) for each in found]) for key in ("gain", "profit")}
    return replace(found[0], **stacked)


def _changing(training: TrainingRecord, rounds: Ints, along: list[NashConv]) -> Floats:
    """Whether frozen play pays the agents otherwise than it did before the last tenth of training."""
    if not training.rounds or not any(map(learns, training.agents.values())):
        return np.zeros(len(training.seeds))
    earlier = np.flatnonzero(rounds <= 0.9 * training.curve_rounds[-1])
    if training.snapshots.as_played or not len(earlier):
        return _drifting(training.curves["profit"])
    before, after = along[earlier[-1]].profit, along[-1].profit
    moved = abs(after - before).sum(axis=1)
    return np.where(np.isnan(moved), np.nan, moved > CHANGE * abs(after).sum(axis=1) + NO_GAIN)


def _drifting(profit: Floats) -> Floats:
    """Whether an agent's profit in training differs between its last two fifths by more than chance."""
    fifth = profit.shape[1] // 5
    if fifth < 4:
        return np.full(len(profit), np.nan)
    before, after = profit[:, -2 * fifth : -fifth], profit[:, -fifth:]
    moved = abs(after.mean(axis=1) - before.mean(axis=1))
    error = np.sqrt((before.var(axis=1, ddof=1) + after.var(axis=1, ddof=1)) / fifth)
    beyond_chance = np.where(moved > 3 * error, moved, 0).sum(axis=1)
    drifts = beyond_chance > CHANGE * abs(after.mean(axis=1)).sum(axis=1) + NO_GAIN
    return np.where(np.isnan(moved).any(axis=1), np.nan, drifts)
