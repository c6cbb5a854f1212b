"""All of a table's time columns as one: which is followed, and what the others add to it or contradict."""

import numpy as np

from ..._core.arrays import Bools, Ints
from ..._core.errors import InputError, brief
from .headers import TIME_KINDS, Rank, Role
from .numbers import is_missing
from .options import ProfileOptions
from .sheet import Sheet, codes
from .stamps import Stamps, commonest, with_zones
from .time_columns import WITHIN_DAY, TimeColumn, read_counts, read_time_columns
from .time_words import AEMO_TIME, words_of, zone_in_title
from .times import Parts, Times, common_length, set_zone, stated_step, times_of_stamps
from .units import plain
from .zones import DAY, HOUR, Zone, clock_names, read_zone

YES, NO = ("y", "yes", "true", "t", "1", "x", "*", "dst"), ("n", "no", "false", "f", "0", "", "nan", "none")


def read_times(sheet: Sheet, roles: dict[int, Role], options: ProfileOptions) -> Times:
    """`roles` holds the time columns, and those of zones and flags, by their place in the sheet."""
    timed = {k: role for k, role in roles.items() if role.kind in TIME_KINDS}
    if not timed:
        step = stated_step(options) or HOUR
        return Times(np.arange(len(sheet)) * step, step=step, days=np.zeros(len(sheet), np.int64))
    columns = read_time_columns(sheet, timed, options.date_order)
    axis = _Axis(sheet, columns, options)
    for k, role in roles.items():
        if role.kind == "zone":
            axis.add_zones(k)
        elif role.kind == "flag":
            axis.add_flags(k)
    for column in columns:
        if column.place not in axis.followed:
            axis.compare(column)
    return axis.finish()


