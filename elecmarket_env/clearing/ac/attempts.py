"""The settings with which a member is tried, from the quickest to the most careful."""

import numpy as np

from .grid import Grid
from .workspace import Attempt

SETTINGS = (
    {
        "iterations": 50,
        "barrier": 0.3,
        "scarcity": 0.0,
        "centring": 0.0,
        "caution": 1e-3,
        "reach": 0.3,
        "trust": 2.0,
        "keep": 0.01,
    },
    {
        "iterations": 150,
        "barrier": 1.0,
        "scarcity": 0.1,
        "centring": 0.1,
        "caution": 1e-2,
        "reach": 0.1,
        "trust": 1.0,
        "keep": 0.05,
    },
    {
        "iterations": 300,
        "barrier": 10.0,
        "scarcity": 0.0,
        "centring": 0.3,
        "caution": 1e-1,
        "reach": 0.05,
        "trust": 0.0,
        "keep": 0.1,
    },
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
    return [Attempt(**settings, **start) for settings in SETTINGS]
