"""The arguments of the day-ahead market, checked."""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Bools, Floats, as_floats, first_true
from ..._core.errors import InputError, brief
from ...grid import Case
from ..arguments import MAX_MAGNITUDE
from ..offers import Offers
from .curves import Curves
from .fleet import MAX_MW, Fleet
from .model import Model
from .state import InitialState

MAX_HOURS = 8784
MAX_MULTIPLIER = 1e6
DENT = 1e-7  #: the share by which an offer may fall at a knot, from rounding


def number(name: str, value: object, least: float = 0.0, most: float = MAX_MAGNITUDE) -> float:
    array = as_floats(value, name)
    if array.ndim or not least <= array <= most:
        raise InputError(f"{name} must be one number from {least:g} to {most:g}, got {brief(value)}.")
    return float(array)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, got {brief(value)}.")
    return bool(value)


def per_bus(case: Case, name: str, value: object) -> Floats:
    """[hour, bus], with zeros at the buses that are out of service."""
    array, buses = as_floats(value, name), len(case.buses)
    if array.ndim != 2 or array.shape[1] != buses or not 1 <= len(array) <= MAX_HOURS:
        raise InputError(
            f"{name} has shape {array.shape}, but {case.name} needs (hours, {buses}): a row for each of 1 to "
            f"{MAX_HOURS:,} hours, and a column per bus."
        )
    array = np.where(case.buses.in_service, array, 0.0)
    _refuse(~(abs(array) <= MAX_MAGNITUDE), name, array, case.bus_label, "a number from -1e9 to 1e9")
    return array


def per_hour(name: str, value: object, hours: int | None = None, least: float = 0.0) -> Floats:
    """One number, or one per hour. With `hours`, always the latter."""
    array = as_floats(value, name)
    if array.ndim > 1 or not ((array >= least) & (array <= MAX_MAGNITUDE)).all():
        raise InputError(
            f"{name} must be a number from {least:g} to 1e9, or one per hour, got {brief(value)}."
        )
    if array.ndim and hours not in (None, len(array)):
        raise InputError(f"{name} has {len(array)} values, but the day has {hours} hours.")
    return array.copy() if hours is None else np.full(hours, array)


def _per_unit(case: Case, name: str, value: object, hours: int, absent: float) -> Floats:
    """[hour, unit], with `absent` for the units that are out of service."""
    array, units = as_floats(value, name), len(case.units)
    if array.shape not in ((), (units,), (hours, units)):
        raise InputError(
            f"{name} has shape {array.shape}, but {case.name} needs ({units},) or ({hours}, {units}): "
            "a column per unit."
        )
    return np.where(case.units.in_service, np.broadcast_to(array, (hours, units)), absent)


def read_multiplier(case: Case, value: object, hours: int) -> Floats:
    array = _per_unit(case, "multiplier", 1.0 if value is None else value, hours, 1.0)
    valid = (array >= 0) & (array <= MAX_MULTIPLIER)
    _refuse(~valid, "multiplier", array, case.unit_label, "a number from 0 to 1e6")
    return array


def read_reserve_offer(case: Case, value: object) -> Floats:
    array = _per_unit(case, "reserve_offer", value, 1, 0.0)
    valid = (array >= 0) & (array <= MAX_MAGNITUDE)
    _refuse(~valid, "reserve_offer", array, case.unit_label, "a number from 0 to 1e9")
    return array[0]


def read_curves(case: Case, fleet: Fleet, offers: object, pmin: object, pmax: object, hours: int) -> Curves:
    """Convex offers within finite limits. A pmax that is given alone takes pmin down with it."""
    if offers is None:
        offers = fleet.cost.offers
    if not isinstance(offers, Offers):
        raise InputError(f"offers must be an Offers, got {brief(offers)}.")
    parts, blocks = {}, offers.price.shape[-1]
    for name, more in {
        "price": [blocks],
        "slope": [blocks],
        "knot": [blocks - 1],
        "pmin": [],
        "pmax": [],
    }.items():
        array, shape = getattr(offers, name), (fleet.size, *more)
        if array.shape not in ((1, *shape), (hours, *shape)):
            raise InputError(
                f"offers.{name} has shape {array.shape}, but this day needs {(hours, *shape)}, "
                "or one row for all hours."
            )
        parts[name] = np.where(fleet.in_service[:, None] if more else fleet.in_service, array, 0.0)
    if pmax is not None:
        parts["pmax"] = _per_unit(case, "pmax", pmax, hours, 0.0)
        parts["pmin"] = np.fmin(parts["pmin"], parts["pmax"])
    if pmin is not None:
        parts["pmin"] = _per_unit(case, "pmin", pmin, hours, 0.0)
    _check_offers(case, fleet, parts)
    curves = Curves(Offers(**parts))
    used = curves.width > 0
    reached = np.maximum.accumulate(np.where(used, curves.price + curves.slope * curves.width, -np.inf), -1)
    price = np.broadcast_to(curves.price, reached.shape)[..., 1:]
    fall = np.where(used[..., 1:], reached[..., :-1] - price, 0.0)
    dented = np.asarray((fall > DENT * (1 + abs(price))).any(axis=-1))
    _refuse(
        dented, "the fall in the offer", fall.max(axis=-1, initial=0), case.unit_label, "0: offers must rise"
    )
    return curves


