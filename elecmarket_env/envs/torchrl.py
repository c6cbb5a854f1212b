"""A batch of markets as one TorchRL environment. Importing this module loads torch."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from tensordict import TensorDict, TensorDictBase
from torchrl.data import Bounded, Categorical, Composite, MultiCategorical, TensorSpec, Unbounded
from torchrl.envs import EnvBase

from .._core.arrays import Array, as_count
from .._core.errors import InputError
from .batched import BatchedEnv, Seed
from .info import Info
from .learners import place_actions

DONE_KEYS = ("done", "terminated", "truncated")


class TorchRLMarketEnv(EnvBase):
    """What `torchrl_env` returns. Its batch size is `[num_envs]`.

    Each group holds `observation`, `action`, `reward` and `info`, by [env, agent, ...]. The root holds
    `state`, the `info` of the whole market, and the done keys: all copies are truncated together.

    Attributes:
        group_map: the names of each group's agents, in order.
        batch: the `BatchedEnv` underneath, which has the `game` and the last `outcome()`.
    """

    def __init__(self, batch: BatchedEnv, seed: int | None = None, device: Any = "cpu") -> None:
        super().__init__(device=device, batch_size=torch.Size([batch.num_envs]))
        self.batch, self.group_map = batch, groups_of(batch)
        self._places = {
            group: [batch.agents.index(name) for name in names] for group, names in self.group_map.items()
        }
        self._set_specs()
        self._set_seed(seed)

    def _set_seed(self, seed: int | None) -> None:
        """For the next reset. Copy i runs as a single environment would with `seed + i`."""
        self._next_seed = None if seed is None else as_count(seed, "seed", 0)

    def _reset(
        self, tensordict: TensorDictBase | None = None, seed: Seed = None, options: Info | None = None
    ) -> TensorDictBase:
        chosen = None if tensordict is None else tensordict.get("_reset", None)
        if chosen is not None and not chosen.all():
            raise InputError("The copies of a market start and end together, so `_reset` must mark them all.")
        observations, info = self.batch.reset(self._next_seed if seed is None else seed, options)
        self._next_seed = None
        return self._tensordict(observations, info, np.zeros(self.batch.num_envs, bool))

    def _step(self, tensordict: TensorDictBase) -> TensorDictBase:
        batch = self.batch
        actions = np.zeros((batch.num_envs, *batch.game.bid_shape))
        padded = actions.reshape(batch.num_envs, len(batch.agents), -1)
        for group, places in self._places.items():
            taken = tensordict[group, "action"].detach().cpu().numpy()
            if taken.shape[:2] != (batch.num_envs, len(places)):
                shape = tuple(self.full_action_spec[group, "action"].shape)
                raise InputError(f"The action of the group {group} has shape {taken.shape}, and not {shape}.")
            for i, place in enumerate(places):
                name = batch.agents[place]
                place_actions(padded[:, place], taken[:, i], name, batch.game.action_spaces[name])
        observations, rewards, _, truncated, info = batch.step(actions)
        return self._tensordict(observations, info, truncated, rewards)

    def _tensordict(
        self, observations: Array, info: Info, truncated: Array, rewards: Array | None = None
    ) -> TensorDictBase:
        size, flags = self.batch.num_envs, (truncated, np.zeros_like(truncated), truncated.copy())
        contents: dict[str, Any] = {key: _column(flag) for key, flag in zip(DONE_KEYS, flags)}
        contents["state"] = torch.from_numpy(self.batch.state())
        contents["info"] = {key: _column(values) for key, values in info.items() if values.ndim == 1}
        for group, places in self._places.items():
            own: dict[str, Any] = {"observation": torch.from_numpy(observations[:, places])}
            own["info"] = {key: _column(values[:, places]) for key, values in info.items() if values.ndim > 1}
            if rewards is not None:
                own["reward"] = _column(rewards[:, places])
            contents[group] = TensorDict(own, [size, len(places)])
        return TensorDict(contents, [size], device=self.device)

    def _set_specs(self) -> None:
        """The entries of the info depend on the scenario and its wrappers, so a first round shows them."""
        batch, size = self.batch, self.batch.num_envs
        first = self._tensordict(*batch.reset(), np.zeros(size, bool))

        def info_spec(info: TensorDictBase) -> Composite:
            entries = {key: Unbounded(values.shape, dtype=values.dtype) for key, values in info.items()}
            return Composite(entries, shape=info.shape)

        seen = Composite(state=_spec(batch.state_space, size), info=info_spec(first["info"]), shape=[size])
        taken, earned = Composite(shape=[size]), Composite(shape=[size])
        for group, names in self.group_map.items():
            shape = size, len(names)
            observation, info = _spec(batch.observation_space(names[0]), *shape), first[group, "info"]
            seen[group] = Composite(observation=observation, info=info_spec(info), shape=shape)
            taken[group] = Composite(action=_spec(batch.action_space(names[0]), *shape), shape=shape)
            earned[group] = Composite(reward=Unbounded((*shape, 1), dtype=torch.float32), shape=shape)
        self.full_observation_spec, self.full_action_spec, self.full_reward_spec = seen, taken, earned
        flags = {key: Categorical(2, (size, 1), dtype=torch.bool) for key in DONE_KEYS}
        self.full_done_spec = Composite(flags, shape=[size])


def groups_of(batch: BatchedEnv) -> dict[str, list[str]]:
    """By kind, such as "genco". If the action spaces of a kind differ, each of its agents is a group."""
    kinds: dict[str, list[str]] = {}
    for name in batch.agents:
        kinds.setdefault(name.rpartition("_")[0] or name, []).append(name)
    groups: dict[str, list[str]] = {}
    for kind, names in kinds.items():
        are_alike = all(batch.action_space(name) == batch.action_space(names[0]) for name in names)
        groups |= {kind: names} if are_alike else {name: [name] for name in names}
    return groups


def _spec(space: spaces.Space[Any], *leading: int) -> TensorSpec:
    shape = torch.Size((*leading, *(space.shape or ())))
    if isinstance(space, spaces.Discrete):
        return Categorical(int(space.n), shape)
    if isinstance(space, spaces.MultiDiscrete):
        return MultiCategorical(space.nvec.tolist(), shape, remove_singleton=False)
    assert isinstance(space, spaces.Box)
    low, high = (torch.tensor(bound).expand(shape) for bound in (space.low, space.high))
    return Bounded(low, high, shape, dtype=low.dtype)


def _column(values: Array) -> torch.Tensor:
    """Numbers by [env] or [env, agent] get a last axis of length 1, as in TorchRL's own environments."""
    tensor = torch.from_numpy(values.astype(np.float32) if values.dtype.kind == "f" else values)
    return tensor[..., None] if values.ndim < 3 else tensor
