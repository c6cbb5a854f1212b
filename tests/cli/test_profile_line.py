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


def test_a_load_too_large_for_the_grid_gets_a_scale_that_fits(elecmarket):
    Path("day.csv").write_text("load\n39000\n41000")
    advice = elecmarket("clear", "pjm5", "--profile", "day.csv").err
    assert "The mean load is 40,000 MW and the units have 1,530 MW" in advice
    scaled = elecmarket("clear", "pjm5", "--profile", "day.csv", "--json", "--set", advice.split()[-1])
    assert "is shed" not in scaled.err
    assert sum(map(sum, json.loads(scaled.out)["dispatch"])) / 2 == pytest.approx(516.81, rel=0.01)
