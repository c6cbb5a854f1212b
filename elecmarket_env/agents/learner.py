"""An agent with numbered actions as the kernels read it. It holds all the agent's runs."""

import math
from typing import Any

import numpy as np

from .._core.arrays import Array, Bits, IntVector, Matrix, Vector
from .._core.jit import inlined
from .._core.pack import Pack
from .table import Table, joined, new_table, part_of

FIXED, RANDOM, Q_LEARNING, R_LEARNING, ROTH_EREV, REGRET_MATCHING = range(6)
BY_RUN = ("streams", "steps", "changes", "paused", "rho", "noise", "regrets")


class Schedule(Pack):
    """A rate that falls from `first` toward `final`. Each of the three ways to fall is off at 0."""

    first: float
    final: float
    tau: float
    decay: float
    rounds: float


class Learner(Pack):
    kind: int
    levels: IntVector  #: how many values each number of an action takes
    fixed: int  #: the action of a fixed bidder
    table: Table  #: an agent that ignores observations has one state, so that a run's row is its number

    exploration: Schedule
    step_size: Schedule
    visit_exponent: float  #: 0 if the step size does not depend on visits
    forgetting: float  #: the share of a state's visits that each new one erases
    caution: float
    discount: float
    rho_step_size: Schedule
    rho_rate: float
    recency: float
    experimentation: float

    streams: Bits
    steps: IntVector  #: the rounds learned from
    changes: IntVector  #: how often a greedy action has changed
    paused: IntVector  #: whether the run neither acts nor learns
    rho: Vector
    noise: Vector  #: the mean size of the greedy action's surprises, where `caution` needs it
    regrets: Matrix


def schedule(first: float = 0.0, **falls: float) -> Schedule:
    return Schedule(**dict.fromkeys(Schedule.__annotations__, 0.0) | falls | {"first": first})


def new_learner(kind: int, streams: Array, levels: tuple[int, ...], **fields: Any) -> Learner:
    """What `fields` leaves out is 0 or empty."""
    runs = len(streams)
    blank = (
        dict.fromkeys(("fixed", "visit_exponent", "forgetting", "caution", "discount", "rho_rate"), 0)
        | dict.fromkeys(("recency", "experimentation"), 0)
        | dict.fromkeys(("exploration", "step_size", "rho_step_size"), schedule())
        | {name: np.zeros(runs, np.int64) for name in ("steps", "changes", "paused")}
        | {name: np.zeros(runs) for name in ("rho", "noise")}
        | {"regrets": np.zeros((runs, 0)), "table": new_table(streams, 0.0, 0, 1)}
    )
    return Learner(kind=kind, streams=streams, levels=levels, **blank | fields)


def split(learner: Learner, runs: range) -> Learner:
    """A copy of some runs, numbered from 0, for a thread to work on."""
    own = {name: getattr(learner, name)[runs.start : runs.stop].copy() for name in BY_RUN}
    return learner.replace(table=part_of(learner.table, runs), **own)


def join(learner: Learner, parts: list[Learner]) -> None:
    """Take back what `split` gave out, in the order of the runs."""
    for name in BY_RUN:
        getattr(learner, name)[:] = np.concatenate([getattr(part, name) for part in parts])
    learner.table = joined(learner.table, [part.table for part in parts])


@inlined
def rate_at(s: Schedule, step: float) -> float:
    """x_m = final + (first - final) exp(-decay m) max(0, 1 - m / rounds) / (1 + m^2 / (tau + m))"""
    if s.tau + s.decay + s.rounds == 0:
        return s.first
    above = s.first - s.final
    if s.decay > 0:
        above *= math.exp(-s.decay * step)
    if s.rounds > 0:
        above *= max(0.0, 1.0 - step / s.rounds)
    if s.tau > 0:
        above /= 1.0 + step * step / (s.tau + step)
    return s.final + above
