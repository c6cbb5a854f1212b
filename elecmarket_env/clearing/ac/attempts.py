"""The settings with which a member is tried, from the quickest to the most careful."""

import numpy as np

from ..._core.arrays import Vector
from ..._core.pack import Pack
from .grid import Grid


class Attempt(Pack):
    """How to go about a solve."""

    iterations: int  #: at most
    barrier: float  #: at the start
    scarcity: float  #: prices are scaled by at least this share of the value of lost load
    centring: float  #: a step aims at no less than this share of the present barrier
    caution: float  #: nor at less than this share of what the equations miss by
    reach: float  #: the most that a step may change a voltage, in per unit
    trust: float  #: the corrector counts in full once the predictor's length is 1 / trust
    keep: float  #: the share of each slack and multiplier that an early step must leave
    softening: float  #: a factor on `Limits.softness`
    voltage: Vector  #: per node, at the start
    angle: Vector
    slack: Vector  #: per limit of the network, at the start
    weight: Vector  #: per limit of the network


_NAMES = "iterations", "barrier", "scarcity", "centring", "caution", "reach", "trust", "keep", "softening"
_SETTINGS = (
    (60, 1.0, 0.0, 0.0, 0.0, 0.3, 4.0, 0.05, 1.0),
    (150, 1.0, 0.1, 0.1, 1e-4, 0.1, 1.0, 0.05, 0.01),
    (300, 10.0, 0.0, 0.3, 1e-2, 0.05, 0.0, 0.1, 1e-4),
)


def new_attempts(grid: Grid) -> list[Attempt]:
    """All start from flat voltages, with each limit as slack as it is when nothing flows."""
    nodes, ends = grid.nodes, grid.ends
    voltage = np.clip(1.0, 0.75 * nodes.vmin + 0.25 * nodes.vmax, 0.25 * nodes.vmin + 0.75 * nodes.vmax)
    room = np.column_stack([voltage - nodes.vmin, nodes.vmax - voltage]).ravel()
    slack = np.concatenate([np.maximum(room, 0.02), 0.5 * ends.rating, np.maximum(ends.max_angle, 0.05)])
    weight = np.concatenate(
        [np.full(len(room), 0.3), np.minimum(ends.rating, 1), np.full(len(ends.angled), 0.3)]
    )
    start = {"voltage": voltage, "angle": np.zeros(len(voltage)), "slack": slack, "weight": weight}
    return [Attempt(**dict(zip(_NAMES, values)), **start) for values in _SETTINGS]
