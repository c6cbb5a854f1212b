"""The series that timeseries_pointers.csv names, as one Profile."""

from pathlib import Path

import numpy as np

from ..._core.arrays import Array, Floats
from ..._core.errors import InputError, brief, suggest
from ..csv_file import File, plain
from ..profiles.profile import Profile
from .folder import in_any_case, name_of
from .units import Generators

DATE = ("Year", "Month", "Day")
#: By a pointer's category and parameter
KINDS = {
    ("area", "mwload"): "load",
    ("region", "mwload"): "load",
    ("generator", "pmaxmw"): "capacity",
    ("generator", "pminmw"): "minimum",
    ("generator", "naturalinflow"): "inflow",
    ("reserve", "requirement"): "reserve",
}


class _Files:
    """The series files, each read once. All must cover the same whole days, in periods of one length."""

    def __init__(self) -> None:
        self._read: dict[Path, File] = {}
        self.days: Array = np.zeros(0, "datetime64[D]")
        self.per_day, self._first = 0, ""

    def series(self, path: Path, name: str, may_be_negative: bool) -> Floats:
        """MW by period, from a column with a row per period, or from a file with a row per day."""
        is_new = path not in self._read
        file = self._read[path] = File(path, "Year") if is_new else self._read[path]
        names = [name] if "Period" in file else [each for each in file.sheet.headers if each.isdigit()]
        if not len(file) or not names:
            raise InputError(f"{path}: it needs a column Period and a row for each, or a row for each day.")
        if is_new:
            self._check_times(file, names)
        values = file.numbers(names)
        for column in () if may_be_negative else names:
            file.refuse(values[column] < 0, column, "is negative.")
        return np.column_stack(list(values.values())).ravel()

    def _check_times(self, file: File, names: list[str]) -> None:
        dates, rows = _dates(file), np.arange(len(file))
        if "Period" in file:
            period = file.numbers(["Period"])["Period"]
            per_day = each_day = int(np.count_nonzero(dates == dates[0]))
            file.refuse(period != rows % per_day + 1, "Period", f"is out of turn: days count 1 to {per_day}.")
        else:
            per_day, each_day = len(names), 1
            if list(map(int, names)) != list(range(1, per_day + 1)):
                raise file.sheet.error(None, f"its periods must be the columns 1 to {per_day}, in order.")
        file.refuse(dates != dates[0] + rows // each_day, "Day", "is out of turn. Give every day, in order.")
        if len(file) % each_day:
            raise file.sheet.error(len(file) - 1, f"the last day ends before its period {per_day}.")
        if 86400 % per_day or per_day % 24:
            raise file.sheet.error(None, f"its first day has {per_day} periods. Give 24, or a multiple.")
        days = dates[::each_day]
        if not self._first:
            self.days, self.per_day, self._first = days, per_day, file.sheet.source
        if per_day != self.per_day or not np.array_equal(days, self.days):
            raise file.sheet.error(
                None,
                f"it has {per_day} periods a day from {days[0]} to {days[-1]}, but {self._first} has "
                f"{self.per_day} from {self.days[0]} to {self.days[-1]}. All must cover the same times.",
            )


def _dates(file: File) -> Array:
    parts = file.numbers(DATE)
    for (name, values), most in zip(parts.items(), (9999, 12, 31)):
        file.refuse((values < 1) | (values > most) | (values % 1 != 0), name, f"must be from 1 to {most}.")
    year, month, day = (values.astype(np.int64) for values in parts.values())
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + day - 1
    file.refuse(dates.astype(months.dtype) != months, "Day", "is past the end of its month.")
    return dates


def read_series(where: Path) -> Profile:
    """`where` is what `find_series` gives. The files hold MW, so their Scaling Factor is not applied.

    An area's load is shared among its buses as in bus.csv. The inflow of a solar thermal plant is its
    capacity. The reserve is the sum of the Spin_Up requirements.
    """
    tables, simulation = where.parent, where.name
    units, buses = Generators(tables), File(in_any_case(tables, "bus.csv"), "Bus ID")
    numbers, peak = buses.numbers(["Bus ID", "MW Load"]).values()
    area = np.array([plain(name) for name in buses.texts("Area")])
    files = _Files()
    found = _follow_pointers(tables, simulation, files, units, sorted(set(area[peak != 0].tolist())))
    count = len(files.days) * files.per_day
    loaded = np.flatnonzero(peak)
    bus_load = np.tile(peak[loaded], (count, 1))
    for name, total in found["load"].items():
        bus_load[:, area[loaded] == name] *= total[:, None] / peak[area == name].sum()
    varying = found["inflow"] | found["capacity"]
    rows = [row for row, name in enumerate(units.names) if name in varying or name in found["minimum"]]
    capacity, minimum = (np.tile(limit[rows], (count, 1)) for limit in (units.pmax, units.pmin))
    for column, row in enumerate(rows):
        name = units.names[row]
        capacity[:, column] = varying.get(name, capacity[:, column])
        if name in found["inflow"]:
            capacity[:, column] = np.minimum(capacity[:, column], units.pmax[row])
        minimum[:, column] = np.minimum(found["minimum"].get(name, units.pmin[row]), capacity[:, column])
    day, period = np.divmod(np.arange(count), files.per_day)
    return Profile(
        name=name_of(tables) + (f"/{simulation}" if simulation == "REAL_TIME" else ""),
        period_hours=24 / files.per_day,
        day=day,
        hour=period * 24 / files.per_day,
        load=None,
        buses=numbers[loaded].astype(np.int64),
        bus_load=bus_load,
        units=np.array(rows, np.int64) + 1,
        capacity=capacity,
        time=files.days[day] + (period * (86400 // files.per_day)).astype("timedelta64[s]"),
        minimum=minimum if found["minimum"] else None,
        reserve=np.sum(list(found["reserve"].values()), axis=0) if found["reserve"] else None,
    )


def _follow_pointers(
    tables: Path, simulation: str, files: _Files, units: Generators, areas: list[str]
) -> dict[str, dict[str, Floats]]:
    """The series by kind, and then by the plain name of their area, unit or reserve."""
    pointers = File(in_any_case(tables, "timeseries_pointers.csv"), "Data File")
    found: dict[str, dict[str, Floats]] = {kind: {} for kind in KINDS.values()}
    columns = map(pointers.texts, ("Simulation", "Category", "Parameter", "Object", "Data File"))
    for row, (run, category, parameter, name, path) in enumerate(zip(*columns)):
        kind = KINDS.get((plain(category), plain(parameter)))
        if plain(run) not in ("dayahead", "realtime"):
            raise pointers.sheet.error(row, f"the Simulation {brief(run)} must be DAY_AHEAD or REAL_TIME.")
        if plain(run) != plain(simulation) or (kind == "reserve" and not plain(name).startswith("spinup")):
            continue
        if kind is None:
            raise pointers.sheet.error(
                row,
                f"a series of {brief(parameter)} for a {brief(category)} is not modelled. Remove the row.",
            )
        if kind == "inflow" and plain(name) not in units.names:
            name = _unit_of_reservoir(tables).get(plain(name), name)
        known = areas if kind == "load" else units.names
        if kind != "reserve" and plain(name) not in known:
            what = "area with load in bus.csv" if kind == "load" else "unit in gen.csv"
            options = areas if kind == "load" else units.file.texts("GEN UID")
            raise pointers.sheet.error(row, f"{brief(name)} is no {what}. {suggest(name, options)}")
        if plain(name) in found[kind]:
            raise pointers.sheet.error(row, f"{brief(name)} has a series of {parameter} already. Keep one.")
        found[kind][plain(name)] = files.series(in_any_case(tables, path), name, kind == "load")
    if not files.per_day:
        raise pointers.sheet.error(None, f"it names no {simulation} series.")
    return found


def _unit_of_reservoir(tables: Path) -> dict[str, str]:
    file = File(in_any_case(tables, "storage.csv"), "GEN UID")
    return dict(zip(map(plain, file.texts("Storage")), file.texts("GEN UID")))
