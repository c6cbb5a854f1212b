"""The cheapest path through a table of costs by hour and pattern, within the units' minimum times.

A pattern is the set of units that are on, one bit for each. A label is a path up to some hour, with the hours
that each unit must still wait before it switches. A label is dropped if another on the same pattern costs no
more and waits no longer, or if it would pass a ceiling even were there no minimum times from then on.
"""

import numpy as np

from ..._core.arrays import Floats, IntMatrix, Ints, IntVector, Matrix, Vector
from ..._core.jit import entry, inlined, kernel
from ..._core.pack import Pack

MAX_LABELS = 100_000
MAX_WORK = 100_000_000  #: labels tried and compared under one ceiling: some tenths of a second
NONE, TOO_MANY = -1, -2


class Paths(Pack):
    table: Matrix  #: [hour, pattern], $
    to_go: Matrix  #: the least cost from that hour and pattern on, without minimum times
    order: IntMatrix  #: each hour's patterns by rising `to_go`
    first: int  #: the pattern before the first hour
    switch_cost: Matrix  #: [new state, unit]
    min_time: IntMatrix  #: [new state, unit]
    pattern: IntVector  #: this and the next four: per label
    parent: IntVector
    sibling: IntVector  #: the label before it on the same hour and pattern
    cost: Vector  #: inf once it is dropped
    wait: IntMatrix
    newest: IntVector  #: per pattern, its last label in this hour
    count: int
    work: int


def new_paths(table: Floats, first: int, switch_cost: Floats, min_time: Ints) -> Paths:
    return Paths(
        table=table,
        to_go=np.empty_like(table),
        order=np.zeros(table.shape, np.int64),
        first=first,
        switch_cost=switch_cost,
        min_time=min_time,
        **{name: np.empty(MAX_LABELS, np.int64) for name in ("pattern", "parent", "sibling")},
        cost=np.empty(MAX_LABELS),
        wait=np.empty((MAX_LABELS, min_time.shape[1]), np.int64),
        newest=np.empty(table.shape[1], np.int64),
        count=0,
        work=0,
    )


def cheapest_path(paths: Paths) -> tuple[Ints, float] | None:
    """The pattern of each hour and the path's cost, or None if that takes too much work."""
    least = _look_ahead(paths)
    paths.order = np.argsort(paths.to_go, axis=1, kind="stable")
    for margin in 1e-4 * max(abs(least), 1.0) * 2.0 ** np.arange(60):
        label = _extend_all(paths, least + margin)
        if label == TOO_MANY:
            break
        if label != NONE:
            cost, path = paths.cost[label], np.zeros(len(paths.table), np.int64)
            for hour in reversed(range(len(path))):
                path[hour], label = paths.pattern[label], paths.parent[label]
            return path, float(cost)
    return None


@entry
def raise_table(table: Floats, base: Floats, per_unit: Floats, sums: Floats) -> None:
    """table[hour, pattern] = max(itself, base[hour, cut] + per_unit[hour, cut] summed over the pattern)"""
    for hour in range(len(table)):
        row = table[hour]
        for cut in range(base.shape[1]):
            sums[0] = base[hour, cut]
            for unit in range(per_unit.shape[2]):
                half, value = 1 << unit, per_unit[hour, cut, unit]
                lower, upper = sums[:half], sums[half:]
                for pattern in range(half):
                    upper[pattern] = lower[pattern] + value
            for pattern in range(len(row)):
                row[pattern] = max(row[pattern], sums[pattern])


@inlined
def _switching(p: Paths, old: int, new: int) -> float:
    cost = 0.0
    for unit in range(p.wait.shape[1]):
        if (old ^ new) >> unit & 1:
            cost += p.switch_cost[new >> unit & 1, unit]
    return cost


@entry
def _look_ahead(p: Paths) -> float:
    """to_go[t, s] = table[t, s] + min over r of (switching(s, r) + to_go[t + 1, r]), a unit at a time."""
    hours, patterns = p.table.shape
    for hour in range(hours - 1, -1, -1):
        row = p.to_go[hour]
        for s in range(patterns):
            row[s] = p.to_go[hour + 1, s] if hour + 1 < hours else 0.0
        for unit in range(p.wait.shape[1]):
            for s in range(patterns):
                if not s >> unit & 1:
                    off, on = row[s], row[s | 1 << unit]
                    row[s] = min(off, on + p.switch_cost[1, unit])
                    row[s | 1 << unit] = min(on, off + p.switch_cost[0, unit])
        for s in range(patterns):
            row[s] += p.table[hour, s]
    least = np.inf
    for s in range(patterns):
        least = min(least, _switching(p, p.first, s) + p.to_go[0, s])
    return least


@entry
def _extend_all(p: Paths, ceiling: float) -> int:
    """The last label of the cheapest path under the ceiling, or NONE, or TOO_MANY."""
    p.pattern[0], p.cost[0], p.count, p.work = p.first, 0.0, 1, 0
    for unit in range(p.wait.shape[1]):
        p.wait[0, unit] = 0
    begin = 0
    for hour in range(len(p.table)):
        end = p.count
        for s in range(len(p.newest)):
            p.newest[s] = NONE
        for label in range(begin, end):
            if p.count + len(p.newest) > len(p.cost) or p.work > MAX_WORK:
                return TOO_MANY
            _extend(p, label, hour, ceiling)
        begin = end
    best = NONE
    for label in range(begin, p.count):
        if best == NONE or p.cost[label] < p.cost[best]:
            best = label
    return best


@kernel
def _extend(p: Paths, label: int, hour: int, ceiling: float) -> None:
    old, locked, left = p.pattern[label], 0, len(p.table) - hour
    for unit in range(p.wait.shape[1]):
        locked |= (p.wait[label, unit] > 0) << unit
    for new in p.order[hour]:
        p.work += 1
        if p.cost[label] + p.to_go[hour, new] > ceiling:
            break
        if (old ^ new) & locked:
            continue
        cost, child = p.cost[label] + _switching(p, old, new), p.count
        if cost + p.to_go[hour, new] > ceiling:
            continue
        p.pattern[child], p.parent[child], p.cost[child] = new, label, cost + p.table[hour, new]
        for unit in range(p.wait.shape[1]):
            wait = p.min_time[new >> unit & 1, unit] if (old ^ new) >> unit & 1 else p.wait[label, unit]
            p.wait[child, unit] = max(min(wait, left) - 1, 0)
        _keep_if_unbeaten(p, child)


@inlined
def _beats(p: Paths, one: int, other: int) -> bool:
    if p.cost[one] > p.cost[other]:
        return False
    unit = 0
    while unit < p.wait.shape[1] and p.wait[one, unit] <= p.wait[other, unit]:
        unit += 1
    return unit == p.wait.shape[1]


@kernel
def _keep_if_unbeaten(p: Paths, child: int) -> None:
    other = p.newest[p.pattern[child]]
    while other != NONE:
        p.work += 1
        if _beats(p, other, child):
            return
        if _beats(p, child, other):
            p.cost[other] = np.inf
        other = p.sibling[other]
    p.sibling[child], p.newest[p.pattern[child]] = p.newest[p.pattern[child]], child
    p.count += 1
