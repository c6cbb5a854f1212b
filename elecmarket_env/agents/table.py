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
    start: Vector  #: per action
    spread: float  #: a new row's values are uniform up to this above `start`, and a function of its key
    count: int
    slots: IntVector  #: a row or EMPTY; twice as many as rows, and a power of two
    key: Bits
    run: IntVector
    state: IntMatrix
    values: Matrix
    visits: Matrix  #: as `values`, or without columns if nothing counts them
    order: IntVector  #: per row: when the compiled loop added it, or else 0
    best: IntVector  #: per row: the first action of highest value
    rival: Vector  #: per row: no other action's value is above this
    latest: IntVector  #: per run: the row last found, which is most often the next one asked for


def new_table(
    salt: Array, spread: float, state_size: int, actions: int, rows: int = 16, counts_visits: bool = False
) -> Table:
    rows = 1 << (rows - 1).bit_length()
    if rows * 8 * (state_size + actions * (1 + counts_visits) + 6) > MAX_TABLE_BYTES:
        raise InputError(
            f"A table of {rows:,} states by {actions:,} actions is over the size limit of "
            f"{MAX_TABLE_BYTES // 2**30} GiB. Use fewer bins, buses, actions or seeds, or a deep learner."
        )
    return Table(
        salt=salt,
        start=np.zeros(actions),
        spread=spread,
        count=0,
        slots=np.full(2 * rows, EMPTY),
        key=np.zeros(rows, np.uint64),
        run=np.zeros(rows, np.int64),
        state=np.zeros((rows, state_size), np.int64),
        values=np.zeros((rows, actions)),
        visits=np.zeros((rows, actions * counts_visits)),
        order=np.zeros(rows, np.int64),
        best=np.zeros(rows, np.int64),
        rival=np.full(rows, np.inf),
        latest=np.full(len(salt), EMPTY),
    )


def filled(like: Table, rows: dict[str, Array], room: int = 1) -> Table:
    """A new table with these rows, named as in `rows_of`, and room for that many more."""
    count, counts_visits = len(rows["run"]), like.visits.shape[1] > 0
    table = new_table(
        like.salt, like.spread, like.state.shape[1], len(like.start), count + room, counts_visits
    )
    if insert_states(table, rows["run"], rows["state"]) != count:
        raise ValueError("a state is listed twice")
    for name in rows.keys() - {"run", "state"}:
        getattr(table, name)[:count] = rows[name]
    table.start, table.best[:count], table.rival[:] = like.start, rows["values"].argmax(axis=1), np.inf
    return table


def with_one_state(like: Table) -> Table:
    """A new table for runs that ignore observations. It has all its rows, and a run's row is its number."""
    runs = len(like.salt)
    table = new_table(like.salt, like.spread, 0, len(like.start), runs, like.visits.shape[1] > 0)
    table.start = like.start
    insert_states(table, np.arange(runs), np.zeros((runs, 0), np.int64))
    return table


def rows_of(table: Table) -> dict[str, Array]:
    return {
        name: getattr(table, name)[: table.count] for name in ("run", "state", "values", "visits", "order")
    }


def make_room(table: Table, rows: int) -> Table:
    """The table, or a larger one in which every row keeps its number. Without states, it has all its rows."""
    if not table.state.shape[1] or table.count + rows <= len(table.key):
        return table
    return filled(table, rows_of(table), rows)


def part_of(table: Table, runs: range) -> Table:
    """The rows of some runs, which are then numbered from 0."""
    rows = _with_order(table)
    own = (rows["run"] >= runs.start) & (rows["run"] < runs.stop)
    rows = {name: array[own] for name, array in rows.items()}
    rows["run"] -= runs.start
    return filled(table.replace(salt=table.salt[runs.start : runs.stop]), rows)


def joined(like: Table, parts: list[Table]) -> Table:
    """The opposite of `part_of`."""
    each, firsts = [rows_of(part) for part in parts], np.cumsum([0] + [len(part.salt) for part in parts])
    rows = {name: np.concatenate([some[name] for some in each]) for name in each[0]}
    rows["run"] += np.repeat(firsts[:-1], [part.count for part in parts])
    return filled(like, rows)


def in_order(table: Table) -> Table:
    """With the rows as runs that take turns would have added them, so that all loops save the same file."""
    if not table.order.any():
        return table
    rows = _with_order(table)
    places = np.lexsort((rows["run"], rows.pop("order")))
    return filled(table, {name: array[places] for name, array in rows.items()})


def _with_order(table: Table) -> dict[str, Array]:
    rows = rows_of(table)
    return rows | {"order": np.where(rows["order"], rows["order"], np.arange(-table.count, 0))}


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
        table.values[row, action] = table.start[action] + table.spread * fraction(key + np.uint64(action))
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


@inlined
def suggest_row(table: Table, run: int, row: int) -> None:
    """Let `find_row` try this row first, which saves the hashing if it is the right one."""
    if table.run[row] == run:
        table.latest[run] = row


@entry
def look_up(table: Table, run: int, state: Array) -> int:
    return find_row(table, run, state)


@entry
def insert_states(table: Table, runs: Array, states: Array) -> int:
    for i in range(len(runs)):
        find_row(table, runs[i], states[i])
    return table.count
