"""Every command that uses a profile says what it understood, and keeps that out of its JSON."""

import json
from pathlib import Path

import pytest

LINE = (
    "Profile 'day': 2 periods of 0.25 h, starting 2023-01-16 00:00 to 2023-01-16 00:15 (UTC), "
    "read as MWh, mean load 820.0 MW\n"
)
STUDY = """format = 1
task = "analyze"
scenario = "pjm5"
settings = { profile = "day.csv" }
sweep = { load_scale = [1, 0.9] }
"""


@pytest.mark.parametrize(
    "command",
    [
        "clear --profile day.csv",
        "train --profile day.csv --rounds 2 --seeds 1 --evaluation-rounds 2",
        "analyze --set profile=day.csv",
        "equilibrium --set profile=day.csv --max-sweeps 1",
        "run study.toml --workers 1",
    ],
)
def test_the_line_is_printed_once(elecmarket, command):
    Path("day.csv").write_text("TimeUTC,load (MWh)\n2023-01-16 00:00,200\n2023-01-16 00:15,210")
    Path("study.toml").write_text(STUDY)
    as_json = elecmarket(*command.split(), "--json")
    assert json.loads(as_json.out) and as_json.err.count(LINE) == 1
    if command.startswith(("clear", "run")):
        assert elecmarket(*command.split()).out.startswith(LINE)
