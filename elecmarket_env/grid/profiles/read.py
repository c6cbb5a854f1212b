"""Any source to a Profile: the steps, in order."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.documents import validate
from ..._core.errors import InputError, brief, suggest
from .delimited import read_sheet
from .headers import VALUE_KINDS, Naming, Role, Unit, units_in
from .numbers import plain_numbers, read_values
from .options import ProfileOptions
from .profile import Profile
from .sheet import Sheet, is_pandas, sheet_of_array, sheet_of_dict, sheet_of_pandas
from .stamps import DAY
from .timeline import Timeline
from .times import read_times, stated_step

ProfileSource = str | os.PathLike[str] | Mapping[Any, Any] | ArrayLike | Profile

_MEGAWATT = Unit(1.0, is_energy=False)


def load_profile(source: ProfileSource, **options: Any) -> Profile:
    """Read load and available capacity through time.

    Args:
        source: a CSV or TSV file, a DataFrame or a dict, with columns such as `time`, `load`, `bus 2` and
            `unit 1`; an array of total load (periods,) or of load by bus row (periods, buses); or a Profile.
        **options: `period_hours`, `columns`, `date_order`, `decimal`, `encoding`, `timezone`, `stamps`,
            `gaps` and `duplicates`.

    Raises:
        InputError: naming the file, the line, the cause and the option that settles it, if one does.
    """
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
    return _profile(name, sheet, _roles(sheet, naming), settings, by_row)


def _roles(sheet: Sheet, naming: Naming) -> dict[int, Role]:
    """What each column that is not ignored holds."""
    if not sheet.columns or not len(sheet):
        raise sheet.error(None, "it has no rows of data. Give at least one period.")
    used = {naming.key(header) for header in sheet.headers}
    for key in naming.columns.keys() - used:
        hint = suggest(key, (brief(header)[1:-1] for header in sheet.headers))
        raise sheet.error(None, f"the option columns names {brief(key)}, and there is no such column. {hint}")
    roles: dict[int, Role] = {}
    holder: dict[tuple[str, int], str] = {}
    for k, header in enumerate(sheet.headers):
        try:
            role = (_index_role(sheet) if k == 0 and not naming.key(header) else None) or naming.role(header)
        except InputError as error:
            raise sheet.error(None, str(error)) from None
        if role.kind == "unit" and role.number == 0:
            raise sheet.error(None, f"the column {brief(header)} names unit 0, but units count from 1.")
        if role.kind in VALUE_KINDS and role[:2] in holder:
            raise sheet.error(
                None,
                f"the columns {brief(holder[role[:2]])} and {brief(header)} hold the same {role.kind}. "
                "Remove one, or rename it with the option columns.",
            )
        holder[role[:2]] = header
        if role.kind != "ignore":
            roles[k] = role
    if not any(role.kind in VALUE_KINDS for role in roles.values()):
        raise sheet.error(None, 'it has no column of values. Name one "load", "bus N" or "unit N".')
    return roles


def _index_role(sheet: Sheet) -> Role | None:
    """pandas and R write their row labels, be they row numbers or times, under an empty header."""
    if sheet.headers[0] not in ("column 1", "Unnamed: 0") or len(sheet.headers) == 1:
        return None
    numbers = plain_numbers(sheet, 0)
    if numbers is None:
        return Role("time") if re.search(r"\d[-/:]\d", str(sheet.columns[0][0])) else None
    return Role("ignore") if (numbers - np.arange(len(numbers)) == (numbers[0] == 1)).all() else None


def _check_title(sheet: Sheet, roles: dict[int, Role], period_hours: float) -> None:
    """A unit above the header may or may not be the columns' own."""
    bare = [sheet.headers[k] for k, role in roles.items() if role.unit is None]
    for word, unit in units_in(sheet.title).items():
        if bare and unit.factor(period_hours) != 1:
            name = next(role.name for role in roles.values() if role.unit is None)
            raise sheet.error(
                None,
                f"the text above the header mentions {word}, and the column {brief(bare[0])} states no unit. "
                f'State it with the option columns, as in {{{brief(bare[0])}: "{name} ({word})"}}.',
            )


def _profile(
    name: str, sheet: Sheet, roles: dict[int, Role], options: ProfileOptions, by_row: bool
) -> Profile:
    valued = {k: role for k, role in roles.items() if role.kind in VALUE_KINDS}
    units = {k: role.unit or _MEGAWATT for k, role in valued.items()}
    times = read_times(sheet, {k: role for k, role in roles.items() if k not in valued}, options)
    values = read_values(sheet, {k: unit.megawatts for k, unit in units.items()}, options.decimal)
    for column, (k, role) in zip(values.T, valued.items()):
        if role.kind == "unit":
            sheet.refuse(column < 0, k, "is negative. A unit's available capacity is at least 0.")
    timeline = Timeline(sheet, times, values, list(valued), options)
    period_hours = timeline.step / 3600
    _check_title(sheet, valued, period_hours)
    megawatts = timeline.values * [unit.factor(period_hours) for unit in units.values()]
    kinds, numbers = (np.array(field) for field in zip(*(role[:2] for role in valued.values())))
    load, buses, sellers = (np.flatnonzero(kinds == kind) for kind in VALUE_KINDS)
    buses, sellers = (places[np.argsort(numbers[places])] for places in (buses, sellers))
    latest_day = np.maximum.accumulate(timeline.local // DAY)
    return Profile(
        name=name,
        period_hours=period_hours,
        day=np.cumsum(np.diff(latest_day, prepend=latest_day[0]) > 0),
        hour=timeline.local % DAY / 3600,
        load=megawatts[:, load[0]] if len(load) else None,
        buses=None if by_row else numbers[buses],
        bus_load=megawatts[:, buses],
        units=numbers[sellers],
        capacity=megawatts[:, sellers],
        time=timeline.local.astype("datetime64[s]") if times.is_dated else None,
    )
