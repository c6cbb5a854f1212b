"""One agent's best bids over whole episodes that it knows in advance, by dynamic programming.

Every bid is cleared from every state that is kept, so the agent's effect on prices counts, and so do the
answers of rivals. Paths that reach the same state are merged. If too many states remain, the best path to
each level of the agent's charge or output is kept. States are never rounded, so every plan can be played.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints
from .branches import States
from .payoffs import Choice
from .replay import Replay

SAME_STATE = 7  #: decimals of a MW or MWh


@dataclass(frozen=True, eq=False)
class Plans:
    """
    Attributes:
        gain: by episode: what the best plan adds to the recorded payoff, in $/h. -inf if none clears.
        is_exact: by episode: whether no state was dropped, and every round cleared.
        episode, seen, is_on_plan: by state that was kept: its episode, the agent's observation, and whether
            the best plan passes through it.
        advantage: [state, option]: what a bid and the best ones after it earn, less the best of that. The
            last option is the agent's usual bid.
    """

    gain: Floats
    is_exact: Bools
    episode: Ints
    seen: Array
    is_on_plan: Bools
    advantage: Floats


@dataclass(frozen=True, eq=False)
class _Stage:
    """One round. Its branches are numbered by (state, option), and `kept` of them are the next states."""

    episode: Ints  #: by state
    seen: Array
    paid: Floats  #: by branch
    level: Floats  #: by branch: twice its episode's number, plus its charge or output from 0 to 1
    kept: Ints
    twin: Ints  #: by branch: the next state that equals its own, or -1
    marks: Ints  #: the next states that are the best at their level, by rising level


def plan(replay: Replay, choice: Choice, options: Floats, width: Ints) -> Plans:
    """
    Args:
        options: [option, entry]: the bids to try, besides the agent's usual one.
        width: by episode: the most states that are kept after a round. At least 2.
    """
    (agent,), count = choice.agents, len(options) + 1
    carried = _Carried(replay, agent)
    states, episode, earned = replay.starts, np.arange(len(replay)), np.zeros(len(replay))
    is_exact, stages = np.ones(len(replay), bool), []
    for cycle in range(replay.rounds):
        rows = np.arange(len(states)).repeat(count)
        bids = replay.usual_bids(states, episode, cycle)[rows]
        bids.reshape(len(states), count, -1)[:, :-1, choice.columns] = options
        after, paid, failed = replay.branches.step(states, rows, bids, cycle)
        total, within = np.where(failed, -np.inf, earned[rows] + paid[:, agent]), episode[rows]
        is_exact[within[failed]] = False
        if cycle + 1 < replay.rounds:
            level, worth, key = (
                carried.level(after, within),
                total + carried.worth(after),
                carried.key(after, within),
            )
        else:
            level, worth, key = np.zeros(len(rows)), total, np.zeros(len(rows))
        kept, twin, marks = _best_states(within, key, np.rint(level * (width[within] - 1)), worth, width)
        is_exact[within[twin < 0]] = False
        seen = states.observations[:, agent]
        stages.append(_Stage(episode, seen, paid[:, agent].copy(), 2 * within + level, kept, twin, marks))
        states, episode, earned = after[kept], within[kept], total[kept]
    gain = earned / replay.rounds - replay.paid[:, agent]
    return Plans(gain, is_exact, *_looking_back(stages, count))


class _Carried:
    """What a state means to one agent."""

    def __init__(self, replay: Replay, agent: int) -> None:
        game = replay.branches.game
        chronology = game.design.chronology
        assert chronology is not None
        stores, ramps = chronology.stores.agent == agent, game.ownership[chronology.ramp_unit, agent] > 0
        self.value = stores * chronology.stores.value / chronology.hours
        owned = np.r_[stores, ramps]
        self.counted = owned * 1.0 if owned.any() else np.ones(len(owned))
        self.is_watched = np.delete(replay.reacts, agent, axis=1).sum(axis=1) > 0

    def worth(self, states: States) -> Floats:
        """Of the energy in its store, so that a path that has bought is not dropped for having spent."""
        return states.charge @ self.value

    def level(self, states: States, episode: Ints) -> Floats:
        """From 0 to 1 in each episode: its own charge or ramped output, or with neither that of all."""
        amount, firsts = self._physical(states) @ self.counted, np.flatnonzero(np.diff(episode, prepend=-1))
        low, high = (each.reduceat(amount, firsts)[episode] for each in (np.minimum, np.maximum))
        return (amount - low) / np.maximum(high - low, 1e-6)

    def key(self, states: States, episode: Ints) -> Array:
        """A hash that is equal for states with the same future. Past prices count if rivals look at them."""
        key = _hashed(self._physical(states))
        if self.is_watched.any():
            seen = np.hstack([states.frames, states.observations.reshape(len(states), -1)])
            key = key ^ (_hashed(seen) * self.is_watched[episode])
        return key

    def _physical(self, states: States) -> Floats:
        return np.nan_to_num(np.hstack([states.charge, states.output]))


def _hashed(rows: Floats) -> Array:
    return np.rint(rows * 10**SAME_STATE).astype(np.int64) @ _odd_numbers(rows.shape[1])


@cache
def _odd_numbers(count: int) -> Ints:
    return np.random.default_rng(count).integers(2**62, size=count) * 2 + 1


def _best_states(
    episode: Ints, key: Array, level: Floats, worth: Floats, width: Ints
) -> tuple[Ints, Ints, Ints]:
    """`kept`, `twin` and `marks` of a `_Stage`: the best at each level, and then the best of the rest."""
    distinct, same_as = _best_of_each(episode, key, worth)
    best_at_level, _ = _best_of_each(episode[distinct], level[distinct], worth[distinct])
    is_rest = np.ones(len(distinct), bool)
    is_rest[best_at_level] = False
    order = np.lexsort((-worth[distinct], is_rest, episode[distinct]))
    ranked = episode[distinct[order]]
    chosen = order[np.arange(len(order)) - ranked.searchsorted(ranked) < width[ranked]]
    place = np.full(len(distinct), -1)
    place[chosen] = np.arange(len(chosen))
    return distinct[chosen], place[same_as], place[best_at_level]


def _best_of_each(episode: Ints, key: Array, worth: Floats) -> tuple[Ints, Ints]:
    """The best row of each (episode, key) in their order, and for every row its place among those."""
    order = np.lexsort((-worth, key, episode))
    is_first = np.r_[True, (np.diff(episode[order]) != 0) | (np.diff(key[order]) != 0)]
    place = np.empty(len(order), np.int64)
    place[order] = is_first.cumsum() - 1
    return order[is_first], place


def _looking_back(stages: list[_Stage], count: int) -> tuple[Ints, Array, Bools, Floats]:
    """Q(state, bid) = payoff + V(next state), and V = max Q. A dropped state's V is interpolated by level."""
    value, on_plan = np.zeros(len(stages[-1].kept)), np.arange(len(stages[-1].kept))
    found = []
    for stage in reversed(stages):
        known, within = stage.level[stage.kept[stage.marks]], stage.episode.repeat(count)
        ends = known[known.searchsorted(2 * within - 0.5)], known[known.searchsorted(2 * within + 1.5) - 1]
        between = np.interp(np.clip(stage.level, *ends), known, value[stage.marks])
        q = (stage.paid + np.where(stage.twin < 0, between, value[stage.twin])).reshape(-1, count)
        value, on_plan = q.max(axis=1), stage.kept[on_plan] // count
        is_on_plan = np.zeros(len(q), bool)
        is_on_plan[on_plan] = True
        found.append((stage.episode, stage.seen, is_on_plan, q - value[:, None]))
    episode, seen, is_on_plan, advantage = map(np.concatenate, zip(*found))
    return episode, seen, is_on_plan, advantage
