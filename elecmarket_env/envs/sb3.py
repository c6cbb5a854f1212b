"""The Stable-Baselines3 environment. Importing this file loads torch."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from .._core.arrays import Array, as_floats
from .._core.errors import InputError
from .learners import Learners, plain_infos


class MarketVecEnv(VecEnv):
    """A row for each learner of each market: row i is `agents[i % len(agents)]`. Make one with `sb3_env`.

    All rows are truncated together, and reset in the same step. The rows are not separate objects, so
    `get_attr`, `set_attr` and `env_method` reach this one.
    """

    def __init__(self, learners: Learners, agent_id: bool) -> None:
        self._learners, self.game, self.agents = learners, learners.game, learners.names
        self.render_mode = learners.renderer.mode
        space, self._ids = learners.observation_space, None
        if agent_id and len(self.agents) > 1:
            space, ids = _with_ids(space, len(self.agents))
            self._ids = np.tile(ids, (learners.num_envs, 1))
        super().__init__(learners.num_envs * len(self.agents), space, learners.action_space)

    @property
    def max_cycles(self) -> int:
        """The length of an episode."""
        return self._learners.batch.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._learners.batch.max_cycles = value

    def reset(self) -> Array:
        observations = self._open(self._seeds[: self._learners.num_envs], self._joined_options())
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        learners, count = self._learners, len(self.agents)
        actions = as_floats(self._actions, "actions")
        if actions.shape[:1] != (self.num_envs,):
            raise InputError(f"actions has shape {actions.shape}, but there are {self.num_envs} rows.")
        seen, rewards, info = learners.step([actions[i::count] for i in range(count)])
        observations, infos, ended = self._rows(seen), plain_infos(info), learners.ended
        for row in infos:
            row["TimeLimit.truncated"] = ended
        if ended:
            for row, last in zip(infos, observations):
                row["terminal_observation"] = last
            observations = self._open()
        return observations, rewards.ravel().astype(np.float32), np.full(self.num_envs, ended), infos

    def render(self, mode: str | None = None) -> Any:
        """Show the first market."""
        if mode not in (None, self.render_mode):
            raise InputError(f"To render as {mode!r}, pass render_mode={mode!r} to sb3_env.")
        return self._learners.render()

    def get_images(self) -> list[Any]:
        return [self.render("rgb_array")]

    def close(self) -> None:
        self._learners.renderer.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(f"{attr_name} cannot be set for some rows alone. Leave out `indices`.")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **method_kwargs: Any
    ) -> list[Any]:
        """Call the method once, and repeat its result for each row."""
        result = getattr(self, method_name)(*method_args, **method_kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _joined_options(self) -> dict[str, Any] | None:
        """Each market may have a `day` of its own. All else is the same for every row."""
        count, rows = len(self.agents), [dict(row) for row in self._options]
        days = [row.pop("day", None) for row in rows]
        if all(day is None for day in days):
            own = {}
        elif all(day is not None and np.array_equal(day, days[i - i % count]) for i, day in enumerate(days)):
            own = {"day": days[0] if np.ndim(days[0]) else days[::count]}
        else:
            raise InputError("The option 'day' must be set for every row, and be equal within a market.")
        if any(row.get("days") != rows[0].get("days") for row in rows):
            raise InputError("The option 'days' must be the same for every row. Use days='all' to mix them.")
        return rows[0] | own or None

    def _open(self, *seeds_and_options: Any) -> Array:
        observations, info = self._learners.reset(*seeds_and_options)
        self.reset_infos = plain_infos(info)
        return self._rows(observations)

    def _rows(self, observations: Array) -> Array:
        rows = observations.reshape(self.num_envs, *observations.shape[2:])
        return rows if self._ids is None else np.hstack([rows, self._ids])


def _with_ids(space: spaces.Space[Any], count: int) -> tuple[spaces.Space[Any], Array]:
    """The space with room for who is looking, and the entries to append for each learner."""
    if isinstance(space, spaces.MultiDiscrete) and space.nvec.ndim == 1:
        return spaces.MultiDiscrete([*space.nvec, count]), np.arange(count)[:, None]
    if isinstance(space, spaces.Box) and len(space.shape) == 1:
        ids = np.eye(count, dtype=space.dtype)
        low, high = np.append(space.low, ids.min(axis=0)), np.append(space.high, ids.max(axis=0))
        return spaces.Box(low, high, dtype=ids.dtype.type), ids
    raise InputError(f"An agent's number cannot be appended to the space {space}. Pass agent_id=False.")
