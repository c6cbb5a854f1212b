"""The training loop in Python, one step of the environment at a time. It takes any agents and any market."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from ..agents import BatchAgent
from ..agents.lineup import Lineup
from ..agents.tabular import DiscreteLearner, learner_of
from ..envs import BatchedEnv
from .log import Log, add_batch, write_batch
from .snapshots import Snapshots


class SteppedLoop:
    def __init__(
        self, env: BatchedEnv, lineup: Lineup, log: Log, seeds: Sequence[int], snapshots: Snapshots
    ) -> None:
        self.env, self.lineup, self.log, self._snapshots = env, lineup, log, snapshots
        self._observations, _ = env.reset(list(seeds))
        self._figures = np.zeros(log.sums.shape)

    def play(self, played: int, end: int, stretch: int) -> None:
        """Learn from the rounds after `played`, up to `end` or until all runs have ended."""
        env, lineup, log = self.env, self.lineup, self.log
        now, changes, ended = env.episodes.round, log.changes.copy(), int(np.count_nonzero(log.ended_at))
        watched = lineup.agents.values() if log.until_stable else ()
        learners = [learner_of(each) for each in watched if isinstance(each, DiscreteLearner)]
        last_unseen = end - self._snapshots.rounds_wanted(stretch)
        try:
            for number in range(played + 1, end + 1):
                for learner in learners if ended else ():
                    learner.paused[:] = np.resize(log.ended_at, len(learner.paused))
                seen = np.array(self._observations) if number > last_unseen else None
                actions = self._act_unless_ended() if ended else lineup.act(self._observations, explore=True)
                self._observations, rewards, _, _, info = env.step(actions)
                lineup.learn(rewards, info.get("final_obs", self._observations), "final_obs" in info, info)
                if seen is not None:
                    self._snapshots.add_round(seen, env)
                if learners:
                    changes = np.sum([learner.changes[: len(changes)] for learner in learners], axis=0)
                write_batch(now.job, now.accounts, now.bids, now.on_dc, self._figures)
                if (ended := add_batch(log, number, self._figures, changes)) == len(changes):
                    break
        finally:
            for learner in learners:
                learner.paused[:] = 0

    def settle_agents(self) -> None:
        """They are always up to date."""

    def state_dict(self) -> dict[str, Array]:
        teams = self.lineup.teams.state_dict() if self.lineup.teams else {}
        own = {"seen": self._observations} | {f"teams/{name}": array for name, array in teams.items()}
        return own | self.env.episodes.state_dict()

    def load_state_dict(self, arrays: dict[str, Array]) -> None:
        self._observations = arrays["seen"]
        self.env.episodes.load_state_dict(arrays)
        for name, array in (self.lineup.teams.state_dict() if self.lineup.teams else {}).items():
            array[...] = arrays[f"teams/{name}"]

    def _act_unless_ended(self) -> Array:
        """A run that has ended draws no more numbers, or its evaluation would depend on the other runs."""
        streams = [
            each.random_streams for each in self.lineup.agents.values() if isinstance(each, BatchAgent)
        ]
        before = [each.copy() for each in streams]
        actions = self.lineup.act(self._observations, explore=True)
        for each, old in zip(streams, before):
            np.copyto(each, old, where=np.resize(self.log.ended_at != 0, len(each)))
        return actions
