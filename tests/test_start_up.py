"""Importing the package loads next to nothing, and all still works as if it had loaded everything."""

import gc
import pickle
import signal
import subprocess
import sys

import pytest

import elecmarket_env as em
from elecmarket_env._core.lazy import import_quickly
from elecmarket_env.cli.application import COMMANDS
from tests.support.commands import ENVIRONMENT

HEAVY = ("numpy", "numba", "gymnasium", "pydantic")


def python(program, *arguments):
    """Run a program as in a terminal, where Ctrl-C is not ignored even if it is here."""
    return subprocess.run(
        [sys.executable, "-c", program, *arguments],
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def printed_by(program):
    done = python(program)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_import_and_the_help_load_no_heavy_library():
    words = printed_by("""
import sys, elecmarket_env, elecmarket_env.cli
print(*dir(elecmarket_env))
try:
    elecmarket_env.cli.main(["--help"])
except SystemExit:
    print(*sys.modules)
""")
    assert {*em.__all__, *COMMANDS, "typer"} <= set(words)
    assert not set(HEAVY) & set(words)


def test_a_first_step_loads_only_what_it_uses():
    loaded = printed_by("""
import sys, elecmarket_env as em
env = em.parallel_env("pjm5")
env.reset(seed=0)
env.step(dict.fromkeys(env.agents, 0))
print(*sys.modules)
""")
    assert "numba" in loaded
    unused = ("studies", "training", "analysis", "clearing.commitment", "markets.zonal", "grid.profiles.read")
    assert not {"highspy", "scipy.sparse", *(f"elecmarket_env.{name}" for name in unused)} & set(loaded)


def test_names_and_folders_are_there_on_first_use():
    program = """
import elecmarket_env as em
print(em.analysis.hhi.__name__, em.envs.BatchedEnv.__name__, em.envs.wrappers is em.wrappers)
from elecmarket_env import *
print(train.__name__, agents.__name__)
"""
    assert printed_by(program) == ["hhi", "BatchedEnv", "True", "train", "elecmarket_env.agents"]


def test_every_public_name_pickles_by_its_home():
    things = [getattr(em, name) for name in em.__all__]
    things = list(filter(callable, things))
    assert em.Market in things and pickle.loads(pickle.dumps(things)) == things


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'trian'"):
        em.trian  # noqa: B018


@pytest.mark.parametrize(
    "imports",
    [
        "import elecmarket_env, gymnasium, pettingzoo",
        "import gymnasium, pettingzoo, elecmarket_env",
        "import elecmarket_env, importlib.util as u; u.find_spec('gymnasium'); import pettingzoo, gymnasium",
    ],
)
def test_the_ids_are_registered_once_in_any_order_of_imports(imports):
    program = f"""
import warnings
warnings.filterwarnings("error", ".*(Overriding|already).*")
{imports}
print(gymnasium.make("ElecMarket-v0").spec.id, type(gymnasium.__loader__).__name__)
print(type(pettingzoo.make("parallel", "elecmarket_env/ElecMarket-v0")).__name__)
"""
    assert printed_by(program) == ["ElecMarket-v0", "SourceFileLoader", "ParallelMarketEnv"]


def test_the_garbage_collector_is_back_after_a_failed_import():
    with pytest.raises(ModuleNotFoundError):
        import_quickly("not_there")
    assert gc.isenabled() and not gc.get_freeze_count()


STARTS = {
    "script": "from elecmarket_env.cli import main; main()",
    "module": "import runpy; runpy.run_module('elecmarket_env', run_name='__main__')",
}


def assert_ends_quietly(done):
    assert (done.returncode, done.stdout) == (130, "")
    assert done.stderr.strip().startswith("Interrupted.") and done.stderr.strip().count("\n") == 0


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("library", ["typer", "numpy", "numba"])
def test_ctrl_c_while_a_library_loads(start, library):
    program = f"""
import signal, sys

def press(event, details):
    if event == "import" and details[0].startswith("{library}."):
        signal.raise_signal(signal.SIGINT)

sys.addaudithook(press)
{STARTS[start]}
"""
    assert_ends_quietly(python(program, "clear", "pjm5"))


@pytest.mark.parametrize(
    "work",
    [
        "press()",
        "ctypes.CFUNCTYPE(None)(press)()",  # as when LLVM calls back during a compilation
        "try: press()\n    finally: raise ImportError",  # as when a compiled module loads
    ],
)
def test_ctrl_c_that_a_library_would_swallow_or_disguise(work):
    program = f"""
import ctypes, signal, sys, types
from elecmarket_env.cli import main

def press():
    signal.raise_signal(signal.SIGINT)

def clear():
    {work}
    print("went on")

sys.modules["elecmarket_env.cli.clear"] = types.SimpleNamespace(clear=clear)
main()
"""
    assert_ends_quietly(python(program, "clear"))
