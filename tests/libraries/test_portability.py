"""Environments survive copying, other processes and an install that cannot be written to."""

import copy
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from numba.core.caching import UserWideCacheLocator

import elecmarket_env as em

ID = "elecmarket_env:ElecMarket-v0"
SETTINGS = {"scenario": "pjm5-congested", "load_sd": 0.05, "history": 2, "max_cycles": 5}
DUEL = SETTINGS | {"agent": "genco_4", "rivals": {"genco_2": "random", "genco_0": "q_learning"}}
INTERFACES = {
    "batched": lambda: em.batched_env(num_envs=64, threads=2, **SETTINGS),
    "parallel": lambda: em.parallel_env(**SETTINGS),
    "aec": lambda: em.env(**SETTINGS),
    "gymnasium": lambda: gymnasium.make(ID, **DUEL),
    "vector": lambda: gymnasium.make_vec(ID, 3, **DUEL),
    "sb3": lambda: em.sb3_env(num_envs=3, **DUEL),
}


def play(interface, env, steps):
    """Observations and rewards, through the end of an episode and into the next."""
    record = []
    for action in range(steps):
        if interface == "aec":
            if env.truncations[env.agent_selection]:
                env.reset()
            env.step(action % 31)
            seen, paid = env.last()[:2]
        elif interface == "parallel":
            if not env.agents:
                env.reset()
            seen, paid = (list(each.values()) for each in env.step(dict.fromkeys(env.agents, action))[:2])
        elif interface == "gymnasium":
            seen, paid, _, truncated, _ = env.step(action)
            if truncated:
                env.reset()
        else:
            seen, paid = env.step(np.full((64, 5) if interface == "batched" else 3, action))[:2]
        record += [*np.ravel(seen).tolist(), *np.ravel(paid).tolist()]
    return record


def under_way(interface):
    """Mid-episode, and for the AEC environment mid-round."""
    env = INTERFACES[interface]()
    env.reset()
    play(interface, env, 7)
    return env


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_copy_goes_on_identically(interface):
    env = under_way(interface)
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = play(interface, env, 30)
    assert [play(interface, each, 30) for each in copies] == [expected, expected]


def test_copies_made_before_the_first_reset_draw_apart():
    env = gymnasium.make(ID, agent="genco_4", rivals="random")
    twin = copy.deepcopy(env)
    env.reset(), twin.reset()
    assert play("gymnasium", env, 30) != play("gymnasium", twin, 30)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_a_worker_goes_on_identically(method):
    envs = {interface: under_way(interface) for interface in INTERFACES}
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        results = {
            interface: pool.submit(play, interface, env, 30).result(300) for interface, env in envs.items()
        }
    assert results == {interface: play(interface, env, 30) for interface, env in envs.items()}


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_worker_uses_the_environment_that_it_inherits():
    env, context = under_way("batched"), multiprocessing.get_context("fork")
    receiver, sender = context.Pipe()
    worker = context.Process(target=lambda: sender.send(play("batched", env, 9)), daemon=True)
    worker.start()
    assert receiver.poll(60)
    assert receiver.recv() == play("batched", env, 9)
    worker.join()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_gymnasiums_workers_match_the_native_vector_env():
    native, workers = INTERFACES["vector"](), gymnasium.make_vec(ID, 3, "async", **DUEL)
    native.reset(seed=0), workers.reset(seed=0)
    assert play("vector", workers, 9) == pytest.approx(play("vector", native, 9))
    workers.close()


@pytest.fixture
def sealed(tmp_path):
    """Runs code on a copy of the package, and checks that nothing in the copy changed.

    Permissions do not stop root, so a plain file also stands where each cache folder would be made.
    """
    package = tmp_path / "site" / "elecmarket_env"
    shutil.copytree(Path(em.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    folders = [package, *(path for path in package.rglob("*") if path.is_dir())]
    for folder in folders:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)

    def contents():
        return {path: path.stat().st_mtime_ns for path in package.parent.rglob("*")}

    def run(code, home):
        before = contents()
        variables = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        variables |= {"HOME": str(home), "XDG_CACHE_HOME": str(home), "PYTHONPATH": str(package.parent)}
        code = f"import elecmarket_env as em\nassert em.__path__ == [{str(package)!r}]\n{code}"
        command = [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=package.parent, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert contents() == before
        return done.stdout

    yield package, run
    for folder in folders:
        folder.chmod(0o755)


def test_a_read_only_install_plays_from_the_users_cache(sealed, tmp_path):
    (package, run), home, source = sealed, tmp_path / "home", Path(em.__file__).parent
    env = gymnasium.make(ID, **DUEL)
    env.reset(seed=0)
    expected = env.step(10)[1]
    for file in source.rglob("*.nb[ic]"):  # lend it the compiled kernels, to save half a minute
        module = package / file.parent.parent.relative_to(source) / "module.py"
        cache = home / "numba" / UserWideCacheLocator.get_suitable_cache_subpath(str(module))
        cache.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, cache)
    code = f"import gymnasium\nenv = gymnasium.make({ID!r}, **{DUEL})\nenv.reset(seed=0)\n"
    assert float(run(code + "print(env.step(10)[1])", home)) == pytest.approx(expected)


def test_kernels_compile_where_no_folder_is_writable(sealed, tmp_path):
    (tmp_path / "home").touch()
    code = """
import numpy as np
draws = np.zeros((1, 1))
em.agents.fixed.draw(np.ones(1, np.uint64), draws)
assert em.agents.fixed.draw.signatures and em.agents.fixed.draw.stats.cache_path is None
print(draws.item())
"""
    assert 0 < float(sealed[1](code, tmp_path / "home")) < 1
