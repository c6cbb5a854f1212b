"""MATPOWER case files, read without MATLAB. Each statement is applied or refused, never skipped."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..._core.errors import InputError
from ..._core.text import printable, read_text
from ..case import Case
from ..table import Locator
from ..tables import FIELDS, case_from_tables
from .binary import case_fields, read_variables
from .evaluate import Workspace
from .syntax import NOT_A_CASE, SourceError, parse

_READ = {"version", *FIELDS}
_HARMLESS = {"areas", "f", "et", "success"}  # an obsolete table, and the results of a solved case


def read_matpower(path: Path) -> Case:
    try:
        struct, statements = parse(read_text(path, any_code_page=True))
        workspace = Workspace(struct)
        with np.errstate(all="ignore"):
            workspace.run(statements)
    except SourceError as error:
        raise InputError(f"{path}, line {error.line}: {error.cause}") from None

    def locate(field: str, row: int | None) -> str:
        place = workspace.place_of(field, row)
        return f"{path}, {place}" if place else str(path)

    fields = workspace.fields()
    if not fields:
        raise InputError(
            f"{path}: {NOT_A_CASE}: it sets none of {struct}.bus, {struct}.gen and {struct}.branch."
        )
    return _case(path, fields, locate)


def read_mat(path: Path) -> Case:
    return _case(path, case_fields(read_variables(path), path), lambda field, row: str(path))


def _case(path: Path, fields: Mapping[str, object], locate: Locator) -> Case:
    case = case_from_tables(path.stem, fields, locate)
    for field, value in fields.items():
        if field not in _READ | _HARMLESS and isinstance(value, np.ndarray) and value.size:
            message = (
                f"{locate(field, None)}: {field!r} is not part of the MATPOWER format and has no effect."
            )
            warnings.warn(printable(message), stacklevel=5)
    return case
