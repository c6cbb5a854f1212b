"""Dense distribution factors: how injections, and the loss of a branch, move the DC flows."""

from dataclasses import replace

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.jit import entry
from .case import Case
from .dc_network import DcNetwork, FlowSolver, relief_row
from .topology import count_islands

#: A branch that leaves less than this share of a transfer between its ends to other paths is a bridge,
#: or so short that dividing by the share would lose the digits.
LEAST_DETOUR = 1e-5


@entry
def _relief_rows(solver: FlowSolver, rows: Floats) -> None:
    for branch in range(len(rows)):
        relief_row(solver, branch, rows[branch])


def ptdf(case: Case, network: DcNetwork) -> Floats:
    """(branch, bus): MW of flow per MW injected at the bus and drawn at the reference of its island."""
    rows = np.zeros((len(case.branches), network.solver.size))
    _relief_rows(network.solver, rows)
    return np.where(network.island >= 0, 0.0 - rows[:, : len(case.buses)], 0.0)


def lodf(case: Case, factors: Floats) -> tuple[Ints, Floats]:
    """The branches whose loss splits no island, and their line outage distribution factors.

        flow after losing outages[k] = flow + lodf[:, k] * flow[outages[k]]

    `factors` is the case's `ptdf`.
    """
    branches, islands = case.branches, count_islands(case)
    shares = factors[:, branches.from_bus] - factors[:, branches.to_bus]
    kept = branches.in_service.copy()
    for lost in np.flatnonzero(kept):
        detour = 1 - shares[lost, lost]
        if abs(detour) > LEAST_DETOUR:
            shares[:, lost] /= detour
        else:
            left = branches.in_service & (np.arange(len(branches)) != lost)
            damaged = replace(case, branches=replace(branches, in_service=left))
            kept[lost] = count_islands(damaged) == islands
            if kept[lost]:
                after = ptdf(damaged, DcNetwork(damaged))
                shares[:, lost] = after[:, branches.from_bus[lost]] - after[:, branches.to_bus[lost]]
        shares[lost, lost] = -1.0
    return np.flatnonzero(kept), shares[:, kept]
