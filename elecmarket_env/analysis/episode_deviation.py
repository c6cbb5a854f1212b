"""One agent's gain over whole episodes, where storage or ramp limits tie a round to the next.

A policy on the agent's own observations is fitted on some episodes and scored on others, which gives a lower
bound. Beside it stands the gain of a plan that knows each of the scoring episodes in advance.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints
from .deviation import NOISE
from .payoffs import Choice
from .planning import Plans, plan
from .policy_tree import MAX_DEPTH, Trees, grow_trees
from .replay import Replay
from .search import lattice

PLANNING, FITTING, TUNING = 0.4, 0.4, 0.2  #: shares of the budget
FEWEST_OPTIONS, MOST_OPTIONS, MOST_STATES = 5, 256, 4096
DEPTHS = (0, 2, 4, 6, MAX_DEPTH)  #: at which the trees are cut off and tried
MOST_PASSES, MOST_EPISODES = 12, 128
BRANCHES = 80  #: in a round of a choosing episode. Beyond this, more episodes teach more


@dataclass(frozen=True, eq=False)
class EpisodeDeviation:
    """By run, in $/h as means over the scoring episodes."""

    gain: Floats
    error: Floats
    bid: Floats  #: [run, entry]: the mean over rounds
    foresight_gain: Floats
    foresight_exhaustive: Bools


def episodes_to_fit(budget: int, rounds: int) -> int:
    """How many choosing episodes an agent's budget is best spread over."""
    return min(int(FITTING * budget / (BRANCHES * rounds)), MOST_EPISODES)


def deviate_in_episodes(
    choosing: Replay, scoring: Replay, choice: Choice, budget: int, may_keep: Bools
) -> EpisodeDeviation:
    """
    Args:
        budget: the clearings for each run.
        may_keep: by run: whether "bid as usual" is a choice that needs only the agent's observation.
    """
    policy = _Policy(choosing, choice, *_planned(choosing, choice, FITTING * budget), may_keep)
    policy.tune(TUNING * budget)
    policy.try_fixed_bids()
    every = np.arange(len(scoring))
    gains, bids = policy.play(scoring, every, policy.root[scoring.run], policy.depth[scoring.run])
    deviates = (policy.gain > NOISE)[scoring.run]
    gains = np.where(deviates, gains, 0.0)
    bids = np.where(deviates[:, None], bids, scoring.bids[:, :, choice.columns].mean(axis=1))
    options, plans = _planned(scoring, choice, PLANNING * budget)

    def mean(values: Array) -> Floats:
        return np.bincount(scoring.run, scoring.weight * values).astype(float)

    spread = mean((gains - mean(gains)[scoring.run]) ** 2)
    return EpisodeDeviation(
        gain=np.maximum(mean(gains), 0.0),
        error=np.sqrt(spread / max(scoring.played - 1, 1)),
        bid=np.column_stack([mean(each) for each in bids.T]),
        foresight_gain=mean(np.maximum(np.maximum(plans.gain, gains), 0.0)),
        foresight_exhaustive=(mean(~plans.is_exact) == 0) & (len(options) == choice.size),
    )


