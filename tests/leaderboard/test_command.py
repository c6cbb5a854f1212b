"""The command, as a user with good and bad agents meets it."""

import json
from pathlib import Path

import pytest

from elecmarket_env.leaderboard import baselines, board
from elecmarket_env.leaderboard.suite import FULL, QUICK
from elecmarket_env.leaderboard.tables import remarks

AGENTS = """
import os
import numpy as np

class Noisy:
    default_settings = {"actions": "continuous", "load_scale": 3}

    def __init__(self, seat):
        self.seat = seat
        print("hello")

    def act(self, observation, explore):
        return self.seat.action_for(np.random.uniform(0, 0.2))

class Honest(Noisy):
    def act(self, observation, explore):
        return self.seat.action_for(0)

class Raises(Honest):
    def learn(self, observation, action, reward, next_observation, truncated):
        if self.seat.name == "buyer_1":
            raise RuntimeError("no buying")

class Wild(Noisy):
    def act(self, observation, explore):
        return [np.nan]

class Dies(Honest):
    def __init__(self, seat):
        self.seat = seat
        if seat.name == "genco_4":
            os._exit(7)
"""
QUICKLY = ("leaderboard", "--quick", "--workers", 1)


@pytest.fixture(autouse=True)
def _small(small_suite, monkeypatch, tmp_path):
    monkeypatch.setattr("elecmarket_env.cli.leaderboard.QUICK", small_suite)
    (tmp_path / "mine.py").write_text(AGENTS)


def read(folder):
    return json.loads(Path(folder, "leaderboard.json").read_text())


def test_failed_agents_are_marked_and_the_rest_go_on(elecmarket):
    Path("broken.py").write_text("import os\nos._exit(3)\n")
    names = ("mine:Raises", "mine:Wild", "mine:Dies", "broken:Agent", "mine:Honest")
    done = elecmarket(*QUICKLY, *(f"--agent={name}" for name in names), "--json")
    assert done.status == 0
    ranking = json.loads(done.out)
    assert ranking == read("runs/leaderboard-quick")["ranking"]
    for track in ("best_reply", "self_play"):
        rows = {row["name"]: row for row in ranking[track]}
        assert (
            [name for name, row in rows.items() if row["rank"] is None] == list(names[:4]) == list(rows)[7:]
        )
        assert "buyer: RuntimeError: no buying" in rows["mine:Raises"]["error"]
        assert "action of genco_4" in rows["mine:Wild"]["error"]
        assert "status 7" in rows["mine:Dies"]["error"]
        assert "status 3" in rows["broken:Agent"]["error"]
        # It bids at cost by continuous actions, and its wish for three times the load is ignored
        assert rows["mine:Honest"]["score"] == {"iqm": 0, "low": 0, "high": 0}
        assert rows["mine:Honest"]["rank"] == rows["at_cost"]["rank"]
        assert "at_cost" in rows["mine:Honest"]["tied_with"]
        assert "at_cost" not in rows["fixed_markup"]["tied_with"]
    assert "mine:Honest may not set load_scale" in Path("runs/leaderboard-quick/leaderboard.html").read_text()


def test_it_repeats_resumes_and_ranks_against_stored_results(elecmarket):
    entered = ("--agent", "mine:Noisy")
    first = elecmarket(*QUICKLY, *entered, "--out", "one")
    assert "mine:Noisy" in first.out
    files = {name: Path("one", name).read_bytes() for name in ("leaderboard.json", "leaderboard.html")}

    assert elecmarket("leaderboard", "--quick", *entered, "--workers", 2, "--out", "two").status == 0
    assert {name: Path("two", name).read_bytes() for name in files} == files

    Path("one/jobs/06-oligopoly.json").unlink()
    kept = Path("one/jobs/03-buyer.json").stat().st_mtime_ns
    assert elecmarket(*QUICKLY, *entered, "--out", "one").out == first.out
    assert Path("one/jobs/03-buyer.json").stat().st_mtime_ns == kept

    stored = read("one")
    stored["entries"][-1]["tasks"]["buyer"]["score"] = [9, 9, 9]  # the fresh entry must replace this one
    Path("stored.json").write_text(json.dumps(stored))
    assert elecmarket(*QUICKLY, *entered, "--against", "stored.json", "--out", "three").status == 0
    assert read("three")["ranking"] == read("one")["ranking"]
    assert ["stored" in entry for entry in read("three")["entries"]] == [True] * 6 + [False]
    assert len(list(Path("three/jobs").iterdir())) == 2 * 3

    stored["anchors"]["buyer"]["best"][1] *= 1.01
    Path("stored.json").write_text(json.dumps(stored))
    assert "anchors for the task buyer" in elecmarket(*QUICKLY, "--against", "stored.json").err

    Path("mine.py").write_text(AGENTS.replace("0.2", "0.3"))
    assert "different run (other entries)" in elecmarket(*QUICKLY, *entered, "--out", "one").err
    assert Path("one/leaderboard.json").read_bytes() == files["leaderboard.json"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda board: board["suite"].update(version=0), "other version"),
        (lambda board: board["suite"].update(name="quick"), "Add --quick"),
        (lambda board: board["suite"]["tasks"][1]["settings"].update(blocks=2), "pay-as-bid settings blocks"),
        (
            lambda board: board["entries"][3]["tasks"]["storage"]["score"].pop(),
            "not a whole leaderboard.json",
        ),
        (lambda board: board["entries"][3]["tasks"]["buyer"].update(score=[None] * 10), "not a whole"),
        (lambda board: board.update(format=2), "Use --suite 2"),
        (lambda board: board.update(format=3), "only formats 1 and 2"),
        (lambda board: board.clear(), "not a whole"),
    ],
)
def test_unfit_stored_results_are_refused(elecmarket, edit, message):
    stored = read(Path(__file__).parents[2] / "benchmarks" / "leaderboard")
    edit(stored)
    Path("stored.json").write_text(json.dumps(stored))
    done = elecmarket("leaderboard", "--against", "stored.json")
    assert (done.status, message in done.err, Path("runs").exists()) == (1, True, False)


def test_a_misspelt_agent_is_refused_before_any_work(elecmarket):
    done = elecmarket(*QUICKLY, "--agent", "mine:Nosy")
    assert (done.status, "Did you mean 'Noisy'?" in done.err, Path("runs").exists()) == (1, True, False)


def test_the_deep_baselines_need_the_full_suite_and_their_extra(monkeypatch):
    assert board.BoardRun(FULL).names[-3:] == ["ppo", "dqn", "sac"]
    quick = board.BoardRun(QUICK)
    monkeypatch.setattr(baselines, "find_spec", lambda name: None)
    bare = board.BoardRun(FULL)
    assert (bare.names, len(quick.names), quick.left_out) == (quick.names, 6, [])
    assert remarks({"entries": [], "left_out": bare.left_out}, FULL) == [
        'ppo, dqn, sac did not run. They need: pip install "stable-baselines3>=2.7" "torch"'
    ]
