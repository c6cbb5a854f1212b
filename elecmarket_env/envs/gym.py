"""The Gymnasium environments: one learner against rivals, in one market or in many."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .._core.arrays import Array, Bools, Floats
from .._core.errors import InputError, brief, suggest
from ..game import Outcome
from ..game.outcome import outcome_of
from .batched import Seed
from .info import Info
from .learners import Learners, plain_infos
from .rendering import RENDER_MODES

METADATA: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": 4}


class MarketEnv(gymnasium.Env[Array, Any]):
    """One agent bids against rivals that do not learn. Make one with `gymnasium.make`.

    Actions, observations, rewards and info are that agent's in the parallel environment. An episode
    is truncated after `max_cycles` steps, and never terminates.
    """

    metadata = METADATA

    def __init__(self, learners: Learners) -> None:
        self._learners, self.game, self.agent = learners, learners.game, learners.names[0]
        self.observation_space, self.action_space = learners.observation_space, learners.action_space
        self.render_mode, self.state_space = learners.renderer.mode, learners.batch.state_space

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        observations, info = self._learners.reset(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        return observations[0, 0], plain_infos(info)[0]

    def step(self, action: Any) -> tuple[Array, float, bool, bool, Info]:
        observations, rewards, info = self._learners.step([[action]])
        return observations[0, 0], rewards.item(), False, self._learners.ended, plain_infos(info)[0]

    def state(self) -> Array:
        """For centralised critics: LMPs, loads, dispatch, the last bids and the time, scaled."""
        return self._learners.env.state()[0]

    def outcome(self) -> Outcome:
        """The last round in full: LMPs, flows and dispatch by unit."""
        return outcome_of(self._learners.batch.episodes.last_played(), batched=False, copy=True)

    def render(self) -> Any:
        return self._learners.render()

    def close(self) -> None:
        self._learners.renderer.close()


class VectorMarketEnv(VectorEnv[Array, Array, Array]):
    """Many copies of `MarketEnv` that clear in one call. Make one with `gymnasium.make_vec`.

    All copies are truncated together. Each key of the info has a mask under `_key`.
    """

    def __init__(self, learners: Learners, autoreset_mode: AutoresetMode | str) -> None:
        self._learners, self.game, self.agent = learners, learners.game, learners.names[0]
        self.metadata = METADATA | {"autoreset_mode": _mode_of(autoreset_mode)}
        self.num_envs, self.render_mode = learners.num_envs, learners.renderer.mode
        self.single_observation_space = learners.observation_space
        self.single_action_space = learners.action_space
        self.observation_space = batch_space(learners.observation_space, self.num_envs)
        self.action_space = batch_space(learners.action_space, self.num_envs)
        self._mode = self.metadata["autoreset_mode"]

    def reset(self, *, seed: Seed = None, options: Info | None = None) -> tuple[Array, Info]:
        """Copy i runs as a single environment would with `seed + i`, or `seed[i]`."""
        if options and not np.all(options.get("reset_mask", True)):
            raise InputError("reset_mask must be true for every copy, because all copies end together.")
        observations, info = self._learners.reset(seed, options)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        return observations[:, 0], self._masked(info)

    def step(self, actions: Array) -> tuple[Array, Floats, Bools, Bools, Info]:
        learners, never = self._learners, np.zeros(self.num_envs, bool)
        if learners.ended and self._mode is AutoresetMode.NEXT_STEP:
            observations, info = self.reset()
            return observations, np.zeros(self.num_envs), never, never.copy(), info
        seen, rewards, own = learners.step([actions])
        observations, info, truncated = seen[:, 0], self._masked(own), never | learners.ended
        if learners.ended and self._mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observations, object), "final_info": info}
            observations, info = self.reset()
            info |= final | {f"_{key}": truncated.copy() for key in final}
        return observations, rewards[:, 0], never, truncated, info

    def state(self) -> Array:
        """For centralised critics, per copy: LMPs, loads, dispatch, the last bids and the time, scaled."""
        return self._learners.env.state()

    def outcome(self) -> Outcome:
        """The last round in full. After a reset, an automatic one too, that is the opening round."""
        return self._learners.batch.outcome()

    def render(self) -> Any:
        """One frame, of the first copy."""
        frame = self._learners.render()
        return None if frame is None else (frame,)

    def close_extras(self, **kwargs: Any) -> None:
        self._learners.renderer.close()

    def _masked(self, info: Info) -> Info:
        masks = np.ones((len(info), self.num_envs), bool)
        own = {key: value[:, 0] for key, value in info.items()}
        return own | {f"_{key}": mask for key, mask in zip(info, masks)}


def _mode_of(given: object) -> AutoresetMode:
    names = {mode.name.lower(): mode for mode in AutoresetMode}
    for name, mode in names.items():
        if given in (mode, mode.value, name):
            return mode
    raise InputError(f"autoreset_mode cannot be {brief(given)}. {suggest(given, names)}")
