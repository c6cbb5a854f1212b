"""A real scheduler and two workers, all on 127.0.0.1."""

import contextlib
import json
import socket
import subprocess
import sys

import psutil
import pytest

import elecmarket_env as em
from elecmarket_env.runs import cluster
from tests.support.commands import AGENTS, files_of, halted, has_ended, started, until

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
STUDY = """format = 1
agents = ["halting:Halting", "q_learning"]
rounds = 40
seeds = 12
evaluation_rounds = 5
settings = {load_sd = 0.05}
options = {nash_conv = false}
"""


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, and the workers' processes."""
    home = tmp_path / "cluster"
    home.mkdir()
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            shared = ("--scheduler-file", "scheduler.json", *ON_LOOPBACK)
            process = started(home, "-m", "dask", *arguments, *shared, stderr=subprocess.DEVNULL)
            return psutil.Process(stack.enter_context(process).pid)

        def address():
            with contextlib.suppress(OSError, ValueError):
                return json.loads((home / "scheduler.json").read_text())["address"]

        scheduler = start("scheduler", "--port", 0)
        workers = [
            start("worker", "--nthreads", 1, "--no-nanny", "--local-directory", home) for _ in range(2)
        ]
        yield until(address), scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_results(dask, elecmarket, tmp_path, request):
    address, scheduler, workers = dask
    request.addfinalizer(lambda: sys.modules.pop("halting", None))
    (tmp_path / "halting.py").write_text(AGENTS)
    (tmp_path / "study.toml").write_text(STUDY)
    em.run_study("study.toml", "local", workers=1)
    (tmp_path / "rounds").unlink()
    for at in (10, 20):
        (tmp_path / f"halt-{at}").touch()
    run = ("run", "study.toml", "--out", "out", "--scheduler", address, "--checkpoint-seconds", 0)

    with started(tmp_path, "-m", "elecmarket_env", *run) as command:
        job = halted(tmp_path, 10)
        sockets = [each for process in (scheduler, *workers) for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        workers[workers.index(job.parent())].kill()
        until(lambda: has_ended(job))
        moved = halted(tmp_path, 20)  # on the other worker
        command.kill()
        until(lambda: has_ended(moved))

    assert elecmarket(*run).status == 0
    assert files_of(tmp_path / "out") == files_of(tmp_path / "local")
    assert len((tmp_path / "rounds").read_text()) == 40 + 2

    (tmp_path / "study.toml").write_text("format = 1\nagents = ['halting:Exiting', 'random']\nrounds = 1")
    with pytest.raises(em.InputError, match=r"(?s)status 7.*1 of 2 jobs failed"):
        em.run_study("study.toml", "fatal", scheduler=address)
    assert sum(map(has_ended, workers)) == 1

    (tmp_path / "halt-10").touch()
    (tmp_path / "halted-10").unlink()
    (tmp_path / "out/jobs/00000.json").unlink()
    (tmp_path / "study.toml").write_text(STUDY)
    with started(tmp_path, "-m", "elecmarket_env", *run) as command:
        halted(tmp_path, 10)
        scheduler.kill()
        _, err = command.communicate(timeout=120)
    assert command.returncode == 1 and "run the same command again" in err and "Traceback" not in err


def test_a_wrong_address_or_a_missing_extra_gives_one_message(elecmarket, tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text("format = 1\ntask = 'analyze'")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        run = ("run", "study.toml", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
        refused = elecmarket(*run)
        assert "needs a host and a port" in elecmarket(*run[:-1], "").err
        monkeypatch.setitem(sys.modules, "distributed", None)
        lacking = elecmarket(*run)
    assert refused.status == 1 and refused.err.splitlines()[-1].startswith("error: No Dask scheduler answers")
    assert lacking.status == 1 and 'pip install "distributed>=' in lacking.err
    assert "Leave one of them out" in elecmarket(*run, "--workers", 2).err
