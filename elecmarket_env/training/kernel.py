"""The compiled training loop: bids, the round, observations and updates, for many rounds of each run.

A round is an *outcome*: a row of figures as in `log.py`, followed by the frame that observations are picked
from. It comes from the payoff table, from the compiled round, or else from Python, for which the run waits.
"""

import numpy as np

from .._core.arrays import Bits, Cube, Floats, IntMatrix, IntVector, Matrix
from .._core.indirect import pack_at
from .._core.jit import entry, inlined, kernel
from .._core.pack import Pack
from .._core.random import scramble
from .._core.vectors import copy, fill
from ..agents.choices import explore
from ..agents.learner import RANDOM, Learner
from ..agents.table import find_row
from ..agents.updates import update
from ..markets.compiled import CompiledRound, play_round
from ..rules.settlement import REWARD
from .log import FAILED, FIRST_ACCOUNT, Log, add_round, write_figures

GOING, WAITING, ANSWERED = range(3)
OPENING = 1  #: the key of the round at cost. 0 marks an empty row, and joint actions count from 2
ROOM = 3  #: the most rows that a round adds to a table, and one to spare


class Runs(Pack):
    """What all threads share. Each works on its own runs."""

    bids: Cube  #: (agent, action, entry)
    place_value: IntVector  #: per agent, of its action in the key of a joint action
    picks: IntMatrix  #: (agent, entry): where in the frames its observation lies
    frame_size: int
    repeated: int  #: how many entries of the last frame a failed round repeats
    max_cycles: int
    log: Log

    played: IntVector
    cycle: IntVector  #: rounds since the episode opened, or -1 before it has
    streams: Bits  #: of the load
    frames: Matrix  #: the latest first
    status: IntVector
    choices: IntMatrix  #: (run, agent), of a run that is not GOING
    answers: Matrix  #: the outcome of a run that is ANSWERED


class Worker(Pack):
    """One thread's runs, with their learners and its room to play in."""

    first: int
    stop: int
    learners: IntVector  #: by agent, the address of a `Learner` whose run 0 is `first`
    any_learner: Learner
    round: CompiledRound
    opening: CompiledRound
    keys: IntVector  #: of the payoff table. Empty if outcomes depend on more than the joint action
    is_dense: int  #: whether every key has a row of its own. Otherwise a new outcome may replace an old one
    outcomes: Matrix  #: the payoff table, or one row to work in
    choices: IntVector
    rows: IntVector  #: by agent, that of its state
    state: IntVector
    stream: Bits


@inlined
def state_row(r: Runs, w: Worker, run: int, agent: int, when: int) -> int:
    """The row of what an agent now observes. A new one is marked with `when`, for `in_order`."""
    table, frames = pack_at(w.learners[agent], w.any_learner).table, r.frames[run]
    if not table.state.shape[1]:
        return run - w.first
    for j in range(len(w.state)):
        w.state[j] = frames[r.picks[agent, j]]
    count, row = table.count, find_row(table, run - w.first, w.state)
    if row == count:
        table.order[row] = when
    return row


@inlined
def has_room(w: Worker) -> bool:
    enough = True
    for address in w.learners:
        table = pack_at(address, w.any_learner).table
        enough &= (table.count + ROOM <= len(table.key)) | (table.state.shape[1] == 0)
    return enough


@kernel
def play_outcome(r: Runs, w: Worker, run: int, opens: bool, out: Floats) -> bool:
    """Write the outcome of the worker's choices, or of the round at cost. False: Python has to play it."""
    if r.status[run] == ANSWERED:
        r.status[run] = GOING
        copy(out, r.answers[run], len(out))
        return True
    c, entries = w.opening if opens else w.round, r.bids.shape[2]
    for agent in range(0 if opens else len(w.choices)):
        for j in range(entries):
            c.bids[0, agent * entries + j] = r.bids[agent, w.choices[agent], j]
    c.stream[0] = w.stream[0]
    if not play_round(c):
        r.status[run] = WAITING
        return False
    w.stream[0] = c.stream[0]
    write_figures(c.job, c.accounts, c.bids, 0, 0, out)
    copy(out[len(out) - r.frame_size :], c.frame[0], r.frame_size)
    return True


