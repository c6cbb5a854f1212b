"""Clearing the auction between zones.

Borders that form a loop need DC lines, which only the kernel's slower route takes. So a few zones in a loop
are first cleared as a star, in which each zone's net export is limited by all its borders together. That
allows more trade than the borders do. It is right if every larger set of zones also stays within the
borders around it (Gale's theorem on feasible flows). The other members are cleared again in full.
"""

from itertools import product

import numpy as np

from ..._core.arrays import Floats, Ints, Matrix, Vector
from ..._core.jit import direct, entry, inlined
from ..._core.pack import Pack
from ...clearing import Market
from ...clearing.dc.batch import WAITING
from ...clearing.engine import Engine
from ...clearing.job import Job
from ...grid import Case
from ...scenarios.settings import ScenarioSettings
from ...scenarios.zonal_settings import group_of_bus, transfer_limits
from ..design import scarcity_prices
from .network import zonal_case

MAX_STAR = 7  #: zones. The sets to check double with each one
SLACK = 1e-6  #: MW. A set of zones this near its limit may have prices of its own


class Cuts(Pack):
    """Sets of zones, and the limits of their net export in MW."""

    weight: Matrix  #: (set, border): how the flow on each of the star's last branches counts in the export
    low: Vector
    high: Vector


class Auction:
    """Clears jobs that were made for its `case`. Their flows are not those of any real line."""

    def __init__(self, case: Case, settings: ScenarioSettings, threads: int) -> None:
        present, zone = np.unique(group_of_bus(case, settings.zones, "zones"), return_inverse=True)
        limit = transfer_limits(case, settings)[np.ix_(present, present)]
        self.case = zonal_case(case, zone, limit)
        self._full = Market(self.case, threads=threads, **scarcity_prices(settings)).engine
        self._first, self._cuts = self._full, None
        if len(self.case.dc_lines) and not len(case.dc_lines) and len(limit) <= MAX_STAR:
            centre = _loosest(self._full, zone, limit)
            star = zonal_case(case, zone, _as_star(limit, centre))
            engine = Market(star, threads=threads, **scarcity_prices(settings)).engine
            is_connected = len(self.case.branches) == len(star.branches) == case.buses.in_service.sum() - 1
            if is_connected and engine.solver.has_quick_route:
                self._first, self._cuts = engine, _cuts_of(limit, centre, star, zone)

    def run(self, job: Job) -> None:
        self._first.run(job)
        if self._cuts and mark_overloaded(self._cuts, job):
            self._full.solver.finish(job)


def _loosest(full: Engine, zone: Ints, limit: Floats) -> int:
    """The zone with most room on its borders at cost. The star puts no limit on its centre."""
    case, dispatch = full.case, np.nan_to_num(full.clear(None, None, {}).dispatch)
    export = np.bincount(zone[case.units.bus], dispatch, len(limit)) - np.bincount(zone, case.buses.load)
    return int(np.minimum(limit.sum(axis=1) - export, limit.sum(axis=0) + export).argmax())


def _as_star(limit: Floats, centre: int) -> Floats:
    star = np.zeros(limit.shape)
    star[:, centre], star[centre] = limit.sum(axis=1), limit.sum(axis=0)
    star[centre, centre] = 0.0
    return star


def _cuts_of(limit: Floats, centre: int, star: Case, zone: Ints) -> Cuts:
    """The sets of two or more zones without the centre. Any other set exports what its complement imports."""
    sets = np.array([each for each in product((False, True), repeat=len(limit)) if sum(each) > 1])
    sets = sets[~sets[:, centre]]
    start, end = zone[star.branches.from_bus], zone[star.branches.to_bus]
    return Cuts(
        weight=(1.0 * sets[:, start] - sets[:, end])[:, start != end],
        low=[-limit[np.ix_(~inside, inside)].sum() for inside in sets],
        high=[limit[np.ix_(inside, ~inside)].sum() for inside in sets],
    )


@inlined
def has_room(cuts: Cuts, flow: Floats) -> bool:
    first, fits = len(flow) - cuts.weight.shape[1], True
    for cut in range(len(cuts.low)):
        export = 0.0
        for border in range(cuts.weight.shape[1]):
            export += cuts.weight[cut, border] * flow[first + border]
        fits &= (export > cuts.low[cut] + SLACK) & (export < cuts.high[cut] - SLACK)
    return fits


@direct
@entry
def mark_overloaded(cuts: Cuts, job: Job) -> int:
    """Leave WAITING the members whose trade the borders may not carry. Returns their number."""
    count = 0
    for member in range(len(job.status)):
        if job.status[member] != 0 or not has_room(cuts, job.flow[member]):
            job.status[member] = WAITING
            count += 1
    return count
