"""One unit's cheapest hours, given the cost of each mode in each hour.

started[t] = min over s of stopped[s] + the cost of a start after t - s hours off
stopped[t] = min over s of started[s] + the cost of a run from s until t, over that of being off
"""

import numpy as np

from ...._core.arrays import IntVector, Matrix, Vector
from ...._core.jit import inlined, kernel, short_loops
from ...._core.pack import Pack
from .tables import OFF, ON, RAMP_HOURS, Tables

BEFORE = -RAMP_HOURS - 1  #: in place of the hour of a start or stop that came before the day


class Runs(Pack):
    cost: Matrix  #: [hour, mode], $, filled in by the caller
    path: IntVector  #: [hour], the modes found
    switching: float  #: $ of the starts and stops on that path
    on_until: Vector  #: this and the rest: [hour + 1]. The cost of ON over OFF, summed over the hours before
    started: Vector
    opening: Vector  #: `started`, less `on_until`, plus what the first hours of a long run add
    stopped: Vector
    last_start: IntVector
    last_stop: IntVector


def new_runs(hours: int, modes: int) -> Runs:
    return Runs(
        cost=np.zeros((hours, modes)),
        path=np.zeros(hours, np.int64),
        switching=0.0,
        **{name: np.zeros(hours + 1) for name in ("on_until", "started", "opening", "stopped")},
        **{name: np.zeros(hours + 1, np.int64) for name in ("last_start", "last_stop")},
    )


@inlined
def _mode(t: Tables, unit: int, hour: int, start: int, stop: int) -> int:
    """The tighter of the limits that a run's start and its stop put on an hour."""
    count, mode = t.ramp_hours[unit], ON
    if hour - start < count:
        mode = 2 + 2 * (hour - start)
    if stop - 1 - hour < count and stop < t.must.shape[1]:
        falling = 3 + 2 * (stop - 1 - hour)
        if mode == ON or t.most[unit, hour, falling] < t.most[unit, hour, mode]:
            mode = falling
    return t.alike[unit, hour, mode]


@inlined
@short_loops
def _ramping(t: Tables, r: Runs, unit: int, start: int, stop: int, low: int, high: int) -> float:
    """What a run's modes cost over ON, in the hours from `low` until `high`."""
    extra = 0.0
    for hour in range(max(low, 0), min(high, len(r.path))):
        extra += r.cost[hour, _mode(t, unit, hour, start, stop)] - r.cost[hour, ON]
    return extra


@inlined
def _start_cost(t: Tables, unit: int, hours_off: float) -> float:
    return t.start_costs[
        int(hours_off >= t.start_hours[0, unit]) + int(hours_off >= t.start_hours[1, unit]), unit
    ]


@inlined
@short_loops
def _best_stop(t: Tables, r: Runs, unit: int, stop: int, earliest: int) -> None:
    """A run that lasts until the end of the day may be short."""
    count, is_last = t.ramp_hours[unit], stop == len(r.path)
    closing = _ramping(t, r, unit, BEFORE, stop, stop - count, stop)
    least, best = closing if earliest == 0 and t.hours_before[unit] > 0 else np.inf, BEFORE
    for start in range(earliest, stop + 1 - (1 if is_last else t.min_up[unit])):
        cost = r.opening[start] + closing
        if stop - start < 2 * count:
            cost = r.started[start] - r.on_until[start] + _ramping(t, r, unit, start, stop, start, stop)
        if cost < least:
            least, best = cost, start
    r.stopped[stop] = least + r.on_until[stop] + (0.0 if is_last else t.shutdown_cost[unit])
    r.last_start[stop] = best


