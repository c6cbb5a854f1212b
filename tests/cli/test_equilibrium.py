import csv
import errno
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.reports.equilibrium import _curve_sizes
from elecmarket_env.reports.equilibrium_verdict import equilibrium_verdict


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
    assert "no pure Nash point found, as best responses cycle" in shown and "best response\n" in shown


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


@pytest.fixture
def duopoly(elecmarket):
    """Fabra's two units of 60 MW at 10 $/MWh, with 90 MW of load and a cap of 100."""
    unit = "{bus = 1, pmax = 60, intercept = 10}"
    case = f"[case]\nbuses = [{{number = 1, load = 90}}]\nunits = [{unit}, {unit}]\n"
    Path("two.toml").write_text(f"format = 1\nprice_cap = 100\n{case}")

    def run(*settings, flags=()):
        pairs = [word for each in settings for word in ("--set", each)]
        result = elecmarket("equilibrium", "two.toml", *pairs, *flags, "--out", "here")
        return " ".join(result.out.split()), json.loads(Path("here/summary.json").read_text())

    return run


def test_a_point_that_the_range_makes_is_not_just_a_nash_point(duopoly):
    shown, summary = duopoly()
    assert "a Nash point only within the range of bids" in shown and "Raise max_markup" in shown
    assert summary["edge_bids"][0]["gain"] == pytest.approx(1800) and "mixed" not in summary
    assert "Raise max_markup" in Path("here/report.html").read_text()


def test_it_goes_on_to_random_bids_and_shows_an_undercut(duopoly):
    shown, summary = duopoly("pricing=pay_as_bid", "max_markup=9", "num_actions=91")
    assert "Found a mixed equilibrium" in shown and "just under 900.00%" in shown and "Raise" not in shown
    mixed, (low, high) = summary["mixed"], summary["correlated"]["price_range"]
    assert summary["status"] != "equilibrium" and summary["nash_conv"] > 1000  # of the fixed bids
    assert list(mixed["profit"].values()) == pytest.approx([2725.23] * 2, abs=0.005)
    mean = sum(each["probability"] * (10 + 10 * each["bid"]) for each in mixed["strategies"]["genco_0"])
    assert mean == pytest.approx(72.96, abs=0.005) and low < mixed["mean_price"] < high
    page = Path("here/report.html").read_text()
    assert "Distribution of bids" in page and "Distribution of prices" in page


def test_random_bids_of_several_entries_under_random_load(duopoly):
    settings = "num_actions=4", "max_withholding=0.2", "withholding_levels=2", "load_sd=0.03"
    _, summary = duopoly("pricing=pay_as_bid", *settings, flags=["--discrete", "--mixed"])
    played = summary["mixed"]["strategies"]["genco_1"]
    assert sum(each["probability"] for each in played) == pytest.approx(1) and len(played[0]["action"]) == 2


@pytest.mark.parametrize(
    ("flags", "said"), [(["--no-mixed"], "Add --mixed"), (["--budget", 200], "needs a budget of 1,240")]
)
def test_without_random_bids_it_says_why(duopoly, flags, said):
    shown, summary = duopoly("pricing=pay_as_bid", flags=flags)
    assert said in shown and "mixed" not in summary and summary["verdict"].startswith("No equilibrium")


def test_a_study_names_edges_and_adds_random_bids(duopoly, elecmarket):
    study = 'format = 1\ntask = "equilibrium"\nscenario = "two.toml"\noptions = {mixed = true}\n'
    factors = '[settings]\npricing = "pay_as_bid"\nnum_actions = 91\n[sweep]\nmax_markup = [3, 9]\n'
    Path("study.toml").write_text(study + factors)
    shown = " ".join(elecmarket("run", "study.toml", "--out", "here").out.split())
    narrow, wide = csv.DictReader(Path("here/results.csv").read_text().splitlines())
    assert "raise max_markup" in shown and (narrow["bid_at_edge"], wide["bid_at_edge"]) == ("max_markup", "")
    assert float(wide["mixed_price"]) == pytest.approx(10 + 2 * 2725.23 / 90, abs=0.001)


def test_profit_curves_of_a_day_rest_on_many_draws():
    """On one draw, a curve can peak far from an equilibrium's bid."""
    game = em.Game(
        "pjm5-two-settlement",
        hourly_load=[1.8] * 24,
        periods=[[*range(1, 25)], [], [], []],
        commitment="fixed",
    )
    for actions in ("discrete", "continuous"):
        points, draws = _curve_sizes(em.Game(game, actions=actions), list(range(8)))
        assert points >= 11 and draws >= 16


def test_the_verdict_claims_no_gain_that_the_table_lacks():
    summary = {"status": "cycle", "edge_bids": [], "at_cost_mean_price": 10.0}
    assert "would still change" in equilibrium_verdict(summary | {"nash_conv": 5.0})
    assert "found no gain" in equilibrium_verdict(summary | {"nash_conv": 0.0})


@pytest.mark.parametrize("command", ["equilibrium", "analyze"])
def test_a_closed_pipe_loses_no_result(elecmarket, monkeypatch, command):
    def closed(*_):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr(f"elecmarket_env.cli.{command}.print_tables", closed)
    monkeypatch.setattr(sys, "stdout", sys.stdout)  # the command line replaces both on a closed pipe
    monkeypatch.setattr(sys, "stderr", sys.stderr)
    elecmarket(command, "pjm5", "--out", "kept")
    assert Path("kept/report.html").exists()
