"""What each action of each agent would have earned, had the others bid as they did."""

import math
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.errors import InputError
from ..markets import Design, Round
from ..markets.arguments import decode

MAX_ACTIONS = 100_000  #: of one agent
MAX_RESULTS = 2**28  #: copies times agents times actions: 2 GiB
BATCH_BYTES = 2**22


def action_counts(design: Design, what: str) -> Ints:
    """How many actions each agent has. One with several numbers has all their combinations."""
    if design.bid_space.continuous:
        raise InputError(f"{what} needs discrete actions. Set actions = 'discrete'.")
    counts = [math.prod(levels[levels > 0].tolist()) for levels in design.bid_space.levels]
    if (most := max(counts)) > MAX_ACTIONS:
        raise InputError(
            f"{what}: {design.scenario.agents[counts.index(most)]} has {most:,} actions, and the limit is "
            f"{MAX_ACTIONS:,}. Lower num_actions or blocks."
        )
    return np.array(counts)


def bids_by_action(design: Design, counts: Ints) -> Floats:
    """[agent, action, entry]. The last number of an action changes fastest. The padding repeats actions."""
    levels = np.maximum(design.bid_space.levels, 1)
    choices = np.arange(counts.max())
    by_agent = [np.transpose(np.unravel_index(choices % n, each)) for n, each in zip(counts, levels)]
    actions = np.ascontiguousarray(np.hstack(by_agent), float)
    bids = np.zeros(actions.shape)
    decode(design, actions, bids)
    return np.ascontiguousarray(bids.reshape(len(choices), *levels.shape).swapaxes(0, 1))


class Alternatives:
    """Plays every one-agent change of a batch of rounds, in room that is used again."""

    def __init__(self, design: Design, what: str) -> None:
        self.design, self._what = design, what
        self.counts = action_counts(design, what)
        self.bids = bids_by_action(design, self.counts)
        self._agent, self._action = np.nonzero(np.arange(self.counts.max()) < self.counts[:, None])
        self._batch = max(BATCH_BYTES // design.round_bytes(), 1)
        self._rounds: dict[tuple[int, bool], Round] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rounds": {}}

    def play(self, bids: Floats, drawn: Floats | None, account: int, as_episode: bool = False) -> Floats:
        """One of the accounts by [copy, agent, action], with NaN in the padding.

        Args:
            bids: (copy, agent * entry).
            drawn: each copy's conditions, as `Round.drawn` gives them, or None for the mean ones.
            as_episode: whether failures are settled as in an environment. Otherwise they give NaN.
        """
        shape, each = (len(bids), *self.bids.shape[:2]), len(self._agent)
        if math.prod(shape) > MAX_RESULTS:
            raise InputError(
                f"{self._what}: {shape[0]:,} copies of {shape[1]} agents with {shape[2]:,} actions are over "
                f"the size limit of {MAX_RESULTS:,} results. Use fewer copies at a time."
            )
        results = np.full(shape, np.nan)
        for first in range(0, len(bids) * each, self._batch):
            copy, change = np.divmod(np.arange(first, min(first + self._batch, len(bids) * each)), each)
            agent, action, member = self._agent[change], self._action[change], np.arange(len(copy))
            played = self._round(len(copy), drawn is not None)
            played.unsettled, played.falls_back = 0.0 if as_episode else np.nan, as_episode
            played.bids[:] = bids[copy]
            played.bids.reshape(len(copy), shape[1], -1)[member, agent] = self.bids[agent, action]
            if drawn is not None:
                played.set_demand(drawn[copy])
            played.play()
            results[copy, agent, action] = played.accounts.agents[account, member, agent]
        return results

    def _round(self, size: int, load_varies: bool) -> Round:
        if (size, load_varies) not in self._rounds:
            self._rounds[size, load_varies] = self.design.new_round(size, load_varies)
        return self._rounds[size, load_varies]
