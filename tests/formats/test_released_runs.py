"""Run folders that release 0.1.0 wrote, less their pages. The half-finished ones were left by a kill.

If one is refused as a different run, the request has gained a key. Leave that key out at its default.
"""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import elecmarket_env as em
from elecmarket_env.leaderboard.board import BoardRun
from elecmarket_env.leaderboard.suite import QUICK
from elecmarket_env.runs.jobs import Resources

STORED = Path(__file__).parent / "0.1.0-runs"
TRAIN = ("train", "pjm5", "--rounds=3000", "--seeds=2", "--evaluation-rounds=10")
TRAIN += ("--set=strategic=['genco_4']", "--set=observed_buses=own", "--set=num_actions=3")
RESTART = "is not from this release, but from '0.1.0'"


def jobs_in(folder):
    return {file.name: (file.stat().st_ino, file.read_bytes()) for file in folder.glob("jobs/*")}


def assert_same_tables(folder, released):
    """A later release may add columns."""
    for name in ("results.csv", "participants.csv", "curves.csv"):
        old, new = (
            list(csv.DictReader((each / name).read_text().splitlines())) for each in (released, folder)
        )
        assert len(old) == len(new) > 0
        for key in old[0]:
            before, after = ([as_number(row[key]) for row in rows] for rows in (old, new))
            assert after == pytest.approx(before, abs=1e-6), (name, key)


def assert_close(new, old, tolerance):
    """Of two JSON documents."""
    if isinstance(old, dict | list):
        assert len(new) == len(old)
        for key in old if isinstance(old, dict) else range(len(old)):
            assert_close(new[key], old[key], tolerance)
    else:
        assert abs(new - old) <= tolerance if isinstance(old, float) else new == old


def as_number(text):
    try:
        return float(text)
    except ValueError:
        return text


@pytest.mark.parametrize("state", ["finished", "half"])
def test_a_training(state, elecmarket):
    folder = shutil.copytree(STORED / f"train-{state}", Path("runs/pjm5-q_learning"))
    done = elecmarket(*TRAIN)
    assert done.status == 0 and (RESTART in done.err) == (state == "half")
    assert list(Path("runs").iterdir()) == [folder] and not (folder / "checkpoints").exists()
    assert_same_tables(folder, STORED / "train-finished")


@pytest.mark.parametrize("state", ["finished", "half"])
def test_a_study_keeps_its_finished_jobs(state, capfd, tmp_path):
    folder = shutil.copytree(STORED / f"study-{state}", tmp_path / "out")
    before = jobs_in(folder)
    em.run_study(STORED / "study.toml", folder, workers=1)
    err = capfd.readouterr().err
    assert "begun by release 0.1.0" in err and (RESTART in err) == (state == "half")
    assert before and before.items() <= jobs_in(folder).items()
    assert_same_tables(folder, STORED / "study-finished")


@pytest.mark.parametrize("missing", [[], ["anchors-oligopoly", "03-congestion", "03-oligopoly"]])
def test_a_leaderboard_keeps_its_finished_jobs(missing, tmp_path):
    stored = STORED / "leaderboard-finished"
    folder = shutil.copytree(stored, tmp_path / "out")
    released = json.loads((folder / "leaderboard.json").read_text())
    for job in missing:
        (folder / "jobs" / f"{job}.json").unlink()
    before = jobs_in(folder)
    tasks = tuple(task for task in QUICK.tasks if task.name in ("congestion", "oligopoly"))
    suite = replace(QUICK, tasks=tasks, seeds=(0, 1), rounds=48, evaluation_rounds=24, search_draws=4)
    BoardRun(suite).run(folder, Resources(workers=1))
    assert before and before.items() <= jobs_in(folder).items()
    for job in missing:
        new, old = (json.loads((each / "jobs" / f"{job}.json").read_text()) for each in (folder, stored))
        # A smooth peak of profit fixes a Nash bid only to the square root of the clearing's rounding error.
        assert_close(new, old, 1e-5 if job.startswith("anchors") else 1e-9)
    ranking = json.loads((folder / "leaderboard.json").read_text())["ranking"]
    assert_close(ranking, released["ranking"], 1.5e-6 if missing else 0)  # it is rounded to six decimals


def test_another_request_or_a_later_format_is_still_refused(elecmarket):
    manifest = shutil.copytree(STORED / "train-half", Path("out")) / "run.json"
    assert "different run (other settings)" in elecmarket(*TRAIN, "--set=load_scale=0.9", "--out=out").err
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99, "version": "9.0"}))
    assert "release 9.0, in a format that this one cannot read" in elecmarket(*TRAIN, "--out=out").err
