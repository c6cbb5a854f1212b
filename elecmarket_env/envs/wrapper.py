"""The base class of wrappers, and putting them on an environment."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from typing import Any, TypeVar

from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.arrays import Array, Floats
from .._core.errors import InputError, brief
from ..game import Game
from ..rules import Played
from ..rules.results import hooks_of
from .aec import AecMarketEnv
from .batched import BatchedEnv
from .parallel import ParallelMarketEnv

Env = TypeVar("Env", BatchedEnv, ParallelMarketEnv, AecMarketEnv)
#: A Wrapper or its class, a function from a batched environment to one like it, or a list of these
WrapperSource = Callable[..., Any] | Sequence[Callable[..., Any]] | None

HOOKS = ("setup", "start", "observation_space", "observations", "rewards", "info")


class Wrapper:
    """Changes what agents observe or learn from. To change what they earn, write a `Rule`.

    Define any of the hooks. Then call an instance on an environment, as in `YourWrapper()(env)`, or pass it
    as `wrapper=`. Arrays are by [copy, agent, ...], and `played` is the last round, as in a rule's hooks.

    Unlike a rule, a wrapper may keep state. Each environment works on its own deep copy. Evaluation uses a
    copy of the wrapper as training left it, in which `training` is False.
    """

    training = True

    def __init__(self, *arguments: Any) -> None:
        if arguments:
            raise InputError(f"Build the wrapper first, and then call it: {type(self).__name__}()(env).")

    def setup(self, game: Game, num_envs: int) -> None:
        """Called first in each environment. In evaluation, the state that training left is in place."""

    def start(self, played: Played) -> None:
        """Called when an episode opens on its round at cost, before `observations`."""

    def observation_space(self, space: spaces.Space[Any]) -> spaces.Space[Any]:
        """One agent's space, from the space so far."""
        return space

    def observations(self, observations: Array, played: Played) -> ArrayLike:
        """[copy, agent, entry], within `observation_space`."""
        return observations

    def rewards(self, rewards: Floats, played: Played) -> ArrayLike:
        """[copy, agent]. Profits, NashConv and reports do not count a change of these."""
        return rewards

    def info(self, played: Played) -> Mapping[str, ArrayLike]:
        """More entries for the info, each by [copy] or by [copy, agent, ...]."""
        return {}

    def __call__(self, env: Env) -> Env:
        """A new environment of the same kind, with this wrapper outside any that it has."""
        if isinstance(env, AecMarketEnv):
            return AecMarketEnv(self(env.parallel))
        if isinstance(env, ParallelMarketEnv):
            return ParallelMarketEnv(self(env.batch), env.render_mode)
        if not isinstance(env, BatchedEnv):
            raise InputError(
                f"This wraps what batched_env, parallel_env or env returns, and not {brief(env)}. "
                "For Gymnasium, SB3 or train, pass it as wrapper=..."
            )
        for name in ("step", "reset"):
            if callable(getattr(self, name, None)):
                raise InputError(
                    f"{type(self).__name__}.{name} would never be called. Use: {', '.join(HOOKS)}."
                )
        _check_together([*env.wrappers, self])
        wrapped = BatchedEnv(plain(env).game, env.num_envs, env.autoreset, deepcopy([*env.wrappers, self]))
        wrapped.max_cycles = env.max_cycles
        return wrapped

    def hooks(self) -> dict[str, Callable[..., Any]]:
        """The hooks that this wrapper defines, by name."""
        return hooks_of(self, Wrapper, HOOKS)


class ScoresAllActions(Wrapper):
    """Marks a wrapper that adds `action_rewards` to the info."""


def _check_together(wrappers: list[Wrapper]) -> None:
    shaping = [each for each in wrappers if "rewards" in each.hooks()]
    if shaping and any(isinstance(each, ScoresAllActions) for each in wrappers):
        raise InputError(
            f"{type(shaping[0]).__name__} changes the reward of the action taken, and counterfactual_rewards "
            "would give the others' unchanged. Use one of the two, or write the change as an em.Rule."
        )


def wrap(env: Any, wrapper: WrapperSource) -> Any:
    for each in wrapper if isinstance(wrapper, list | tuple) else [] if wrapper is None else [wrapper]:
        apply: Any = each() if isinstance(each, type) and issubclass(each, Wrapper) else each
        env = apply(env) if callable(apply) else None
        if not hasattr(env, "step"):
            raise InputError(f"wrapper must take the batched environment and return one, got {brief(each)}.")
    return env


def wrap_for_training(batch: BatchedEnv, wrapper: WrapperSource) -> BatchedEnv:
    """Only with wrappers that evaluation can repeat, and a run folder can record."""
    env = plain(wrap(batch, wrapper))
    if (env.game, env.num_envs, env.autoreset) != (batch.game, batch.num_envs, batch.autoreset):
        raise InputError(
            "wrapper returned an environment of another game, size or autoreset than the one that it was "
            "given. Pass settings and rules to train itself."
        )
    return env


def plain(env: Any) -> BatchedEnv:
    """Refuse an environment whose behaviour a new one with the same wrappers would not have."""
    methods = ("step", "reset", "state", "seat", "observation_space", "action_space")
    if not isinstance(env, BatchedEnv) or any(
        getattr(getattr(env, name), "__func__", None) is not getattr(BatchedEnv, name) for name in methods
    ):
        raise InputError(
            f"wrapper: {type(env).__name__} steps in its own way, which evaluation cannot repeat. "
            "To change what agents observe or learn from, subclass em.wrappers.Wrapper. To change what they "
            "earn, subclass em.Rule."
        )
    return env