def _check_offers(case: Case, fleet: Fleet, parts: dict[str, Floats]) -> None:
    label, (pmin, pmax) = case.unit_label, np.broadcast_arrays(parts["pmin"], parts["pmax"])
    is_store = np.isin(np.arange(fleet.size), fleet.stores.unit)
    for name, limit, sign in (("pmax", pmax, 1), ("pmin", pmin, -1)):
        _refuse(~(abs(limit) <= MAX_MW), name, limit, label, "a number from -1e7 to 1e7")
        _refuse(is_store & (sign * limit < 0), name, limit, label, "such that the store can stand idle")
    _refuse(pmin > pmax, "pmin", pmin, label, "at most pmax")
    price, slope, knot = parts["price"], parts["slope"], parts["knot"]
    for name, values, good, rule in (
        ("offers.price", price, abs(price) < 1e15, "a finite number"),
        ("offers.slope", slope, (slope >= 0) & (slope < 1e15), "a finite number from 0"),
        ("offers.knot", knot, knot >= np.maximum.accumulate(knot, -1), "at least the knot before it"),
    ):
        if not good.all():
            worst = np.where(good, -np.inf, values).max(axis=-1)
            _refuse(np.asarray(~good.all(axis=-1)), name, worst, label, rule)


def read_state(case: Case, fleet: Fleet, state: object) -> InitialState:
    if not isinstance(state, InitialState):
        raise InputError(f"initial must be an InitialState, as from state_after(), got {brief(state)}.")
    hours, output, charge = (
        _per_unit(case, f"initial.{name}", getattr(state, name), 1, absent)[0]
        for name, absent in (("hours", -np.inf), ("output", 0.0), ("charge", 0.0))
    )
    energy = np.zeros(fleet.size)
    energy[fleet.stores.unit] = fleet.stores.energy
    waits = fleet.always_on & (hours < 0) & (-hours < fleet.min_down)
    for name, values, bad, rule in (
        ("hours", hours, (hours == 0) | (hours != np.round(hours)), "whole hours on, or minus those off"),
        ("hours", hours, waits, "positive or past its min_down, as the unit must run"),
        ("output", output, abs(output) > MAX_MW, "a number from -1e7 to 1e7, or NaN for any"),
        ("output", output, (hours < 0) & (abs(output) > 0), "0, as the unit is off"),
        ("charge", charge, ~((charge >= 0) & (charge <= energy)), "from 0 to what the unit can store"),
    ):
        if bad.any():
            unit = int(bad.argmax())
            raise InputError(
                f"initial.{name} of {case.unit_label(unit)} is {values[unit]:g}: it must be {rule}."
            )
    return InitialState(hours, output, charge)


def read_commitment(case: Case, model: Model, value: object) -> Bools:
    """An on/off schedule that keeps the units' minimum times and initial states."""
    fleet, hours = model.fleet, model.hours
    try:
        value = np.asarray(value) * 1
    except (ValueError, TypeError):
        raise InputError(f"commitment must be an array of true and false, got {brief(value)}.") from None
    array = as_floats(value, "commitment")
    if array.shape != (hours, fleet.size):
        raise InputError(
            f"commitment has shape {array.shape}, but this day needs ({hours}, {fleet.size}): "
            "a row per hour and a column per unit."
        )
    _refuse((array != 0) & (array != 1), "commitment", array, case.unit_label, "1 or 0")
    on = (array == 1) & fleet.in_service
    must, may = model.ramps.must, model.ramps.may
    hour = np.arange(hours)[:, None]
    since_start, since_stop = (
        hour - np.maximum.accumulate(np.where(switch, hour, -np.inf)) for switch in fleet.switches(on)
    )
    for broken, rule in (
        (~on & model.ramps.always_on, "1, as the unit must run or is a buyer"),
        (~on & must, "1, as the unit cannot stop so soon from its initial state"),
        (on & ~may, "0, as the unit cannot start so soon from its initial state"),
        (~on & (since_start < fleet.min_up), "1, to keep the unit's min_up"),
        (on & (since_stop < fleet.min_down), "0, to keep the unit's min_down"),
    ):
        _refuse(broken, "commitment", array, case.unit_label, rule)
    return on


def _refuse(bad: Bools, name: str, values: Floats, label: Callable[[int], str], rule: str) -> None:
    if bad.any():
        hour, column = first_true(bad)
        raise InputError(
            f"{name} of {label(column)} in hour {hour + 1} is {values[hour, column]:g}: it must be {rule}."
        )
