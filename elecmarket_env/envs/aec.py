"""The PettingZoo AEC environment: agents hand in sealed bids in turn."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from .._core.arrays import Array
from ..game import Outcome
from ..game.game import GameSource
from .info import Info
from .parallel import ParallelMarketEnv, numbers_of, parallel_env


class AecMarketEnv(AECEnv):
    """The market clears once the last agent has bid. Until then nobody sees anything new.

    Make one with `env`. Spaces, rewards and info are those of the parallel environment.
    """

    metadata = ParallelMarketEnv.metadata

    def __init__(self, parallel: ParallelMarketEnv) -> None:
        self.parallel, self._episodes, self.game = parallel, parallel.batch.episodes, parallel.game
        self.possible_agents, self.render_mode = parallel.possible_agents[:], parallel.render_mode
        self.observation_spaces, self.action_spaces = parallel.observation_spaces, parallel.action_spaces
        self.state_space = parallel.state_space
        self.agents: list[str] = []

    @property
    def max_cycles(self) -> int:
        """The length of an episode, in rounds."""
        return self.parallel.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self.parallel.max_cycles = value

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.parallel.observation_space(agent)

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.parallel.action_space(agent)

    def reset(self, seed: int | None = None, options: Info | None = None) -> None:
        self._observations, self.infos = self.parallel.reset(seed, options)
        self.agents = self.possible_agents[:]
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0) for _ in range(2))
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False) for _ in range(2))
        self.agent_selection = self.agents[0]
        self._sealed: dict[str, Array] = {}

    def observe(self, agent: str) -> Array:
        self._episodes.check_started()
        return self._observations[self.possible_agents[self.game.agent_index(agent)]].copy()

    def last(self, observe: bool = True) -> tuple[Any, ...]:
        self._episodes.check_started()
        return super().last(observe)

    def agent_iter(self, max_iter: int = 2**63) -> Any:
        self._episodes.check_started()
        return super().agent_iter(max_iter)

    def step(self, action: Any) -> None:
        if not self.agents:
            self._episodes.check_running()
        name = self.agent_selection
        if self.truncations[name]:
            self._was_dead_step(action)
            return
        self._check(name, action)
        self._sealed[name] = np.array(action)
        self._cumulative_rewards[name] = 0.0
        if len(self._sealed) < len(self.agents):
            self._clear_rewards()
        else:
            results = self.parallel.step(self._sealed)
            self._observations, self.rewards, self.terminations, self.truncations, self.infos = results
            self._accumulate_rewards()
            self._sealed = {}
        self.agent_selection = self.agents[len(self._sealed)]

    def state(self) -> Array:
        return self.parallel.state()

    def outcome(self) -> Outcome:
        """The last round in full: LMPs, flows and dispatch by unit."""
        return self.parallel.outcome()

    def render(self) -> str | Array | None:
        return self.parallel.render()

    def close(self) -> None:
        self.parallel.close()

    def _check(self, name: str, action: object) -> None:
        """Refuse a bad action in its own turn, and not when the last agent bids."""
        actions = np.zeros(self.game.bid_shape)
        actions.reshape(len(actions), -1)[self.game.agent_index(name)] = numbers_of(self.game, name, action)
        self.game.bids_of(actions)


def env(scenario: GameSource = "pjm5", *, render_mode: str | None = None, **settings: Any) -> AecMarketEnv:
    """A PettingZoo AEC environment. Keywords override the scenario's settings."""
    return AecMarketEnv(parallel_env(scenario, render_mode=render_mode, **settings))
