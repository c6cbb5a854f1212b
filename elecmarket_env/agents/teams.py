"""Agents that train in one object: to stack their networks, or because a critic sees more than one seat."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._core.arrays import Array, Floats
from .base import BatchAgent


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


def form_teams(agents: Sequence[Any], layout: Layout) -> list[Team]:
    keys = {i: agent.team_key() for i, agent in enumerate(agents) if isinstance(agent, TeamAgent)}
    groups = {tuple(i for i in keys if keys[i] == key): None for key in keys.values()}
    return [agents[each[0]].new_team([agents[i] for i in each], list(each), layout) for each in groups]
