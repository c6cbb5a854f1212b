"""Trade-offs between two figures that should both be low. Points are rows of [point, 2]."""

import numpy as np

from .._core.arrays import Bools, Floats, Ints


def undominated(points: Floats) -> Ints:
    """The points that no other matches in one figure and beats in the other, by rising first figure.

    Of equal points, the earliest is kept.
    """
    order = np.lexsort((points[:, 1], points[:, 0]))
    second = points[order, 1]
    return order[second < np.minimum.accumulate(np.r_[np.inf, second])[:-1]]


def epsilon_front(points: Floats, steps: int) -> Ints:
    """min first subject to second <= epsilon, for even steps of epsilon between the front's two ends.

    Steps that have the same answer give it once.
    """
    front = undominated(points)
    if len(front) < 2:
        return front
    second = points[front, 1]
    epsilon = np.linspace(second[0], second[-1], steps)
    return front[np.unique((second <= epsilon[:, None]).argmax(axis=1))]


def satisfaction(front: Floats) -> Floats:
    """The smaller of a point's two memberships (worst - value) / (worst - best), taken over the front."""
    span = np.ptp(front, axis=0)
    return np.asarray(1 - ((front - front.min(axis=0)) / np.where(span > 0, span, 1.0)).max(axis=1))


def compromise(front: Floats, allowed: Bools) -> int:
    """The allowed point with the highest satisfaction, or the highest of all if none is allowed."""
    return int(np.where(allowed | ~allowed.any(), satisfaction(front), -1.0).argmax())
