"""Many copies of a market, stepped together. Every other environment is a face on this one."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .._core.arrays import Array, Bools, Floats, as_count, as_floats
from .._core.errors import InputError, ResetNeeded, brief, suggest
from .._core.random import fresh_seed, new_streams
from ..clearing import Status
from ..game import Game, Outcome, Seat
from ..game.observation import BOUND, observe
from ..game.outcome import outcome_of
from ..game.round import Round
from ..game.scenario import ScenarioSource
from ..game.settlement import REWARD
from ..game.through_time.timeline import Timeline
from .additions import Addition, Explainer, MarginalProfitBonus, Step
from .info import Info, as_arrays, by_agent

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

    def __init__(self, game: Game, num_envs: int = 1, autoreset: str = "same_step") -> None:
        if autoreset not in AUTORESET:
            raise InputError(f"autoreset cannot be {brief(autoreset)}. {suggest(autoreset, AUTORESET)}")
        self.game, self.num_envs, self.autoreset = game, as_count(num_envs, "num_envs"), autoreset
        self.agents = list(game.agents)
        self.max_cycles = game.scenario.settings.max_cycles
        self._random = game.scenario.settings.has_random_load
        self._timeline = Timeline(game, self.num_envs) if game._rulebook.course else None
        self._varies = self._random or self._timeline is not None
        self._round, self._opening = (game._rulebook.new_round(num_envs, self._varies) for _ in range(2))
        self._latest: Round | None = None
        self._opening_is_played = self._warned = self._warned_of_dc = self._ended = False
        self._cycle = 0
        self._streams: Array | None = None
        self._frames = np.zeros((num_envs, game._sight.frame_size * game._sight.history))
        space = game.observation_spaces[self.agents[0]]
        seen = (num_envs, len(self.agents), len(game._sight.picks) // len(self.agents))
        self._observations = (seen, np.dtype(space.dtype).type)
        self._spaces = dict(game.observation_spaces)
        self._additions: list[Addition] = []
        self._added: Info = {}
        self._action_shape = (num_envs, *game.bid_shape)
        case = game.scenario.case
        through_time = self._timeline.state().shape[1] if self._timeline else 0
        self.state_space = spaces.Box(
            -BOUND,
            BOUND,
            (2 * len(case.buses) + len(case.units) + self._round.bids.shape[1] + 1 + through_time,),
            np.float32,
        )

    @property
    def max_cycles(self) -> int:
        """The length of an episode."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int) -> None:
        self._max_cycles = as_count(value, "max_cycles")

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._spaces[self.agents[self.game._index(agent)]]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.game.action_spaces[self.agents[self.game._index(agent)]]

    def seat(self, agent: str, seeds: int | Sequence[int] = 0, rounds: int | None = None) -> Seat:
        """As `Game.seat`, with the observation space as any wrappers have left it."""
        seen = deepcopy(self.observation_space(agent))
        return replace(self.game.seat(agent, seeds, rounds), observation_space=seen)

    def reset(self, seed: int | list[int] | None = None, options: Info | None = None) -> tuple[Array, Info]:
        """Start an episode. Copy i runs as a single environment would with `seed + i`, or `seed[i]`.

        With a profile, the option "days" switches to the "train", "test" or "all" days from now on, and
        "day" starts this episode on a given day, or on one per copy.
        """
        streams = self._streams_of(seed)
        if self._timeline and options:
            self._timeline.choose(options)
        self._streams, self._shown, self._shown_cycle = streams, self._opening, 0
        return self._open(), self._info(self._opening)

    def step(self, actions: ArrayLike) -> tuple[Array, Floats, Bools, Bools, Info]:
        """Play a round. Returns observations, rewards, terminated[env], truncated[env] and info."""
        values = self._rows_of(actions)
        never = np.zeros(self.num_envs, bool)
        if self.autoreset == "next_step" and self._ended:
            observations, info = self.reset()
            return observations, np.zeros(info["profit"].shape), never, never.copy(), info
        observations = self._advance(values)
        rewards, info = self._round.books.accounts[REWARD].copy(), self._info(self._round)
        ended = self._ended
        if ended and self.autoreset == "same_step":
            info["final_obs"], observations = observations, self._open()
        return observations, rewards, never, never | ended, info

    def state(self) -> Array:
        """For centralised critics, per copy: LMPs, loads, dispatch, the last bids and the time, scaled."""
        latest, game = self._started(), self.game
        levers, job = game._rulebook.levers, latest.job
        parts = (
            job.lmp / game._usual_price,
            latest.conditions.demand / max(abs(game._rulebook.demand.mean).max(), 1.0),
            job.dispatch / game._usual_output,
            latest.bids / np.maximum(np.maximum(levers.high, -levers.low), 1e-9).ravel(),
            np.array([self._cycle / self._max_cycles]),
            self._timeline.state() if self._timeline else np.zeros(0),
        )
        state = np.hstack([np.broadcast_to(part, (self.num_envs, part.shape[-1])) for part in parts])
        return np.clip(np.nan_to_num(state), -BOUND, BOUND).astype(np.float32)

    def outcome(self) -> Outcome:
        """The last round that was played, in full: LMPs, flows and dispatch by unit."""
        return outcome_of(self._last_played(), batched=True, copy=True)

    def close(self) -> None:
        """There is nothing to release."""

    def _extend(self, additions: list[Addition]) -> None:
        self._additions = additions
        with_derivatives = any(isinstance(each, MarginalProfitBonus) for each in additions)
        self._explainer = Explainer(self.game, self.num_envs, with_derivatives)
        for addition in additions:
            self._spaces = {name: addition.space(space) for name, space in self._spaces.items()}

    def _last_played(self) -> Round:
        """Unlike the latest round, this is not replaced by a reset within the same step."""
        self._started()
        return self._shown

    def _check_running(self) -> None:
        self._started()
        if self._ended:
            raise ResetNeeded(f"The episode ended after {self._cycle} steps. Call reset() first.")

    def _started(self) -> Round:
        if self._latest is None:
            raise ResetNeeded("The environment has not been started. Call reset() first.")
        return self._latest

    def _streams_of(self, seed: object) -> Array:
        if seed is None and self._streams is not None:
            return self._streams
        return new_streams(seeds_by_copy(seed, self.num_envs), "load")

    def _rows_of(self, actions: object) -> Floats:
        values = as_floats(actions, "actions")
        if values.shape != self._action_shape and values.shape != (*self._action_shape, 1):
            raise InputError(
                f"actions has shape {values.shape}, but {self.num_envs} environments with "
                f"{len(self.agents)} agents need {self._action_shape}."
            )
        return np.require(values.reshape(self.num_envs, -1), requirements=("C", "W", "A"))

    def _open(self) -> Array:
        if self._timeline and self._streams is not None:
            self._timeline.restart(self._streams)
        if self._varies or not self._opening_is_played:
            self._play(self._opening)
        self._opening_is_played, self._cycle, self._ended = True, 0, False
        self._frames[:] = 0
        return self._observe(self._opening)

    def _advance(self, actions: Floats | None) -> Array:
        """Nothing changes unless the actions are all valid. None keeps the bids, at first at cost."""
        if self._latest is None or self._ended:
            self._check_running()
        if actions is not None:
            self.game._decode(actions, self._round.bids)
        self._play(self._round)
        self._cycle += 1
        self._ended = self._cycle >= self._max_cycles
        self._shown, self._shown_cycle = self._round, self._cycle
        return self._observe(self._round)

    def _play(self, played: Round) -> None:
        if self._timeline:
            rounds_left = 0 if played is self._opening else max(self._max_cycles - self._cycle, 1)
            self._timeline.prepare(played, self._streams if self._random else None, rounds_left)
        elif self._random:
            assert self._streams is not None
            played.draw_demand(self._streams)
        if played.play(0.0, True) and not self._warned:
            self._warned = True
            status = Status(played.job.status.max()).name
            message = (
                f"A round did not clear ({status}), so it pays nothing. info['status'] marks such rounds."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        if played.fell_back and not self._warned_of_dc:
            self._warned_of_dc = True
            message = "An AC clearing failed and was settled on DC. info['dc_fallback'] marks such rounds."
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        if self._timeline:
            self._timeline.move_on(played)

    def _observe(self, played: Round) -> Array:
        self._latest = played
        out = np.empty(*self._observations)
        opening = played is self._opening
        observe(self.game._sight, played.job, played.conditions, played.books, self._frames, opening, out)
        if self._timeline:
            out = self._timeline.with_cues(out)
        if not self._additions:
            return out
        self._explainer.explain(played)
        rewards = played.books.accounts[REWARD]
        step = Step(self._explainer, opening, out, rewards.copy() if opening else rewards, {})
        for addition in self._additions:
            addition.apply(step)
        self._added = step.info
        return step.observations

    def _info(self, played: Round) -> Info:
        return as_arrays(played, self._more_info(played))

    def _by_agent(self) -> tuple[dict[str, float], dict[str, Info]]:
        return by_agent(self._shown, self.agents, self._more_info(self._shown))

    def _more_info(self, played: Round) -> Info:
        """What only some scenarios and wrappers give, by [env] or by [env, agent]."""
        more: Info = {"dc_fallback": played.on_dc.copy()} if played.rulebook.fallback else {}
        more |= {key: values.copy() for key, values in played.figures.items()}
        return more | (self._timeline.info() if self._timeline else {}) | self._added


def seeds_by_copy(seed: object, num_envs: int) -> list[int]:
    """From a seed for each copy, the first copy's, or None for fresh ones."""
    if isinstance(seed, list | tuple | range | np.ndarray):
        if len(seed) != num_envs:
            raise InputError(f"There are {len(seed)} seeds for {num_envs} environments.")
        return [as_count(each, "seed", 0) for each in seed]
    first = fresh_seed() if seed is None else as_count(seed, "seed", 0)
    return list(range(first, first + num_envs))


def batched_env(
    scenario: ScenarioSource = "pjm5",
    num_envs: int = 1,
    *,
    autoreset: str = "same_step",
    threads: int = 1,
    **settings: Any,
) -> BatchedEnv:
    """Many markets that take and return arrays. Keywords override the scenario's settings."""
    return BatchedEnv(Game(scenario, threads=threads, **settings), num_envs, autoreset)
