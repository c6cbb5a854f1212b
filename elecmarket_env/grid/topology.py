"""Islands and their reference buses."""

import numpy as np

from .._core.arrays import Ints
from .._core.errors import InputError
from .case import Case

MAX_ISLANDS = 500


def find_islands(case: Case) -> tuple[Ints, Ints]:
    """The island of each bus (-1 if out of service), and the reference bus of each island.

    An island whose file names no reference takes its first bus.
    """
    buses, live = case.buses, np.flatnonzero(case.buses.in_service)
    _, first, label = np.unique(_components(case)[live], return_index=True, return_inverse=True)
    if not 1 <= len(first) <= MAX_ISLANDS:
        raise InputError(
            f"{case.name}: the grid has {len(first)} islands in service, and the size limit is 1 to "
            f"{MAX_ISLANDS}. Take unconnected buses out of service (type 4 in a .m file)."
        )
    island = np.full(len(buses), -1)
    island[live] = label
    reference = live[first]
    for bus in np.flatnonzero(buses.is_reference & buses.in_service).tolist():
        other = reference[island[bus]]
        if other != bus and buses.is_reference[other]:
            raise InputError(
                f"{case.name}: {case.bus_label(other)} and {case.bus_label(bus)} are both reference buses "
                "of one island, which would fix the flow between them. Keep one, and give the other type 2."
            )
        reference[island[bus]] = bus
    return island, reference


def count_islands(case: Case) -> int:
    return len(np.unique(_components(case)[case.buses.in_service]))


def _components(case: Case) -> Ints:
    """For each bus, the first bus that branches in service join it to."""
    branches, on = case.branches, case.branches.in_service
    first, ends = np.arange(len(case.buses)), np.array([branches.from_bus[on], branches.to_bus[on]])
    while True:
        low, high = np.sort(first[ends], axis=0)
        if (low == high).all():
            return first
        np.minimum.at(first, high, low)
        while (first[first] != first).any():
            first = first[first]
