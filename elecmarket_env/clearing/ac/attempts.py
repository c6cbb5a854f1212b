"""The settings with which a member is tried, from the quickest to the most careful."""

import numpy as np

from .grid import Grid
from .workspace import Attempt

_NAMES = "iterations", "barrier", "scarcity", "centring", "caution", "reach", "trust", "keep", "softening"
_SETTINGS = (
    (60, 1.0, 0.0, 0.0, 0.0, 0.3, 4.0, 0.05, 1.0),
    (150, 1.0, 0.1, 0.1, 1e-4, 0.1, 1.0, 0.05, 0.01),
    (300, 10.0, 0.0, 0.3, 1e-2, 0.05, 0.0, 0.1, 1e-4),
)


def new_attempts(grid: Grid) -> list[Attempt]:
    nodes, ends = grid.nodes, grid.ends
    voltage = np.clip(1.0, 0.75 * nodes.vmin + 0.25 * nodes.vmax, 0.25 * nodes.vmin + 0.75 * nodes.vmax)
    room = np.column_stack([voltage - nodes.vmin, nodes.vmax - voltage]).ravel()
    slack = np.concatenate([np.maximum(room, 0.02), 0.5 * ends.rating, np.maximum(ends.max_angle, 0.05)])
    weight = np.concatenate(
        [np.full(len(room), 0.3), np.minimum(ends.rating, 1), np.full(len(ends.angled), 0.3)]
    )
    start = {"voltage": voltage, "angle": np.zeros(len(voltage)), "slack": slack, "weight": weight}
    return [Attempt(**dict(zip(_NAMES, values)), **start) for values in _SETTINGS]
