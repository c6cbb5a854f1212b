"""Seating agents in a game, so that built-in ones and users' own act together on a batch."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats, as_floats
from .._core.errors import InputError, brief
from ..envs import BatchedEnv
from ..envs.learners import place_actions
from ..game import Game, Seat
from .base import BatchAgent
from .registry import find_agent, is_saved, load_for, saved_runs
from .regret_matching import RegretMatching
from .teams import TeamAgent, Teams

#: A name, a class, a saved agent's path, an agent that is already built, or a fixed markup
AgentSource = Any

COUNTERFACTUAL = ("action_rewards", "action_weights")
METHODS = {
    "act": ("observation", "explore"),
    "learn": ("observation", "action", "reward", "next_observation", "truncated"),
}


class Runs:
    """Agents of one run each, behind the batch methods. Row i belongs to `runs[i % len(runs)]`."""

    def __init__(self, seat: Seat, runs: list[Any]) -> None:
        if not all(callable(getattr(run, "act", None)) for run in runs):
            raise InputError(
                f"The agent of {seat.name}, {brief(runs[0])}, has no method act(observation, explore)."
            )
        for method, parameters in METHODS.items():
            _check_method(runs[0], method, parameters)
        self.seat, self.runs = seat, runs

    def act_batch(self, observations: Array, explore: bool = False) -> Array:
        runs = self.runs
        actions = [runs[i % len(runs)].act(row.copy(), explore) for i, row in enumerate(observations)]
        as_floats(actions, f"The action of {self.seat.name}")
        return np.array(actions)

    def learn_batch(
        self,
        observations: Array,
        actions: Array,
        rewards: Floats,
        next_observations: Array,
        truncated: bool,
        **more: Floats,
    ) -> None:
        if hasattr(self.runs[0], "learn"):
            for i, action in enumerate(actions.tolist() if actions.ndim == 1 else actions):
                lesson = observations[i].copy(), action, float(rewards[i]), next_observations[i].copy()
                self.runs[i % len(self.runs)].learn(*lesson, truncated, **{k: v[i] for k, v in more.items()})


def asked_for(agent: Any) -> dict[str, bool]:
    """The entries of the info that an agent's `learn` or `learn_batch` takes, and whether it needs each."""
    method = (
        getattr(agent.runs[0], "learn", None)
        if isinstance(agent, Runs)
        else getattr(agent, "learn_batch", None)
    )
    try:
        parameters = inspect.signature(method).parameters  # type: ignore[arg-type]
    except (TypeError, ValueError):  # there is no such method, or it has no signature to read
        return {}
    return {
        key: parameters[key].default is inspect.Parameter.empty for key in COUNTERFACTUAL if key in parameters
    }


def needs_action_rewards(agent: Any) -> bool:
    return isinstance(agent, RegretMatching) or any(asked_for(agent).values())


def seat_agent(source: AgentSource, seat: Seat, options: Mapping[str, Any] | None = None) -> Any:
    """An agent with the batch methods. A class is built once per seed, unless it has them itself."""
    if is_saved(source):
        source = load_for(source, seat.name)
    elif isinstance(source, str):
        source = find_agent(source)
    elif isinstance(source, Real) and not isinstance(source, bool):
        source, options = find_agent("fixed_markup"), {"markup": float(source)}
    if not isinstance(source, type) and (hasattr(source, "act_batch") or hasattr(source, "act")):
        _check_fit(source, seat)
        _check_runs(source, seat)
        return source if hasattr(source, "act_batch") else Runs(seat, [source])
    if not callable(source):
        raise InputError(
            f"The agent of {seat.name} must be a name, class, saved agent or markup, got {brief(source)}."
        )
    _check_signature(source, options or {})
    if hasattr(getattr(source, "func", source), "act_batch"):  # `func`: through a functools.partial
        return source(seat, **options or {})
    return Runs(seat, [source(replace(seat, seeds=(seed,)), **options or {}) for seed in seat.seeds])


def _check_signature(build: Any, options: Mapping[str, Any]) -> None:
    try:
        inspect.signature(build).bind("seat", **options)
    except TypeError as error:
        call = f"{getattr(build, '__name__', 'Class')}(seat{''.join(f', {key}=...' for key in options)})"
        raise InputError(f"The agent cannot be built as {call}: {error}.") from None
    except ValueError:
        pass  # it has no signature to read


def _check_method(agent: Any, method: str, parameters: tuple[str, ...]) -> None:
    try:
        if hasattr(agent, method):
            signature = inspect.signature(getattr(agent, method))
            signature.bind(
                *parameters, **{key: None for key in COUNTERFACTUAL if key in signature.parameters}
            )
    except TypeError as error:
        call = f"{type(agent).__name__}.{method}({', '.join(parameters)})"
        raise InputError(
            f"The agent cannot be called as {call}: {error}. Give it these parameters."
        ) from None
    except ValueError:
        pass  # it has no signature to read


def _check_runs(agent: Any, seat: Seat) -> None:
    """Seeds that taught the same run would pass for independent ones."""
    for runs in saved_runs(agent):
        if seat.rounds and runs < len(seat.seeds):
            raise InputError(
                f"The agent for {seat.name} holds {runs} run(s), so it cannot go on learning in "
                f"{len(seat.seeds)} independent ones. Use at most {runs} seed(s), or 0 rounds to evaluate it."
            )


