"""The compiled training loop: bids, the round, observations and updates, for many rounds of each run.

A round is an *outcome*: a row of figures as in `log.py`, followed by the frame that observations are picked
from. It comes from the payoff table, from the compiled round, or else from Python, for which the run waits.
"""

import numpy as np

from .._core.arrays import Bits, Cube, Floats, IntMatrix, Ints, IntVector, Matrix
from .._core.indirect import pack_at, prefetch
from .._core.jit import entry, inlined, kernel, short_loops
from .._core.pack import Pack
from .._core.random import scramble
from .._core.vectors import copy, fill
from ..agents.choices import explore
from ..agents.learner import RANDOM, Learner
from ..agents.table import find_row, suggest_row
from ..agents.updates import update
from ..markets.compiled import CompiledRound, play_round
from ..rules.settlement import REWARD
from .log import FAILED, FIRST_ACCOUNT, Log, add_round, write_figures

GOING, WAITING, ANSWERED = range(3)
OPENING = 1  #: the key of the round at cost. 0 marks an empty row, and joint actions count from 2


class Runs(Pack):
    """What all threads share. Each works on its own runs."""

    bids: Cube  #: (agent, action, entry)
    place_value: IntVector  #: per agent, of its action in the key of a joint action
    picks: IntMatrix  #: (agent, entry): where in the frames its observation lies
    see_alike: int  #: whether all agents observe the same, so that their tables tend to number rows alike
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
    """One thread's runs, with their learners and its room to play in.

    With a payoff table it plays one run at a time. Without, it plays a batch of runs in step, because the
    solver clears several markets at once for the price of one.
    """

    first: int
    stop: int
    learners: IntVector  #: by agent, the address of a `Learner` whose run 0 is `first`
    any_learner: Learner
    round: CompiledRound
    opening: CompiledRound

    keys: IntVector  #: of the payoff table. Empty if outcomes depend on more than the joint action
    is_dense: int  #: whether every key has a row of its own. Otherwise a new outcome may replace an old one
    outcomes: Matrix  #: the payoff table, or a row for each member of the batch
    next_rows: IntMatrix  #: (outcome, agent): the rows of the states that it leads to
    next_rows_of: IntVector  #: per outcome: `stamp` plus the run for which those hold
    stamp: int  #: changes whenever rows may have been renumbered

    choices: IntMatrix  #: (member, agent)
    rows: IntMatrix  #: (member, agent): of their states. -1 if not known
    then: IntMatrix  #: (member, agent): the row of the next state
    wanted: IntVector  #: per member: whether it needs an outcome, and afterwards whether it has one
    state: IntVector


@inlined
@short_loops
def fetch_rows(w: Worker, row: int) -> None:
    """The tables outgrow the processor's cache, so ask for this row of each before it is needed."""
    for address in w.learners:
        table = pack_at(address, w.any_learner).table
        prefetch(table.run, row)
        prefetch(table.best, row)
        prefetch(table.rival, row)
        prefetch(table.state, row * table.state.shape[1])


@inlined
@short_loops
def fetch_values(w: Worker, rows: Ints, choices: Ints, greedy: bool) -> None:
    """The same for the values that an update reads: of the greedy actions, or of the choices."""
    for agent in range(len(rows)):
        table, row = pack_at(w.learners[agent], w.any_learner).table, rows[agent]
        if table.state.shape[1]:
            action = table.best[row] if greedy else choices[agent]
            prefetch(table.values, row * table.values.shape[1] + action)


@kernel
def find_rows(r: Runs, w: Worker, run: int, when: int, rows: Ints) -> None:
    """The rows of what the agents now observe. A new one is marked with `when`, for `in_order`."""
    frames, state = r.frames[run], w.state
    for agent in range(len(rows)):
        table = pack_at(w.learners[agent], w.any_learner).table
        rows[agent] = run - w.first
        if table.state.shape[1]:
            for j in range(len(state)):
                state[j] = frames[r.picks[agent, j]]
            if agent and r.see_alike and rows[agent - 1] < table.count:
                suggest_row(table, run - w.first, rows[agent - 1])
            count, rows[agent] = table.count, find_row(table, run - w.first, state)
            if rows[agent] == count:
                table.order[count] = when
            if r.see_alike and not agent:
                fetch_rows(w, rows[0])


