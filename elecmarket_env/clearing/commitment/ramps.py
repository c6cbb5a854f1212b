"""How far each unit can move in each hour of a day, and the hours that its initial state decides."""

import numpy as np

from ..._core.arrays import Floats
from .curves import Curves
from .fleet import Fleet


class Ramps:
    """Everything is in MW above the hour's pmin, by [hour, unit] unless it says otherwise.

    Attributes:
        up, down: [unit], the most that output may change in an hour.
        first, last: the most output in the first hour of a run, and in its last.
        first_with_reserve, last_with_reserve: the same for output and reserve together.
        was_above: [unit], the output before the first hour, or NaN for any. Where the day's limits fall
            faster than the unit can follow, they prevail, and this is lowered to suit them.
        must, may: where a unit must be on, and where it may be.
    """

    def __init__(self, fleet: Fleet, curves: Curves, hours: int) -> None:
        pmin, span = (np.broadcast_to(each, (hours, fleet.size)) for each in (curves.pmin, curves.span))
        hour = np.arange(hours)[:, None]
        was = np.where(fleet.was_on, np.maximum(fleet.initial.output - pmin[0], 0), 0.0)
        widest = np.fmax(span.max(axis=0), was)
        self.up, self.down = np.minimum(fleet.ramp_up, widest), np.minimum(fleet.ramp_down, widest)
        self.was_above = np.minimum(was, (span + (hour + 1) * self.down).min(axis=0))
        first = (fleet.startup_ramp - pmin).clip(0, span)
        self.first = np.minimum(first, self.up)
        self.first_with_reserve = np.where(fleet.ramp_limits_reserve, self.first, first)
        self.last_with_reserve = (fleet.shutdown_ramp - pmin).clip(0, span)
        self.last = np.minimum(self.last_with_reserve, self.down)
        self.last_before = (fleet.shutdown_ramp - pmin[0]).clip(0, self.down)  #: `last` before the first hour
        too_high = self.was_above - hour * self.down > np.vstack([self.last_before, self.last[:-1]]) + 1e-7
        waits = hour < np.where(fleet.was_on, fleet.min_up, fleet.min_down) - abs(fleet.initial.hours)
        locked = np.logical_and.accumulate(waits | too_high) | ~fleet.in_service
        self.always_on = fleet.always_on | (pmin < 0).any(axis=0)
        self.must, self.may = (locked & fleet.was_on) | self.always_on, ~locked | fleet.was_on
        self.may |= self.always_on
        is_free = (fleet.fixed_cost <= 0) & (fleet.was_on | (fleet.start_costs[-1] == 0))
        self.loses_nothing_on = is_free & (pmin == 0).all(axis=0)

    def after_start(self, first: Floats, count: int) -> Floats:
        """[hour, unit, n]: the most in an hour, if the run began n hours earlier. inf before the day."""
        return _shifted(first, -np.arange(count)) + np.arange(count) * self.up[:, None]

    def before_stop(self, count: int) -> Floats:
        """[hour, unit, n]: the most output in an hour, if the run's last hour is n hours later."""
        return _shifted(self.last, np.arange(count)) + np.arange(count) * self.down[:, None]


def _shifted(values: Floats, by: np.ndarray) -> Floats:
    hour = np.arange(len(values))[:, None] + by
    padded = np.vstack([values, np.full_like(values[:1], np.inf)])
    return padded[np.where((hour >= 0) & (hour < len(values)), hour, -1)].transpose(0, 2, 1)
