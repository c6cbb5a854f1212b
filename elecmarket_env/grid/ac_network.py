"""The AC power flow of a case: what data it needs, and the admittances of the pi model."""

import numpy as np

from .._core.arrays import Bools, Floats
from .._core.errors import InputError
from .capability import has_curve, output_range
from .case import Branches, Case
from .topology import find_islands

LEAST_IMPEDANCE = 1e-7  #: per unit. Below it, rounding in the voltages swamps the branch's flow
_PI_MODEL = ("resistance", "reactance", "conductance", "charging")


class AcNetwork:
    """A case's islands and branch admittances, in per unit.

    With a = angle_from - angle_to - shift, the power that enters a branch at its from-end is

        conj(own[0]) V_from^2 - conj(mutual[0]) V_from V_to exp(j a)

    and that at its to-end has own[1], mutual[1], V_to^2 and -a.

    Attributes:
        island, reference: as `find_islands` returns them.
        energised: per bus: whether its island has a unit in service, or a DC line to one that has.
        vmin, vmax: per bus: its own limits and those of its units together.
        branches: the rows of the branches in service between energised buses. The rest follow this order.
    """

    def __init__(self, case: Case) -> None:
        check_ac_data(case)
        self.island, self.reference = find_islands(case)
        self.energised = self._energised(case)
        table = case.branches
        self.branches = rows = np.flatnonzero(table.in_service & self.energised[table.from_bus])
        self.vmin, self.vmax = voltage_limits(case)
        resistance, reactance, conductance, charging = (
            _at_both_ends(table, name)[rows] for name in _PI_MODEL
        )
        series, tap = 1 / (resistance + 1j * reactance), table.tap[rows]
        self.own = series + 0.5 * conductance + 0.5j * charging
        self.own[:, 0] /= tap**2
        self.mutual = series / tap[:, None]
        self.shift = np.radians(table.shift[rows])

    def _energised(self, case: Case) -> Bools:
        links = case.dc_lines
        ends = self.island[np.column_stack([links.from_bus, links.to_bus])[links.in_service]]
        supplied = np.unique(self.island[case.units.bus[case.units.in_service]])
        for _ in ends:
            supplied = np.union1d(supplied, ends[np.isin(ends, supplied).any(axis=1)])
        return np.isin(self.island, supplied)


def _at_both_ends(branches: Branches, name: str) -> Floats:
    """(branch, end)"""
    at_from, at_to = getattr(branches, name), getattr(branches, f"to_{name}")
    return np.column_stack([at_from, np.where(np.isnan(at_to), at_from, at_to)])


def voltage_limits(case: Case) -> tuple[Floats, Floats]:
    vmin, vmax, units = case.buses.vmin.copy(), case.buses.vmax.copy(), case.units
    np.maximum.at(vmin, units.bus[units.in_service], units.vmin[units.in_service])
    np.minimum.at(vmax, units.bus[units.in_service], units.vmax[units.in_service])
    return vmin, vmax


def check_ac_data(case: Case) -> None:
    """Refuse a case that lacks what an AC power flow needs, or holds what it does not model."""
    if case.ac_refusals:
        more = len(case.ac_refusals) - 1
        others = f" {more} more such faults follow." * (more > 0)
        raise InputError(f'{case.ac_refusals[0]}{others} As it is, the case clears only with flow="dc".')
    _check_nothing_is_missing(case)
    buses, branches, units, links = case.buses, case.branches, case.units, case.dc_lines
    on_buses, on_units = (buses.in_service, case.bus_label), (units.in_service, case.unit_label)
    on_branches, on_links = (branches.in_service, case.branch_label), (links.in_service, _link_label)
    vmin, vmax = voltage_limits(case)
    no_voltage = ~((vmin <= vmax) & (vmax > 0))
    no_converter = _is_empty(links.from_qmin, links.from_qmax) | _is_empty(links.to_qmin, links.to_qmax)
    impedance = np.hypot(_at_both_ends(branches, "resistance"), _at_both_ends(branches, "reactance"))
    short = (impedance < LEAST_IMPEDANCE).any(axis=1)
    tied = (reactive_per_mw(case) != 0) & has_own_reactive(case)
    no_output = "has no reactive output between its qmin and qmax. Correct them"
    for bad, (on, label), fault in (
        (
            no_voltage,
            on_buses,
            "has no positive voltage between its vmin and vmax, and its units'. Correct them",
        ),
        (_is_empty(units.qmin, units.qmax), on_units, no_output),
        (no_converter, on_links, no_output),
        (_is_empty(*output_range(units)), on_units, "has no output within its capability curve. Correct it"),
        (~(units.reactive_slope >= 0), on_units, "has a reactive cost that is not convex. Correct it"),
        (
            tied,
            on_units,
            "keeps its power factor, so it can have no capability curve or reactive cost. Remove that",
        ),
        (short, on_branches, f"has an impedance below {LEAST_IMPEDANCE:g}. Raise it or merge its two buses"),
    ):
        if (bad & on).any():
            raise InputError(f'{case.name}: {label(int((bad & on).argmax()))} {fault}, or use flow="dc".')


def _link_label(row: int) -> str:
    return f"DC line {row + 1}"


def _is_empty(low: Floats, high: Floats) -> Bools:
    return ~((low <= high) & (low < np.inf) & (high > -np.inf))


def _check_nothing_is_missing(case: Case) -> None:
    buses, branches, units = case.buses, case.branches, case.units
    on_buses, on_units = (buses.in_service, case.bus_label), (units.in_service, case.unit_label)
    on_branches = branches.in_service, case.branch_label
    needed = {
        "resistance": (~np.isfinite(branches.resistance), *on_branches),
        "charging": (~np.isfinite(branches.charging), *on_branches),
        "conductance": (~np.isfinite(branches.conductance), *on_branches),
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


def has_own_reactive(case: Case) -> Bools:
    """Per unit: whether a curve or a cost sets its reactive output apart from the others' at its bus."""
    units = case.units
    return units.in_service & (
        has_curve(units) | (units.reactive_intercept != 0) | (units.reactive_slope != 0)
    )


def reactive_per_mw(case: Case) -> Floats:
    """Per unit: MVAr per MW for a buyer that keeps its power factor, and 0 for any other.

    That is a buyer with one reactive limit at zero. The other holds at its full demand.
    """
    units = case.units
    tied = (
        units.in_service
        & units.is_buyer
        & ~units.free_power_factor
        & ((units.qmin == 0) != (units.qmax == 0))
    )
    limit = np.where(units.qmin == 0, units.qmax, units.qmin)
    tied &= np.isfinite(limit) & np.isfinite(units.pmin)
    return np.divide(limit, units.pmin, out=np.zeros(len(units)), where=tied)
