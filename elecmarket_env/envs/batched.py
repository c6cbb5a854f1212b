"""Many copies of a market, stepped together. Every other environment is an interface to this one."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.arrays import Array, Bools, Floats, as_count, as_floats
from .._core.errors import InputError, brief, suggest
from .._core.random import fresh_seed, new_streams
from ..game import Game, Outcome, Seat
from ..game.conformance import check_rules_once
from ..game.episodes import Episodes
from ..game.game import GameSource, as_game, checked_game
from ..game.outcome import outcome_of
from ..rules.observation import BOUND
from ..rules.settlement import REWARD
from .info import Info, as_arrays

Seed = int | Sequence[int | None] | None
AUTORESET = ("same_step", "next_step", "disabled")


class BatchedEnv:
    """`num_envs` markets that differ only in their bids and their draws of the load.

    Actions:
        `actions[env, agent]`, or `actions[env, agent, number]` where a bid has several numbers.
        Agents with fewer numbers than the others are padded, and the padding is ignored.

    Observations:
        `observations[env, agent]` lies in `observation_space(agent)`.

    Rewards:
        `rewards[env, agent]`: profit (or revenue) in dollars, over `game.reward_scale`.

    Start:
        The first observation is that of a round in which everyone offers at cost.

    End:
        All copies are truncated together after `max_cycles` steps, and none ever terminates.
        With autoreset "same_step", the last step returns the next episode's first observation, and
        its own in `info["final_obs"]`. With "next_step", the step after it ignores its actions and
        resets. With "disabled", call `reset`.

    Info:
        `profit`, `revenue`, `dispatch` and `price` by [env, agent], and `mean_lmp`, `mean_price`,
        `shed` and `status` by [env], as in `Outcome`. A round that does not clear pays nothing.
    """

    keeps_final_state = False  #: set it, and a "same_step" reset leaves the last `state()` in `final_state`

    def __init__(
        self, game: Game, num_envs: int = 1, autoreset: str = "same_step", wrappers: Sequence[Any] = ()
    ) -> None:
        if autoreset not in AUTORESET:
            raise InputError(f"autoreset cannot be {brief(autoreset)}. {suggest(autoreset, AUTORESET)}")
        self.game, self.num_envs, self.autoreset = (
            checked_game(game),
            as_count(num_envs, "num_envs"),
            autoreset,
        )
        check_rules_once(game)
        self.agents, self.wrappers = list(game.agents), list(wrappers)
        self.episodes = _new_episodes(game, self.num_envs, self.wrappers)
        self._action_shape = (self.num_envs, *game.bid_shape)
        self.state_space = spaces.Box(-BOUND, BOUND, (self.episodes.state_size(),), np.float32)

    @property
    def max_cycles(self) -> int:
        """The length of an episode."""
        return self.episodes.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self.episodes.max_cycles = as_count(value, "max_cycles")

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.episodes.spaces[self.agents[self.game.agent_index(agent)]]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.game.action_spaces[self.agents[self.game.agent_index(agent)]]

    def seat(self, agent: str, seeds: int | Sequence[int] = 0, rounds: int | None = None) -> Seat:
        """As `Game.seat`, with the observation space as any wrappers have left it."""
        seen = deepcopy(self.observation_space(agent))
        return replace(self.game.seat(agent, seeds, rounds), observation_space=seen)

    def reset(self, seed: Seed = None, options: Info | None = None) -> tuple[Array, Info]:
        """Start an episode. Copy i runs as a single environment would with `seed + i`, or `seed[i]`.
        A copy whose seed is None goes on with its random stream.

        With a profile, the option "days" switches to the "train", "test" or "all" days from now on, and
        "day" starts this episode on a given day, or on one per copy.
        """
        episodes = self.episodes
        return episodes.reset(self._streams_of(seed), options), as_arrays(episodes)

    def step(self, actions: ArrayLike) -> tuple[Array, Floats, Bools, Bools, Info]:
        """Play a round. Returns observations, rewards, terminated[env], truncated[env] and info."""
        episodes, values = self.episodes, self._rows_of(actions)
        never = np.zeros(self.num_envs, bool)
        if episodes.ended and self.autoreset == "next_step":
            observations, info = self.reset()
            return observations, np.zeros(info["profit"].shape), never, never.copy(), info
        observations = episodes.step(values)
        rewards, info, ended = (
            episodes.round.accounts.agents[REWARD].copy(),
            as_arrays(episodes),
            episodes.ended,
        )
        if ended and self.autoreset == "same_step":
            if self.keeps_final_state:
                self.final_state = episodes.state()
            info["final_obs"], observations = observations, episodes.open()
        return observations, rewards, never, never | ended, info

    def state(self) -> Array:
        """For centralised critics, per copy: LMPs, loads, dispatch, the last bids and the time, scaled."""
        return self.episodes.state()

    def outcome(self) -> Outcome:
        """The last round that was played, in full: LMPs, flows and dispatch by unit."""
        return outcome_of(self.episodes.last_played(), batched=True, copy=True)

    def close(self) -> None:
        """There is nothing to release."""

    def _streams_of(self, seed: Any) -> Array:
        running = self.episodes.streams
        if seed is None and running is not None:
            return running
        streams = new_streams(seeds_by_copy(seed, self.num_envs), "load")
        return streams if running is None else np.where(is_unseeded(seed), running, streams)

    def _rows_of(self, actions: object) -> Floats:
        values = as_floats(actions, "actions")
        if values.shape != self._action_shape and values.shape != (*self._action_shape, 1):
            raise InputError(
                f"actions has shape {values.shape}, but {self.num_envs} environments with "
                f"{len(self.agents)} agents need {self._action_shape}."
            )
        return np.require(values.reshape(self.num_envs, -1), requirements=("C", "W", "A"))


def seeds_by_copy(seed: object, num_envs: int) -> list[int]:
    """From a seed for each copy, the first copy's, or None for fresh ones."""
    if isinstance(seed, list | tuple | range | np.ndarray):
        if len(seed) != num_envs:
            raise InputError(f"There are {len(seed)} seeds for {num_envs} environments.")
        return [fresh_seed() if each is None else as_count(each, "seed", 0) for each in seed]
    first = fresh_seed() if seed is None else as_count(seed, "seed", 0)
    return list(range(first, first + num_envs))


def is_unseeded(seed: Any) -> Bools:
    """For all copies, or for each."""
    return np.array(
        [each is None for each in seed] if isinstance(seed, list | tuple | np.ndarray) else seed is None
    )


def _new_episodes(game: Game, size: int, wrappers: Any) -> Episodes:
    if not wrappers:
        return Episodes(game, size)
    from .wrapped import WrappedEpisodes  # noqa: PLC0415  (it loads the analyses)

    return WrappedEpisodes(game, size, wrappers)


def batched_env(
    scenario: GameSource = "pjm5",
    num_envs: int = 1,
    *,
    autoreset: str = "same_step",
    threads: int = 1,
    **settings: Any,
) -> BatchedEnv:
    """Many markets that take and return arrays. Keywords override the scenario's settings."""
    return BatchedEnv(as_game(scenario, threads, **settings), num_envs, autoreset)
