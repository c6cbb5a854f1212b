"""The AC power flow of a case: what data it needs, and the admittances of the pi model."""

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.errors import InputError
from .case import Case
from .topology import find_islands

LEAST_IMPEDANCE = 1e-7  #: per unit. Below it, rounding in the voltages swamps the branch's flow


class AcNetwork:
    """A case's islands and branch admittances, in per unit.

    With a = angle_from - angle_to - shift, the power that enters a branch at its from-end is

        conj(own[0]) V_from^2 - conj(mutual) V_from V_to exp(j a)

    and that at its to-end has own[1], V_to^2 and -a.

    Attributes:
        island, reference: as `find_islands` returns them.
        energised: per bus: whether its island has a unit in service, or a DC line to one that has.
        branches: the rows of the branches in service between energised buses. The rest follow this order.
    """

    def __init__(self, case: Case) -> None:
        check_ac_data(case)
        self.island, self.reference = find_islands(case)
        self.energised = self._energised(case)
        table = case.branches
        self.branches = rows = np.flatnonzero(table.in_service & self.energised[table.from_bus])
        series, tap = 1 / (table.resistance[rows] + 1j * table.reactance[rows]), table.tap[rows]
        own = series + 0.5j * table.charging[rows]
        self.own = np.column_stack([own / tap**2, own])
        self.mutual = series / tap
        self.shift = np.radians(table.shift[rows])

    def _energised(self, case: Case) -> Bools:
        links = case.dc_lines
        ends = self.island[np.column_stack([links.from_bus, links.to_bus])[links.in_service]]
        supplied = np.unique(self.island[case.units.bus[case.units.in_service]])
        for _ in ends:
            supplied = np.union1d(supplied, ends[np.isin(ends, supplied).any(axis=1)])
        return np.isin(self.island, supplied)


def check_ac_data(case: Case) -> None:
    """Refuse a case that lacks what an AC power flow needs, naming all that is missing."""
    buses, branches, units = case.buses, case.branches, case.units
    on_buses, on_units = (buses.in_service, case.bus_label), (units.in_service, case.unit_label)
    on_branches = branches.in_service, case.branch_label
    needed = {
        "resistance": (~np.isfinite(branches.resistance), *on_branches),
        "charging": (~np.isfinite(branches.charging), *on_branches),
        "reactive_load": (~np.isfinite(buses.reactive_load), *on_buses),
        "reactive_shunt": (~np.isfinite(buses.reactive_shunt), *on_buses),
        "vmin and vmax": (~np.isfinite(buses.vmin + buses.vmax), *on_buses),
        "qmin and qmax": (np.isnan(units.qmin) | np.isnan(units.qmax), *on_units),
    }
    missing = []
    for name, (absent, on, label) in needed.items():
        rows = np.flatnonzero(absent & on)
        if len(rows):
            missing.append(f"{name} of {label(rows[0])}" + f" and {len(rows) - 1} more" * (len(rows) > 1))
    if missing:
        raise InputError(
            f"{case.name} lacks data that AC clearing needs: {'; '.join(missing)}. "
            'Add them to the case, or use flow="dc".'
        )
    no_voltage = (buses.vmin > buses.vmax) | (buses.vmax <= 0)
    no_output = (units.qmin > units.qmax) | (units.qmin == np.inf) | (units.qmax == -np.inf)
    short = np.hypot(branches.resistance, branches.reactance) < LEAST_IMPEDANCE
    for bad, (on, label), fault in (
        (no_voltage, on_buses, "has no positive voltage between its vmin and vmax. Correct them"),
        (no_output, on_units, "has no reactive output between its qmin and qmax. Correct them"),
        (short, on_branches, f"has an impedance below {LEAST_IMPEDANCE:g}. Raise it or merge its two buses"),
    ):
        if (bad & on).any():
            raise InputError(f'{case.name}: {label(int((bad & on).argmax()))} {fault}, or use flow="dc".')


def reactive_per_mw(case: Case) -> Floats:
    """Per unit: MVAr per MW for a buyer that keeps its power factor, and 0 for any other.

    As in MATPOWER, that is a buyer with one reactive limit at zero. The other holds at its full demand.
    """
    units = case.units
    tied = units.in_service & units.is_buyer & ((units.qmin == 0) != (units.qmax == 0))
    limit = np.where(units.qmin == 0, units.qmax, units.qmin)
    tied &= np.isfinite(limit) & np.isfinite(units.pmin)
    return np.divide(limit, units.pmin, out=np.zeros(len(units)), where=tied)
