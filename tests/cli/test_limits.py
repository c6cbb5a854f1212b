"""Huge requests are refused within a memory cap, and names stay on their line."""

import itertools
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env._core.cores import usable_cores
from elecmarket_env._core.documents import parse_toml
from elecmarket_env.runs.folder import claim_folder
from elecmarket_env.runs.jobs import Job, Resources, read_result, run_jobs
from tests.support.commands import ENVIRONMENT

CAPPED = """
import contextlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9, 6 * 10**9))
from elecmarket_env.cli import main
for command in sys.argv[1:]:
    with contextlib.suppress(SystemExit):
        main(command.split())
"""
SWEEP = f"sweep = {{load_scale = {[1 + i / 1e4 for i in range(2000)]}}}\n"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap needs Linux")
def test_huge_requests_under_a_memory_cap(tmp_path):
    files = {
        "jobs": f"seeds = 100000\n{SWEEP}",
        "levels": f"task = 'regulate'\noptions = {{extra_commitment = {list(range(1000))}}}\n{SWEEP}",
        "long": "rounds = 9000000000000000000",
        "factors": "[sweep]\n" + "".join(f"f{i} = {{a = {{}}}}\n" for i in range(101)),
        "large": "x = [" + "1," * 24_000_000 + "]",
        "dotted": "x = {" + "a." * 200_000 + "a = 1}",
        "quoted": "x = {" + '"#" . ' * 200_000 + "a = 1}",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.toml").write_text(f"format = 1\n{text}")
    refusals = {
        "train --seeds 1000000000": "limit of 100,000",
        "train --seeds 5000000": "limit of 100,000",
        "train --seeds 30000": "limit of 100,000 runs",
        f"train --rounds {10**20}": "limit is 1,000,000,000,000",
        f"train --evaluation-rounds {10**20}": "limit is 1,000,000,000",
        f"train rts24-year --set max_cycles={10**12}": "limit is 1,000,000,000",
        "train --agent roth_erev --seeds 2000 --set num_actions=100000": "size limit",
        "run jobs.toml": "20,000,000 jobs, and the limit is 20,000",
        "run levels.toml": "2,000,000 jobs",
        "run long.toml": "limit is 1,000,000,000,000",
        "run factors.toml": "at most 100 items",
        "clear large.toml": "size limit of 8 MiB",
        "clear dotted.toml": "nested too deeply",
        "clear quoted.toml": "nested too deeply",
    }
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *refusals],
        cwd=tmp_path,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    assert len(errors) == len(refusals), done.stderr
    assert [error for error, cause in zip(errors, refusals.values()) if cause not in error] == []
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    "call",
    [
        lambda: em.train(seeds=itertools.count()),
        lambda: em.train(seeds=10**9),
        lambda: em.nash_conv("pjm5", "random", rounds=10**9),
        lambda: em.forced_deviation("pjm5", "random", deviator="genco_0", rounds=10**20),
        lambda: em.load_scenario("pjm5", observed_buses=range(10**30)),
    ],
)
def test_huge_arguments(call):
    with pytest.raises(em.InputError, match="limit"):
        call()


def test_dots_in_strings_and_comments_are_not_keys():
    dots = "a." * 40
    text = f'a = "\\"{dots}" # {dots}\nb = \'{dots}\'\nc = """\n"{dots}""""\n'
    text += f"d = '''\n'{dots}'''\ne = {[0.5] * 40}\n"
    assert parse_toml(text) == tomllib.loads(text)
    with pytest.raises(RecursionError):
        parse_toml(f"{text}f = {{{dots}a = 1}}")


def test_no_more_threads_or_workers_than_cores(tmp_path, monkeypatch):
    started, start = [], threading.Thread.start
    market = em.Market("pjm5", threads=10**6)
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", lambda thread: started.append(thread) or start(thread))
        market.clear(load=np.tile(market.case.buses.load, (4096, 1)))
    assert len(started) < usable_cores()
    monkeypatch.setattr("elecmarket_env.runs.jobs.usable_cores", lambda: 1)
    jobs = [Job(str(i), lambda _: __import__("os").getpid()) for i in range(3)]
    claim_folder(tmp_path, {})
    assert run_jobs(jobs, tmp_path, Resources(workers=10**9)) == {}
    assert len({read_result(tmp_path, job) for job in jobs}) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")
def test_a_name_cannot_forge_a_line(elecmarket):
    name, shown = "a\nforged\u202e", r"a\nforged\u202e"
    label = '"a\\nforged\\u202e"'
    Path(f"{name}.toml").write_text(
        f"format = 1\ndescription = '''two\nlines'''\nrounds = 2\nseeds = 1\n"
        f"agents = [{{name = 'random', label = {label}}}]\n[sweep.{label}]\n{label} = {{}}\nb = {{}}"
    )
    done = elecmarket("run", f"{name}.toml", "--out", name)
    Path(f"{name}.toml").write_text("format = 1\nroundz = 1\nseedz = 1")
    failed = elecmarket("run", f"{name}.toml").err
    page, table = (Path(name, file).read_text() for file in ("report.html", "results.csv"))
    for text in (done.out, failed, page, table):
        assert shown in text and "\nforged" not in text and "\u202e" not in text
    assert len(failed.splitlines()) == 2 and "<p>two lines</p>" in page
