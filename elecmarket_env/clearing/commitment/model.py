"""The units' variables and constraints over some hours: all that the load and the grid do not change.

The rows for start-up and shut-down ramps are those of Knueven, Ostrowski and Watson, "On mixed-integer
programming formulations for the unit commitment problem" (2020). Most say nothing new about a whole
commitment. They cut off fractional ones, which shortens the search.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Bools, Floats, Ints
from .curves import Curves
from .fleet import Fleet
from .program import NONE, Program, Rows, Term, linear_rows, stack
from .ramps import Ramps

TANGENTS = 8  #: to each quadratic cost at first. The search adds more where they matter
RAMP_HOURS = 4  #: after a start and before a stop, in which the capacity rows know of the ramp


class Model:
    """Arrays of column numbers, [hour, unit], and the rows among them.

    Attributes:
        on, start, stop: 1 or 0.
        fill: [hour, unit, block], MW of output in each block above pmin.
        above: the same columns, with NONE for the empty blocks. Their sum is the output above pmin.
        reserve: MW.
        square: [hour, unit, block], stands for `fill**2 / width` while the commitment is sought, and is held
            up by tangents.
        early: [hour, unit of `tiered`, 2], 1 for a hot start and for a warm one.
        drawn, charge: [hour, store], MW taken from the grid, and MWh held after the hour.
        other: [hour, others], for the caller's own use.
    """

    def __init__(self, fleet: Fleet, hours: int, others: int = 0, curves: Curves | None = None) -> None:
        self.fleet, self.curves, self.hours, self.width = fleet, curves or fleet.cost, hours, 0
        self.ramps = Ramps(fleet, self.curves, hours)
        self.every = np.ones((hours, fleet.size), bool)
        self.pmin, self.pmax, self.span = (
            self.every * each for each in (self.curves.pmin, self.curves.pmax, self.curves.span)
        )
        self.size = self.every[..., None] * self.curves.width  #: of each block, MW
        self.max_reserve = np.minimum(fleet.reserve_limit, self.span)
        self.tiered = np.flatnonzero(fleet.start_costs[0] < fleet.start_costs[-1])
        by_unit, by_block, by_store = (fleet.size,), self.size.shape[1:], (len(fleet.stores),)
        self.on, self.start, self.stop, self.fill, self.reserve, self.square = (
            self._columns(*shape) for shape in (by_unit, by_unit, by_unit, by_block, by_unit, by_block)
        )
        self.early, self.drawn, self.charge, self.other = (
            self._columns(*shape) for shape in ((len(self.tiered), 2), by_store, by_store, (others,))
        )
        self.above = np.where(self.size > 0, self.fill, NONE)
        self.curved = (self.curves.slope > 0) & (self.size > 0)
        self.store_rows = stack(*self._stores())
        self.operation = stack(*self._capacity(), *self._ramps(), self.store_rows)

    @cached_property
    def first_tangents(self) -> Rows:
        return stack(*(self.tangents(share * self.size) for share in np.linspace(0, 1, TANGENTS)[1:]))

    @cached_property
    def switching(self) -> Rows:
        """The rows that a fixed commitment does not need."""
        return stack(
            self._transitions(),
            *self._minimum_times(),
            *self._early_starts(),
            *self._blocks(),
            self._descent(),
        )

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
            self.rows(self.every, (_window(self.start, 0, self.fleet.min_up), 1), (self.on, -1), high=0),
            self.rows(self.every, (_window(self.stop, 0, self.fleet.min_down), 1), (self.on, 1), high=1),
        )

    def _early_starts(self) -> list[Rows]:
        """hot + warm <= start,   each <= the stops that lie so far back that a start is of its kind"""
        fleet, units = self.fleet, self.tiered
        if not len(units):
            return []
        every, before = self.every[:, units], fleet.initial.hours[units]
        off_for = np.where(before < 0, np.arange(self.hours)[:, None] - before, np.inf)
        edges = np.maximum(np.vstack([np.zeros(fleet.size), fleet.start_hours]), fleet.min_down)[:, units]
        rows = [self.rows(every, (self.early, 1), (self.start[:, units], -1), high=0)]
        for kind, (least, most) in enumerate(pairwise(edges)):
            terms = (self.early[..., kind], 1), (_window(self.stop[:, units], least, most), -1)
            rows.append(self.rows(every, *terms, high=(off_for >= least) & (off_for < most)))
        return rows

    def _within(
        self, where: Bools, terms: list[Term], size: Floats, at_start: Floats, at_stop: Floats
    ) -> list[Rows]:
        """terms <= size on - at_start start - at_stop stop[t + 1]

        A unit that may run for a single hour loses only the larger of the two then, which takes two rows.
        """
        spread = np.s_[...] if size.ndim == 2 else np.s_[..., None]
        on, start, stop = self.on[spread], self.start[spread], _after(self.stop)[spread]
        single = (self.fleet.min_up < 2)[spread]
        both, terms = single * np.minimum(at_start, at_stop), [*terms, (on, -size)]
        return [
            self.rows(where, *terms, (start, at_start), (stop, at_stop - both), high=0),
            self.rows(where & (both > 0), *terms, (start, at_start - both), (stop, at_stop), high=0),
        ]

    def _capacity(self) -> list[Rows]:
        """above + reserve <= span on, and less around a start or a stop;   reserve <= max_reserve on"""
        fleet, ramps, span = self.fleet, self.ramps, self.span
        terms: list[Term] = [(self.above, 1), (self.reserve, 1)]
        if fleet.ramp_limits_reserve.any():
            starts, lost = self._since_start(np.where(fleet.ramp_limits_reserve, fleet.min_up - 1, 0))
            terms.append((starts[..., 1:], lost[..., 1:]))
        capped = (self.max_reserve > 0) & (self.max_reserve < span)
        return [
            *self._within(
                self.every, terms, span, span - ramps.first_with_reserve, span - ramps.last_with_reserve
            ),
            self.rows(capped, (self.reserve, 1), (self.on, -self.max_reserve), high=0),
        ]

    def _since_start(self, count: Floats) -> tuple[Ints, Floats]:
        """The starts of the last `count` hours, and the MW of this hour's span that each rules out."""
        starts = _window(self.start, 0, np.minimum(count, RAMP_HOURS))
        reach = self.ramps.after_start(self.ramps.first, starts.shape[-1])
        return starts, np.maximum(self.span[..., None] - reach, 0)

    def _descent(self) -> Rows:
        """above <= span on - what a stop in the next hours rules out - what a recent start does"""
        fleet = self.fleet
        lost = np.maximum(self.span[..., None] - self.ramps.before_stop(RAMP_HOURS), 0)
        count = np.minimum((lost > 0).any(axis=0).sum(axis=-1), fleet.min_up)
        stops = _window(_after(self.stop)[::-1], 0, count)[::-1]
        terms = (stops, lost[..., : stops.shape[-1]]), self._since_start(fleet.min_up - count)
        where = self.every & (count > 1) & np.isfinite(fleet.shutdown_ramp)
        return self.rows(where, (self.above, 1), (self.on, -self.span), *terms, high=0)

    def _blocks(self) -> list[Rows]:
        """fill <= width on, and less around a start or a stop"""
        several = (self.size > 0) & (self.size < self.span[..., None])
        at_start, at_stop = (
            self.size - (most[..., None] - self.curves.start).clip(0, self.size)
            for most in (self.ramps.first, self.ramps.last)
        )
        return self._within(several, [(self.fill, 1)], self.size, at_start, at_stop)

    def _ramps(self) -> tuple[Rows, Rows]:
        """-ramp_down on[t - 1] <= above[t] - above[t - 1] <= ramp_up on[t] - the reserve, if that counts"""
        ramps, change = self.ramps, ((self.above, 1), (_before(self.above), -1))
        was = self._at_first(ramps.was_above)
        known, last = ~np.isnan(was), np.vstack([ramps.last_before, ramps.last[:-1]])
        rise = (self.reserve, self.fleet.ramp_limits_reserve), (self.on, -ramps.up)
        fall = (_before(self.on), ramps.down), (self.stop, last - ramps.down)
        return (
            self.rows(
                known & (ramps.up < self.span), *change, *rise, (self.start, ramps.up - ramps.first), high=was
            ),
            self.rows(
                known & (ramps.down < np.vstack([np.fmax(self.span[0], was[0]), self.span[:-1]])),
                *change,
                *fall,
                low=was - self._at_first(ramps.down),
            ),
        )

    def _stores(self) -> list[Rows]:
        """charge[t] = charge[t - 1] + gain drawn - sent / efficiency,   where sent = output + drawn >= 0

        Charging and discharging share the hour: drawn / -pmin + sent / pmax <= 1.
        """
        stores, unit = self.fleet.stores, self.fleet.stores.unit
        if not len(stores):
            return [self.rows(np.zeros(0), (unit, 1))]
        every, above, pmin, span = (each[:, unit] for each in (self.every, self.above, self.pmin, self.span))
        side = self._at_first(self.fleet.initial.charge[unit]) - pmin / stores.efficiency
        held = (self.charge, 1), (_before(self.charge), -1)
        moved = (above, 1 / stores.efficiency[:, None]), (self.drawn, 1 / stores.efficiency - stores.gain)
        share = -pmin / np.maximum(span, 1e-12)
        return [
            self.rows(every, *held, *moved, low=side, high=side),
            self.rows(every, (above, 1), (self.drawn, 1), low=-pmin),
            self.rows(every, (above, share[..., None]), (self.drawn, 1), high=-pmin),
        ]

    def tangents(self, point: Floats) -> Rows:
        """width square >= 2 point fill - point**2 on"""
        share = point / np.where(self.curved, self.size, 1.0)
        terms = (self.square, 1), (self.fill, -2 * share), (self.on[..., None], share * point)
        return self.rows(self.curved & (share > 1e-6), *terms, low=0)

    def program(self, multiplier: Floats, holds_reserve: Bools) -> Program:
        """The units' offers and limits. `multiplier` is [hour, unit], and `holds_reserve` [hour]."""
        fleet, curves, ramps, stores = self.fleet, self.curves, self.ramps, self.fleet.stores
        cost, curvature, low, high = np.zeros((4, self.width))
        cost[self.on] = fleet.fixed_cost + multiplier * curves.area(curves.pmin)
        cost[self.start], cost[self.stop] = fleet.start_costs[-1], fleet.shutdown_cost
        cost[self.early] = (fleet.start_costs[:-1] - fleet.start_costs[-1]).T[self.tiered]
        cost[self.fill] = multiplier[..., None] * curves.price
        cost[self.reserve] = fleet.reserve_price
        curvature[self.fill] = multiplier[..., None] * curves.slope
        low[self.on], high[self.on] = ramps.must | (ramps.may & ramps.loses_nothing_on), ramps.may
        high[self.start] = high[self.stop] = high[self.early] = 1.0
        high[self.fill] = self.size
        high[self.reserve] = holds_reserve[:, None] * self.max_reserve
        high[self.drawn], high[self.charge] = -self.pmin[:, stores.unit], stores.energy
        low[self.charge[-1]] = stores.least_at_end(fleet.initial.charge[stores.unit], high[self.drawn])
        return Program(cost, curvature, low, high, self.operation)

    def linearised(self, program: Program) -> Program:
        """The program with `square` for its curvature. With tangents, its costs are at most the true ones."""
        cost, high = program.cost.copy(), program.high.copy()
        cost[self.square] = program.curvature[self.fill] * self.size / 2
        high[self.square] = self.curved * self.size
        return Program(cost, np.zeros(self.width), program.low, high, program.rows)

    def committed(self, program: Program, on: Bools) -> Program:
        """The program that is left once the commitment is fixed."""
        low, high = program.low.copy(), program.high.copy()
        starts, stops = self.fleet.switches(on)
        for columns, value in ((self.on, on), (self.start, starts), (self.stop, stops)):
            low[columns] = high[columns] = value
        if len(self.tiered):
            kind = np.where(starts, self.fleet.kind_of_start(on), NONE)[:, self.tiered]
            low[self.early] = high[self.early] = kind[..., None] == np.arange(2)
        high[self.fill[~on]] = high[self.reserve[~on]] = 0.0
        if not self.fleet.is_simple:  # an interior point is slow to find what the rows leave no room for
            ends, ramps = np.vstack([stops[1:], np.zeros_like(stops[:1])]), self.ramps
            for when, most, total in (
                (starts, ramps.first, ramps.first_with_reserve),
                (ends, ramps.last, ramps.last_with_reserve),
            ):
                high[self.fill[when & (most == 0)]] = high[self.reserve[when & (total == 0)]] = 0.0
        return program._replace(low=low, high=high)

    def output(self, x: Floats) -> Floats:
        """MW, [hour, unit]."""
        return self.pmin * x[self.on] + x[self.fill].sum(axis=-1)


def _before(columns: Ints) -> Ints:
    return np.vstack([np.full_like(columns[:1], NONE), columns[:-1]])


def _after(columns: Ints) -> Ints:
    return _before(columns[::-1])[::-1]


def _window(columns: Ints, least: Floats | int, most: Floats) -> Ints:
    """[hour, unit, lag]: the columns that lie at least `least` hours back, and fewer than `most`."""
    lag = np.arange(int(np.clip(most.max(), 0, len(columns))))
    hour = np.arange(len(columns))[:, None, None] - lag
    earlier = columns[np.maximum(hour, 0), np.arange(columns.shape[1])[:, None]]
    return np.where((hour >= 0) & (lag >= np.reshape(least, (-1, 1))) & (lag < most[:, None]), earlier, NONE)