class _Axis:
    def __init__(self, sheet: Sheet, columns: list[TimeColumn], options: ProfileOptions) -> None:
        self.sheet, self.options = sheet, options
        self._zone_column: int | None = None
        whole = [column for column in columns if column.part == "stamp"]
        self._others = {
            each.place: times_of_stamps(sheet, each, each.stamps and each.stamps.days) for each in whole
        }
        parts = Parts(sheet, columns, options)
        within = [column for column in parts.columns.values() if column.part in WITHIN_DAY]
        has_date = "date" in parts.columns or {"year", "month", "day"} <= parts.columns.keys()
        if whole and not (has_date and any(column.rank > whole[0].rank for column in within)):
            self.main, self.followed = whole[0], {whole[0].place}
            self.times = self._others.pop(whole[0].place)
        else:
            spacing = self._others[whole[0].place].spacing() if whole else None
            self.times = parts.times(zone_in_title(sheet.title), spacing)
            self.followed = {column.place for column in parts.columns.values()}
            self.main = next(column for column in (*within, *columns) if column.place in self.followed)
        self._has_start = any(column.edge == "start" for column in whole)

    def add_zones(self, k: int) -> None:
        """A column such as Time Zone, with EDT or EST in each row."""
        times = self.times
        if not times.is_dated or times.offset is not None:
            return
        zone_of, labels = codes(self.sheet.texts(k))
        zones = list(map(read_zone, labels))
        if any(zone is None and not is_missing(label) for zone, label in zip(zones, labels)):
            set_zone(times, Zone("/".join(label for label in labels[:3] if not is_missing(label))))
            self._zone_column = k
        elif times.step is None:
            found = with_zones(Stamps(None), self.sheet, k, zones, zone_of)
            times.offset, times.zone, times.is_repeat = found.offset, found.zone, found.is_repeat
        elif len(zones) == 1:
            set_zone(times, zones[0])
        else:  # periods are counted from midnight, so it is the region that matters and not each row's offset
            found = with_zones(Stamps(None), self.sheet, k, [*zones, None], zone_of)
            set_zone(times, found.zone or Zone("/".join(labels[:3])))
            self._zone_column = k

    def _check_zone(self) -> None:
        """Times in a zone that we cannot place cannot be converted, so `timezone` must be that zone."""
        named, chosen, k = self.times.zone, self.options.timezone, self._zone_column
        if not (chosen and named and named.is_unknown):
            return
        names = clock_names(chosen, self.times.local)
        has_no_names = not any(name.isalpha() for name in names)  # as Brazil, whose "BRT" is listed as -03
        if set(named.name.upper().split("/")) <= names or (has_no_names and k is None):
            return
        remedy = (
            "" if k is None else f' If they are in {chosen}, name the column "ignore" in the option columns.'
        )
        raise self.sheet.error(
            None,
            f"the column {brief(self.sheet.headers[self.main.place if k is None else k])} gives the time "
            f"zone {brief(named.name)}, whose offset from UTC is not known, so times cannot be converted. "
            f"Leave the option timezone out to keep them as written.{remedy}",
        )

    def add_flags(self, k: int) -> None:
        """A column such as DSTFlag."""
        flags = np.array([cell.lower() in YES for cell in self.sheet.texts(k)])
        if words_of(self.sheet.headers[k])[0] in ("is", "isdst"):
            self.times.is_repeat = ~flags
        else:
            self.times.marked = flags

    def compare(self, column: TimeColumn) -> None:
        """Take what another column adds, the other edge or the offset from UTC. Refuse it if it disagrees."""
        times, stamps = self.times, column.stamps
        if column.part == "stamp":
            self._compare_times(column, self._others[column.place])
        elif column.part == "clock":
            other = times_of_stamps(self.sheet, column, times.local // DAY, times.is_dated)
            other.local = times.local + (other.local - times.local + DAY // 2) % DAY - DAY // 2
            if column.zone is None and other.offset is None:
                other.offset = times.offset
            self._compare_times(column, other)
        elif stamps is not None and stamps.days is not None:
            self._check_length(column, commonest(stamps.days - times.local // DAY) * DAY)
            self._refuse(abs(stamps.days - times.local // DAY) > 1, column)
        else:
            self._compare_counts(column)

    def _refuse(self, disagrees: Bools, column: TimeColumn) -> None:
        if disagrees.any():
            first, second = (brief(self.sheet.headers[k]) for k in sorted((self.main.place, column.place)))
            raise self.sheet.error(
                int(disagrees.argmax()),
                f"the columns {first} and {second} both give the time, and disagree. In the option columns, "
                'name "ignore" the one that is not the time of the periods.',
            )

    def _check_length(self, column: TimeColumn, lead: int) -> None:
        if (self.main.edge, column.edge) == ("start", "end") and lead > DAY + HOUR:
            raise self.sheet.error(None, f"its periods last {lead / HOUR:g} h, and a period is at most 24 h.")

    def _compare_counts(self, column: TimeColumn) -> None:
        """A count beside a whole time may only repeat a part of it."""
        times = self.times
        count_of, _ = codes(self.sheet.texts(column.place))
        _, first, time_of = np.unique(times.instants, return_index=True, return_inverse=True)
        splits = count_of != count_of[first][time_of]
        self._refuse(splits & (splits.mean() > 0.4), column)
        hours = read_counts(self.sheet, column.place, "hour")[0] if column.part == "hour" else None
        if hours is not None and (hours < 26).all():
            lead = (hours.astype(np.int64) - times.local % DAY // HOUR) % 24
            self._refuse((lead != commonest(lead)) & (len(np.unique(lead)) > 4), column)
            if (
                commonest(lead)
                or times.edge
                or times.offset is not None
                or times.spacing() not in (HOUR, None)
            ):
                return
            if column.edge == "end" or hours.max() == 24:
                times.edge = "end"
            elif column.edge is None and hours.min() == 1 and not self.options.stamps:
                self._refuse(hours == 1, column)  # hour 1 may start or end at 01:00

    def _compare_times(self, column: TimeColumn, other: Times) -> None:
        times = self.times
        step = times.step or times.length or times.spacing()
        lead = other.instants - times.instants
        usual = commonest(lead)
        self._check_length(column, usual)
        is_same_zone = (times.offset is None) == (other.offset is None) and times.zone == other.zone
        is_pair = other.edge is not None and other.edge != (times.edge or ("start" if usual > 0 else "end"))
        is_pair &= is_same_zone and times.step is None and usual != 0 and (usual > 0) == (other.edge == "end")
        if is_pair and abs(usual) <= DAY and (step is None or abs(usual) <= step):
            self._refuse(abs(lead - usual) > DAY, column)
            times.length = common_length(self.sheet, column.place, lead * np.sign(usual))
            times.edge = "start" if usual > 0 else "end"
            return
        self._refuse((abs(lead) > DAY + (step or 0)) | ~np.isin(lead - usual, (0, HOUR, -HOUR)), column)
        is_rival = column.rank == self.main.rank or (other.edge == "start" and self.main.rank < Rank.NAMED)
        if is_rival and is_same_zone and times.edge is None and times.step is None and column.part == "stamp":
            is_other_edge = usual == (-(step or 0) if other.edge == "start" else step)
            self._refuse((lead != 0) & bool(usual and not is_other_edge), column)
        if times.step is not None or step is None or step >= DAY:
            return
        if is_same_zone and usual == 0:
            times.edge = times.edge or other.edge
        is_best = other.edge != "end" or times.edge == "end" or not self._has_start
        if times.offset is None and other.offset is not None and times.is_dated and is_best:
            self._take_offsets(other, step, usual)

    def _take_offsets(self, other: Times, step: int, lead: int) -> None:
        """Local times get their offsets from a column in UTC, which settles the clock changes."""
        times = self.times
        edge = times.edge or self.options.stamps
        if edge is None and other.edge == "end":
            if step < HOUR // 2:
                edge = "start" if lead % (HOUR // 2) else "end"
            elif (
                self.options.timezone or plain(self.sheet.headers[self.main.place]) == "interval"
            ):  # as at SPP
                edge = "end"
            else:
                raise self._ask_for_stamps()
        times.edge = edge or other.edge
        shift = step * ((times.edge == "end") - ((other.edge or times.edge) == "end"))
        times.offset, times.zone = times.local - other.instants - shift, None

    def _ask_for_stamps(self) -> InputError:
        return self.sheet.error(
            None,
            f"the times in the column {brief(self.sheet.headers[self.main.place])} may be the starts or the "
            'ends of the periods. Set the option stamps to "start" or "end".',
        )

    def finish(self) -> Times:
        times, stated = self.times, self.options.stamps
        set_zone(times, zone_in_title(self.sheet.title))
        self._check_zone()
        if times.marked is not None and times.is_repeat is None:
            times.is_repeat = _repeats(times.local, times.marked)
        if times.step is not None:
            return times
        if stated and times.length and stated != times.edge:
            raise self.sheet.error(
                None, "it gives both the start and the end of each period. Leave the option stamps out."
            )
        if not (stated or times.edge) and times.is_dated and self._look_like_ends():
            times.edge = "end"
        times.edge = stated or times.edge
        return times

    def _look_like_ends(self) -> bool:
        """Whole days from 00:30 to 00:00 are stamped at their ends, and so is all of AEMO's data."""
        times, header = self.times, plain(self.sheet.headers[self.main.place])
        first, last = times.local.min() % DAY, times.local.max() % DAY
        step = times.spacing() or (HOUR if first else DAY)
        if step > HOUR:
            return False
        if AEMO_TIME in header or header == "interval datetime":
            if first == 0 and last == DAY - step:
                raise self._ask_for_stamps()
            return True
        return bool(first == step and last == 0)


def _repeats(local: Ints, marked: Bools) -> Bools:
    """A mark on a time that is written only once means summer time. Otherwise it means the repeated hour."""
    is_summer = (marked & ~np.isin(local, local[~marked])).any()
    return ~marked if is_summer else marked
