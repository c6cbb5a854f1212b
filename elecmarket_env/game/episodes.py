"""A batch of episodes of a game. Every environment is an interface to this."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import Array, Floats
from .._core.errors import InputError, ResetNeeded
from ..clearing import Status
from ..markets import Round
from ..markets.arguments import decode
from ..markets.periods import new_timeline
from ..rules.observation import BOUND, observe
from .game import Game

MAX_BYTES = 8 * 2**30


class Episodes:
    """`size` episodes in step. Each opens on a round at cost, which agents see and are not paid for.

    Attributes:
        round, opening: the one that agents bid in, and the one at cost.
        frames: [member, ...]: what the latest rounds left for observations to pick from, the newest first.
        shown, shown_cycle: the last round that was stepped or reset, and its number. `open` keeps them.
        observations: [member, agent, entry], after the latest round.
        streams: a random stream per member.
    """

    def __init__(self, game: Game, size: int) -> None:
        self.game, self.design, self.size = game, game.design, size
        self.max_cycles, self.cycle, self.ended = game.scenario.settings.max_cycles, 0, False
        self.spaces = dict(game.observation_spaces)
        self._allocate()
        for played in (self.round, self.opening):
            played.unsettled, played.falls_back = 0.0, True
        self.opening.offer_at_cost()
        self.opening.keep_to_forecast()
        self.streams: Array | None = None
        self.observations: Any = None
        self._latest: Round | None = None
        self._last_seen: Array | None = None
        self._warnings: set[str] = set()

    def reset(self, streams: Array, options: Mapping[str, Any] | None = None) -> Array:
        if options:
            self.timeline.choose(options)
        self.streams, self.shown, self.shown_cycle = streams, self.opening, 0
        return self.open()

    def open(self) -> Array:
        """Start the next episodes on the same streams."""
        assert self.streams is not None
        self.timeline.restart(self.streams)
        self.cycle, self.ended, self.frames[:] = 0, False, 0
        if self.timeline.varies or self._latest is None:
            self._play(self.opening)
        else:
            self.observe(self.opening)
        return self.observations

    def step(self, actions: Floats | None) -> Array:
        """Nothing changes unless the rows of actions are all valid. None plays the bids in `round` again."""
        if self._latest is None or self.ended:
            self.check_running()
        if actions is not None:
            decode(self.design, actions, self.round.bids)
        self._play(self.round)
        self.cycle += 1
        self.ended = self.cycle >= self.max_cycles
        self.shown, self.shown_cycle = self.round, self.cycle
        return self.observations

    def set_conditions(self, played: Round) -> None:
        if self.timeline.varies:
            rounds_left = 0 if played is self.opening else max(self.max_cycles - self.cycle, 1)
            self.timeline.prepare(played, self.streams, rounds_left)

    def carry_over(self, played: Round) -> None:
        self.timeline.carry_over(played)

    def observe(self, played: Round) -> None:
        design, seen, opening = self.design, np.empty(*self._layout), played is self.opening
        now, frames = played.conditions, self.frames
        observe(design.observation, played.job, now, played.accounts, played.bids, frames, opening, seen)
        seen = self.timeline.with_forecasts(seen)
        if design.hooks.observe:
            seen = design.hooks.change_observations(played, seen)
            if self._last_seen is not None:  # a member whose round did not clear sees the same again
                seen = np.where(played.job.status[:, None, None] != 0, self._last_seen, seen)
            self._last_seen = seen.copy()
        self._latest, self.observations = played, seen

    def info(self, played: Round) -> dict[str, Array]:
        """What only some scenarios give, by [member] or by [member, agent]."""
        more = self.timeline.info()
        for key, values in played.figures.items():
            more[key] = values.copy()
        if self.design.fallback:
            more["dc_fallback"] = played.on_dc.copy()
        if self.design.has_payments:
            more["payments"] = played.accounts.payments.copy()
        return more

    def state(self) -> Array:
        """Per member: LMPs, loads, dispatch, the last bids and the time, each scaled to about 1."""
        latest, design = self.check_started(), self.design
        parts = (
            latest.job.lmp / design.usual_price,
            latest.conditions.demand / max(abs(design.demand.mean).max(), 1.0),
            latest.job.dispatch / design.usual_output,
            latest.bids / np.maximum(np.maximum(design.bid_space.high, -design.bid_space.low), 1e-9).ravel(),
            np.array([self.cycle / self.max_cycles]),
            self.timeline.state(),
        )
        state = np.hstack([np.broadcast_to(part, (self.size, part.shape[-1])) for part in parts])
        return np.clip(np.nan_to_num(state), -BOUND, BOUND).astype(np.float32)

    def state_dict(self) -> dict[str, Array]:
        """All that later steps depend on."""
        assert self.streams is not None
        seen = {} if self._last_seen is None else {"last_seen": self._last_seen}
        own = {"streams": self.streams, "cycle": np.array(self.cycle), "frames": self.frames}
        return own | seen | self.timeline.state_dict()

    def load_state_dict(self, arrays: dict[str, Array]) -> None:
        """After a `reset` with the same options."""
        self.cycle = int(arrays["cycle"])
        for name, array in self.state_dict().items():
            array[...] = arrays[name]

    def state_size(self) -> int:
        case = self.game.scenario.case
        return (
            2 * len(case.buses)
            + len(case.units)
            + self.round.bids.shape[1]
            + 1
            + self.timeline.state().shape[1]
        )

    def check_started(self) -> Round:
        if self._latest is None:
            raise ResetNeeded("The environment has not been started. Call reset() first.")
        return self._latest

    def check_running(self) -> None:
        self.check_started()
        if self.ended:
            raise ResetNeeded(f"The episode ended after {self.cycle} steps. Call reset() first.")

    def last_played(self) -> Round:
        self.check_started()
        return self.shown

    def _allocate(self) -> None:
        design, size, agents = self.design, self.size, len(self.game.agents)
        frames, entries = (
            design.observation.frame_size * design.observation.history,
            len(design.observation.picks),
        )
        each = 2 * design.round_bytes() + 8 * (frames + 2 * entries)
        fault = f"{size:,} copies of {self.game.scenario.name} need about {size * each / 2**30:,.1f} GiB"
        remedy = "Use fewer copies" + ", or a shorter history" * (design.observation.history > 1)
        if size * each > MAX_BYTES:
            raise InputError(f"{fault}, over the size limit of {MAX_BYTES // 2**30} GiB. {remedy}.")
        try:
            np.empty(size * each, np.uint8)  # pages are not touched, so a lack of memory shows at once
        except MemoryError:
            raise InputError(f"{fault}, which is more memory than there is. {remedy}.") from None
        self.timeline = new_timeline(design, size)
        self.round, self.opening = (design.new_round(size, self.timeline.varies) for _ in range(2))
        self.frames = np.zeros((size, frames))
        self._layout = (size, agents, entries // agents), np.dtype(design.observation_space.dtype).type

    def _play(self, played: Round) -> None:
        if played.play(self):
            status = Status(played.job.status.max()).name
            self._warn_once("status", f"A round did not clear ({status}), so it pays nothing.")
        if played.fell_back:
            self._warn_once("dc_fallback", "An AC clearing failed and was settled on DC.")

    def _warn_once(self, key: str, message: str) -> None:
        if key not in self._warnings:
            self._warnings.add(key)
            warnings.warn(f"{message} info[{key!r}] marks such rounds.", RuntimeWarning, stacklevel=5)
