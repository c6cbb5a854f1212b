import json
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em


def test_the_json_can_be_played(elecmarket):
    result = json.loads(elecmarket("equilibrium", "ieee9-congested", "--json").out)
    assert result["status"] == "equilibrium" and result["nash_conv"] < 1e-5
    np.testing.assert_allclose(list(result["bids"].values()), [0.058, 0.105, 0.206], atol=6e-4)
    env = em.parallel_env("ieee9-congested", actions="continuous")
    env.reset()
    env.step({name: np.array(action) for name, action in result["actions"].items()})
    np.testing.assert_allclose(env.outcome().clearing.lmp, result["lmp"])
    assert json.loads(Path("runs/ieee9-congested-equilibrium/summary.json").read_text()) == result


def test_tables_and_report(elecmarket):
    shown = elecmarket("equilibrium", "ieee9", "--all", "--set", "description=<b>x", "--out", "here").out
    assert "a Nash point" in shown and "6.00%" in shown and "grid of actions: 1." in shown
    page = Path("here/report.html").read_text()
    assert "Profit against own bid" in page and "&lt;b&gt;x" in page and "data:image" in page


def test_a_cycle_is_reported_as_such(elecmarket):
    shown = elecmarket("equilibrium", "pjm5-congested", "--set", "price_sensitive_share=0.25").out
    assert "no Nash point found, as best responses cycle" in shown and "best response\n" in shown


def test_bids_of_several_numbers(elecmarket):
    settings = ["--set", "owners=[[1, 2], [5]]", "--set", "per_unit_bids=true", "--set", "load_sd=0.02"]
    assert elecmarket("equilibrium", *settings, "--budget", 20_000, "--out", "here").status == 0
    assert list(map(len, json.loads(Path("here/summary.json").read_text())["actions"].values())) == [2, 1]


def test_it_never_shares_a_folder(elecmarket):
    em.train(rounds=0, seeds=1).save("trained")
    assert elecmarket("equilibrium", "ieee9", "--out", "found").status == 0
    before = {file: file.read_bytes() for file in Path().glob("*/*.*")}
    assert elecmarket("equilibrium", "--out", "trained").status == 1
    assert elecmarket("equilibrium", "ieee9", "--discrete", "--out", "found").status == 1
    assert elecmarket("train", "ieee9", "--out", "found").status == 1
    assert len(before) == 9 and all(file.read_bytes() == data for file, data in before.items())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--all"], "28,629,151 profiles"),
        (["--tolerance", "nan"], "tolerance must be"),
        (["--budget", 1], "at least 80"),
        (["--discrete", "--set", "actions=continuous"], "rule out"),
    ],
)
def test_bad_input_writes_nothing(elecmarket, arguments, message):
    result = elecmarket("equilibrium", *arguments)
    assert result.status == 1 and message in result.err and not list(Path().iterdir())
