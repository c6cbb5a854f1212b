import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from elecmarket_env.grid.sources import BUNDLED, bundled_names


def test_train_prints_and_writes(elecmarket):
    result = elecmarket("train", "pjm5", "--rounds", 200)
    summary = json.loads(Path("runs/pjm5-q_learning/summary.json").read_text())
    assert result.status == 0 and "200/200" in result.err
    assert f"{summary['agents']['genco_4']['profit']:,.0f}" in result.out and "15.32" in result.out
    assert Path("runs/pjm5-q_learning/report.html").stat().st_size > 10_000
    other = json.loads(elecmarket("train", "--rounds", 10, "--seed", 4, "--seeds", 1, "--json").out)
    assert other["seeds"] == [4] and other == json.loads(
        Path("runs/pjm5-q_learning-2/summary.json").read_text()
    )


def test_train_on_a_case_file(elecmarket):
    shutil.copy(BUNDLED / "pglib_opf_case118_ieee.m", ".")
    summary = json.loads(elecmarket("train", "pglib_opf_case118_ieee.m", "--rounds", 100, "--json").out)
    assert len(summary["agents"]) == 19 and len(summary["lmp"]) == 118
    assert summary["mean_lmp"] > summary["at_cost_mean_lmp"]


def test_clear(elecmarket):
    result = json.loads(elecmarket("clear", "pjm5", "--set", "line_limits={1=200}", "--json").out)
    assert (
        result["bus"] == [1, 2, 3, 4, 5] and result["status"] == 0 and result["flow"][0] == pytest.approx(200)
    )
    assert sum(result["dispatch"]) == pytest.approx(516.81)
    np.testing.assert_allclose(np.add(result["energy"], result["congestion"]), result["lmp"])
    table = elecmarket("clear", "pjm5-congested").out
    assert f"{result['lmp'][1]:.2f}" in table and "branch 1 (1-2)" in table


def test_scenarios(elecmarket):
    assert [entry["name"] for entry in json.loads(elecmarket("scenarios", "--json").out)] == bundled_names()
    assert "pjm5-congested" in elecmarket("scenarios").out


def test_a_files_name_stays_text(elecmarket):
    name = "[bold]x\x1b[31m.toml"
    shutil.copy(BUNDLED / "pjm5.toml", name)
    assert "[bold]x\\x1b[31m at cost" in elecmarket("clear", name).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "pjm6"], "Did you mean 'pjm5'?"),
        (["train", "--agent", "qlearn"], "Did you mean 'q_learning'?"),
        (["train", "--agent", "nowhere:Mine"], "'nowhere' cannot be imported"),
        (["train", "--option", "epsilon=2"], "epsilon should be less than or equal to 1"),
        (["train", "--out", "broken.m"], "this is a file"),
        (["train", "--out", "broken.m/run"], "cannot be written"),
        (["clear", "broken.m"], "broken.m, line 3"),
        (["clear", "--set", "load_scale"], "--set takes KEY=VALUE"),
        (["clear", "--flow", "ad"], "flow cannot be 'ad'"),
    ],
)
def test_bad_input_gives_one_message(elecmarket, arguments, message):
    Path("broken.m").write_text("function mpc = broken\nmpc.version = '2';\nmpc.bus = rand(3);\n")
    result = elecmarket(*arguments)
    assert result.status == 1 and not result.out
    assert message in result.err and result.err.count("\n") == 1


@pytest.mark.parametrize("printer", ["print_tables", "print_json"])
def test_a_closed_pipe_does_not_cost_the_run(printer, elecmarket, monkeypatch):
    def closed(*_):
        raise SystemExit(1)  # as rich does on a broken pipe

    monkeypatch.setattr(f"elecmarket_env.cli.train.{printer}", closed)
    assert elecmarket("train", "--rounds", 5, "--out", "run", *["--json"] * (printer == "print_json")).status
    assert Path("run/report.html").exists() and Path("run/agents/genco_4.npz").exists()


def test_a_narrow_terminal_splits_no_figure(elecmarket, monkeypatch):
    def rows(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        lines = elecmarket("train", "--rounds", 20).out.splitlines()
        return [line.split() for line in lines if line.startswith("genco_")]

    assert rows(30) == rows(200) != []


def test_clear_says_what_it_leaves_out(elecmarket):
    assert "without price_cap = 12" in elecmarket("clear", "--set", "price_cap=12").out
    assert "without" not in elecmarket("clear").out


def test_a_load_scale_with_nothing_to_scale_is_refused(elecmarket):
    assert (
        "load_scale: the grid has no fixed load" in elecmarket("clear", "ieee9", "--set", "load_scale=2").err
    )
