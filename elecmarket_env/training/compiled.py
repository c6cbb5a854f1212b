"""The Python side of the compiled loop: who can use it, its threads, and the rounds that it cannot play."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.cores import usable_cores
from .._core.indirect import address_of_pack
from .._core.random import new_streams
from ..agents import AtCost, FixedMarkup, QLearning, RandomBidder, RLearning, RothErev
from ..agents.base import levels_of
from ..agents.learner import FIXED, RANDOM, Learner, join, new_learner, split
from ..agents.lineup import Lineup
from ..agents.table import in_order, make_room
from ..agents.tabular import DiscreteLearner, learner_of
from ..envs import BatchedEnv
from ..game.alternatives import MAX_ACTIONS, action_counts, bids_by_action
from ..markets.compiled import new_compiled_round
from .kernel import ANSWERED, WAITING, Runs, Worker, play_runs
from .log import Log, write_batch

KINDS = (AtCost, FixedMarkup, RandomBidder, QLearning, RLearning, RothErev)
TABLE_BYTES = 2**26  #: of the payoff table of one thread
BATCH = 12  #: the most runs that a thread plays in step
CALL_SECONDS = 0.1  #: about the longest that Ctrl-C waits
FIRST_CALL = 20_000  #: rounds, summed over the runs, before their speed is known
WORTH_THREADS = 20_000  #: the same, in a stretch. For fewer, sharing out the tables costs more than it saves
STATE = ("played", "cycle", "streams", "frames")


def can_compile(env: BatchedEnv, lineup: Lineup) -> bool:
    """Whether the kernel would do just what these agents and this environment do."""
    design, agents = env.game.design, list(lineup.agents.values())
    if env.wrappers or design.chronology or design.bid_space.continuous:
        return False
    if len(set(map(id, agents))) < len(agents) or not all(_is_plain(each, env.num_envs) for each in agents):
        return False
    if not design.hooks.observe:
        return True
    # What a hook shows can be looked up only if it follows from the joint action.
    return (
        design.observation.history == 1
        and not env.episodes.timeline.varies
        and not env.reset(0)[1]["status"].any()
    )


def _is_plain(agent: Any, runs: int) -> bool:
    if type(agent) not in KINDS or len(agent.seat.seeds) != runs:
        return False
    methods = (
        getattr(getattr(agent, name), "__module__", None) or "" for name in ("act_batch", "learn_batch")
    )
    is_ours = all(module.startswith("elecmarket_env.") for module in methods)
    return is_ours and math.prod(levels_of(agent.seat, agent.kind)) <= MAX_ACTIONS


class CompiledLoop:
    """Gives the results of `SteppedLoop`, to the last bit."""

    def __init__(self, env: BatchedEnv, lineup: Lineup, log: Log, seeds: Sequence[int], rounds: int) -> None:
        self.env, self.lineup, self.log, self._rounds = env, lineup, log, rounds
        design, size, seen = env.game.design, len(seeds), env.game.design.observation
        counts, observations = action_counts(design, "train"), env.reset(list(seeds))[0]
        self._joint_actions = math.prod(counts.tolist())
        self._has_table = not env.episodes.timeline.varies and self._joint_actions < 2**62
        if design.hooks.observe:  # the frame is then all that the agents see
            picks, history = np.arange(observations[0].size), 1
            frame_size = repeated = len(picks)
        else:
            picks, history, frame_size = seen.picks, seen.history, seen.frame_size
            repeated = frame_size - len(seen.shown_bids)
        self._runs = Runs(
            bids=bids_by_action(design, counts),
            place_value=np.cumprod([1, *counts[:-1]]) if self._has_table else 0 * counts,
            picks=picks.reshape(len(counts), -1),
            see_alike=not np.ptp(picks.reshape(len(counts), -1), axis=0).any(),
            frame_size=frame_size,
            repeated=repeated,
            max_cycles=min(env.max_cycles, 2**62),
            log=log,
            played=np.zeros(size),
            cycle=np.full(size, -1),
            streams=new_streams(seeds, "load"),
            frames=np.zeros((size, history * frame_size)),
            status=np.zeros(size),
            choices=np.zeros((size, len(counts))),
            answers=np.zeros((size, log.sums.shape[1] + frame_size)),
        )
        self._threads = min(env.game.market.threads, size, usable_cores())
        self._workers: list[Worker] = []
        self._bidders: dict[int, Learner] = {}
        self._per_call = max(FIRST_CALL // size, 1)

    def play(self, played: int, end: int, stretch: int) -> None:
        """Learn from the rounds after `played`, up to `end` or until all runs have ended."""
        learners, size = self._learners(), len(self._runs.played)
        if self._threads == 1 or (end - played) * size < WORTH_THREADS + sum(
            each.table.count for each in learners
        ):
            return self._play_all([self._worker(0, range(size), learners)], [learners], played, end, None)
        shares = [range(*ends) for ends in pairwise(np.linspace(0, size, self._threads + 1).astype(int))]
        parts = [[split(learner, runs) for learner in learners] for runs in shares]
        workers = [self._worker(i, *each) for i, each in enumerate(zip(shares, parts))]
        try:
            with ThreadPoolExecutor(len(workers) - 1) as pool:
                self._play_all(workers, parts, played, end, pool)
        finally:
            for learner, own in zip(learners, zip(*parts)):
                join(learner, list(own))

    def settle_agents(self) -> None:
        """Leave the agents' arrays as `SteppedLoop` would."""
        for learner in self._learners():
            learner.table = in_order(learner.table)

    def state_dict(self) -> dict[str, Array]:
        return {name: getattr(self._runs, name) for name in STATE}

    def load_state_dict(self, arrays: dict[str, Array]) -> None:
        for name in STATE:
            getattr(self._runs, name)[:] = arrays[name]

    def _play_all(
        self, workers: list[Worker], parts: list[list[Learner]], played: int, end: int, pool: Any
    ) -> None:
        runs = self._runs
        while played < end and not self.log.ended_at.all():
            began, stop = time.monotonic(), min(played + self._per_call, end)
            while True:
                others = [pool.submit(play_runs, runs, worker, stop) for worker in workers[1:]]
                if not play_runs(runs, workers[0], stop) + sum(each.result() for each in others):
                    break
                if not self._answer():
                    for learner in (learner for own in parts for learner in own):
                        learner.table = make_room(learner.table, 2 * BATCH)
            seconds = max(time.monotonic() - began, 1e-6)
            self._per_call = max(
                min(int((stop - played) * CALL_SECONDS / seconds), 8 * self._per_call, 2**40), 1
            )
            played = stop

    def _answer(self) -> bool:
        """Play, in one batch, the rounds that runs are waiting for. Returns whether there were any."""
        runs, episodes = self._runs, self.env.episodes
        waiting = np.flatnonzero(runs.status == WAITING)
        opens = runs.cycle[waiting] < 0
        for some, is_opening in ((waiting[opens], True), (waiting[~opens], False)):
            if not len(some):
                continue
            members = some if len(some) == episodes.size else np.resize(some, episodes.size)
            episodes.streams, episodes.ended = runs.streams[members], False
            if is_opening:
                seen, played = episodes.open(), episodes.opening
            else:
                bids = runs.bids[np.arange(len(runs.bids)), runs.choices[members]]
                episodes.round.bids[:] = bids.reshape(len(members), -1)
                seen, played = episodes.step(None), episodes.round
            outcomes, size = np.empty((len(some), runs.answers.shape[1])), runs.frame_size
            write_batch(played.job, played.accounts, played.bids, played.on_dc, outcomes)
            frames = seen.reshape(len(seen), -1) if episodes.design.hooks.observe else episodes.frames
            outcomes[:, -size:] = frames[: len(some), :size]
            runs.answers[some], runs.streams[some] = outcomes, episodes.streams[: len(some)]
            runs.status[some] = ANSWERED
        return len(waiting) > 0

    def _learners(self) -> list[Learner]:
        agents = list(self.lineup.agents.values())
        for i, agent in enumerate(agents):
            if not isinstance(agent, DiscreteLearner) and i not in self._bidders:
                self._bidders[i] = _as_learner(agent)
        return [self._bidders.get(i) or learner_of(agent) for i, agent in enumerate(agents)]

    def _worker(self, index: int, runs: range, learners: list[Learner]) -> Worker:
        """Its payoff table lasts for the whole training."""
        if index == len(self._workers):
            self._workers.append(self._new_worker(learners[0]))
        worker = self._workers[index]
        worker.first, worker.stop = runs.start, runs.stop
        worker.stamp += len(self._runs.played)
        worker.learners[:] = [address_of_pack(learner) for learner in learners]
        return worker

    def _new_worker(self, learner: Learner) -> Worker:
        design, (size, width), (agents, entries) = (
            self.env.game.design,
            self._runs.answers.shape,
            self._runs.picks.shape,
        )
        most = 1 << max(min(TABLE_BYTES // (8 * width), 2 * self._rounds * size), 2).bit_length() - 1
        rows = min(self._joint_actions + 2, most) * self._has_table
        runs = -(-size // self._threads)
        batch = 1 if self._has_table else -(-runs // -(-runs // BATCH))
        return Worker(
            first=0,
            stop=0,
            learners=np.zeros(agents),
            any_learner=learner,
            round=new_compiled_round(design, batch, at_cost=False),
            opening=new_compiled_round(design, batch, at_cost=True),
            keys=np.zeros(rows, np.int64),
            is_dense=rows == self._joint_actions + 2,
            outcomes=np.zeros((rows or batch, width)),
            next_rows=np.zeros((rows, agents), np.int64),
            next_rows_of=np.zeros(rows, np.int64),
            stamp=1,
            choices=np.zeros((batch, agents)),
            rows=np.zeros((batch, agents)),
            then=np.zeros((batch, agents)),
            wanted=np.zeros(batch),
            state=np.zeros(entries),
        )


def _as_learner(bidder: FixedMarkup | RandomBidder) -> Learner:
    levels = levels_of(bidder.seat, bidder.kind)
    if isinstance(bidder, RandomBidder):
        return new_learner(RANDOM, bidder.random_streams, levels)
    action = np.ravel_multi_index(tuple(bidder.act_batch(np.zeros((1, 0))).ravel()), levels)
    return new_learner(FIXED, bidder.random_streams, levels, fixed=action)
