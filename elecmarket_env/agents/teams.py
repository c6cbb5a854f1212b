"""Agents that train in one object: to stack their networks, or because a critic sees more than one seat."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Floats
from .._core.errors import InputError
from ..envs import BatchedEnv
from .base import BatchAgent
from .registry import saved_runs


class Transition(NamedTuple):
    """A round of all agents. Row i of each array is in a market of run `i % runs`."""

    observations: Array  #: [row, agent, entry]
    actions: Floats  #: [row, agent, number], padded with zeros
    rewards: Floats  #: [row, agent]
    next_observations: Array
    truncated: bool
    state: Array  #: [row, entry], with no entries unless a team reads it
    next_state: Array


class Layout(NamedTuple):
    """The sizes of a training, which a seat does not tell."""

    runs: int
    num_envs: int  #: markets per run
    steps: int | None  #: how many rounds each market will play, if that is known
    state_size: int
    action_shape: tuple[int, int]  #: agents, and numbers in the longest bid


class Team(ABC):
    """Explores and learns for its members during one training. They act frozen without it.

    Attributes:
        places: the members' indices among the game's agents.
    """

    places: list[int]

    @abstractmethod
    def explore(self, observations: Array) -> Array:
        """The members' actions[row, member, number], from all agents' observations[row, agent, entry]."""

    @abstractmethod
    def learn(self, transition: Transition) -> None: ...

    @abstractmethod
    def state_dict(self) -> dict[str, Array]:
        """What a checkpoint needs beside the members' own arrays. Not copies: write into them to resume."""


class TeamAgent(BatchAgent):
    """An agent that a training puts in a team with all others of the same `team_key`."""

    reads_state = False

    @property
    @abstractmethod
    def num_envs(self) -> int:
        """How many markets it asks each run to play at once."""

    @abstractmethod
    def team_key(self) -> object: ...

    @abstractmethod
    def new_team(self, members: Sequence[Any], places: list[int], layout: Layout) -> Team:
        """Called on the first of the members."""

    @abstractmethod
    def leave_team(self) -> None:
        """Afterwards, a copy of the agent holds nothing of the others."""


class Teams:
    """The teams of a training, and the state of its markets, which they may read.

    Args:
        env: has been reset. It holds `markets_per_run` copies for each of the runs.
        steps: how many rounds each copy will play.
    """

    def __init__(self, agents: Sequence[Any], env: BatchedEnv, runs: int, steps: int) -> None:
        members = {i: agent for i, agent in enumerate(agents) if isinstance(agent, TeamAgent)}
        if len(set(map(id, members.values()))) < len(members):
            raise InputError("One deep learner cannot learn in two seats. Use the option share_weights.")
        env.keeps_final_state = any(agent.reads_state for agent in members.values())
        self._env, self._shape = env, (len(agents), math.prod(env.game.bid_shape[1:]))
        layout = Layout(runs, env.num_envs // runs, steps, env.state_space.shape[0], self._shape)
        keys = {i: agent.team_key() for i, agent in members.items()}
        groups = dict.fromkeys(tuple(i for i in keys if keys[i] == key) for key in keys.values())
        self.teams = [members[g[0]].new_team([members[i] for i in g], list(g), layout) for g in groups]
        self._arrays = {"state": self._state()}

    def explore(self, observations: Array) -> dict[int, Array]:
        """The members' actions[row, number], by their places."""
        self._seen = observations
        return {
            place: actions
            for team in self.teams
            for place, actions in zip(team.places, team.explore(observations).swapaxes(0, 1))
        }

    def learn(self, actions: Floats, rewards: Floats, next_observations: Array, truncated: bool) -> None:
        """From the round that followed the last `explore`."""
        env, before, after = self._env, self._arrays["state"], self._state()
        played = self._seen, actions.reshape(-1, *self._shape), rewards, next_observations, truncated
        final = env.final_state if truncated and env.keeps_final_state else after
        for team in self.teams:
            team.learn(Transition(*played, before, final))
        before[:] = after

    def state_dict(self) -> dict[str, Array]:
        """As a team's."""
        own = {f"{i}/{k}": v for i, team in enumerate(self.teams) for k, v in team.state_dict().items()}
        return self._arrays | own

    def _state(self) -> Array:
        return self._env.state() if self._env.keeps_final_state else np.zeros((self._env.num_envs, 0))


def markets_per_run(agents: Mapping[str, Any], runs: int) -> int:
    """What the agents ask for. If it is more than one, all must know which run a market belongs to."""
    asked = {agent.num_envs for agent in agents.values() if isinstance(agent, TeamAgent)} or {1}
    if len(asked) > 1:
        raise InputError(f"The agents ask for different num_envs, {sorted(asked)}. Give all the same.")
    for name, agent in agents.items() if asked != {1} else ():
        if not (isinstance(agent, BatchAgent) or getattr(agent, "follows_many_markets", False)):
            raise InputError(
                f"With num_envs above 1, a seed plays several markets at once, and the agent of {name} "
                "follows only one. Set num_envs = 1."
            )
        if saved_runs(agent) not in ([], [runs]):
            raise InputError(
                f"With num_envs above 1, the agent of {name} must learn in all the {saved_runs(agent)[0]} "
                "runs that it holds. Use that many seeds."
            )
    return asked.pop()
