"""Which way to move the multipliers of the open rows.

The marginal sloped columns respond to a move d with the output K d, where K = A diag(1/b) A' and A
holds their entries in the open rows. Newton's direction solves K d = imbalance. Where K is singular
and cannot reach the imbalance, the direction is a ray: prices move and no output follows until
another column is drawn in.
"""

import numpy as np

from ..._core.jit import inlined, kernel
from ..._core.vectors import add_scaled, dot
from .tableau import OPEN, Tableau

BALANCED, NEWTON, RAY = 0, 1, 2
DEPENDENT = 1e-10  #: a row this close to the span of those before it adds nothing


@kernel
def factorise(t: Tableau) -> int:
    """K = L diag(norm) L', by Gram-Schmidt on A, which does not square its condition. Returns the rank."""
    size, count = 0, t.n_marginal
    for r in range(t.height):
        t.open_rows[size] = r
        size += t.pinned[r] == OPEN
    t.n_open = size
    weight, heaviest = t.event, 0.0
    for m in range(count):
        weight[m] = 1.0 / np.sqrt(t.slope[t.marginal[m]])
        heaviest = max(heaviest, weight[m])
    rank = 0
    for i in range(size):
        row, vector = t.rows[t.open_rows[i]], t.orthogonal[i * count :]
        for m in range(count):
            vector[m] = row[t.marginal[m]] * weight[m]
        for k in range(i):
            t.triangle[i, k] = 0.0
            if t.norm[k] > 0:
                earlier = t.orthogonal[k * count :]
                t.triangle[i, k] = dot(vector, earlier, count) / t.norm[k]
                add_scaled(vector, -t.triangle[i, k], earlier, count)
        norm = dot(vector, vector, count)
        independent = rank < count and norm > (DEPENDENT * heaviest) ** 2
        t.norm[i] = norm if independent else 0.0
        rank += independent
    return rank


@inlined
def back_substitute(t: Tableau) -> None:
    """move = L'^-1 move"""
    for i in range(t.n_open - 1, 0, -1):
        if t.move[i] != 0:
            add_scaled(t.move, -t.move[i], t.triangle[i], i)


@kernel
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
        t.move[i] = t.imbalance[t.open_rows[i]] - dot(t.triangle[i], t.move, i)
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
