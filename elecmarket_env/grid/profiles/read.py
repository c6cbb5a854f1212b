"""Any source to a Profile: the steps, in order."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Floats
from ..._core.documents import validate
from ..._core.errors import InputError, brief
from .day_rows import by_period
from .delimited import read_sheet
from .headers import VALUE_KINDS, Naming, Role
from .measures import check_title, with_units
from .numbers import read_values
from .options import ProfileOptions
from .profile import Profile
from .roles import read_roles, unknown_column, without_footer
from .sheet import Sheet, is_pandas, sheet_of_array, sheet_of_dict, sheet_of_pandas
from .time_axis import read_times
from .timeline import Timeline
from .times import stated_step
from .units import MEGAWATT
from .zone_rows import Series, can_be_summed, choose_rows, label_columns, several_rows, split_rows
from .zones import DAY, HOUR

ProfileSource = str | os.PathLike[str] | Mapping[Any, Any] | ArrayLike | Profile


def read_profile(source: ProfileSource, **options: Any) -> Profile:
    """A file or a table, as `load_profile` describes them."""
    settings = validate(ProfileOptions, options, lambda key: "load_profile")
    naming, name, by_row = Naming(settings.columns), "profile", False
    if isinstance(source, Profile):
        if stated_step(settings) not in (None, round(source.period_hours * 3600)):
            raise InputError(f"period_hours is {settings.period_hours:g}, but the profile is {source!r}.")
        return source
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(os.fsdecode(source)))
        if "\0" in str(path):
            raise InputError(f"Expected a file's path, got {brief(source)}.")
        sheet, name = read_sheet(path, naming, settings.encoding), path.stem
    elif is_pandas(source):
        sheet = sheet_of_pandas(source)
    elif isinstance(source, Mapping):
        sheet = sheet_of_dict(source)
    else:
        sheet, by_row = sheet_of_array(source)
        if by_row and settings.columns:
            raise InputError("The option columns renames headers, and an array has none. Pass a dict.")
    return _profile(name, sheet, naming, settings, by_row)


def _profile(name: str, sheet: Sheet, naming: Naming, options: ProfileOptions, by_row: bool) -> Profile:
    if not sheet.columns or not len(sheet):
        raise sheet.error(None, "it has no rows of data. Give at least one period.")
    sheet, naming = by_period(sheet, naming)
    sheet, labels = choose_rows(sheet, options)
    roles, unknown = read_roles(sheet, naming, options)
    sheet = without_footer(sheet, roles)
    valued = {k: role for k, role in roles.items() if role.kind in VALUE_KINDS}
    sheet, valued = with_units(sheet, valued, [k for k, role in roles.items() if role.kind == "measure"])
    units = [role.unit or MEGAWATT for role in valued.values()]
    values = read_values(sheet, {k: unit.megawatts for k, unit in zip(valued, units)}, options.decimal)
    if options.duplicates == "sum" or unknown:
        found = label_columns(sheet, roles, labels)
        if found and (options.duplicates == "refuse" or not can_be_summed(sheet, found, values)):
            raise several_rows(sheet, found, roles, values)
        labels += found if options.duplicates == "sum" else []
    if unknown := [k for k in unknown if k not in labels]:
        raise unknown_column(sheet, roles, unknown)
    series = split_rows(sheet, labels, options)
    try:
        timelines = [_timeline(sheet, each, roles | valued, values, options) for each in series]
    except InputError:
        if options.duplicates == "refuse" and (found := label_columns(sheet, roles, labels)):
            raise several_rows(sheet, found, roles, values) from None
        raise
    first = timelines[0]
    check_title(sheet, valued, first.step / HOUR)
    columns = _add_up(sheet, series, timelines, list(valued.values()))
    buses, sellers = (sorted(number for kind, number in columns if kind == each) for each in ("bus", "unit"))
    latest_day = np.maximum.accumulate(first.local // DAY)
    return Profile(
        name=name,
        period_hours=first.step / HOUR,
        day=np.cumsum(np.diff(latest_day, prepend=latest_day[0]) > 0),
        hour=first.local % DAY / HOUR,
        load=columns.get(("load", 0)),
        buses=None if by_row else np.array(buses),
        bus_load=_side_by_side([columns["bus", number] for number in buses], len(first.local)),
        units=np.array(sellers),
        capacity=_side_by_side([columns["unit", number] for number in sellers], len(first.local)),
        time=first.local.astype("datetime64[s]") if first.is_dated else None,
        timezone=first.timezone,
        source_unit=" and ".join(dict.fromkeys(unit.name for unit in units)),
    )


def _timeline(
    sheet: Sheet, series: Series, roles: dict[int, Role], values: Floats, options: ProfileOptions
) -> Timeline:
    valued = {k: role for k, role in roles.items() if role.kind in VALUE_KINDS}
    if series.target and len(valued) > 1:
        raise sheet.error(
            None,
            "the option rows says what rows hold, so there can be only one column of values. "
            'Name the others "ignore" in the option columns.',
        )
    is_part = len(series.rows) < len(sheet)
    if is_part:
        sheet, values = sheet.take(series.rows), values[series.rows]
    for column, k in zip(values.T, valued):
        if (series.target or roles[k]).kind == "unit":
            sheet.refuse(column < 0, k, "is negative. A unit's available capacity is at least 0.")
    times = read_times(sheet, roles, options)
    return Timeline(sheet, times, values, valued, options, is_part and options.duplicates == "sum")


def _add_up(
    sheet: Sheet, series: list[Series], timelines: list[Timeline], roles: list[Role]
) -> dict[tuple[str, int], Floats]:
    """MW by kind and number. Series and columns that hold the same thing are added up."""
    columns: dict[tuple[str, int], Floats] = {}
    for each, timeline in zip(series, timelines):
        if not np.array_equal(timeline.instants, timelines[0].instants):
            raise sheet.error(
                int(each.rows[0]),
                f"the rows of {brief(each.label)} are not of the same periods as those of "
                f"{brief(series[0].label)}. Add the missing rows, or choose labels with the option rows.",
            )
        for role, values in zip(roles, timeline.values.T):
            key, megawatts = (
                (each.target or role)[:2],
                values * (role.unit or MEGAWATT).factor(timeline.step / HOUR),
            )
            columns[key] = columns[key] + megawatts if key in columns else megawatts
    return columns


def _side_by_side(columns: list[Floats], periods: int) -> Floats:
    return np.column_stack(columns) if columns else np.empty((periods, 0))
