"""Recorded episodes, played again while one agent deviates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints
from .branches import Branches, States
from .payoffs import Choice

#: (observations[row, agent, entry], the run of each row) -> bids[row, agent * entry]
Policies = Callable[[Array, Ints], Floats]
#: (the deviator's observations[row, entry], its usual bids[row, entry]) -> its bids[row, entry]
Deviator = Callable[[Array, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Replay:
    """The first axis of the arrays is the episode. Episodes that were alike come once.

    Attributes:
        played, different: how many episodes each run played, and how many can be expected to differ.
        run: which run of the policies played it.
        weight: its share of that run's episodes.
        bids: [episode, round, agent * entry], as recorded.
        paid: [episode, agent]: the mean payoff in $/h.
        failures: how many of its rounds did not clear.
        reacts: [episode, agent]: whether the agent's policy is asked again. If not, it repeats its bids.
    """

    branches: Branches
    policies: Policies
    played: int
    different: int
    starts: States
    run: Ints
    weight: Floats
    bids: Floats
    paid: Floats
    failures: Ints
    reacts: Bools

    def __len__(self) -> int:
        return len(self.run)

    @property
    def rounds(self) -> int:
        return self.bids.shape[1]

    def usual_bids(self, states: States, episode: Ints, cycle: int) -> Floats:
        """What everyone would bid in these states of these episodes."""
        recorded, reacts = self.bids[episode, cycle], self.reacts[episode]
        if not reacts.any():
            return recorded
        by_entry = reacts.repeat(recorded.shape[1] // reacts.shape[1], axis=1)
        return np.where(by_entry, self.policies(states.observations, self.run[episode]), recorded)

    def deviate(self, choice: Choice, episode: Ints, deviator: Deviator) -> tuple[Floats, Floats]:
        """By row of `episode`: the gain in $/h, and the mean bid. Making a round fail gains nothing."""
        (agent,), states, rows = choice.agents, self.starts[episode], np.arange(len(episode))
        earned, failures, made = np.zeros(len(rows)), 0 * rows, np.zeros((len(rows), len(choice.columns)))
        for cycle in range(self.rounds):
            bids = self.usual_bids(states, episode, cycle)
            bids[:, choice.columns] = deviator(states.observations[:, agent], bids[:, choice.columns])
            states, paid, failed = self.branches.step(states, rows, bids, cycle)
            earned, failures, made = (
                earned + paid[:, agent],
                failures + failed,
                made + bids[:, choice.columns],
            )
        gain = earned / self.rounds - self.paid[episode, agent]
        return np.where(failures > self.failures[episode], np.minimum(gain, 0), gain), made / self.rounds
