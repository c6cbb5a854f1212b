"""A table of action values that grows with the states visited. It holds all the runs of one agent."""

import numpy as np

from .._core.arrays import Array, Bits, IntMatrix, IntVector, Matrix, Vector
from .._core.errors import InputError
from .._core.jit import entry, inlined, kernel
from .._core.pack import Pack
from .._core.random import fraction, scramble

MAX_TABLE_BYTES = 4 * 2**30
EMPTY = -1


class Table(Pack):
    """Rows are found by open addressing on a 64-bit hash of the run's salt and the state."""

    salt: Bits  #: per run; it depends on the run's seed alone
    initial: float  #: a new row's values are uniform on [0, initial), and a function of its key
    count: int
    slots: IntVector  #: a row or EMPTY; twice as many as rows, and a power of two
    key: Bits
    run: IntVector
    state: IntMatrix
    values: Matrix
    best: IntVector  #: per row: the first action of highest value
    rival: Vector  #: per row: no other action's value is above this
    latest: IntVector  #: per run: the row last found, which is most often the next one asked for


def new_table(salt: Array, initial: float, state_size: int, actions: int, rows: int = 16) -> Table:
    rows = 1 << (rows - 1).bit_length()
    if rows * 8 * (state_size + actions + 6) > MAX_TABLE_BYTES:
        raise InputError(
            f"A table of {rows:,} states by {actions:,} actions is over the size limit of "
            f"{MAX_TABLE_BYTES // 2**30} GiB. Use fewer bins, buses, actions or seeds, or a deep learner."
        )
    return Table(
        salt=salt,
        initial=initial,
        count=0,
        slots=np.full(2 * rows, EMPTY),
        key=np.zeros(rows, np.uint64),
        run=np.zeros(rows, np.int64),
        state=np.zeros((rows, state_size), np.int64),
        values=np.zeros((rows, actions)),
        best=np.zeros(rows, np.int64),
        rival=np.full(rows, np.inf),
        latest=np.full(len(salt), EMPTY),
    )


def filled(like: Table, run: Array, state: Array, values: Array, room: int) -> Table:
    """A new table with these rows, and room for that many more."""
    table = new_table(like.salt, like.initial, like.state.shape[1], like.values.shape[1], len(run) + room)
    if insert_states(table, run, state) != len(run):
        raise ValueError("a state is listed twice")
    table.values[: len(run)], table.best[: len(run)], table.rival[:] = values, values.argmax(axis=1), np.inf
    return table


def rows_of(table: Table) -> dict[str, Array]:
    return {name: getattr(table, name)[: table.count] for name in ("run", "state", "values")}


@kernel
def find_best(table: Table, row: int) -> None:
    values = table.values[row]
    best, highest, rival = 0, values[0], -np.inf
    for action in range(1, len(values)):
        if values[action] > rival:
            rival = min(highest, values[action])
            if values[action] > highest:
                best, highest = action, values[action]
    table.best[row], table.rival[row] = best, rival


@inlined
def set_value(table: Table, row: int, action: int, value: float) -> None:
    best = table.best[row]
    highest = table.values[row, best]
    table.values[row, action] = value
    if action == best:
        if value <= table.rival[row]:
            find_best(table, row)
    elif value > highest or (value == highest and action < best):
        table.best[row], table.rival[row] = action, highest
    else:
        table.rival[row] = max(table.rival[row], value)


@kernel
def add_row(table: Table, key: np.uint64, run: int, state: Array) -> int:
    row = table.count
    table.count = row + 1
    table.key[row], table.run[row] = key, run
    for j in range(len(state)):
        table.state[row, j] = state[j]
    for action in range(table.values.shape[1]):
        table.values[row, action] = table.initial * fraction(key + np.uint64(action))
    find_best(table, row)
    return row


@inlined
def hashed_row(table: Table, run: int, state: Array) -> int:
    key = table.salt[run]
    for j in range(len(state)):
        key = scramble(key + np.uint64(state[j]))
    last = len(table.slots) - 1
    slot = np.int64(key) & last
    while table.slots[slot] != EMPTY:
        if table.key[table.slots[slot]] == key:
            return table.slots[slot]
        slot = (slot + 1) & last
    table.slots[slot] = add_row(table, key, run, state)
    return table.slots[slot]


@inlined
def find_row(table: Table, run: int, state: Array) -> int:
    """The row of a run's state, which is added if it is new. The caller sees to it that there is room."""
    row = table.latest[run]
    same = row != EMPTY
    for j in range(len(state)):
        same = same and table.state[row, j] == state[j]
    if not same:
        table.latest[run] = hashed_row(table, run, state)
    return table.latest[run]


@entry
def insert_states(table: Table, runs: Array, states: Array) -> int:
    for i in range(len(runs)):
        find_row(table, runs[i], states[i])
    return table.count
