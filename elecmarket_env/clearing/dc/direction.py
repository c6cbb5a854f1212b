"""Which way to move the multipliers of the open rows.

The marginal sloped columns respond to a move d with the output K d, where K = A diag(1/b) A' and A
holds their entries in the open rows. Newton's direction solves K d = imbalance. Where K is singular
and cannot reach the imbalance, the direction is a ray: prices move and no output follows until
another column is drawn in.
"""

import numpy as np

from ..._core.jit import inlined, kernel, short_loops
from .gram import factorise_gram
from .padded import lanes_add_scaled, lanes_dot, lanes_multiply, whole_lanes
from .tableau import OPEN, Tableau

BALANCED, NEWTON, RAY = 0, 1, 2
DEPENDENT = 1e-10  #: a row this close to the span of those before it adds nothing


@inlined
@short_loops
def list_open_rows(t: Tableau) -> int:
    size = 0
    for r in range(t.height):
        t.open_rows[size] = r
        size += t.pinned[r] == OPEN
    t.n_open = size
    return size


@inlined
@short_loops
def factorise_two(t: Tableau) -> int:
    """`factorise_many` for one or two open rows, which is all that most small markets have."""
    first, second = t.rows[t.open_rows[0]], t.rows[t.open_rows[t.n_open - 1]]
    norm, overlap, heaviest = 0.0, 0.0, 0.0
    for m in range(t.n_marginal):
        j = t.marginal[m]
        norm += first[j] * t.response[j] * first[j]
        overlap += first[j] * t.response[j] * second[j]
        heaviest = max(heaviest, t.response[j])
    least = DEPENDENT**2 * heaviest
    rank = int(norm > least)
    t.norm[0] = norm if rank else 0.0
    if t.n_open == 1:
        return rank
    t.triangle[1, 0] = factor = overlap / norm if rank else 0.0
    norm = 0.0
    for m in range(t.n_marginal):
        j = t.marginal[m]
        norm += (second[j] - factor * first[j]) ** 2 * t.response[j]
    independent = (rank < t.n_marginal) & (norm > least)
    t.norm[1] = norm if independent else 0.0
    return rank + independent


@inlined
@short_loops
def gather_marginal(t: Tableau, length: int) -> float:
    """Copy A into `orthogonal` and 1/b into `event`, padded with no weight. Returns the largest 1/b."""
    count, heaviest = t.n_marginal, 0.0
    for m in range(length):
        t.marginal[m] = t.marginal[m] if m < count else t.marginal[0]
        t.event[m] = t.response[t.marginal[m]] if m < count else 0.0
        heaviest = max(heaviest, t.event[m])
    for i in range(t.n_open):
        row, vector = t.rows[t.open_rows[i]], t.orthogonal[i * length :]
        for m in range(length):
            vector[m] = row[t.marginal[m]]
    return heaviest


@kernel
def factorise_many(t: Tableau) -> int:
    """Gram-Schmidt on A, with the weights 1/b, which does not square its condition."""
    size, length = t.n_open, whole_lanes(t.n_marginal)
    least = DEPENDENT**2 * gather_marginal(t, length)
    weighted, rank = t.drift, 0
    for k in range(size):
        pivot = t.orthogonal[k * length :]
        lanes_multiply(weighted, pivot, t.event, length)
        norm = lanes_dot(weighted, pivot, length)
        independent = (rank < t.n_marginal) & (norm > least)
        t.norm[k], inverse = (norm, 1.0 / norm) if independent else (0.0, 0.0)
        rank += independent
        for i in range(k + 1, size):
            later = t.orthogonal[i * length :]
            t.triangle[i, k] = factor = lanes_dot(later, weighted, length) * inverse
            lanes_add_scaled(later, -factor, pivot, length)
    return rank


@inlined
def factorise(t: Tableau) -> int:
    """K = L diag(norm) L', given at least one open row. Returns the rank."""
    if list_open_rows(t) <= 2:
        return factorise_two(t)
    return factorise_gram(t) if t.is_large and t.n_marginal else factorise_many(t)


@inlined
@short_loops
def back_substitute(t: Tableau) -> None:
    """move = L'^-1 move"""
    for i in range(t.n_open - 1, 0, -1):
        move = t.move[i]
        for k in range(i):
            t.move[k] -= move * t.triangle[i, k]


@kernel
@short_loops
def choose_direction(t: Tableau) -> tuple[int, int]:
    """Set `move`. Returns its kind and, for a ray, which open row's imbalance it is to remove."""
    unbalanced = False
    for r in range(t.height):
        unbalanced |= (t.pinned[r] == OPEN) & (abs(t.imbalance[r]) > t.tolerance)
    if not unbalanced:
        return BALANCED, OPEN
    factorise(t)
    stuck, stuck_by, reachable = OPEN, 0.0, 0.0
    for i in range(t.n_open):  # move = L^-1 imbalance
        move = t.imbalance[t.open_rows[i]]
        for k in range(i):
            move -= t.triangle[i, k] * t.move[k]
        t.move[i] = move
        if t.norm[i] > 0:
            reachable = max(reachable, abs(t.move[i]))
        elif abs(t.move[i]) > max(abs(stuck_by), t.tolerance):
            stuck, stuck_by = i, t.move[i]
    if stuck != OPEN:
        for i in range(t.n_open):
            t.move[i] = np.sign(stuck_by) if i == stuck else 0.0
        back_substitute(t)
        return RAY, stuck
    if reachable <= 0.01 * t.tolerance:
        return BALANCED, OPEN
    for i in range(t.n_open):
        t.move[i] = t.move[i] / t.norm[i] if t.norm[i] > 0 else 0.0
    back_substitute(t)
    return NEWTON, OPEN
