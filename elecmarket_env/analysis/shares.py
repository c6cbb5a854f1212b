"""Kernels that sum the units' terms of each LMP: by kind of unit, and by owner."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._core.arrays import Floats, Index, Ints, IntVector
from .._core.jit import direct, entry, short_loops
from .._core.pack import Pack
from ..clearing.job import Job
from ..clearing.sensitivity import MARGINAL, Sensitivity
from ..grid import Case

#: The three kinds of seller come first, in the order of their states
PARTS = (
    "marginal_units",
    "capped_units",
    "minimum_units",
    "marginal_buyers",
    "served_buyers",
    "scarcity",
    "constant",
)
MARGINAL_BUYERS, SERVED_BUYERS, SCARCITY, CONSTANT = range(3, 7)
ZERO_PRICE = 1e-9  #: $/MWh. Nobody has a share in a price smaller than this


class Holdings(Pack):
    """Each owner's units, and the distinct buses at which they stand."""

    buses: Index  #: all that any owner has
    units: Index
    first_unit: IntVector  #: where each owner's begin, and where the last one's end
    places: Index  #: into `buses`
    first_place: IntVector


def new_holdings(case: Case, owned: Iterable[Sequence[int]], buses: Ints | None = None) -> Holdings:
    units = [list(group) for group in owned]
    sites = [np.unique(case.units.bus[group]) for group in units]
    buses = np.unique(np.concatenate(sites)) if buses is None else buses
    return Holdings(
        buses=buses,
        units=np.concatenate(units),
        first_unit=np.cumsum([0, *map(len, units)]),
        places=np.searchsorted(buses, np.concatenate(sites)),
        first_place=np.cumsum([0, *map(len, sites)]),
    )


@entry
def sum_parts(job: Job, s: Sensitivity, is_buyer: Ints, parts: Floats) -> None:
    """parts[member, bus, kind] = sum over units of that kind of (d LMP / d handle) * handle.

    The constant is the rest of the price: the terms of the fixed loads and of the lines' limits.
    """
    for member in range(len(parts)):
        for n in range(len(s.buses)):
            part, explained = parts[member, n], s.scarcity[member, n]
            part[:] = 0.0 * explained  # NaN, if the member did not clear
            part[SCARCITY] = explained
            for unit in range(len(is_buyer)):
                kind, term = s.state[member, unit], s.lmp_by_handle[member, n, unit] * s.handle[member, unit]
                if is_buyer[unit]:
                    kind = MARGINAL_BUYERS if kind == MARGINAL else SERVED_BUYERS
                part[kind] += term
                explained += term
            part[CONSTANT] = job.lmp[member, s.buses[n]] - explained


@direct
@entry
@short_loops
def sum_shares(job: Job, s: Sensitivity, h: Holdings, most: float, shares: Floats) -> None:
    """shares[member, owner] = sum over its units and its distinct buses of |term| / |LMP|.

    With a finite `most`, shares are cut off there, and a member that did not clear has 0.
    """
    for member in range(len(shares)):
        for owner in range(shares.shape[1]):
            share = 0.0
            for place in h.places[h.first_place[owner] : h.first_place[owner + 1]]:
                terms, price = 0.0, abs(job.lmp[member, h.buses[place]])
                for unit in h.units[h.first_unit[owner] : h.first_unit[owner + 1]]:
                    terms += abs(s.lmp_by_handle[member, place, unit] * s.handle[member, unit])
                share += 0.0 if price < ZERO_PRICE else terms / price
            shares[member, owner] = share if most == np.inf or share <= most else most * (share > most)
