"""The units' variables and constraints over some hours: all that load and offers do not change."""

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Bools, Floats, Ints
from .fleet import Fleet
from .program import NONE, Program, Rows, Term, linear_rows, stack

TANGENTS = 8  #: to each quadratic cost at first. The search adds more where they matter


class Model:
    """Arrays of column numbers, [hour, unit], and the rows among them.

    Attributes:
        on, start, stop: 1 or 0.
        above: MW of output above pmin.
        reserve: MW.
        past_knot: [hour, unit, knot], MW of output past each knot of a piecewise cost.
        square: stands for `above**2 / span` while the commitment is sought, and is held up by tangents.
        other: [hour, others], for the caller's own use.
    """

    def __init__(self, fleet: Fleet, hours: int, others: int = 0) -> None:
        self.fleet, self.hours, self.width = fleet, hours, 0
        self.every = np.ones((hours, fleet.size), bool)
        self.on, self.start, self.stop, self.above, self.reserve, self.square = (
            self._columns(fleet.size) for _ in range(6)
        )
        self.past_knot, self.other = self._columns(*fleet.knot.shape), self._columns(others)
        self.curved = (fleet.slope > 0) & (fleet.span > 0)
        self.kinked = (fleet.knot > fleet.pmin[:, None]) & (fleet.knot < fleet.pmax[:, None])
        self.operation = stack(*self._capacity(), *self._ramps(), self._knots())
        points = np.linspace(0, 1, TANGENTS)[1:, None] * fleet.span
        self.first_tangents = stack(*map(self.tangents, points))
        self.switching = stack(self._transitions(), *self._minimum_times())

    def _columns(self, *shape: int) -> Ints:
        columns = self.width + np.arange(self.hours * np.prod(shape)).reshape(self.hours, *shape)
        self.width += columns.size
        return columns

    def rows(
        self, where: ArrayLike, *terms: Term, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> Rows:
        return linear_rows(self.width, where, terms, low, high)

    def _at_first(self, values: ArrayLike) -> Floats:
        return np.where(np.arange(self.hours)[:, None] == 0, values, 0.0)

    def _transitions(self) -> Rows:
        """on[t] - on[t - 1] = start[t] - stop[t]"""
        side = self._at_first(self.fleet.was_on)
        terms = (self.on, 1), (_before(self.on), -1), (self.start, -1), (self.stop, 1)
        return self.rows(self.every, *terms, low=side, high=side)

    def _minimum_times(self) -> tuple[Rows, Rows]:
        """starts in the last min_up hours <= on,   stops in the last min_down hours <= 1 - on"""
        return (
            self.rows(self.every, (_window(self.start, self.fleet.min_up), 1), (self.on, -1), high=0),
            self.rows(self.every, (_window(self.stop, self.fleet.min_down), 1), (self.on, 1), high=1),
        )

    def _capacity(self) -> tuple[Rows, Rows]:
        """above + reserve <= span on,   reserve <= max_reserve on"""
        fleet = self.fleet
        capped = self.every & (fleet.max_reserve > 0) & (fleet.max_reserve < fleet.span)
        return (
            self.rows(self.every, (self.above, 1), (self.reserve, 1), (self.on, -fleet.span), high=0),
            self.rows(capped, (self.reserve, 1), (self.on, -fleet.max_reserve), high=0),
        )

    def _ramps(self) -> tuple[Rows, Rows]:
        """-ramp_down on[t - 1] <= above[t] - above[t - 1] <= ramp_up on[t]"""
        fleet, change = self.fleet, ((self.above, 1), (_before(self.above), -1))
        was = self._at_first(fleet.was_above)
        known, least = ~np.isnan(was), was - self._at_first(fleet.ramp_down)
        return (
            self.rows(known & (fleet.ramp_up < fleet.span), *change, (self.on, -fleet.ramp_up), high=was),
            self.rows(
                known & (fleet.ramp_down < fleet.span),
                *change,
                (_before(self.on), fleet.ramp_down),
                low=least,
            ),
        )

    def _knots(self) -> Rows:
        """past_knot >= above - (knot - pmin) on"""
        reach = np.where(self.kinked, self.fleet.knot - self.fleet.pmin[:, None], 0.0)
        terms = (self.past_knot, 1), (self.above[..., None], -1), (self.on[..., None], reach)
        return self.rows(self.every[..., None] & self.kinked, *terms, low=0)

    def tangents(self, point: Floats) -> Rows:
        """span square >= 2 point above - point**2 on"""
        share = point / np.where(self.curved, self.fleet.span, 1.0)
        terms = (self.square, 1), (self.above, -2 * share), (self.on, share * point)
        return self.rows(self.every & self.curved & (share > 1e-6), *terms, low=0)

    def program(self, multiplier: Floats, holds_reserve: Bools) -> Program:
        """The units' offers and limits. `multiplier` is [hour, unit], and `holds_reserve` [hour]."""
        fleet = self.fleet
        cost, curvature, low, high = np.zeros((4, self.width))
        cost[self.on] = fleet.fixed_cost + multiplier * fleet.energy_cost(fleet.pmin)
        cost[self.start], cost[self.stop] = fleet.startup_cost, fleet.shutdown_cost
        cost[self.above] = multiplier * fleet.marginal_cost(fleet.pmin)
        cost[self.past_knot] = multiplier[..., None] * np.diff(fleet.block_price)
        cost[self.reserve] = fleet.reserve_price
        curvature[self.above] = multiplier * fleet.slope
        must, may = fleet.on_bounds(self.hours)
        low[self.on], high[self.on] = must | (may & fleet.loses_nothing_on), may
        high[self.start] = high[self.stop] = 1.0
        high[self.above] = fleet.span
        high[self.reserve] = np.outer(holds_reserve, fleet.max_reserve)
        high[self.past_knot] = self.kinked * fleet.span[:, None]
        return Program(cost, curvature, low, high, self.operation)

    def linearised(self, program: Program) -> Program:
        """The program with `square` for its curvature. With tangents, its costs are at most the true ones."""
        cost, high = program.cost.copy(), program.high.copy()
        cost[self.square] = program.curvature[self.above] * self.fleet.span / 2
        high[self.square] = self.curved * self.fleet.span
        return Program(cost, np.zeros(self.width), program.low, high, program.rows)

    def committed(self, program: Program, on: Bools) -> Program:
        """The program that is left once the commitment is fixed."""
        low, high = program.low.copy(), program.high.copy()
        for columns, value in zip((self.on, self.start, self.stop), (on, *self.fleet.switches(on))):
            low[columns] = high[columns] = value
        for columns in (self.above, self.reserve, self.past_knot):
            high[columns[~on]] = 0.0
        return program._replace(low=low, high=high)

    def output(self, x: Floats) -> Floats:
        """MW, [hour, unit]."""
        return self.fleet.pmin * x[self.on] + x[self.above]


def _before(columns: Ints) -> Ints:
    return np.vstack([np.full_like(columns[:1], NONE), columns[:-1]])


def _window(columns: Ints, length: Floats) -> Ints:
    """[hour, unit, lag]: the columns of the last `length` hours."""
    lag = np.arange(int(min(length.max(), len(columns))))
    hour = np.arange(len(columns))[:, None, None] - lag
    earlier = columns[np.maximum(hour, 0), np.arange(columns.shape[1])[:, None]]
    return np.where((hour >= 0) & (lag < length[:, None]), earlier, NONE)
