"""The settings with which a member is tried, from the quickest to the most careful."""

import numpy as np

from ..._core import sparse
from ..._core.arrays import Floats, Vector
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


def new_attempts(grid: Grid, tap: Floats) -> list[Attempt]:
    """Across a shift or a tap on a short branch, a flat start would drive a huge flow.

    So the angles start where little flows. In a retry the voltages do too.
    """
    nodes = grid.nodes
    middle, half = (nodes.vmax + nodes.vmin) / 2, (nodes.vmax - nodes.vmin) / 2
    flat = np.clip(1.0, middle - 0.5 * half, middle + 0.5 * half)
    tapped = np.exp(_settle(grid, np.log(tap), np.log(flat), 10.0)).clip(
        middle - 0.9 * half, middle + 0.9 * half
    )
    angle = _settle(grid, grid.ends.shift, np.zeros(len(flat)), 1e-3)
    return [
        Attempt(**dict(zip(_NAMES, values)), **_limits(grid, voltage), voltage=voltage, angle=angle)
        for values, voltage in zip(_SETTINGS, (flat, tapped, tapped))
    ]


def _limits(grid: Grid, voltage: Floats) -> dict[str, Floats]:
    """Each limit starts as slack as it is when nothing flows."""
    nodes, ends = grid.nodes, grid.ends
    room = np.column_stack([voltage - nodes.vmin, nodes.vmax - voltage]).ravel()
    others = np.maximum(np.r_[ends.max_angle, grid.curves.room.ravel()], 0.05)
    return {
        "slack": np.r_[np.maximum(room, 0.02), 0.5 * ends.rating, others],
        "weight": np.r_[np.full(len(room), 0.3), np.minimum(ends.rating, 1), np.full(len(others), 0.3)],
    }


def _settle(grid: Grid, across: Floats, rest: Floats, pull: float) -> Floats:
    """The x per node that minimises   sum of admittance (x_from - x_to - across)^2 + pull |x - rest|^2."""
    ends, eye = grid.ends, sparse.eye_array(len(rest), format="csr")
    if not len(across):
        return rest
    incidence = eye[ends.node[::2]] - eye[ends.node[1::2]]
    weighted = incidence.T @ sparse.diags_array(ends.admittance[::2])
    return sparse.spsolve(weighted @ incidence + pull * eye, weighted @ across + pull * rest)
