"""MATPOWER case files, read without MATLAB. Each statement is applied or refused, never skipped."""

import warnings
from pathlib import Path

import numpy as np

from ..._core.errors import InputError
from ..._core.text import read_text
from ..case import Case
from ..tables import case_from_tables
from .evaluate import Workspace
from .syntax import SourceError, parse

_KNOWN_NUMBERS = {
    "version",
    "baseMVA",
    "bus",
    "gen",
    "branch",
    "gencost",
    "dcline",
    "areas",
    "f",
    "et",
    "success",
}


def read_matpower(path: Path) -> Case:
    try:
        struct, statements = parse(read_text(path))
        workspace = Workspace(struct)
        with np.errstate(all="ignore"):
            workspace.run(statements)
    except SourceError as error:
        raise InputError(f"{path}, line {error.line}: {error.cause}") from None

    def locate(field: str, row: int | None) -> str:
        line = workspace.line_of(field, row)
        return str(path) if line is None else f"{path}, line {line}"

    fields = workspace.fields()
    case = case_from_tables(path.stem, fields, locate)
    for field, value in fields.items():
        if field not in _KNOWN_NUMBERS and isinstance(value, np.ndarray) and value.size:
            message = (
                f"{locate(field, None)}: {field!r} is not part of the MATPOWER format and has no effect."
            )
            warnings.warn(message, stacklevel=4)
    return case
