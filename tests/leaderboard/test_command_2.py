"""`elecmarket leaderboard --suite 2`, as a user with good and bad agents meets it."""

import json
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from elecmarket_env.leaderboard.baselines import SHIPPED
from elecmarket_env.leaderboard.board import TIME_LIMITS
from elecmarket_env.leaderboard.suite_2 import tasks
from elecmarket_env.runs.folder import claim_folder
from elecmarket_env.runs.jobs import Job, Resources, run_jobs

AGENTS = """
import time

class Honest:
    def __init__(self, seat):
        self.seat = seat

    def act(self, observation, explore):
        return self.seat.action_for(0)

class Hangs(Honest):
    def act(self, observation, explore):
        while self.seat.rounds > 24:
            time.sleep(1)
        return self.seat.action_for(0)
"""
QUICKLY = ("leaderboard", "--suite", 2, "--quick", "--workers", 1)
TWO_TASKS = replace(
    tasks.QUICK, tasks=tuple(task for task in tasks.QUICK.tasks if task.name in ("congestion", "mixed"))
)


@pytest.fixture(autouse=True)
def _two_tasks(monkeypatch, tmp_path):
    monkeypatch.setattr(tasks, "QUICK", TWO_TASKS)
    (tmp_path / "mine.py").write_text(AGENTS)


def read(folder):
    return json.loads(Path(folder, "leaderboard.json").read_text())


def test_one_command_ranks_an_agent_among_the_included_results(elecmarket):
    done = elecmarket(*QUICKLY, "--agent", "mine:Honest")
    board = read("runs/leaderboard-2-quick")
    assert (done.status, board["format"], list(board["ranking"])) == (0, 2, ["small"])
    assert board["command"] == "elecmarket leaderboard --suite 2 --quick --agent mine:Honest"
    assert len(list(Path("runs/leaderboard-2-quick/jobs").iterdir())) == 2 * 2  # no baseline was trained
    for ranked in board["ranking"]["small"].values():
        rows = {row["name"]: row for row in ranked}
        assert rows["mine:Honest"]["score"] == {"iqm": 0, "low": 0, "high": 0}
        assert "at_cost" in rows["mine:Honest"]["tied_with"]
        assert 0 < rows["mine:Honest"]["seconds"] < rows["sac"]["seconds"]
    page = Path("runs/leaderboard-2-quick/leaderboard.html").read_text()
    assert (page.count("Performance profile"), "CPU seconds" in page, "seconds" in done.out) == (
        2,
        True,
        True,
    )
    assert elecmarket(*QUICKLY, "--agent", "mine:Honest").out == done.out

    done = elecmarket(*QUICKLY, "--budget", "large", "--budget", "small", "--out", "both")
    assert "Not ranked on the large budget, because they are too slow for it: ppo, dqn, sac" in done.out
    assert list(read("both")["ranking"]) == ["small", "large"]

    done = elecmarket(*QUICKLY, "--budget", "large", "--against", "runs/leaderboard-2-quick/leaderboard.json")
    assert "no results on the large budget" in done.err


def test_an_entry_that_hangs_is_named_and_keeps_its_smaller_budget(elecmarket, monkeypatch):
    suite = replace(TWO_TASKS, seeds=(0, 1), evaluation_rounds=48)
    monkeypatch.setattr(tasks, "QUICK", suite)
    monkeypatch.setattr(tasks, "FULL", suite.with_budgets({"small": 24, "large": 48}))
    monkeypatch.setattr("elecmarket_env.leaderboard.baselines.LIGHT_2", ())
    monkeypatch.setitem(TIME_LIMITS, "large", 3)
    done = elecmarket(
        *QUICKLY, "--retrain", "--budget=small", "--budget=large", "--agent=mine:Hangs", "--out=out"
    )
    assert done.status == 0
    assert (
        "mine:Hangs failed on the large budget. congestion: It was stopped at the time limit of 3 seconds"
        in done.out
    )
    assert [(each["budget"], each["status"]) for each in read("out")["entries"]] == [
        ("small", "ok"),
        ("large", "failed"),
    ]


def test_a_module_that_hangs_on_import_fails(elecmarket):
    Path("stuck.py").write_text("import time\ntime.sleep(1000)\n")
    done = elecmarket(*QUICKLY, "--agent", "stuck:Agent", "--time-limit", 0.5)
    assert (
        "stuck:Agent failed on the small budget. import: It was stopped at the time limit of 0.5" in done.out
    )


def test_a_job_past_its_time_ends_its_group_and_no_other(tmp_path):
    def wait(seconds, checkpoint):
        time.sleep(seconds)
        return seconds

    jobs = [
        Job("hangs", partial(wait, 1000), 0.5, "a"),
        Job("is skipped", partial(wait, 0), None, "a"),
        Job("goes on", partial(wait, 0), 1000, "b"),
    ]
    claim_folder(tmp_path / "out", {})
    failures = run_jobs(jobs, tmp_path / "out", Resources(workers=1))
    assert failures == {"hangs": "It was stopped at the time limit of 0.5 seconds."}
    assert [path.stem for path in (tmp_path / "out" / "jobs").iterdir()] == ["goes on"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--budget", "larg"], "Did you mean 'large'?"),
        (["--time-limit", "0"], "above 0"),
        (["--time-limit", "nan"], "above 0"),
        (["--checkpoint-seconds", "5"], "Leave out --checkpoint-seconds"),
        (["--retrain", "--against", SHIPPED], "Give one"),
        (["--suite", "1", "--budget", "small"], "Add --suite 2"),
        (["--suite", "1", "--against", SHIPPED], "Use --suite 2"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(elecmarket, words, message):
    done = elecmarket(*QUICKLY, *words)
    assert (done.status, message in done.err, Path("runs").exists()) == (1, True, False)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda board: board["suite"]["budgets"].update(small=500), "other budgets small"),
        (lambda board: board["suite"]["tasks"][0].update(outage=3), "other congestion outage"),
        (lambda board: board["suite"]["tasks"].pop(0), "other congestion"),
        (lambda board: board["entries"][0]["tasks"]["mixed"].update(seconds=None), "not a whole"),
    ],
)
def test_unfit_stored_results_are_refused(elecmarket, edit, message):
    board = json.loads(SHIPPED.read_text())
    edit(board)
    Path("stored.json").write_text(json.dumps(board))
    done = elecmarket(*QUICKLY, "--against", "stored.json")
    assert (done.status, message in done.err, Path("runs").exists()) == (1, True, False)


def test_the_full_suite_says_what_its_data_need(elecmarket, monkeypatch):
    monkeypatch.setattr("elecmarket_env.grid.rts_gmlc.folder._installed_folder", lambda: None)
    tasks.settings_from_data.cache_clear()
    done = elecmarket("leaderboard", "--suite", 2)
    assert done.status == 1 and "--quick leaves it out" in done.err and "pip install" in done.err