def options_of(choice: Choice, affordable: int) -> Floats:
    """[option, entry]: every bid if there are few enough, and otherwise an even spread of them."""
    count, entries = int(np.clip(affordable, FEWEST_OPTIONS, MOST_OPTIONS)), len(choice.columns)
    if choice.levels is not None and choice.size <= count:
        return choice.low + choice.span * lattice(choice.levels)
    points = np.linspace(0, 1, count if entries == 1 else max(count // 2, 3))[:, None].repeat(entries, axis=1)
    scatter = np.random.default_rng(0).uniform(-0.2, 1.2, (count - len(points), entries)).clip(0, 1)
    points = np.vstack([points, scatter])
    if choice.levels is not None:
        points = np.rint(points * (choice.levels - 1)) / (choice.levels - 1)
    return choice.low + choice.span * np.unique(points, axis=0)


def _planned(replay: Replay, choice: Choice, budget: float) -> tuple[Floats, Plans]:
    """The bids that were tried, and the plans. A round's branches go about equally to bids and to states."""
    branches = budget / (replay.different * replay.rounds)
    options = options_of(choice, int(math.sqrt(1.5 * branches)))
    per_episode = budget / np.bincount(replay.run)[replay.run] / (len(options) + 1)
    width = np.clip((per_episode - 1) // max(replay.rounds - 1, 1), 2, MOST_STATES).astype(np.int64)
    return options, plan(replay, choice, options, width)


class _Policy:
    """For each run, the tree that gains most on the choosing episodes.

    Two trees are grown from the plans: one on every state that was kept, which tells what to do off the best
    path too, and one on the best paths alone. Each is tried at several depths in real play.
    """

    def __init__(
        self, replay: Replay, choice: Choice, options: Floats, plans: Plans, may_keep: Bools
    ) -> None:
        self.replay, self.choice, self.may_keep, runs = replay, choice, may_keep, len(may_keep)
        self.options = np.vstack([options, options[:1]])  # the last stands for the usual bid
        self.trees = self._grown(plans)
        run, kind, depth = (each.ravel() for each in np.meshgrid(range(runs), (0, 1), DEPTHS, indexing="ij"))
        gains = self._gains(run, run + runs * kind, depth).reshape(runs, -1)
        best = np.arange(runs) * gains.shape[1] + gains.round(7).argmax(axis=1)
        self.root, self.depth, self.gain = (run + runs * kind)[best], depth[best], gains.ravel()[best]

    def tune(self, budget: float) -> None:
        """Try every bid in the leaves that play visits most, and keep the best change, while any gains."""
        replay, count = self.replay, len(self.options)
        per_episode = budget / (np.bincount(replay.run) * replay.rounds) - 2 * len(DEPTHS)
        left = (per_episode // (count + 1)).astype(np.int64)  # by run: how many more leaves can be tried
        for _ in range(MOST_PASSES):
            if not (left > 0).any():
                return
            run, leaf = self._busiest_leaves(left)
            left -= np.bincount(run, minlength=len(left))
            run, leaf, option = run.repeat(count), leaf.repeat(count), np.tile(np.arange(count), len(run))
            gains = self._gains(run, self.root[run], self.depth[run], (leaf, option))
            gains[(option == count - 1) & ~self.may_keep[run]] = -np.inf
            for each in np.unique(run).tolist():
                best = np.flatnonzero(run == each)[gains[run == each].argmax()]
                if gains[best] > self.gain[each] + 1e-7:
                    self.trees.option[leaf[best]], self.gain[each] = option[best], gains[best]
                else:
                    left[each] = 0

    def try_fixed_bids(self) -> None:
        """One bid for every round is a policy too. A tree from a narrow search may do worse than that."""
        runs, count = len(self.root), len(self.options) - 1
        run, option = np.arange(runs).repeat(count), np.tile(np.arange(count), runs)
        gains = self._gains(run, self.root[run], 0 * run, (self.root[run], option)).reshape(runs, count)
        wins = gains.max(axis=1) > self.gain + 1e-7
        self.trees.option[self.root[wins]], self.depth[wins] = gains.argmax(axis=1)[wins], 0
        self.gain[wins] = gains.max(axis=1)[wins]

    def play(
        self,
        replay: Replay,
        episode: Ints,
        root: Ints,
        depth: Ints,
        change: tuple[Ints, Ints] | None = None,
        visited: list[Ints] | None = None,
    ) -> tuple[Floats, Floats]:
        """As `Replay.deviate`, with a tree for each row. `change` is a leaf and its option, by row."""

        def deviator(seen: Array, usual: Floats) -> Floats:
            node = self.trees.nodes(seen, root, depth)
            option = self.trees.option[node]
            if change:
                option = np.where(node == change[0], change[1], option)
            if visited is not None:
                visited.append(node)
            return np.where((option == len(self.options) - 1)[:, None], usual, self.options[option])

        return replay.deviate(self.choice, episode, deviator)

    def _grown(self, plans: Plans) -> Trees:
        run, weight = self.replay.run[plans.episode], self.replay.weight[plans.episode]
        advantage = plans.advantage.copy()
        barred = ~self.may_keep[run]
        advantage[barred, -1] = advantage[barred].min(axis=1) - 1e-3
        rows = np.r_[np.arange(len(run)), np.flatnonzero(plans.is_on_plan)]
        root = run[rows] + len(self.may_keep) * (np.arange(len(rows)) >= len(run))
        return grow_trees(plans.seen[rows], advantage[rows], weight[rows], root, 2 * len(self.may_keep))

    def _gains(self, run: Ints, root: Ints, depth: Ints, change: tuple[Ints, Ints] | None = None) -> Floats:
        """The mean gain of each candidate over the choosing episodes of its run."""
        counts = np.bincount(self.replay.run)[run]
        row = np.arange(len(run)).repeat(counts)
        episode = self.replay.run.searchsorted(run)[row] + np.arange(len(row)) - row.searchsorted(row)
        changed = change and (change[0][row], change[1][row])
        gains, _ = self.play(self.replay, episode, root[row], depth[row], changed)
        return np.bincount(row, self.replay.weight[episode] * gains).astype(float)

    def _busiest_leaves(self, most: Ints) -> tuple[Ints, Ints]:
        """Pairs of a run and a leaf, with at most `most[run]` for each run."""
        episode, visited = np.flatnonzero(most[self.replay.run] > 0), list[Ints]()
        run = self.replay.run[episode]
        self.play(self.replay, episode, self.root[run], self.depth[run], visited=visited)
        leaf, first, visits = np.unique(np.ravel(visited), return_index=True, return_counts=True)
        order = np.lexsort((-visits, run[first % len(run)]))
        leaf, run = leaf[order], run[first % len(run)][order]
        chosen = np.arange(len(run)) - run.searchsorted(run) < most[run]
        return run[chosen], leaf[chosen]
