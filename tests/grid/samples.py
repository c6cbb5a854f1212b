"""A three-bus case in both file formats, and helpers for loading changed copies of it."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from elecmarket_env import Case, InputError, load_case

M_FILE = """\
function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 50.5 0 0 0 1 1 0 230 1 1.1 0.9;
    3 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 30 -30 1 100 1 200 0;
    2 0 0 30 -30 1 100 1 80 10;
];
mpc.branch = [
    1 2 0.01 0.1 0 60 0 0 0 0 1 -360 360;
    2 3 0.01 0.2 0 0 0 0 0 0 1 -360 360;
    1 3 0.01 0.3 0 90 0 0 0 0 1 -360 360;
];
mpc.gencost = [
    2 0 0 3 0.01 10 5;
    2 0 0 3 0 30 0;
];
"""
NEXT_LINE = M_FILE.count("\n") + 1

TOML_FILE = """\
format = 1
[case]
buses = [
    { number = 1, reference = true },
    { number = 2, load = 50.5 },  # a { or ] in a comment
    { number = 3, load = 100 },
]
branches = [
    { from_bus = 1, to_bus = 2, reactance = 0.1, limit = 60 },
    { from_bus = 2, to_bus = 3, reactance = 0.2 },
    { from_bus = 1, to_bus = 3, reactance = 0.3, limit = 90 },
]
[[case.units]]
bus = 1
pmax = 200
intercept = 10
slope = 0.02
fixed_cost = 5
[[case.units]]
bus = 2
pmin = 10
pmax = 80
intercept = 30
"""

AC_COLUMNS = ("vmin", "vmax", "qmin", "qmax", "resistance")


class Reader:
    """Loads text or bytes through a file."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __call__(self, content: str | bytes) -> Case:
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_case(self.path)

    def refuses(self, content: str | bytes, line: int | None, cause: str) -> None:
        """Assert a refusal that begins with the file and the line, and states `cause`."""
        with pytest.raises(InputError) as refusal:
            self(content)
        place, _, rest = str(refusal.value).partition(": ")
        assert place == (f"{self.path}, line {line}" if line else str(self.path)), str(refusal.value)
        assert cause in rest


def changed(text: str, old: str, new: str) -> str:
    assert old in text
    return text.replace(old, new, 1)


def assert_same(case: Case, other: Case, skip: tuple[str, ...] = ()) -> None:
    assert case.base_mva == other.base_mva
    for table in ("buses", "branches", "units", "dc_lines"):
        ours, theirs = getattr(case, table), getattr(other, table)
        for column in (field.name for field in fields(ours) if field.name not in skip):
            np.testing.assert_array_equal(getattr(ours, column), getattr(theirs, column), f"{table}.{column}")
