"""Episodes that can be continued from any saved state, so that a search can try many futures."""

from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Bools, Floats, Ints
from ..game import Game
from ..game.episodes import Episodes
from ..markets.periods import Periods

BATCHES = (8, 32, 128, 512)


@dataclass(frozen=True, eq=False)
class States:
    """All that episodes carry from one round to the next. The first axis is the episode."""

    position: Ints
    salt: Array
    charge: Floats  #: MWh by store
    output: Floats  #: MW by unit with a ramp limit
    streams: Array  #: of the load. Copies of a state meet the same loads
    frames: Floats  #: the past rounds that observations show
    observations: Array

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, rows: Ints) -> "States":
        return States(*(part.take(rows, axis=0) for part in vars(self).values()))

    @staticmethod
    def joined(parts: list["States"]) -> "States":
        return States(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))


class SavedEpisodes(Episodes):
    """Episodes through time whose state can be saved and put back."""

    timeline: Periods

    def saved(self) -> States:
        clock = self.timeline.clock
        assert self.streams is not None
        parts: list[Array] = [
            clock.position,
            clock.salt,
            clock.charge,
            clock.output,
            self.streams,
            self.frames,
        ]
        return States(*[part.copy() for part in parts] + [self.observations])

    def resume(self, states: States, cycle: int) -> None:
        clock = self.timeline.clock
        clock.position[:], clock.salt[:] = states.position, states.salt
        clock.charge[:], clock.output[:], self.frames[:] = states.charge, states.output, states.frames
        self.streams, self._last_seen = states.streams.copy(), states.observations
        self.cycle, self.ended, self._latest = cycle, False, self.round

    def paid(self) -> tuple[Floats, Bools]:
        """The last round's payoffs in $/h by [member, agent], and which members did not clear."""
        return self.round.accounts.agents[self.design.settlement.rewarded].copy(), self.round.job.status != 0

    def _warn_once(self, key: str, message: str) -> None:
        """A search counts the rounds that fail."""


class Branches:
    """Plays one round from each of any number of states, on one set of days."""

    def __init__(self, game: Game, days: str) -> None:
        self.game, self.days, self.clearings, self.unsolved = game, days, 0, 0
        self._episodes: dict[int, SavedEpisodes] = {}

    def step(self, states: States, rows: Ints, bids: Floats, cycle: int) -> tuple[States, Floats, Bools]:
        """From `states[rows]`: the next states, the payoffs by agent, and where the round did not clear."""
        after, paid, failed = [], [], []
        for first in range(0, len(rows), BATCHES[-1]):
            episodes = self._with_room(len(rows) - first)
            part = np.minimum(np.arange(first, first + episodes.size), len(rows) - 1)
            episodes.resume(states[rows[part]], cycle)
            episodes.round.bids[:] = bids[part]
            episodes.step(None)
            earned, failures = episodes.paid()
            after.append(episodes.saved())
            paid.append(earned)
            failed.append(failures)
        count, failures = len(rows), np.concatenate(failed)[: len(rows)]
        self.clearings, self.unsolved = self.clearings + count, self.unsolved + int(failures.sum())
        joined = after[0] if len(after) == 1 else States.joined(after)
        return States(*(part[:count] for part in vars(joined).values())), np.vstack(paid)[:count], failures

    def _with_room(self, count: int) -> SavedEpisodes:
        size = next((size for size in BATCHES if size >= count), BATCHES[-1])
        if size not in self._episodes:
            self._episodes[size] = SavedEpisodes(self.game, size)
            self._episodes[size].timeline.choose({"days": self.days})
        return self._episodes[size]
