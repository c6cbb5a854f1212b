"""Positions for buses, since case files hold none: neighbours close, distant buses apart."""

import math

import numpy as np

from .._core import sparse
from .._core.arrays import Floats
from ..grid import Case

PIVOTS = 40
MAX_REFINED = 600  #: buses. Refining a layout needs all pairs of distances


def place_buses(case: Case) -> Floats:
    """(bus, 2), in units of about one branch's length. Islands lie side by side, in rows."""
    branches, count = case.branches, len(case.buses)
    ends = branches.from_bus[branches.in_service], branches.to_bus[branches.in_service]
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    _, island = sparse.connected_components(graph, directed=False)
    sizes = np.bincount(island)
    members = np.split(np.argsort(island, kind="stable"), np.cumsum(sizes)[:-1])
    position, corner, row_height, row_width = np.zeros((count, 2)), np.zeros(2), 0.0, 2 * math.sqrt(count)
    for buses in sorted(members, key=len, reverse=True):
        local = _lay_out(graph[buses][:, buses]) if len(buses) > 1 else np.zeros((1, 2))
        width, height = np.ptp(local, axis=0) + 1
        position[buses] = corner + local - local.min(axis=0)
        row_height, row_width = max(row_height, height), max(row_width, width)
        corner[0] += width
        if corner[0] >= row_width:
            corner, row_height = np.array([0.0, corner[1] + row_height]), 0.0
    return position


def _lay_out(graph: "sparse.csr_array") -> Floats:
    position = _pivot_scaling(graph)
    if graph.shape[0] <= MAX_REFINED:
        position = _reduce_stress(position, sparse.shortest_path(graph, directed=False, unweighted=True))
    position -= position.mean(axis=0)
    return position @ np.linalg.svd(position, full_matrices=False)[2].T  # the long side lies flat


def _pivot_scaling(graph: "sparse.csr_array") -> Floats:
    """Classical scaling on the distances to a few far-apart buses (Brandes and Pich, 2007)."""
    count = graph.shape[0]
    rows, nearest = [], np.full(count, np.inf)
    for _ in range(min(PIVOTS, count)):
        rows.append(
            sparse.shortest_path(graph, directed=False, unweighted=True, indices=int(nearest.argmax()))
        )
        nearest = np.minimum(nearest, rows[-1])
    squared = np.array(rows).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    position = vectors[:, :2] * np.sqrt(strengths[:2])
    position *= np.max(rows) / np.ptp(position[:, 0])
    return position + np.random.default_rng(0).normal(0, 0.15, position.shape)  # parts buses that coincide


def _reduce_stress(position: Floats, distance: Floats) -> Floats:
    """Minimise the sum of (|x_i - x_j| - d_ij)^2 / d_ij^2 by majorisation."""
    weight = 1 / np.where(distance > 0, distance, np.inf) ** 2
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / len(weight))
    for _ in range(150):
        gap = np.hypot(*(axis[:, None] - axis for axis in position.T))
        pull = weight * distance / np.maximum(gap, 1e-9)
        position = inverse @ (pull.sum(axis=1)[:, None] * position - pull @ position)
    return position
