import json
from pathlib import Path

import pytest


def test_sadrs_table_2_from_the_command_line(elecmarket):
    result = json.loads(elecmarket("analyze", "pjm5", "--bids", "0,0,0,0,1.07", "--json").out)
    assert result["lmp"] == pytest.approx([24.9953] * 5, abs=1e-4)
    assert result["lmp_share"] == pytest.approx([x / 24.9953 for x in (1.54, 1.4, 0, 0, 20.7)], abs=1e-5)
    assert result == json.loads(Path("runs/pjm5-analysis/summary.json").read_text())
    assert Path("runs/pjm5-analysis/report.html").read_text().count("data:image/svg") == 2


@pytest.mark.parametrize(
    ("scenario", "text"), [("rts24", "0.991"), ("ieee9", "marginal buyers"), ("ieee118", "40 of 118 buses")]
)
def test_tables(elecmarket, scenario, text):
    result = elecmarket("analyze", scenario)
    assert result.status == 0 and text in result.out


@pytest.mark.parametrize(
    ("bids", "message"),
    [("1,2", "there are 5 agents"), ("a,b", "between commas"), ("0,0,0,0,NaN", "genco_4 is nan")],
)
def test_bad_bids(elecmarket, bids, message):
    result = elecmarket("analyze", "--bids", bids)
    assert result.status == 1 and message in result.err and not Path("runs").exists()


def test_a_profile_is_said_to_be_analysed_at_its_mean(elecmarket):
    assert "training days' mean load" in " ".join(elecmarket("analyze", "rts24-year").out.split())
