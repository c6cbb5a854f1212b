"""Kron reduction: the factors of a small network's equations, without the wait for SciPy to load.

Taking out bus k, whose susceptances b sum to d, joins each two of its neighbours by b_ki b_kj / d.
With positive susceptances nothing is subtracted, so the buses may go in any order without loss of accuracy.
"""

import numpy as np

from .._core.arrays import Floats, Ints


def reduce_buses(
    buses: Ints, ends: tuple[Ints, Ints], susceptance: Floats, size: int
) -> tuple[Ints, Floats, Floats]:
    """Take out the given buses, always one with the fewest neighbours. The others have angle zero.

    Returns the order in which they went and, in that order, each d and the lower triangle [i, k] of b_ki.
    """
    joined: dict[int, dict[int, float]] = {bus: {} for bus in buses.tolist()}
    to_others = dict.fromkeys(joined, 0.0)
    for start, end, b in zip(ends[0].tolist(), ends[1].tolist(), susceptance.tolist()):
        for i, j in ((start, end), (end, start)):
            if i in joined and j not in joined:
                to_others[i] += b
            elif i in joined and i != j and b:
                joined[i][j] = joined[i].get(j, 0.0) + b
    order, totals, links = [], [], np.zeros((size, size))
    while joined:
        k = min(joined, key=lambda bus: len(joined[bus]))
        neighbours = joined.pop(k)
        total = to_others[k] + sum(neighbours.values())
        for i, b in neighbours.items():
            links[i, k] = joined[i].pop(k)
            to_others[i] += b * to_others[k] / total
            for j, other in neighbours.items():
                if j != i:
                    joined[i][j] = joined[i].get(j, 0.0) + b * other / total
        order.append(k)
        totals.append(total)
    return np.array(order), np.array(totals), links[np.ix_(order, order)]
