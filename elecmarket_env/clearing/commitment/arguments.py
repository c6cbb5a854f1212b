"""The arguments of the day-ahead market, checked."""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Bools, Floats, as_floats, first_true
from ..._core.errors import InputError, brief
from ...grid import Case
from ..arguments import MAX_MAGNITUDE
from .fleet import Fleet

MAX_HOURS = 8784
MAX_MULTIPLIER = 1e6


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


def read_multiplier(case: Case, value: object, hours: int) -> Floats:
    array, units = as_floats(1.0 if value is None else value, "multiplier"), len(case.units)
    if array.shape not in ((), (units,), (hours, units)):
        raise InputError(
            f"multiplier has shape {array.shape}, but {case.name} needs ({units},) or ({hours}, {units}): "
            "a column per unit."
        )
    array = np.where(case.units.in_service, np.broadcast_to(array, (hours, units)), 1.0)
    valid = (array >= 0) & (array <= MAX_MULTIPLIER)
    _refuse(~valid, "multiplier", array, case.unit_label, "a number from 0 to 1e6")
    return array


def read_commitment(case: Case, fleet: Fleet, value: object, hours: int) -> Bools:
    """An on/off schedule that keeps the units' minimum times and initial states."""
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
    must, may = fleet.on_bounds(hours)
    hour = np.arange(hours)[:, None]
    since_start, since_stop = (
        hour - np.maximum.accumulate(np.where(switch, hour, -np.inf)) for switch in fleet.switches(on)
    )
    for broken, rule in (
        (~on & fleet.always_on, "1, as the unit must run or is a buyer"),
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
