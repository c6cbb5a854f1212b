"""Agents that bid against a learner from an RL library. They neither explore nor learn."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats
from .._core.random import new_streams
from ..envs.learners import place_actions
from ..game import Seat
from .base import BatchAgent
from .fixed import FixedMarkup
from .lineup import AgentSource, Runs, seat_agent
from .registry import find_agent, is_saved, load_for


class Rivals:
    """The `Bidders` of a batched environment.

    Args:
        sources: one source for all, or a source by agent. Those left out offer at cost.
        names: the agents to bid for. Sources for the others are ignored.
    """

    def __init__(self, sources: AgentSource | Mapping[str, AgentSource], env: Any, names: list[str]) -> None:
        game = env.game
        by_name = dict(sources) if isinstance(sources, Mapping) else dict.fromkeys(names, sources)
        for name in by_name:
            game.seat(name)  # refuses an unknown name
        self._places = [game.agents.index(name) for name in names]
        self._seats = [_seat_in(env, name) for name in names]
        self._sources = [_resolve(by_name.get(name), name) for name in names]
        self._agents = [seat_agent(source, seat) for source, seat in zip(self._sources, self._seats)]
        self._before: list[tuple[Array, Array]] = []

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Classes are built anew, a run per copy. Trained agents keep their runs and get new streams.

        The run of a copy whose seed is None goes on as it was.
        """
        kept, numbers = [seed is None for seed in seeds], [seed or 0 for seed in seeds]
        for i, (source, seat, old) in enumerate(zip(self._sources, self._seats, self._agents)):
            if isinstance(source, BatchAgent):
                streams, count = new_streams(numbers, f"{seat.name} acts"), len(source.random_streams)
                np.copyto(source.random_streams, np.resize(streams, count), where=~np.resize(kept, count))
            elif _is_class(source) and not isinstance(old, FixedMarkup):
                self._agents[i] = new = seat_agent(source, replace(seat, seeds=tuple(numbers)))
                for copy in np.flatnonzero(kept).tolist():
                    if isinstance(new, BatchAgent):
                        new.random_streams[copy] = old.random_streams[copy]
                    elif isinstance(new, Runs):
                        new.runs[copy] = old.runs[copy]

    def bid(self, observations: Array, actions: Floats) -> None:
        self._before = [
            (a.random_streams, a.random_streams.copy()) for a in self._agents if isinstance(a, BatchAgent)
        ]
        for place, seat, agent in zip(self._places, self._seats, self._agents):
            taken = agent.act_batch(observations[:, place].copy(), False)
            place_actions(actions[:, place], taken, seat.name, seat.action_space)

    def take_back(self) -> None:
        for streams, before in self._before:
            streams[:] = before


@dataclass(frozen=True)
class _Function:
    """A function from an observation to an action."""

    policy: Callable[[Array], Any]

    def act(self, observation: Array, explore: bool) -> Any:
        return self.policy(observation)


@dataclass(frozen=True)
class _Model:
    """A Stable-Baselines3 model."""

    model: Any

    def act_batch(self, observations: Array, explore: bool) -> Array:
        return self.model.predict(observations, deterministic=True)[0]


def _seat_in(env: Any, name: str) -> Seat:
    """The spaces are the environment's, which a wrapper may have changed."""
    seen, allowed = deepcopy((env.observation_space(name), env.action_space(name)))
    return replace(env.game.seat(name), observation_space=seen, action_space=allowed)


def _resolve(source: AgentSource, name: str) -> AgentSource:
    """What `seat_agent` takes, with any file already read."""
    if source is None:
        return find_agent("at_cost")
    if is_saved(source):
        return load_for(source, name)
    if isinstance(source, str):
        return find_agent(source)
    if isinstance(source, BatchAgent):
        return deepcopy(source)  # the caller's agent keeps its streams, and may go on learning
    if isinstance(source, Real) and not isinstance(source, bool):
        return float(source)
    if _is_class(source) or hasattr(source, "act") or hasattr(source, "act_batch"):
        return source
    if hasattr(source, "predict"):
        return _Model(source)
    return _Function(source) if callable(source) else source


def _is_class(source: AgentSource) -> bool:
    return isinstance(getattr(source, "func", source), type)  # `func`: through a functools.partial
