"""Rows to an unbroken run of equal periods: order, clock changes, duplicates and gaps."""

from zoneinfo import ZoneInfo

import numpy as np

from ..._core.arrays import Array, Floats, Ints
from ..._core.errors import brief
from .options import ProfileOptions
from .sheet import Sheet, check_size
from .stamps import DAY
from .times import CLOCK_CHANGE, Times, stated_step
from .zones import instants_of, offsets_at

_GAPS = 'set the option gaps to "interpolate" or "hold"'


class Timeline:
    """After construction `local` (seconds), `values` and `step` (seconds) describe the periods.

    `values` has one column for each of the sheet's `columns`.
    """

    def __init__(
        self, sheet: Sheet, times: Times, values: Floats, columns: list[int], options: ProfileOptions
    ) -> None:
        self._sheet, self._times, self._options = sheet, times, options
        self._zone = ZoneInfo(options.timezone) if options.timezone else None
        if self._zone and not times.is_dated:
            raise sheet.error(None, "the option timezone needs dates, and there are none. Leave it out.")
        self.values, self._rows = values, np.arange(len(sheet))
        self.local = times.days * DAY + times.clock
        self._instants = self.local if times.offset is None else self.local - times.offset
        self.step = self._find_step()
        if self.step == DAY:  # a day is one period, however long the clocks make it
            self._zone, self._instants = None, self.local
        if times.is_dated and self.local[0] > self.local[-1]:
            self._keep(self._rows[::-1])
        self._place_starts()
        if times.is_dated:
            self._keep(np.argsort(self._instants, kind="stable"))
        self._merge_duplicates()
        self._open_gaps()
        for place, column in enumerate(columns):
            self._fill(self.values[:, place], column)

    def _keep(self, index: Array) -> None:
        self._rows, self._instants = self._rows[index], self._instants[index]
        self.local, self.values = self.local[index], self.values[index]

    def _label(self, k: int) -> str:
        if self._times.is_dated:
            return str(np.datetime64(int(self.local[k]), "s")).replace("T", " ").removesuffix(":00")
        day, minutes = divmod(int(self.local[k] // 60 - self.local.min() // DAY * 1440), 1440)
        return f"day {day} {minutes // 60:02}:{minutes % 60:02}"

    def _find_step(self) -> int:
        """The commonest distance between rows."""
        stated, step = stated_step(self._options), self._times.step
        if step is None:
            steps, counts = np.unique(np.diff(np.unique(self._instants)), return_counts=True)
            step = int(steps[counts.argmax()]) if len(steps) else stated or 3600
        if stated and stated != step:
            raise self._sheet.error(
                None,
                f"period_hours is {stated / 3600:g}, but the rows are {step / 3600:g} h apart. "
                "Leave period_hours out, or correct it.",
            )
        if step > DAY:
            raise self._sheet.error(
                None, f"the rows are {step / 3600:g} h apart, and a period is at most 24 h. Check the times."
            )
        return step

    def _place_starts(self) -> None:
        """Move each row to the instant at which its period starts."""
        times, zone, back = self._times, self._zone, self.step * self._times.is_end
        if zone is None or times.offset is not None:
            self._instants, self.local = self._instants - back, self.local - back
        elif times.step:
            midnights = times.days[self._rows] * DAY
            distinct, index = np.unique(midnights, return_inverse=True)
            early, exists = instants_of(zone, distinct)
            self._instants = (early + 3600 * ~exists)[index] + self.local - midnights
        else:
            # Some files end a period at the clock's reading, others at its start plus its length.
            readings = []
            for shift in sorted({back, 0}):
                instants, exists = instants_of(zone, self.local - shift)
                faults = (np.diff(instants[exists]) != self.step).sum() + (~exists).sum()
                readings.append((faults, instants - (back - shift), exists))
            _, self._instants, exists = min(readings, key=lambda reading: reading[0])
            if (impossible := ~exists & ~np.isnan(self.values).all(axis=1)).any() or not exists.any():
                k = int(impossible.argmax())
                raise self._sheet.error(
                    self._rows[k],
                    f"the clocks of {zone.key} skip {self._label(k)}. If the file keeps one time all year, "
                    "leave the option timezone out.",
                )
            self._keep(exists)
        if zone:
            self.local = self._instants + offsets_at(zone, self._instants)

    def _clock_hint(self, jump: int) -> str:
        could_be = self._times.is_dated and not self._zone and self._times.offset is None and jump == 3600
        return f" {CLOCK_CHANGE}" if could_be else ""

    def _merge_duplicates(self) -> None:
        steps, rule = np.diff(self._instants), self._options.duplicates
        if (steps < 0).any():
            k = int((steps < 0).argmax()) + 1
            raise self._sheet.error(self._rows[k], "its time is before the row above. Put the rows in order.")
        if steps.all():
            return
        if rule == "refuse":
            k = int((steps == 0).argmax())
            raise self._sheet.error(
                max(self._rows[k : k + 2]),
                f"{self._label(k)} is a duplicate of {self._sheet.row_label(min(self._rows[k : k + 2]))}. "
                f'Remove one, or set the option duplicates to "first", "last" or "mean".'
                + self._clock_hint(3600),
            )
        self._keep(np.lexsort((-self._rows if rule == "last" else self._rows, self._instants)))
        starts = np.flatnonzero(np.append(True, steps > 0))
        present = ~np.isnan(self.values)
        total, count = (np.add.reduceat(part, starts) for part in (np.nan_to_num(self.values), present * 1.0))
        self._keep(starts)
        if rule == "mean":
            self.values = total / np.where(count > 0, count, np.nan)

    def _open_gaps(self) -> None:
        """Give each missing period a row of NaN, or refuse it."""
        steps, rule = np.diff(self._instants), self._options.gaps
        broken = steps != self.step
        whole_days = (self.local[1:] % DAY < self.step) & ((np.diff(self.local) - self.step) % DAY == 0)
        uneven = steps % self.step != 0
        refused = {"refuse": broken, "skip": broken & ~whole_days}.get(rule, uneven)
        if refused.any():
            k = int(refused.argmax())
            jump = f"{self._label(k + 1)} follows {self._label(k)}, but a period is {self.step / 3600:g} h."
            skip = ', or to "skip" to leave whole days out' if whole_days[k] else ""
            remedy = f"Fill the gap, or {_GAPS}{skip}.{self._clock_hint(steps[k] - self.step)}"
            raise self._sheet.error(
                self._rows[k + 1], f"{jump} {'Periods must be of equal length.' if uneven[k] else remedy}"
            )
        if rule == "skip" or not broken.any():
            return
        places = (self._instants - self._instants[0]) // self.step
        count = int(places[-1]) + 1
        check_size(f"{self._sheet.source}, with its gaps filled", count, count * self.values.shape[1])
        before: Ints = np.searchsorted(places, np.arange(count), "right") - 1
        self._keep(before)
        ahead = (np.arange(count) - places[before]) * self.step
        self.values[ahead > 0] = np.nan
        self._instants = self._instants + ahead
        self.local = (
            self._instants + offsets_at(self._zone, self._instants) if self._zone else self.local + ahead
        )

    def _fill(self, values: Floats, column: int) -> None:
        missing, rule = np.isnan(values), self._options.gaps
        if not missing.any():
            return
        known = np.flatnonzero(~missing)
        if rule in ("refuse", "skip"):
            k, remedy = int(missing.argmax()), f"Fill it in, or {_GAPS}."
        elif missing[0] or (missing[-1] and rule == "interpolate"):
            k, remedy = (
                0 if missing[0] else known[-1] + 1,
                "A gap at the edge cannot be filled. Give a value.",
            )
        else:
            periods = np.arange(len(values))
            held = known[np.searchsorted(known, periods, "right") - 1]
            values[:] = values[held] if rule == "hold" else np.interp(periods, known, values[known])
            return
        header = brief(self._sheet.headers[column])
        raise self._sheet.error(self._rows[k], f"the value in the column {header} is missing. {remedy}")