@inlined
@short_loops
def _best_start(t: Tables, r: Runs, unit: int, start: int, earliest: int) -> None:
    least, best = np.inf, BEFORE
    if earliest == 0 and t.hours_before[unit] < 0:
        least = _start_cost(t, unit, start - t.hours_before[unit])
    for stop in range(earliest, start + 1 - t.min_down[unit]):
        if r.stopped[stop] + t.start_costs[0, unit] < least:
            cost = r.stopped[stop] + _start_cost(t, unit, start - stop)
            if cost < least:
                least, best = cost, stop
    opening = _ramping(t, r, unit, start, len(r.path), start, start + t.ramp_hours[unit])
    r.started[start], r.opening[start], r.last_stop[start] = least, least - r.on_until[start] + opening, best


@kernel
@short_loops
def cheapest_runs(t: Tables, r: Runs, unit: int) -> float:
    """Fill in `path` and `switching`, and return the cost of both."""
    hours, idle, gain = len(r.path), 0.0, 0.0
    if _has_no_choice(t, r, unit):
        r.switching = 0.0
        return _cost_of_path(r)
    may_from = off_from = 0  # the first hours from which it may have been on throughout, and off
    for hour in range(hours):
        _best_stop(t, r, unit, hour, may_from)
        _best_start(t, r, unit, hour, off_from)
        idle, gain = idle + r.cost[hour, OFF], gain + r.cost[hour, ON] - r.cost[hour, OFF]
        r.on_until[hour + 1] = gain
        may_from = may_from if t.may[unit, hour] else hour + 1
        off_from = hour + 1 if t.must[unit, hour] else off_from
    _best_stop(t, r, unit, hours, may_from)
    least, last = 0.0 if off_from == 0 and t.hours_before[unit] < 0 else np.inf, BEFORE
    for stop in range(off_from, hours + 1):
        if r.stopped[stop] < least:
            least, last = r.stopped[stop], stop
    _trace(t, r, unit, last)
    r.switching = least + idle - _cost_of_path(r)
    return least + idle


@inlined
@short_loops
def _has_no_choice(t: Tables, r: Runs, unit: int) -> bool:
    """Whether it simply stays as it was: on because it must, or off because no hour pays."""
    was_on = t.hours_before[unit] > 0
    for hour in range(len(r.path)):
        if t.must[unit, hour] != was_on:
            return False
        for mode in range(ON, ON if was_on else 2 + 2 * t.ramp_hours[unit]):
            if r.cost[hour, mode] < r.cost[hour, OFF]:
                return False
        r.path[hour] = ON if was_on else OFF
    return True


@inlined
@short_loops
def _cost_of_path(r: Runs) -> float:
    cost = 0.0
    for hour in range(len(r.path)):
        cost += r.cost[hour, r.path[hour]]
    return cost


@inlined
@short_loops
def _trace(t: Tables, r: Runs, unit: int, stop: int) -> None:
    for hour in range(len(r.path)):
        r.path[hour] = OFF
    while stop != BEFORE:
        start = r.last_start[stop]
        for hour in range(max(start, 0), stop):
            r.path[hour] = _mode(t, unit, hour, start, stop)
        stop = BEFORE if start == BEFORE else r.last_stop[start]


@inlined
@short_loops
def price_modes(t: Tables, r: Runs, unit: int, hour: int, price: Matrix, value: Matrix) -> None:
    """cost[mode] = the least of the unit's offer less its income, where a MW at each node is worth `value`"""
    modes = 2 + 2 * t.ramp_hours[unit]
    at_pmin = t.on_cost[hour, unit] - value[hour, t.unit_node[unit]] * t.pmin[hour, unit]
    at_pmin -= value[hour, t.capacity_node] * t.capacity[hour, unit]
    r.cost[hour, OFF] = 0.0
    for mode in range(ON, modes):
        r.cost[hour, mode] = at_pmin
    for column in range(t.first[unit], t.first[unit + 1]):
        reduced = price[hour, column] - value[hour, t.node[column]]
        if reduced < 0:
            for mode in range(ON, modes):
                r.cost[hour, mode] += reduced * t.width[hour, column, mode]
