"""The PettingZoo parallel environment: one copy of the batched one, with dicts by agent."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from .._core.arrays import Array, Floats, as_floats
from .._core.errors import InputError, brief
from ..game import Game, Outcome
from ..game.game import GameSource, as_game
from ..game.outcome import outcome_of
from .batched import BatchedEnv
from .info import Info, by_agent
from .rendering import RENDER_MODES, Renderer

_WHOLE_NUMBERS = frozenset((int, np.int64, np.int32))


class ParallelMarketEnv(ParallelEnv):
    """Every agent bids at once, and the market clears. Make one with `parallel_env`.

    Actions:
        By default `Discrete(31)`: action k raises the offer's intercept by 10k percent.

    Observations:
        By default the last round's LMPs, in bins.

    Rewards:
        Profit at true cost in dollars, over `game.reward_scale`.

    Start:
        The first observation is that of a round in which everyone offers at cost.

    End:
        All agents are truncated after `max_cycles` steps. None ever terminates.

    Info:
        The agent's `profit` and `revenue` ($/h), `dispatch` (MW) and `price` ($/MWh), and the
        market's `mean_lmp`, `mean_price`, `shed` and `status`. A round that does not clear pays nothing.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "elecmarket_v0",
        "render_modes": RENDER_MODES,
        "render_fps": 4,
        "is_parallelizable": True,
    }

    def __init__(self, batch: BatchedEnv, render_mode: str | None = None) -> None:
        self.batch, self._episodes, self._renderer = batch, batch.episodes, Renderer(batch.game, render_mode)
        self.game, self.render_mode, self.state_space = batch.game, render_mode, batch.state_space
        self.possible_agents = list(batch.agents)
        self.agents: list[str] = []
        self.observation_spaces = {name: batch.observation_space(name) for name in batch.agents}
        self.action_spaces = {name: batch.action_space(name) for name in batch.agents}
        self._takes_whole_numbers = len(self.game.bid_shape) == 1

    @property
    def max_cycles(self) -> int:
        """The length of an episode."""
        return self.batch.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self.batch.max_cycles = value

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.batch.observation_space(agent)

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.batch.action_space(agent)

    def reset(self, seed: int | None = None, options: Info | None = None) -> tuple[dict[str, Array], Info]:
        observations, _ = self.batch.reset(seed, options)
        self.agents = self.possible_agents[:]
        if self.render_mode == "human":
            self.render()
        return dict(zip(self.agents, observations[0])), by_agent(self._episodes)[1]

    def step(self, actions: Mapping[str, Any]) -> tuple[Info, Info, Info, Info, Info]:
        episodes, names = self._episodes, self.possible_agents
        if not self.agents:
            episodes.check_running()
        observations = episodes.step(self._row_of(actions))
        rewards, infos = by_agent(episodes)
        ended = episodes.ended
        if ended:
            self.agents = []
        if self.render_mode == "human":
            self.render()
        seen = dict(zip(names, observations[0]))
        return seen, rewards, dict.fromkeys(names, False), dict.fromkeys(names, ended), infos

    def state(self) -> Array:
        """For centralised critics: LMPs, loads, dispatch, the last bids and the time, scaled."""
        return self.batch.state()[0]

    def outcome(self) -> Outcome:
        """The last round in full: LMPs, flows and dispatch by unit."""
        return outcome_of(self._episodes.last_played(), batched=False, copy=True)

    def render(self) -> str | Array | None:
        return self._renderer.render(self._episodes)

    def close(self) -> None:
        self._renderer.close()

    def _row_of(self, actions: Mapping[str, Any]) -> Floats:
        names = self.possible_agents
        try:
            values = [actions[name] for name in names]
            plain = len(actions) == len(names) and _WHOLE_NUMBERS.issuperset(map(type, values))
            if plain and self._takes_whole_numbers:
                return np.array([values], np.float64)
        except (KeyError, IndexError, TypeError, OverflowError):
            pass
        self._check_names(actions)
        return np.concatenate([numbers_of(self.game, name, actions[name]) for name in names])[None]

    def _check_names(self, actions: object) -> None:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict with an action for each agent, got {brief(actions)}.")
        for name in actions:
            self.game.agent_index(name)
        missing = [name for name in self.possible_agents if name not in actions]
        if missing:
            raise InputError(f"There is no action for {', '.join(missing)}. Every agent bids in each round.")


def numbers_of(game: Game, agent: str, action: object) -> Floats:
    """One agent's action, padded to the length of the longest."""
    values, shape = as_floats(action, f"The action of {agent}"), game.action_spaces[agent].shape or (1,)
    if values.shape != shape and (values.shape, shape) != ((), (1,)):
        space = game.action_spaces[agent]
        raise InputError(f"The action of {agent} has shape {values.shape}, but its space is {space}.")
    padded = np.zeros(game.bid_shape[1:] or 1)
    padded[: shape[0]] = values
    return padded


def parallel_env(
    scenario: GameSource = "pjm5", *, render_mode: str | None = None, **settings: Any
) -> ParallelMarketEnv:
    """A PettingZoo parallel environment. Keywords override the scenario's settings."""
    return ParallelMarketEnv(BatchedEnv(as_game(scenario, **settings), 1, "disabled"), render_mode)
