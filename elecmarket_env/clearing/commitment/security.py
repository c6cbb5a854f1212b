"""The limits on flows, in the intact grid and after the loss of any one branch."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats
from ..._core.errors import InputError
from ...grid import Case
from ...grid.dc_network import DcNetwork
from ...grid.outages import lodf, ptdf
from .quadratic import AT_LIMIT

MAX_BRANCHES = 5000  #: the distribution factors are dense
INTACT = -1


class Limit(NamedTuple):
    branch: int
    outage: int  #: a position in `Security.outages`, or INTACT


class Security:
    def __init__(self, case: Case, contingencies: bool) -> None:
        branches = case.branches
        if len(branches) > MAX_BRANCHES:
            raise InputError(
                f"{case.name} has {len(branches):,} branches, and the size limit of a day-ahead market is "
                f"{MAX_BRANCHES:,}. Reduce the grid."
            )
        network = DcNetwork(case)
        self.island, self.islands = network.island, len(network.reference)
        self.min_flow, self.max_flow = network.min_flow, network.max_flow
        self.ptdf, self.shift_flow = ptdf(case, network), np.array(network.solver.shift_flow)
        self.emergency = np.where(
            branches.in_service, np.fmax(branches.emergency_limit, branches.limit), np.inf
        )
        self.outages, self.lodf = np.zeros(0, np.int64), np.zeros((len(branches), 0))
        if contingencies:
            self.outages, self.lodf = lodf(case, self.ptdf)

    def flows(self, injection: Floats) -> Floats:
        return injection @ self.ptdf.T + self.shift_flow

    def reached(self, flow: Floats) -> set[Limit]:
        """The limits that some hour's flows reach or pass. Of the outages, only each branch's worst."""
        full = (flow > self.max_flow - AT_LIMIT) | (flow < self.min_flow + AT_LIMIT)
        limits = {Limit(branch, INTACT) for branch in np.flatnonzero(full.any(axis=0)).tolist()}
        for hour in flow if len(self.outages) else ():
            after = abs(hour[:, None] + self.lodf * hour[self.outages])
            over = np.flatnonzero(after.max(axis=1) > self.emergency - AT_LIMIT)
            limits.update(map(Limit, over.tolist(), after[over].argmax(axis=1).tolist()))
        return limits

    def describe(self, limits: list[Limit]) -> tuple[Floats, Floats, Floats]:
        """Weights, [limit, branch], and the bounds of  low <= weights @ flow <= high."""
        weights, (low, high) = np.zeros((len(limits), len(self.ptdf))), np.zeros((2, len(limits)))
        for row, (branch, outage) in enumerate(limits):
            weights[row, branch] = 1.0
            if outage == INTACT:
                low[row], high[row] = self.min_flow[branch], self.max_flow[branch]
            else:
                weights[row, self.outages[outage]] += self.lodf[branch, outage]
                low[row], high[row] = -self.emergency[branch], self.emergency[branch]
        return weights, low, high
