"""L D L' of the optimality system, with 2 x 2 pivots in an order that is fixed once per grid.

A bus has two pivots: its voltage with its reactive price, then its angle with its price. Each has the
form [[h, b], [b, -d]], where b is about the bus's susceptance. So it is safe whether h and d are
zero or huge, which is what a barrier makes of them, and no member needs an order of its own.
"""

import heapq

import numpy as np

from ..._core.arrays import Index, Ints, IntVector
from ..._core.jit import inlined, kernel
from ..._core.pack import Pack
from .lanes import Lanes, Rows, spread, where


class Pattern(Pack):
    """Blocks of four entries, row by row. Block k is pivot k, and those below the pivots follow by column."""

    first: IntVector  #: per pivot: its first block below the diagonal. One more entry ends the last
    row: IntVector  #: per block: the pivot in whose row it lies
    target: Index  #: for each pair of blocks in a column, in order: the first entry of the block it updates


def order_buses(count: int, edges: Ints) -> tuple[Ints, list[list[int]]]:
    """Minimum degree. Returns the buses in order, and the neighbours that each has when its turn comes."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for i, j in edges.tolist():
        neighbours[i].add(j)
        neighbours[j].add(i)
    queue = sorted((len(near), bus) for bus, near in enumerate(neighbours))
    columns: dict[int, list[int]] = {}
    while queue:
        degree, bus = heapq.heappop(queue)
        if bus not in columns and degree == len(neighbours[bus]):
            columns[bus] = list(neighbours[bus])
            for other in columns[bus]:
                neighbours[other] |= neighbours[bus]
                neighbours[other] -= {bus, other}
                heapq.heappush(queue, (len(neighbours[other]), other))
    return np.array(list(columns), np.int64), list(columns.values())


class Layout:
    """Where each entry of the matrix lives, given the later neighbours of each bus in the order."""

    def __init__(self, columns: list[list[int]]) -> None:
        self.pivots = 2 * len(columns)
        below = []
        for bus, near in enumerate(columns):
            rows = [2 * other + half for other in sorted(near) for half in (0, 1)]
            below += [np.array([2 * bus + 1, *rows], np.int64), np.array(rows, np.int64)]
        none, sizes = np.zeros(0, np.int64), [len(rows) for rows in below]
        row = np.concatenate([none, *below])
        self._keys = np.repeat(np.arange(self.pivots), sizes) * self.pivots + row
        pairs = {size: np.tril_indices(size) for size in set(sizes)}
        i, j = (np.concatenate([none, *(rows[pairs[len(rows)][end]] for rows in below)]) for end in (0, 1))
        self.pattern = Pattern(
            first=self.pivots + np.cumsum([0, *sizes]),
            row=np.concatenate([np.arange(self.pivots), row]),
            target=self.entry(2 * i, 2 * j),
        )

    def entry(self, one: Ints, other: Ints) -> Ints:
        """The place of the entry that joins two unknowns, in the lower triangle."""
        i, j = np.maximum(one, other), np.minimum(one, other)
        below = self.pivots + np.searchsorted(self._keys, j // 2 * self.pivots + i // 2)
        return 4 * np.where(i // 2 == j // 2, i // 2, below) + 2 * (i % 2) + j % 2


@inlined
def diagonal(unknown: int) -> int:
    """The place of an unknown's diagonal entry."""
    return 2 * unknown + (unknown & 1)


@kernel
def factorise(pattern: Pattern, a: Rows, column: Rows) -> Lanes:
    """Overwrite `a` with L and the inverse pivots. Returns half of (positive - negative eigenvalues)."""
    surplus, step = spread(0.0), 0
    for k in range(len(pattern.first) - 1):
        h, b, d = a[4 * k], a[4 * k + 2], a[4 * k + 3]
        determinant = h * d - b * b
        surplus += where(determinant < 0.0, 0.0, where(h > 0.0, 1.0, -1.0))
        inverse = 1.0 / determinant
        p00, p01, p11 = d * inverse, -b * inverse, h * inverse
        a[4 * k], a[4 * k + 2], a[4 * k + 3] = p00, p01, p11
        first = pattern.first[k]
        for i in range(pattern.first[k + 1] - first):
            at = 4 * (first + i)
            a00, a01, a10, a11 = a[at], a[at + 1], a[at + 2], a[at + 3]
            column[4 * i], column[4 * i + 1], column[4 * i + 2], column[4 * i + 3] = a00, a01, a10, a11
            l00, l01 = a00 * p00 + a01 * p01, a00 * p01 + a01 * p11
            l10, l11 = a10 * p00 + a11 * p01, a10 * p01 + a11 * p11
            a[at], a[at + 1], a[at + 2], a[at + 3] = l00, l01, l10, l11
            for j in range(i + 1):
                c00, c01, c10, c11 = column[4 * j], column[4 * j + 1], column[4 * j + 2], column[4 * j + 3]
                to = pattern.target[step + j]
                a[to] = a[to] - l00 * c00 - l01 * c01
                a[to + 1] = a[to + 1] - l00 * c10 - l01 * c11
                a[to + 2] = a[to + 2] - l10 * c00 - l11 * c01
                a[to + 3] = a[to + 3] - l10 * c10 - l11 * c11
            step += i + 1
    return surplus


@kernel
def solve(pattern: Pattern, a: Rows, x: Rows) -> None:
    """x = inverse(L D L') x"""
    pivots = len(pattern.first) - 1
    for k in range(pivots):
        x0, x1 = x[2 * k], x[2 * k + 1]
        for block in range(pattern.first[k], pattern.first[k + 1]):
            i, at = 2 * pattern.row[block], 4 * block
            x[i] = x[i] - a[at] * x0 - a[at + 1] * x1
            x[i + 1] = x[i + 1] - a[at + 2] * x0 - a[at + 3] * x1
        x[2 * k], x[2 * k + 1] = a[4 * k] * x0 + a[4 * k + 2] * x1, a[4 * k + 2] * x0 + a[4 * k + 3] * x1
    for k in range(pivots - 1, -1, -1):
        x0, x1 = x[2 * k], x[2 * k + 1]
        for block in range(pattern.first[k + 1] - 1, pattern.first[k] - 1, -1):
            i, at = 2 * pattern.row[block], 4 * block
            x0 -= a[at] * x[i] + a[at + 2] * x[i + 1]
            x1 -= a[at + 1] * x[i] + a[at + 3] * x[i + 1]
        x[2 * k], x[2 * k + 1] = x0, x1