@inlined
def find_outcome(r: Runs, w: Worker, run: int, key: int) -> int:
    """Its row in `outcomes`, or -1 if the run has to wait."""
    row, has_table = 0, len(w.keys) > 0
    if has_table:
        row = key if w.is_dense else np.int64(scramble(np.uint64(key))) & (len(w.keys) - 1)
        if w.keys[row] == key and r.status[run] == GOING:
            return row
    if not play_outcome(r, w, run, key == OPENING, w.outcomes[row]):
        return -1
    if has_table:
        w.keys[row] = key
    return row


@inlined
def push_frame(r: Runs, frames: Floats, outcome: Floats) -> None:
    size = r.frame_size
    for j in range(len(frames) - 1, size - 1, -1):
        frames[j] = frames[j - size]
    for j in range(r.repeated if outcome[FAILED] else 0, size):
        frames[j] = outcome[len(outcome) - size + j]


@kernel
def open_episode(r: Runs, w: Worker, run: int) -> bool:
    """The round at cost fills the whole history."""
    row, frames = find_outcome(r, w, run, OPENING), r.frames[run]
    if row >= 0:
        fill(frames, 0.0, len(frames))
        push_frame(r, frames, w.outcomes[row])
        for j in range(r.frame_size, len(frames)):
            frames[j] = frames[j - r.frame_size]
    return row >= 0


@inlined
def choose_all(r: Runs, w: Worker, run: int) -> int:
    """Returns the key of the joint action. A run that has waited keeps the one that it waited with."""
    key = OPENING + 1
    for agent in range(len(w.choices)):
        if r.status[run] == GOING:
            learner = pack_at(w.learners[agent], w.any_learner)
            w.choices[agent] = explore(learner, run - w.first, w.rows[agent])
        key += r.place_value[agent] * w.choices[agent]
    return key


@inlined
def update_all(r: Runs, w: Worker, run: int, number: int, outcome: Floats) -> int:
    """Returns how often greedy actions have changed so far."""
    agents, own, changes = len(w.choices), run - w.first, 0
    for agent in range(agents):
        learner = pack_at(w.learners[agent], w.any_learner)
        if learner.kind > RANDOM:
            reward, then = (
                outcome[FIRST_ACCOUNT + REWARD * agents + agent],
                state_row(r, w, run, agent, 2 * number + 1),
            )
            update(learner, own, w.rows[agent], w.choices[agent], reward, then)
            w.rows[agent] = then
            changes += learner.changes[own]
    return changes


@inlined
def play_run(r: Runs, w: Worker, run: int, end: int) -> None:
    """Up to round `end`, or until the run is stable, has to wait, or needs larger tables."""
    number, cycle, knows_rows = r.played[run], r.cycle[run], False
    while number < end and not r.log.ended_at[run] and has_room(w):
        if cycle < 0 and not open_episode(r, w, run):
            break
        if cycle < 0 or not knows_rows:
            cycle, knows_rows = max(cycle, 0), True
            for agent in range(len(w.rows)):
                w.rows[agent] = state_row(r, w, run, agent, 2 * number + 2)
        row = find_outcome(r, w, run, choose_all(r, w, run))
        if row < 0:
            break
        number, cycle, outcome = number + 1, cycle + 1 if cycle + 1 < r.max_cycles else -1, w.outcomes[row]
        push_frame(r, r.frames[run], outcome)
        add_round(r.log, run, number, outcome, update_all(r, w, run, number, outcome))
    r.played[run], r.cycle[run] = number, cycle


@entry
def play_runs(r: Runs, w: Worker, end: int) -> int:
    """Returns how many of the worker's runs have rounds left before `end`."""
    left = 0
    for run in range(w.first, w.stop):
        w.stream[0] = r.streams[run]
        for agent in range(len(w.choices)):
            w.choices[agent] = r.choices[run, agent]
        play_run(r, w, run, end)
        r.streams[run] = w.stream[0]
        for agent in range(len(w.choices)):
            r.choices[run, agent] = w.choices[agent]
        left += r.played[run] < end and not r.log.ended_at[run]
    return left
