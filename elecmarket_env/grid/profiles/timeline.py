"""Rows to an unbroken run of equal periods: order, clock changes, duplicates and gaps."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ..._core.arrays import Array, Bools, Floats, Ints
from ..._core.errors import InputError, brief
from .headers import Role
from .options import ProfileOptions
from .sheet import Sheet, check_size
from .stamps import commonest
from .times import Times, ask_for_timezone, region_of_counts, stated_step
from .zones import (
    DAY,
    HOUR,
    clock_change_on,
    instants_of,
    offset_name,
    offsets_at,
    offsets_at_starts,
    region_changing_at,
)

_GAPS = 'set the option gaps to "interpolate" or "hold"'
_PREVAILING = ("CET", "MEZ", "EET", "WET")  # European exports say these for summer time as well


class Timeline:
    """After construction `local`, `instants` and `step` (all seconds) and `values` describe the periods.

    `values` has one column for each of the sheet's `columns`. `is_one_of_several` says that the rows are
    one zone's, and that the option `duplicates` is spent on adding up the zones.
    """

    def __init__(
        self,
        sheet: Sheet,
        times: Times,
        values: Floats,
        columns: dict[int, Role],
        options: ProfileOptions,
        is_one_of_several: bool,
    ) -> None:
        self._sheet, self._times, self._options = sheet, times, options
        self._is_one_of_several = is_one_of_several
        self._holds_power = not any(role.unit and role.unit.is_energy for role in columns.values())
        if options.timezone and not times.is_dated:
            raise sheet.error(
                None, "the option timezone needs dates, and there are none. Leave timezone out."
            )
        self.values, self._rows = values, np.arange(len(sheet))
        self.local, self.instants = times.local, times.instants
        self.is_dated, self.step = times.is_dated, self._find_step()
        self._offset = times.offset
        self._written_in = self._find_zone()
        self._zone = ZoneInfo(options.timezone) if options.timezone else self._written_in
        if self.step == DAY:  # a day is one period, however long the clocks make it
            self._zone, self._written_in, self.instants = None, None, self.local
        if times.is_dated and self.local[0] > self.local[-1]:
            self._keep(self._rows[::-1])
        self._place_starts()
        if times.is_dated:
            self._keep(np.argsort(self.instants, kind="stable"))
        self._drop_irregular()
        self._merge_duplicates()
        self._open_gaps()
        for place, column in enumerate(columns):
            self._fill(self.values[:, place], column)

    @property
    def timezone(self) -> str | None:
        """Whose clocks `local` follows."""
        named = self._times.zone
        if self._options.timezone:
            return self._options.timezone
        if self._zone:
            return named.name if named and named.offset is None else self._zone.key
        if self._offset is None:
            return brief(named.name)[1:-1] if named and named.is_unknown else None
        low, high = int(self._offset.min()), int(self._offset.max())
        return offset_name(low) + f" to {offset_name(high)}" * (high > low)

    def _keep(self, index: Array) -> None:
        self._rows, self.instants = self._rows[index], self.instants[index]
        self.local, self.values = self.local[index], self.values[index]

    def _label(self, k: int) -> str:
        if self._times.is_dated:
            return str(np.datetime64(int(self.local[k]), "s")).replace("T", " ").removesuffix(":00")
        day, minutes = divmod(int(self.local[k] // 60 - self.local.min() // DAY * 1440), 1440)
        return f"day {day} {minutes // 60:02}:{minutes % 60:02}"

    def _find_step(self) -> int:
        """The length that the file gives, or else the commonest distance between rows."""
        times, stated = self._times, stated_step(self._options)
        spacing = None if times.step else times.spacing()
        is_inclusive = times.length and spacing and spacing - times.length == 60  # 00:00 to 00:59
        step = times.step or (spacing if is_inclusive else times.length) or spacing or stated or HOUR
        if times.length and spacing and spacing < step and (step, spacing) != (2 * HOUR, HOUR):
            raise self._sheet.error(
                None,
                f"its periods last {step / HOUR:g} h, but start {spacing / HOUR:g} h apart. Check the times.",
            )
        step = min(step, spacing or step)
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

    def _find_zone(self) -> ZoneInfo | None:
        """The zone that the times are written in, if they have no offsets.

        A header's "EST" or "CET" may mean that offset all year, or the clocks of its region. The rows tell
        if they span a clock change.
        """
        named, chosen = self._times.zone, self._options.timezone
        if self._offset is not None:
            return None
        if (
            named is None
            or named.region is None
            or (chosen and _is_namesake(chosen, named.name, named.offset))
        ):
            return ZoneInfo(chosen) if chosen else None
        zone = ZoneInfo(named.region)
        days = np.unique(self.local // DAY)
        on_change = np.isin(self.local // DAY, days[clock_change_on(zone, days) != 0])
        instants, exists = instants_of(zone, self.local)
        if np.ptp(self.local - instants) or not exists.all():
            is_fixed = _is_even(self.local[on_change], self.step) and not np.isnan(self.values[~exists]).any()
        else:
            is_fixed = named.offset is not None and named.name not in _PREVAILING
        if not is_fixed or (named.offset is None and chosen):
            return zone
        if named.offset is not None:
            self._offset, self.instants = np.full(len(self.local), named.offset), self.local - named.offset
        return None

    def _place_starts(self) -> None:
        """Move each row to the instant at which its period starts."""
        times, zone, back = self._times, self._written_in, self.step * (self._times.edge == "end")
        if zone is None:
            if back and self._offset is not None and self.step < DAY:
                self.local = self.instants + offsets_at_starts(self.instants, self._offset[self._rows], back)
            self.instants, self.local = self.instants - back, self.local - back
        elif times.days is not None:
            midnights = times.days[self._rows] * DAY
            distinct, index = np.unique(midnights, return_inverse=True)
            early, exists = instants_of(zone, distinct)
            self.instants = (early + HOUR * ~exists)[index] + self.local - midnights
        else:
            has_value = np.asarray(~np.isnan(self.values).all(axis=1))
            self.instants, exists = self._starts_on_clock(zone, back, has_value)
            if (impossible := ~exists & has_value).any() or not exists.any():
                k = int(impossible.argmax())
                remedy = "If the file keeps one time all year, leave the option timezone out."
                raise self._sheet.error(
                    self._rows[k],
                    f"the clocks of {zone.key} skip {self._label(k)}. "
                    + (remedy if self._options.timezone else "Remove the row."),
                )
            self._keep(exists)
        if self._zone:
            self.local = self.instants + offsets_at(self._zone, self.instants)

    def _starts_on_clock(self, zone: ZoneInfo, back: int, has_value: Bools) -> tuple[Ints, Bools]:
        """Each row's start, and whether the clocks ever show it.

        At a clock change some files end a period at the clock's reading, and others at its start plus its
        length. Some do one in spring and the other in autumn, so each day takes the way that fits it better.
        """
        is_repeat = None if self._times.is_repeat is None else self._times.is_repeat[self._rows]
        starts, exists = instants_of(zone, self.local - back, is_repeat)
        if not back:
            return starts, exists
        ends, end_exists = instants_of(zone, self.local, is_repeat)
        day_of = np.unique((self.local - back) // DAY, return_inverse=True)[1]

        def faults(instants: Ints, is_real: Bools) -> Array:
            order = np.flatnonzero(is_real)[np.argsort(instants[is_real], kind="stable")]
            count = 2.0 * (~is_real & has_value) + 0.5 * (is_real & ~has_value)
            count[order[1:]] += np.diff(instants[order]) != self.step
            return np.bincount(day_of, count)

        by_reading = (faults(ends, end_exists) <= faults(starts, exists))[day_of]
        return np.where(by_reading, ends - back, starts), np.where(by_reading, end_exists, exists)

    def _clock_advice(self, k: int, forward: bool) -> str | None:
        """What to do if a clock change explains that period `k` comes twice, or the next not at all."""
        if not self._times.is_dated or self._written_in or self._offset is not None:
            return None
        if self._times.days is not None:
            is_last = (self.local[k] + self.step + HOUR) % DAY == 0
            region = region_of_counts(int(self.local[k] // DAY), self.step, forward) if is_last else None
        else:
            time = int(self.local[k]) + self.step * forward
            region = region_changing_at(time, forward, exactly=True) if time % DAY < 5 * HOUR else None
        return ask_for_timezone(region) if region else None

    def _clock_hint(self) -> str:
        could_be = self._times.is_dated and not self._written_in and self._offset is None
        return " If the clocks change here, set the option timezone instead." * could_be

    def _drop_irregular(self) -> None:
        """A few readings at odd moments between the regular ones, as in NYISO's five-minute load.

        Rows on a finer grid of five minutes are shorter periods instead, which `_open_gaps` refuses.
        """
        shift = (self.instants - commonest(self.instants % self.step)) % self.step
        is_extra = shift != 0
        if self._times.length or not (shift % 300).any() or 3 * is_extra.sum() > len(shift):
            return
        if self._options.irregular == "refuse" or not self._holds_power:
            k = int(is_extra.argmax())
            remedy = 'To leave out such extra readings, set the option irregular to "drop".'
            raise self._sheet.error(
                self._rows[k],
                f"{self._label(k)} is out of step with the rest, and a period is {self.step / HOUR:g} h. "
                f"Periods must be of equal length. {remedy if self._holds_power else 'Resample its energy.'}",
            )
        self._keep(~is_extra)

    def _merge_duplicates(self) -> None:
        steps, rule = (
            np.diff(self.instants),
            "refuse" if self._is_one_of_several else self._options.duplicates,
        )
        if (steps < 0).any():
            k = int((steps < 0).argmax()) + 1
            raise self._sheet.error(self._rows[k], "its time is before the row above. Put the rows in order.")
        if steps.all():
            return
        if rule == "refuse":
            raise self._duplicate(int((steps == 0).argmax()))
        self._keep(np.lexsort((-self._rows if rule == "last" else self._rows, self.instants)))
        starts = np.flatnonzero(np.append(True, steps > 0))
        present = ~np.isnan(self.values)
        total, count = (np.add.reduceat(part, starts) for part in (np.nan_to_num(self.values), present * 1.0))
        sizes = np.diff(starts, append=len(self._rows))
        self._keep(starts)
        if rule == "mean":
            self.values = total / np.where(count > 0, count, np.nan)
        elif rule == "sum":
            if (odd := sizes != commonest(sizes)).any():
                k = int(odd.argmax())
                remedy = self._clock_advice(k, forward=False) or "A sum needs the same rows at every time."
                raise self._sheet.error(
                    self._rows[k],
                    f"{self._label(k)} has {sizes[k]} row(s), and most have {commonest(sizes)}. {remedy}",
                )
            self.values = np.where(count == sizes[:, None], total, np.nan)

    def _duplicate(self, k: int) -> InputError:
        first, second = sorted(self._rows[k : k + 2])
        is_widespread = 3 * len(np.unique(self.instants)) <= 2 * len(self._rows)
        if self._is_one_of_several:
            remedy = "Remove one."
        elif len(self._rows) > 2 and not np.ptp(self.instants):
            remedy = 'All rows have this time. If it is not that of the periods, name its column "ignore".'
        elif is_widespread and not np.array_equal(self.values[k], self.values[k + 1], equal_nan=True):
            remedy = (
                "Most times have several rows. If those are parts of a whole, such as zones, set the option "
                'duplicates to "sum". If they are shorter periods, give each its own time.'
            )
        else:
            remedy = (
                f'Remove one, or set the option duplicates to "first", "last" or "mean".{self._clock_hint()}'
            )
        is_whole_day = is_widespread and np.ptp(self.local) > 2 * HOUR
        remedy = remedy if is_whole_day else self._clock_advice(k, forward=False) or remedy
        return self._sheet.error(
            second, f"{self._label(k)} is a duplicate of {self._sheet.row_label(first)}. {remedy}"
        )

    def _open_gaps(self) -> None:
        """Give each missing period a row of NaN, or refuse it."""
        steps, rule = np.diff(self.instants), self._options.gaps
        broken = steps != self.step
        whole_days = (self.local[1:] % DAY < self.step) & ((np.diff(self.local) - self.step) % DAY == 0)
        uneven = steps % self.step != 0
        refused = {"refuse": broken, "skip": broken & ~whole_days}.get(rule, uneven)
        if refused.any():
            k = int(refused.argmax())
            jump = f"{self._label(k + 1)} follows {self._label(k)}, but a period is {self.step / 3600:g} h."
            remedy = self._gap_advice(k, steps, bool(whole_days[k]))
            raise self._sheet.error(self._rows[k + 1], f"{jump} {remedy}")
        if rule == "skip" or not broken.any():
            return
        places = (self.instants - self.instants[0]) // self.step
        count = int(places[-1]) + 1
        check_size(f"{self._sheet.source}, with its gaps filled", count, count * self.values.shape[1])
        before: Ints = np.searchsorted(places, np.arange(count), "right") - 1
        self._keep(before)
        ahead = (np.arange(count) - places[before]) * self.step
        self.values[ahead > 0] = np.nan
        self.instants = self.instants + ahead
        self.local = (
            self.instants + offsets_at(self._zone, self.instants) if self._zone else self.local + ahead
        )

    def _gap_advice(self, k: int, steps: Ints, is_whole_days: bool) -> str:
        is_an_hour = steps[k] - self.step == HOUR
        if is_an_hour and (advice := self._clock_advice(k, forward=True)):
            return advice
        if self._times.step and len(steps) > 1 and (steps == steps[k]).all():
            return 'If the times are not counts of periods, name their column "hour", "minute" or "second".'
        is_longer_from_here = len(steps) >= k + 4 and (steps[k : k + 4] == steps[k]).all()
        if (steps % self.step).any() or (is_longer_from_here and not is_whole_days):
            return "Periods must be of equal length. Remove the rows that are out of step, or resample."
        skip = ', or to "skip" to leave whole days out' * is_whole_days
        return f"Fill the gap, or {_GAPS}{skip}.{self._clock_hint() * bool(is_an_hour)}"

    def _fill(self, values: Floats, column: int) -> None:
        missing, rule = np.isnan(values), self._options.gaps
        if not missing.any():
            return
        known = np.flatnonzero(~missing)
        trailing = len(values) - 1 - known[-1] if len(known) else 0
        if not (rule in ("refuse", "skip") or missing[0] or (trailing and rule == "interpolate")):
            periods = np.arange(len(values))
            held = known[np.searchsorted(known, periods, "right") - 1]
            values[:] = values[held] if rule == "hold" else np.interp(periods, known, values[known])
            return
        if missing[0] or trailing > 1:
            k, remedy = 0 if missing[0] else known[-1] + 1, "Give a value, or remove the rows without one."
            remedy = f"A gap at the edge cannot be filled. {remedy}"
        elif trailing:
            k = len(values) - 1 if rule == "interpolate" else int(missing.argmax())
            remedy = 'Fill it in, or set the option gaps to "hold".'
        else:
            k = int(missing.argmax())
            is_an_hour = missing[k : k + HOUR // self.step + 1].sum() * self.step == HOUR
            skipped = self._clock_advice(k - 1, forward=True) if is_an_hour else None
            remedy = skipped or f"Fill it in, or {_GAPS}."
        header = brief(self._sheet.headers[column])
        raise self._sheet.error(self._rows[k], f"the value in the column {header} is missing. {remedy}")


def _is_even(local: Ints, step: int) -> bool:
    """Whether the times are `step` apart within each day."""
    local = np.sort(local)
    return bool(((np.diff(local) == step) | (np.diff(local // DAY) > 0)).all())


def _is_namesake(timezone: str, name: str, offset: int | None) -> bool:
    """Whether the name means something else in this zone, as CST does in China and PT in Portugal."""
    if len(name) == 2:
        return not timezone.startswith(("America/", "US/", "Canada/", "UTC", "Etc/"))
    winter = datetime(2020, 1, 1, tzinfo=ZoneInfo(timezone))
    return offset is not None and winter.tzname() == name and winter.utcoffset() != timedelta(seconds=offset)
