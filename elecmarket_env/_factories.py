"""Where environments meet agents: the factories for RL libraries."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from gymnasium.vector import AutoresetMode

from ._core.arrays import as_count
from ._core.extras import import_extra
from .agents.lineup import AgentSource
from .agents.rivals import Rivals
from .envs.batched import BatchedEnv
from .envs.gym import METADATA, MarketEnv, VectorMarketEnv
from .envs.learners import Learners
from .envs.wrapper import WrapperSource, wrap
from .game.game import GameSource, as_game

if TYPE_CHECKING:
    from .envs.sb3 import MarketVecEnv
    from .envs.torchrl import TorchRLMarketEnv


def gym_env(scenario: GameSource = "pjm5", **keywords: Any) -> MarketEnv:
    """What `gymnasium.make` calls."""
    return MarketEnv(_one_learner(scenario, 1, **keywords))


def gym_vector_env(
    num_envs: int = 1,
    scenario: GameSource = "pjm5",
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
    **keywords: Any,
) -> VectorMarketEnv:
    """What `gymnasium.make_vec` calls. Given both limits on an episode, the shorter holds."""
    if max_episode_steps is not None:
        steps = as_count(max_episode_steps, "max_episode_steps")
        keywords["max_cycles"] = min(steps, as_count(keywords.get("max_cycles", steps), "max_cycles"))
    return VectorMarketEnv(_one_learner(scenario, num_envs, **keywords), autoreset_mode)


def sb3_env(
    scenario: GameSource = "pjm5",
    num_envs: int = 1,
    *,
    agent: str | Sequence[str] | None = None,
    rivals: AgentSource = None,
    agent_id: bool = True,
    wrapper: WrapperSource = None,
    render_mode: str | None = None,
    threads: int = 1,
    **settings: Any,
) -> "MarketVecEnv":
    """A Stable-Baselines3 `VecEnv` of `num_envs` markets. Keywords override the scenario's settings.

    Args:
        agent: the learner, by default the first agent. A list of names, or "all", share one policy,
            and each takes a row of the `VecEnv` in every market.
        rivals: who bids for the others, by default at cost: a markup, a built-in agent's name, a saved
            agent, a run folder, an agent or its class, an SB3 model, or a function from an observation
            to an action. A dict gives one by name.
        agent_id: whether learners that share a policy see which of them they are.
        wrapper: applied to the batched environment underneath.
    """
    import_extra("stable_baselines3", "deep", "sb3_env")
    from .envs.sb3 import MarketVecEnv  # noqa: PLC0415

    game = as_game(scenario, threads, **settings)
    names: Any = agent
    if not isinstance(agent, list | tuple):
        names = game.agents if agent == "all" else [game.agents[0] if agent is None else agent]
    learners = Learners(game, num_envs, names, partial(Rivals, rivals), wrapper, render_mode)
    return MarketVecEnv(learners, agent_id)


def torchrl_env(
    scenario: GameSource = "pjm5",
    num_envs: int = 1,
    *,
    seed: int | None = None,
    wrapper: WrapperSource = None,
    device: Any = "cpu",
    threads: int = 1,
    **settings: Any,
) -> "TorchRLMarketEnv":
    """A TorchRL `EnvBase` of `num_envs` markets, in which every agent bids. Keywords override the settings.

    Args:
        seed: for the first reset, as with `set_seed`.
        wrapper: applied to the batched environment underneath.
        device: where its tensors are put. The markets are cleared on the CPU.
    """
    import_extra("torchrl", "torchrl", "torchrl_env")
    from .envs.torchrl import TorchRLMarketEnv  # noqa: PLC0415

    batch = BatchedEnv(as_game(scenario, threads, **settings), num_envs, "disabled")
    return TorchRLMarketEnv(wrap(batch, wrapper), seed, device)


def _one_learner(
    scenario: GameSource,
    num_envs: int,
    *,
    agent: str | None = None,
    rivals: AgentSource = None,
    wrapper: WrapperSource = None,
    render_mode: str | None = None,
    **settings: Any,
) -> Learners:
    game = as_game(scenario, **settings)
    name = game.agents[0] if agent is None else agent
    return Learners(game, num_envs, [name], partial(Rivals, rivals), wrapper, render_mode)


vars(gym_env)["metadata"] = METADATA  # from which `make` learns that it can offer "rgb_array_list"