def _check_options_apply(sources: Iterable[AgentSource], options: Mapping[str, Any] | None) -> None:
    def is_built_here(source: AgentSource) -> bool:
        return not is_saved(source) and (isinstance(source, str) or callable(source))

    if options and not any(map(is_built_here, sources)):
        raise InputError(
            f"No agent takes the option {brief(next(iter(options)))}: saved agents and fixed markups keep "
            "their own. Leave it out."
        )


def _check_fit(agent: Any, seat: Seat) -> None:
    """An agent from another game would read the bins, or choose the markups, of that game."""
    if not isinstance(agent, BatchAgent):
        return
    own = agent.seat
    for name in ("observation_space", "action_space", "lmp_bin_width", "markup_on"):
        if getattr(own, name) != getattr(seat, name):
            raise InputError(
                f"The agent for {seat.name} was built for the {name} {getattr(own, name)}, "
                f"and this game has {getattr(seat, name)}. Use the settings that it was trained with."
            )
    if not np.allclose([own.low, own.high], [seat.low, seat.high]):
        raise InputError(
            f"The agent for {seat.name} was built for bids from {own.low} to {own.high}, and this game has "
            f"{seat.low} to {seat.high}. Use the settings that it was trained with."
        )


class Lineup:
    """The agents of a game, each seeing only its own observation and reward.

    Args:
        sources: one source for all, or a source by agent. Those left out offer at cost.
        env: where they will play, if wrappers may have changed what they observe.
    """

    teams: Teams | None = None  #: during a training, they explore and learn for the agents that are in one

    def __init__(
        self,
        game: Game,
        sources: AgentSource | Mapping[str, AgentSource],
        seeds: Sequence[int] = (0,),
        rounds: int | None = None,
        options: Mapping[str, Any] | None = None,
        env: BatchedEnv | None = None,
    ) -> None:
        by_name = dict(sources) if isinstance(sources, Mapping) else dict.fromkeys(game.agents, sources)
        for name in by_name:
            if name not in game.agents:
                game.seat(name)  # refuses it
        _check_options_apply(by_name.values(), options)
        self.game, self.wrappers = game, env.wrappers if env else []
        self.agents = {
            name: seat_agent(
                by_name.get(name, "at_cost"),
                (env or game).seat(name, seeds, rounds),
                options if name in by_name else None,
            )
            for name in game.agents
        }
        self._shapes = [game.action_spaces[name].shape or () for name in game.agents]
        self._counts = [math.prod(each[each > 0].tolist()) for each in game.design.bid_space.levels]
        self._learners = [
            (i, agent, asked_for(agent))
            for i, agent in enumerate(self.agents.values())
            if hasattr(agent, "learn_batch") and not isinstance(agent, TeamAgent)
        ]

    @property
    def wants_action_rewards(self) -> bool:
        return any(asked for _, _, asked in self._learners)

    def form_teams(self, env: BatchedEnv, runs: int, steps: int) -> None:
        """Before `learn`, with the arguments of `Teams`."""
        if steps and any(isinstance(agent, TeamAgent) for agent in self.agents.values()):
            self.teams = Teams(list(self.agents.values()), env, runs, steps)

    def end_teams(self) -> None:
        self.teams = None
        for agent in self.agents.values():
            if isinstance(agent, TeamAgent):
                agent.leave_team()

    def new_env(self, num_envs: int) -> BatchedEnv:
        """For evaluation: like the one that the agents were seated in, with its wrappers as they now are."""
        wrappers = deepcopy(self.wrappers)
        for wrapper in wrappers:
            vars(wrapper)["training"] = False
        return BatchedEnv(self.game, num_envs, wrappers=wrappers)

    def act(self, observations: Array, explore: bool) -> Floats:
        """actions[env, agent] from observations[env, agent]."""
        size = len(observations)
        self._seen = list(np.ascontiguousarray(observations.swapaxes(0, 1)))
        by_teams = self.teams.explore(observations) if self.teams and explore else {}
        self._taken = [
            by_teams[i].reshape(size, *self._shapes[i]) if i in by_teams else agent.act_batch(seen, explore)
            for i, (agent, seen) in enumerate(zip(self.agents.values(), self._seen))
        ]
        self._actions = actions = np.zeros((size, *self.game.bid_shape))
        for i, (taken, shape) in enumerate(zip(self._taken, self._shapes)):
            if not shape and actions.ndim == 2 and getattr(taken, "shape", None) == (size,):
                actions[:, i] = taken
            else:
                name, padded = self.game.agents[i], actions.reshape(size, len(self.agents), -1)[:, i]
                place_actions(padded, taken, name, self.game.action_spaces[name])
        return actions

    def learn(
        self, rewards: Floats, next_observations: Array, truncated: bool, info: Mapping[str, Any]
    ) -> None:
        """Learn from the round that followed the last `act`."""
        earned, then = np.ascontiguousarray(rewards.T), np.ascontiguousarray(next_observations.swapaxes(0, 1))
        for i, agent, asked in self._learners:
            more = {key: info[key][:, i, : self._counts[i]] for key in asked if key in info}
            agent.learn_batch(self._seen[i], self._taken[i], earned[i], then[i], truncated, **more)
        if self.teams:
            self.teams.learn(self._actions, rewards, next_observations, truncated)
