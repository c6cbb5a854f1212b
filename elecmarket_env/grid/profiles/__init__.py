"""Profiles: load and available capacity through time, from files, tables and arrays."""

import csv
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrays import as_floats
from ..._core.documents import validate
from ..._core.errors import InputError
from ..._core.text import read_text
from .options import ProfileOptions
from .profile import Profile

__all__ = ["Profile", "ProfileOptions", "load_profile"]


def load_profile(source: Any, **options: Any) -> Profile:
    """Read a CSV file, a DataFrame, a dict of columns, or an array of total load or of load per bus."""
    settings = validate(ProfileOptions, options, lambda key: "load_profile")
    if isinstance(source, Profile):
        return source
    name, by_row = "profile", None
    if isinstance(source, str | os.PathLike):
        name = Path(source).stem
        header, *rows = csv.reader(read_text(Path(source)).splitlines())
        source = dict(zip(header, zip(*rows)))
    elif not hasattr(source, "items"):
        array = as_floats(source, name)
        source, by_row = ({"load": array}, None) if array.ndim == 1 else ({}, array)
    columns = {settings.columns.get(key, key).lower(): cells for key, cells in source.items()}
    time = np.array(columns.pop("time"), "datetime64[s]") if "time" in columns else None
    columns.pop("ignore", None)
    found: dict[str, dict[int, Any]] = {"load": {}, "bus": {}, "unit": {}}
    for key, cells in columns.items():
        if not (match := re.fullmatch(r"(load)|(bus|unit)[ _]?(\d+)", key)):
            raise InputError(f"{name}: the column {key!r} is not time, load, bus N or unit N.")
        found[match[1] or match[2]][int(match[3] or 0)] = np.array(cells, float)
    count = len(next(iter(columns.values())) if by_row is None else by_row)
    step = round(3600 * (settings.period_hours or 1))
    seconds = np.arange(count) * step if time is None else time.astype(np.int64)
    return Profile(
        name=name,
        period_hours=float(seconds[1] - seconds[0] if count > 1 else step) / 3600,
        day=seconds // 86400 - seconds[0] // 86400,
        hour=seconds % 86400 / 3600,
        load=found["load"].get(0),
        buses=np.array(list(found["bus"])) if by_row is None else None,
        bus_load=np.reshape(list(found["bus"].values()), (-1, count)).T if by_row is None else by_row,
        units=np.array(list(found["unit"])),
        capacity=np.reshape(list(found["unit"].values()), (-1, count)).T,
        time=time,
    )
