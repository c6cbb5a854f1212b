"""Real kills of real commands. Each ends with the files of a run that was never stopped."""

import errno
import os
import signal
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

import elecmarket_env as em
from elecmarket_env._core.cores import usable_cores
from elecmarket_env.runs.folder import claim_folder
from elecmarket_env.runs.jobs import Job, Resources, read_result, run_jobs
from elecmarket_env.studies.runner import StudyRun
from tests.support.commands import AGENTS, files_of, halted, has_ended, started, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

STUDY = """format = 1
agents = ["random", "halting:Halting", "q_learning"]
rounds = 40
seeds = 2
evaluation_rounds = 5
settings = {load_sd = 0.05}
options = {nash_conv = false}
"""
RUN = ("run", "study.toml", "--out", "out", "--workers", 2, "--checkpoint-seconds", 0)
TRAIN = ("train", "--agent", "halting:Halting", "--rounds", 40, "--seeds", 2, "--evaluation-rounds", 5)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "halting.py").write_text(AGENTS)
    (tmp_path / "study.toml").write_text(STUDY)
    yield tmp_path
    sys.modules.pop("halting", None)


def test_a_study_outlives_ctrl_c_and_kills_of_the_command_and_of_a_worker(folder, elecmarket):
    em.run_study("study.toml", "whole", workers=1)
    (folder / "rounds").unlink()
    for at in (10, 20, 30):
        (folder / f"halt-{at}").touch()

    with started(folder, "-m", "elecmarket_env", *RUN) as command:
        halted(folder, 10)
        assert "another command is working on this run" in elecmarket(*RUN).err
        workers = psutil.Process(command.pid).children()
        os.killpg(command.pid, signal.SIGINT)
        _, err = command.communicate(timeout=60)
        assert (
            command.returncode == 130
            and len(workers) == min(2, usable_cores())
            and all(map(has_ended, workers))
        )
        assert err.count("Run the same command again") == 1 and "Traceback" not in err

    with started(folder, "-m", "elecmarket_env", *RUN) as command:
        halted(folder, 20).kill()
        halted(folder, 30)  # so the job went on in a new process
        workers = psutil.Process(command.pid).children()
        command.kill()
        until(lambda: all(map(has_ended, workers)))

    (folder / "out/jobs/.00001.json.0123abcd.part").write_text('{"resu')
    assert elecmarket(*RUN).status == 0
    assert files_of(folder / "out") == files_of(folder / "whole")
    assert len((folder / "rounds").read_text()) == 40 + 3  # only the three broken rounds were played again


def test_a_training_outlives_ctrl_c_and_a_kill(folder, elecmarket):
    whole = elecmarket(*TRAIN, "--out", "whole", "--json").out
    (folder / "rounds").unlink()
    for at, sign in ((10, signal.SIGINT), (20, signal.SIGKILL)):
        (folder / f"halt-{at}").touch()
        with started(folder, "-m", "elecmarket_env", *TRAIN, "--checkpoint-seconds", 0) as command:
            halted(folder, at)
            assert "another command is working on this run" in elecmarket(*TRAIN).err
            command.send_signal(sign)
            _, err = command.communicate(timeout=60)
            assert "Traceback" not in err and err.count("Run the same command again") == (
                sign == signal.SIGINT
            )
    assert elecmarket(*TRAIN, "--json").out == whole
    assert files_of(folder / "runs/pjm5-Halting") == files_of(folder / "whole")
    assert len((folder / "rounds").read_text()) == 40 + 2


def test_a_study_outlives_a_full_disk(folder, elecmarket, monkeypatch):
    """The disk fills at run.json, then at the second job's result, then at the third table."""
    (folder / "study.toml").write_text("format = 1\ntask = 'analyze'\nsweep = {load_scale = [1, 1.1]}")
    run = ("run", "study.toml", "--out", "out", "--workers", 1)
    for room, files in ((0, 0), (2, 2), (3, 5)):
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", partial(_fill_disk, iter(range(room))))
            full = elecmarket(*run)
        assert full.status == 1 and "No space left on device). Free some space" in full.err
        assert sum(path.is_file() for path in folder.glob("out/**/*")) == files
    assert elecmarket(*run).status == 0
    assert files_of(folder / "out") == files_of(em.run_study("study.toml", workers=1).folder)


def _fill_disk(room, descriptor):
    if next(room, None) is None:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_training_outlives_a_full_disk(folder, elecmarket, monkeypatch):
    elecmarket(*TRAIN, "--out", "whole")
    (folder / "rounds").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", partial(_fill_disk, iter(range(1 + 15))))  # run.json and 15 checkpoints
        full = elecmarket(*TRAIN, "--out", "out", "--checkpoint-seconds", 0)
    assert full.status == 1 and full.err.count("goes on without a new checkpoint") == 1
    assert elecmarket(*TRAIN, "--out", "out").status == 0
    assert files_of(folder / "out") == files_of(folder / "whole")
    assert len((folder / "rounds").read_text()) == 40 + 25


def test_a_job_that_ends_its_process_fails_alone(tmp_path, capfd):
    jobs = {
        "exits": lambda _: os._exit(7),
        "prints": lambda _: print("noise") or [1],
        "killed": lambda _: os.kill(os.getpid(), signal.SIGKILL),
        "quits": lambda _: sys.exit(3),
        "unsendable": partial(print, (each for each in ())),
        "last": lambda _: [2],
    }
    jobs = [Job(*each) for each in jobs.items()]
    claim_folder(tmp_path, {})
    before = psutil.Process().children()
    failures = run_jobs(jobs, tmp_path, Resources(workers=1))
    assert list(failures) == ["exits", "killed", "quits", "unsendable"]
    assert "status 7" in failures["exits"] and "lack of memory" in failures["killed"]
    assert [read_result(tmp_path, job) for job in jobs] == [None, [1], None, None, None, [2]]
    assert psutil.Process().children() == before and capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("file", "cause"),
    [("own/agent.py", "agents"), ("own/rates.py", "agents"), ("load.csv", "profile digest")],
)
def test_an_edited_file_makes_a_different_run(file, cause, elecmarket, monkeypatch):
    Path("own").mkdir()
    Path("own/rates.py").write_text("ACTION = 1")
    Path("own/agent.py").write_text(
        "from rates import ACTION\nclass Own:\n    def __init__(self, seat): pass\n"
        "    def act(self, observation, explore): return ACTION + MORE\nMORE = 1"
    )
    Path("load.csv").write_text("load\n" + "\n".join(["900"] * 96))
    Path("own/s.toml").write_text("format = 1\nagents = ['agent:Own']\nsettings = {profile = '../load.csv'}")
    for name in ("agent", "rates"):
        monkeypatch.setitem(sys.modules, name, None)  # so that it is removed afterwards
        del sys.modules[name]
    claim_folder(Path("out"), StudyRun(Path("own/s.toml")).request)
    before = files_of(Path("out"))
    Path(file).write_text(Path(file).read_text() + "0")
    assert f"holds a different run (other {cause})" in elecmarket("run", "own/s.toml", "--out", "out").err
    assert files_of(Path("out")) == before


def test_an_agent_edited_during_a_run_is_not_mixed_in(folder):
    (folder / "study.toml").write_text("format = 1\nagents = ['halting:Halting']\nrounds = 1")
    planned = StudyRun(folder / "study.toml")
    (folder / "halting.py").write_text(AGENTS.replace("0.1 *", "0.25 *"))
    with pytest.raises(em.InputError, match="not as they were when the run began"):
        planned.run(folder / "out", Resources(workers=1))
    assert list(files_of(folder / "out")) == ["run.json"]
