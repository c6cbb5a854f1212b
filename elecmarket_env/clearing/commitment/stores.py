"""Units whose output comes from a store of energy."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Floats, as_count, as_floats
from ..._core.errors import InputError, brief
from ...grid import Case


@dataclass(frozen=True)
class Store:
    """Makes a unit a store. The unit charges at up to -pmin MW, and discharges at up to pmax.

    Attributes:
        unit: its row of `case.units`, counted from 0.
        energy: MWh that it holds when full.
        charge_efficiency: MWh stored for each that it buys.
        discharge_efficiency: MWh sold for each that leaves the store.
        initial_charge: the share of `energy` that it starts with, unless `clear` is given a state.
        final_charge: the least share that it ends with, as far as it can charge in the time.
            By default it ends with at least what it started with.
    """

    unit: int
    energy: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    initial_charge: float = 0.5
    final_charge: float | None = None


class Stores:
    """A case's stores as checked columns. Charges are in MWh, and `final` is NaN where it is not stated."""

    def __init__(self, case: Case, stores: Iterable[Store] = ()) -> None:
        listed = list(stores) if isinstance(stores, Iterable) else [stores]
        rows = np.reshape([_row(case, store) for store in listed], (-1, 6))
        if len(set(rows[:, 0])) < len(rows):
            raise InputError("storage lists a unit twice. Give one Store for each.")
        unit, self.energy, self.gain, self.efficiency, *shares = rows[
            case.units.in_service[rows[:, 0].astype(int)]
        ].T
        self.unit = unit.astype(np.int64)
        self.initial, self.final = self.energy * shares

    def __len__(self) -> int:
        return len(self.unit)

    def least_at_end(self, start: Floats, most_drawn: Floats) -> Floats:
        """MWh, for the charges at the start and the MW that each can draw by [hour, store]."""
        reachable = start + self.gain * most_drawn.sum(axis=0)
        return np.where(np.isnan(self.final), start, np.minimum(self.final, reachable))

    def charges(self, start: Floats, output: Floats, pmin: Floats, pmax: Floats) -> Floats:
        """[hour, store], MWh after each hour: the most that this output allows.

        A store that charges for part of an hour and discharges for the rest loses energy. Where energy is
        worthless the dispatch may do so idly. Here it does so only to make room that is needed.
        """

        def change(drawn: Floats) -> Floats:
            return self.gain * drawn - (output + drawn) / self.efficiency

        most_drawn = -pmin * (pmax - output) / np.maximum(pmax - pmin, 1e-12)
        most, least = change(np.maximum(-output, 0)), change(most_drawn)
        ceiling = np.tile(self.energy, (len(output), 1))
        for hour in range(len(output) - 1, 0, -1):
            ceiling[hour - 1] = np.minimum(self.energy, ceiling[hour] - least[hour])
        gained = most.cumsum(axis=0)
        return (gained + np.minimum(start, np.minimum.accumulate(ceiling - gained))).clip(0, self.energy)


def _row(case: Case, store: object) -> list[float]:
    if not isinstance(store, Store):
        raise InputError(f"storage must be a list of Store, got {brief(store)}.")
    unit = as_count(store.unit, "storage: unit", 0, len(case.units) - 1)
    place, row = f"storage: {case.unit_label(unit)}", [float(unit)]
    if not case.units.pmin[unit] < 0 < case.units.pmax[unit]:
        raise InputError(
            f"{place} cannot both charge and discharge. Give it a pmin below 0 and a pmax above."
        )
    for name, least, most in (
        ("energy", 0, 1e9),
        ("charge_efficiency", 0.01, 1),
        ("discharge_efficiency", 0.01, 1),
        ("initial_charge", 0, 1),
        ("final_charge", 0, 1),
    ):
        value = getattr(store, name)
        if value is None and name == "final_charge":
            value = np.nan
        elif as_floats(value, f"{place}: {name}").ndim or not least <= value <= most:
            raise InputError(
                f"{place}: {name} must be a number from {least} to {most:g}, got {brief(value)}."
            )
        row.append(float(value))
    return row
