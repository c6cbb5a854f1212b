"""The share of the load that bids, as buyers in the case."""

from dataclasses import replace

import numpy as np

from .._core.errors import InputError
from ..grid import Case
from ..grid.editing import with_units
from .settings import DemandCurve, ScenarioSettings


def split_load(case: Case, settings: ScenarioSettings) -> Case:
    """Scale the load. Of D MW at a bus with a curve, (1 - R) D stay fixed and a buyer bids for R D."""
    load, reactive = case.buses.load * settings.load_scale, case.buses.reactive_load * settings.load_scale
    if settings.load_scale != 1 and not load.any():
        raise InputError("load_scale: the grid has no fixed load for it to act on. It does not scale buyers.")
    for key in ("load_sd", "load_sd_mw", "system_load_sd", "price_sensitive_share"):
        if getattr(settings, key) and not (load > 0).any():
            raise InputError(f"{key}: the grid has no fixed load for it to act on.")
    curves = _curves_by_bus(case, settings.demand_curves) if settings.price_sensitive_share else {}
    at = np.array(list(curves), int)
    buyers = {
        "pmin": -settings.price_sensitive_share * load[at],
        "block_price": np.array([curve.intercept for curve in curves.values()])[:, None],
        "slope": [curve.slope for curve in curves.values()],
    }
    load[at] *= 1 - settings.price_sensitive_share
    return with_units(
        replace(case, buses=replace(case.buses, load=load, reactive_load=reactive)), bus=at, **buyers
    )


def _curves_by_bus(case: Case, curves: list[DemandCurve]) -> dict[int, DemandCurve]:
    loaded = np.flatnonzero((case.buses.load > 0) & case.buses.in_service).tolist()
    row_of_bus = {int(case.buses.number[row]): row for row in loaded}
    stated: dict[int | None, DemandCurve] = {}
    for curve in curves:
        if curve.bus in stated:
            cause = "name no bus" if curve.bus is None else f"are for bus {curve.bus}"
            raise InputError(f"demand_curves: two curves {cause}.")
        if curve.bus is not None and curve.bus not in row_of_bus:
            cause = "has no load" if curve.bus in case.buses.number else "is not in the grid"
            raise InputError(f"demand_curves: bus {curve.bus} {cause}.")
        stated[curve.bus] = curve
    chosen = {row: stated.get(bus, stated.get(None)) for bus, row in row_of_bus.items()}
    return {row: curve for row, curve in chosen.items() if curve}
