"""A batched market as some of its agents see it, while rivals bid for the others."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from .._core.arrays import Array, Floats, as_floats
from .._core.errors import InputError, ResetNeeded, brief
from ..game import Game
from .batched import BatchedEnv, Seed, is_unseeded, seeds_by_copy
from .info import Info
from .rendering import Renderer
from .wrapper import WrapperSource, wrap


class Bidders(Protocol):
    """Whoever bids in the seats that the learners do not take."""

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Start their random draws afresh, from one seed per copy. Those with None go on."""

    def bid(self, observations: Array, actions: Floats) -> None:
        """Fill in their entries of actions[env, agent, number], from observations[env, agent]."""

    def take_back(self) -> None:
        """Undo the draws of the last `bid`, whose round was not played."""


class Learners:
    """What the Gymnasium and SB3 environments share. Arrays are [env, learner]. It never resets itself.

    Args:
        names: the agents that learn.
        seat_rivals: called with the wrapped environment and the names of the other agents.
    """

    def __init__(
        self,
        game: Game,
        num_envs: int,
        names: Sequence[str],
        seat_rivals: Callable[[Any, list[str]], Bidders],
        wrapper: WrapperSource = None,
        render_mode: str | None = None,
    ) -> None:
        self.game, self.names = game, list(names)
        self._places = [game.agent_index(name) for name in names]
        if not names or len(set(names)) < len(names):
            raise InputError(f"agent must name at least one agent, and none twice, got {brief(names)}.")
        self.batch, self.renderer = BatchedEnv(game, num_envs, "disabled"), Renderer(game, render_mode)
        self.env, self.num_envs = wrap(self.batch, wrapper), self.batch.num_envs
        if isinstance(self.env, BatchedEnv):  # our own wrappers return a new one
            self.batch = self.env
        self.observation_space = self._shared(self.env.observation_space, "observation")
        self.action_space = self._shared(self.env.action_space, "action")
        self._rivals = seat_rivals(self.env, [name for name in game.agents if name not in names])
        self._observations: Array | None = None
        self.ended = False

    def reset(self, seed: Seed = None, options: Info | None = None) -> tuple[Array, Info]:
        """Without a seed, the loads and the rivals go on with their random streams."""
        seeds = self._seeds_of(seed)
        if seeds is not None:
            self._rivals.seed(seeds)
        self._observations, info = self.env.reset(seeds, options)
        self.ended = False
        return self._seen(self._observations, info)

    def step(self, actions: Sequence[object]) -> tuple[Array, Floats, Info]:
        """Play actions[learner][env]. They are checked before any rival is asked for its bid."""
        if self._observations is None or self.ended:
            cause = "The episode has ended" if self.ended else "The environment has not been started"
            raise ResetNeeded(f"{cause}. Call reset() first.")
        everyone = np.zeros((self.num_envs, *self.game.bid_shape))
        padded = everyone.reshape(self.num_envs, len(self.game.agents), -1)
        for name, place, taken in zip(self.names, self._places, actions):
            place_actions(padded[:, place], taken, name, self.action_space)
        self.game.bids_of(everyone)
        try:
            self._rivals.bid(self._observations, padded)
            observations, rewards, _, truncated, info = self.env.step(everyone)
        except Exception:
            self._rivals.take_back()
            raise
        self._observations, self.ended = observations, bool(truncated[0])
        seen, own = self._seen(observations, info)
        return seen, rewards.take(self._places, axis=1), own

    def render(self) -> str | Array | None:
        return self.renderer.render(self.batch.episodes)

    def _seen(self, observations: Array, info: Info) -> tuple[Array, Info]:
        """The learners' part. Figures of the whole market are repeated for each of them."""
        if self.renderer.mode == "human":
            self.render()
        places = self._places
        own = {
            key: value.take(places, axis=1) if value.ndim > 1 else value[:, None].repeat(len(places), axis=1)
            for key, value in info.items()
        }
        return observations.take(places, axis=1), own

    def _seeds_of(self, seed: Any) -> list[int | None] | None:
        """None where a copy that has started is to go on."""
        if seed is None and self._observations is not None:
            return None
        seeds = seeds_by_copy(seed, self.num_envs)
        goes_on = np.broadcast_to(is_unseeded(seed) & (self._observations is not None), len(seeds))
        return None if goes_on.all() else [None if kept else each for each, kept in zip(seeds, goes_on)]

    def _shared(self, space_of: Callable[[str], spaces.Space[Any]], what: str) -> spaces.Space[Any]:
        first, *others = self.names
        for name in others:
            if space_of(name) != space_of(first):
                raise InputError(
                    f"{first} has the {what} space {space_of(first)} and {name} has {space_of(name)}, so "
                    "they cannot share a policy. List only agents with equal spaces in `agent`."
                )
        return space_of(first)


def place_actions(padded: Floats, actions: object, name: str, space: spaces.Space[Any]) -> None:
    """Write one agent's action for each copy into padded[env, number]."""
    taken, shape, size = as_floats(actions, f"The action of {name}"), space.shape or (), len(padded)
    if taken.shape[:1] != (size,):
        raise InputError(
            f"The actions of {name} have shape {taken.shape}, but {size} environments need {(size, *shape)}."
        )
    if taken.shape[1:] != shape and (taken.shape[1:], shape) != ((), (1,)):
        raise InputError(f"The action of {name} has shape {taken.shape[1:]}, but its space is {space}.")
    padded[:, : taken.size // size] = taken.reshape(size, -1)


def plain_infos(info: Info) -> list[Info]:
    """A dict of plain numbers for each learner of each copy, copy by copy."""
    columns = [value.reshape(-1, *value.shape[2:]).tolist() for value in info.values()]
    return [dict(zip(info, row)) for row in zip(*columns)]
