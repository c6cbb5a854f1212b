"""The study of zonal against nodal pricing, and the commands on a zonal market."""

import json
from pathlib import Path

import pytest

import elecmarket_env as em
from elecmarket_env.studies.runner import StudyRun

STUDY = """
format = 1
task = "redispatch"
scenario = "inc-dec"
seeds = 2
evaluation_rounds = 50
agents = [{name = "regret_matching", rounds = 200}, {name = "random", rounds = 0}]
sweep.design = {nodal = {market = "spot"}, cost = {redispatch = "cost"}, lmp = {}}
"""


def run(folder, text):
    (folder / "study.toml").write_text(text)
    return em.run_study(folder / "study.toml", out=folder / "out", workers=1)


def test_learners_find_the_game_only_where_redispatch_pays_the_lmp(tmp_path):
    result = run(tmp_path, STUDY)
    found = [row for row in result.tables["participants"] if row["finds_inc_dec"]]
    assert [(row["agent"], row["design"], row["participant"]) for row in found] == [
        ("regret_matching", "lmp", "genco_2")
    ] * 2
    assert [row["inc_dec_volume"] for row in found] == pytest.approx([30, 30], abs=1)
    assert "in 1 of the 6 cases: regret_matching, design = lmp (2 of 2 seeds)" in result.verdict
    at_cost = {row["design"]: row["at_cost_load_payment"] for row in result.results}
    moves = {"cost": 10 * 30 + 30 * 34 - 40 * 12, "lmp": 40 * (34 - 12)}
    assert at_cost == pytest.approx({"nodal": 160 * 34} | {key: 160 * 30 + moves[key] for key in moves})
    assert "Who plays the inc-dec game" in (result.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('format = 1\ntask = "redispatch"', "needs a zonal market"),
        (STUDY + "options = {nash_conv = false}", "needs nash_conv"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(em.InputError, match=message):
        run(tmp_path, text)


def test_the_bundled_study_is_planned():
    assert len(StudyRun(Path(__file__).parents[2] / "configs" / "zonal.toml").jobs) == 9


def test_a_study_of_equilibria_takes_a_zonal_market(tmp_path):
    text = 'format = 1\ntask = "equilibrium"\nscenario = "inc-dec"\noptions = {continuous = false}\n'
    result = run(tmp_path, text + 'sweep = {redispatch = ["cost", "lmp"]}')
    assert result.results["status"] == ["equilibrium"] * 2
    assert result.results["redispatch_volume"] == pytest.approx([40, 70])
    assert json.loads((result.folder / "summary.json").read_text())["verdict"].startswith("An equilibrium")