@kernel
def rounds_with_room(w: Worker) -> int:
    """How many rounds the tables can surely take. A round adds at most two rows to each."""
    room = 2**62
    for address in w.learners:
        table = pack_at(address, w.any_learner).table
        if table.state.shape[1]:
            room = min(room, (len(table.key) - table.count) // 2)
    return room


@kernel
def play_outcomes(r: Runs, w: Worker, first: int, opens: bool, out: Floats) -> None:
    """For the wanted members, whose runs count from `first`: their choices, or the round at cost."""
    c, entries, plays = w.opening if opens else w.round, r.bids.shape[2], False
    for member in range(len(w.wanted)):
        if w.wanted[member] and r.status[first + member] == GOING:
            plays, c.streams[member] = True, r.streams[first + member]
            for agent in range(0 if opens else len(r.bids)):
                for j in range(entries):
                    c.bids[member, agent * entries + j] = r.bids[agent, w.choices[member, agent], j]
    was_played = plays and play_round(c)
    for member in range(len(w.wanted)):
        if w.wanted[member]:
            w.wanted[member] = take_outcome(r, w, c, member, first + member, was_played, out[member])


@inlined
def take_outcome(
    r: Runs, w: Worker, c: CompiledRound, member: int, run: int, was_played: bool, out: Floats
) -> bool:
    """Python's answer, or the compiled round's. If there is neither, the run waits and keeps its choices."""
    if r.status[run] == ANSWERED:
        r.status[run] = GOING
        copy(out, r.answers[run], len(out))
    elif was_played and c.job.status[member] == 0:
        r.streams[run] = c.streams[member]
        write_figures(c.job, c.accounts, c.bids, 0, member, out)
        copy(out[len(out) - r.frame_size :], c.frames[member], r.frame_size)
    else:
        r.status[run] = WAITING
        for agent in range(len(r.bids)):
            r.choices[run, agent] = w.choices[member, agent]
    return r.status[run] == GOING


@inlined
def look_up(r: Runs, w: Worker, run: int, key: int) -> int:
    """The row of the payoff table, which is filled in if need be. -1 if the run has to wait."""
    row = key if w.is_dense else int(np.int64(scramble(np.uint64(key)))) & (len(w.keys) - 1)
    if w.keys[row] != key or r.status[run] != GOING:
        w.wanted[0] = True
        play_outcomes(r, w, run, key == OPENING, w.outcomes[row : row + 1])
        if not w.wanted[0]:
            return -1
        w.keys[row], w.next_rows_of[row] = key, 0
    return row


@inlined
@short_loops
def push_frame(r: Runs, frames: Floats, outcome: Floats) -> None:
    size = r.frame_size
    for j in range(len(frames) - 1, size - 1, -1):
        frames[j] = frames[j - size]
    latest = outcome[len(outcome) - size :]
    for j in range(size):
        frames[j] = frames[j] if outcome[FAILED] and j < r.repeated else latest[j]


@kernel
def open_episode(r: Runs, w: Worker, member: int, run: int, outcome: Floats) -> None:
    """The round at cost fills the whole history."""
    frames = r.frames[run]
    fill(frames, 0.0, len(frames))
    push_frame(r, frames, outcome)
    for j in range(r.frame_size, len(frames)):
        frames[j] = frames[j - r.frame_size]
    r.cycle[run], w.rows[member, 0] = 0, -1


@inlined
@short_loops
def choose_all(r: Runs, w: Worker, member: int, run: int) -> int:
    """Returns the key of the joint action."""
    key, choices, rows = OPENING + 1, w.choices[member], w.rows[member]
    if rows[0] < 0:
        find_rows(r, w, run, 2 * r.played[run] + 2, rows)
    for agent in range(len(choices)):
        if r.status[run] == GOING:
            choices[agent] = explore(pack_at(w.learners[agent], w.any_learner), run - w.first, rows[agent])
        else:
            choices[agent] = r.choices[run, agent]
        key += r.place_value[agent] * choices[agent]
    return key


@inlined
@short_loops
def end_round(r: Runs, w: Worker, member: int, run: int, outcome: Floats, then: Ints) -> None:
    """Learn, log and count the round. `then` has the rows of the next states."""
    choices, rows, own, changes = w.choices[member], w.rows[member], run - w.first, 0
    rewards = outcome[FIRST_ACCOUNT + REWARD * len(rows) :]
    for agent in range(len(rows)):
        learner = pack_at(w.learners[agent], w.any_learner)
        if learner.kind > RANDOM:
            update(learner, own, rows[agent], choices[agent], rewards[agent], then[agent])
            changes += learner.changes[own]
        rows[agent] = then[agent]
    r.played[run] += 1
    r.cycle[run] = r.cycle[run] + 1 if r.cycle[run] + 1 < r.max_cycles else -1
    add_round(r.log, run, r.played[run], outcome, changes)


@inlined
def goes_on(r: Runs, run: int, end: int) -> bool:
    return (r.played[run] < end) & (r.log.ended_at[run] == 0) & (r.status[run] != WAITING)


@kernel
def play_from_table(r: Runs, w: Worker, run: int, end: int) -> None:
    """Up to round `end`, or until the run is stable, has to wait, or needs larger tables."""
    frames, stamp, room = r.frames[run], w.stamp + run, 0
    while goes_on(r, run, end):
        room = room - 1 if room > 1 else rounds_with_room(w)
        if room == 0:
            return
        if r.cycle[run] < 0:
            row = look_up(r, w, run, OPENING)
            if row < 0:
                return
            open_episode(r, w, 0, run, w.outcomes[row])
        row = look_up(r, w, run, choose_all(r, w, 0, run))
        if row < 0:
            return
        outcome = w.outcomes[row]
        push_frame(r, frames, outcome)
        if w.next_rows_of[row] != stamp:
            find_rows(r, w, run, 2 * r.played[run] + 3, w.next_rows[row])
            w.next_rows_of[row] = 0 if outcome[FAILED] or len(frames) > r.frame_size else stamp
        end_round(r, w, 0, run, outcome, w.next_rows[row])


@kernel
def open_in_step(r: Runs, w: Worker, first: int, end: int) -> None:
    for member in range(len(w.wanted)):
        run = first + member
        w.wanted[member] = run < w.stop and r.cycle[run] < 0 and goes_on(r, run, end)
    play_outcomes(r, w, first, True, w.outcomes)
    for member in range(len(w.wanted)):
        if w.wanted[member]:
            open_episode(r, w, member, first + member, w.outcomes[member])


@kernel
def play_in_step(r: Runs, w: Worker, first: int, end: int) -> None:
    """As `play_from_table`, for a batch of runs that counts from `first`."""
    size, any_played = len(w.wanted), True
    while any_played and rounds_with_room(w) >= size:
        open_in_step(r, w, first, end)
        for member in range(size):
            w.wanted[member] = first + member < w.stop and goes_on(r, first + member, end)
            if w.wanted[member]:
                choose_all(r, w, member, first + member)
                fetch_values(w, w.rows[member], w.choices[member], False)
        play_outcomes(r, w, first, False, w.outcomes)
        any_played = False
        for member in range(size):
            if w.wanted[member]:
                run, any_played = first + member, True
                push_frame(r, r.frames[run], w.outcomes[member])
                find_rows(r, w, run, 2 * r.played[run] + 3, w.then[member])
                fetch_values(w, w.then[member], w.choices[member], True)
        for member in range(size):
            if w.wanted[member]:
                end_round(r, w, member, first + member, w.outcomes[member], w.then[member])


@entry
def play_runs(r: Runs, w: Worker, end: int) -> int:
    """Returns how many of the worker's runs have rounds left before `end`."""
    for first in range(w.first, w.stop, len(w.wanted)):
        for member in range(len(w.wanted)):
            w.rows[member, 0] = -1
        if len(w.keys):
            play_from_table(r, w, first, end)
        else:
            play_in_step(r, w, first, end)
    left = 0
    for run in range(w.first, w.stop):
        left += r.played[run] < end and not r.log.ended_at[run]
    return left
