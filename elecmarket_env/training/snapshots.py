"""What a training keeps along the way, so that NashConv can be measured there afterwards."""

from collections import deque
from copy import deepcopy

import numpy as np

from .._core.arrays import Array
from ..agents import BatchAgent
from ..agents.lineup import Lineup, Runs
from ..analysis.payoffs import Sample
from ..envs import BatchedEnv

Snapshot = dict[str, Array]

MAX_KEPT, MAX_BYTES = 12, 2**26
ROUNDS_KEPT = 64  #: of play, in one snapshot


class Snapshots:
    """Evenly spaced snapshots. When there are too many, every second one goes, so a training may end early.

    A snapshot holds copies of the built-in learners' arrays. A user's agent or wrapper may keep state
    where no copy reaches it, and an extra round of play would then change its run. With one of those, a
    snapshot holds the last rounds of training as they were played.

    Attributes:
        kept: by the number of stretches of training before it.
    """

    def __init__(self, lineup: Lineup | None = None) -> None:
        self.kept: dict[int, Snapshot] = {}
        self.stride = 1
        parts = (*lineup.agents.values(), *lineup.wrappers) if lineup else ()
        self.as_played = not all(map(_is_built_in, parts))
        self._recent: deque[Snapshot] = deque(maxlen=ROUNDS_KEPT)

    def rounds_wanted(self, stretch: int) -> int:
        """How many of the last rounds of this stretch, counted from 1, `add_round` should be given."""
        return ROUNDS_KEPT if self.as_played and stretch % self.stride == 0 else 0

    def add_round(self, observations: Array, env: BatchedEnv) -> None:
        """The round that was just played, and what the agents saw before it."""
        played = env.episodes.round
        now = {"bids": played.bids.copy(), "observations": observations}
        self._recent.append(now | ({"demand": played.drawn().copy()} if env.episodes.timeline.varies else {}))

    def end_stretch(self, stretch: int, lineup: Lineup) -> None:
        if stretch % self.stride:
            return
        if not self.as_played:
            self.kept[stretch] = {
                f"{name}/{key}": np.array(values)
                for name, agent in lineup.agents.items()
                if learns(agent)
                for key, values in agent.state_dict().items()
            }
        elif len(self._recent) > 1:
            self.kept[stretch] = {
                key: np.stack([each[key] for each in self._recent], axis=1) for key in self._recent[0]
            }
        self._recent.clear()
        while len(self.kept) > MAX_KEPT or self._bytes() > MAX_BYTES:
            self.stride *= 2
            self.kept = {place: each for place, each in self.kept.items() if place % self.stride == 0}

    def state_dict(self) -> Snapshot:
        kept = {f"{stretch}/{key}": each[key] for stretch, each in self.kept.items() for key in each}
        return kept | {"stride": np.array(self.stride), "stretches": np.array(list(self.kept), np.int64)}

    def load_state_dict(self, arrays: Snapshot) -> None:
        self.stride = int(arrays["stride"])
        self.kept = {
            stretch: {key.partition("/")[2]: arrays[key] for key in arrays if key.startswith(f"{stretch}/")}
            for stretch in arrays["stretches"].tolist()
        }

    def _bytes(self) -> int:
        return sum(values.nbytes for snapshot in self.kept.values() for values in snapshot.values())


def lineup_at(snapshot: Snapshot, lineup: Lineup) -> Lineup:
    """Copies of the learners as they then were, on today's random streams so that their play compares."""
    agents = dict(lineup.agents)
    for name, agent in lineup.agents.items():
        if learns(agent):
            agents[name] = earlier = deepcopy(agent)
            own = (key for key in snapshot if key.startswith(f"{name}/"))
            earlier.load_state_dict({key.removeprefix(f"{name}/"): snapshot[key].copy() for key in own})
            earlier.random_streams[:] = agent.random_streams
    return Lineup(lineup.game, agents, env=lineup.new_env(1))


def play_in(snapshot: Snapshot, run: int) -> tuple[Sample, Sample]:
    """One run's rounds as they were played, in two halves."""
    played = Sample(**{key: values[run] for key, values in snapshot.items()})
    half = len(played) // 2
    return played[:half], played[half : 2 * half]


def learns(agent: object) -> bool:
    if isinstance(agent, Runs):
        return hasattr(agent.runs[0], "learn")
    return getattr(type(agent), "learn_batch", BatchAgent.learn_batch) is not BatchAgent.learn_batch


def _is_built_in(part: object) -> bool:
    return not isinstance(part, Runs) and type(part).__module__.startswith("elecmarket_env.")
