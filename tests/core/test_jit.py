import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env
from elecmarket_env._core.jit import IS_TUNED, TUNED_FOR, direct, entry

ROOT = Path(elecmarket_env.__file__).parents[1]
# A numba of the future, that has lost one of the private classes that we build on.
NEWER_NUMBA = """
import numba.core.codegen
numba.__version__ = "0.999.0"
del numba.core.codegen.JITCodeLibrary
"""
CALLER = """
from elecmarket_env._core.jit import entry
from jit_callee import answer

@entry
def ask():
    return answer()

@entry
def ask_again():
    return answer()

print(ask(), ask_again(), "cached" if ask.stats.cache_hits else "compiled")
"""
CALLEE = """
from elecmarket_env._core.jit import kernel

@kernel
def answer():
    return {}
"""
INTRINSIC = """
from numba import extending, types

@extending.intrinsic
def answer(typing):
    return types.int64(), lambda context, *rest: context.get_constant(types.int64, {})
"""


def run(folder, answer, program=CALLER, callee=CALLEE):
    """Run the caller in a new process."""
    if not (folder / "jit_caller.py").exists():  # an older numba takes a new date for an edit
        (folder / "jit_caller.py").write_text(program)
    (folder / "jit_callee.py").write_text(callee.format(answer))
    settings = {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-B", str(folder / "jit_caller.py")]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=True)


@pytest.mark.parametrize("prelude", ["", NEWER_NUMBA], ids=["this numba", "a newer numba"])
def test_the_cache_notices_an_edit_to_a_callee_in_another_file(tmp_path, prelude):
    runs = [run(tmp_path, answer, prelude + CALLER) for answer in (1, 1, 2)]
    assert [done.stdout for done in runs] == ["1 1 compiled\n", "1 1 cached\n", "2 2 compiled\n"]
    assert [done.stderr.count("compiling kernels") for done in runs] == [1, 0, 1]


def test_the_cache_notices_an_edit_to_an_intrinsic_in_another_file(tmp_path):
    assert [run(tmp_path, n, callee=INTRINSIC).stdout for n in (1, 2)] == ["1 1 compiled\n", "2 2 compiled\n"]


def test_the_cache_notices_an_edit_to_a_constant_in_a_file_without_kernels(tmp_path):
    program = CALLER.replace("answer()", "answer")
    printed = [run(tmp_path, n, program, callee="answer = {}").stdout for n in (1, 1, 2)]
    assert printed == ["1 1 compiled\n", "1 1 cached\n", "2 2 compiled\n"]


def test_a_newer_numba_runs_packs_and_names_the_faster_version(tmp_path):
    program = """
import numpy as np
from elecmarket_env._core.arrays import Vector
from elecmarket_env._core.jit import direct, entry, summing
from elecmarket_env._core.pack import Pack

class Work(Pack):
    values: Vector
    total: float

@summing
def total_of(values):
    total = 0.0
    for value in values:
        total += value
    return total

@direct
@entry
def add_up(work):
    work.total = total_of(work.values[1:])

work = Work(values=np.arange(101.0), total=0)
add_up(work)
print(work.total)
"""
    done = run(tmp_path, 1, NEWER_NUMBA + program)
    assert done.stdout == "5050.0\n"
    assert f'pip install "numba=={TUNED_FOR[-1]}.*"' in done.stderr


def test_the_oldest_numba_allowed_is_tuned_for():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert f"numba>={TUNED_FOR[0]}" in requirements


@pytest.mark.skipif(not IS_TUNED, reason="numba's own cache is in use")
def test_a_cached_entry_loads_without_the_compiler_and_can_still_be_compiled_into_a_caller(tmp_path):
    program = """
import sys, numba
print("numba.np.arraymath" in sys.modules, numba.njit(lambda: ask() + 1)())
"""
    runs = [run(tmp_path, 1, CALLER + program).stdout for _ in range(2)]
    assert runs == ["1 1 compiled\nTrue 2\n", "1 1 cached\nFalse 2\n"]


@pytest.mark.skipif(not IS_TUNED, reason="numba's own cache is in use")
def test_a_cache_cut_short_is_rebuilt(tmp_path):
    run(tmp_path, 1)
    (index,), (code,) = tmp_path.rglob("*.ask-*.nbi"), tmp_path.rglob("*.ask_again-*.nbc")
    for path in (index, code):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(tmp_path, 1).stdout for _ in range(2)] == ["1 1 compiled\n", "1 1 cached\n"]


def test_a_direct_entry_takes_new_values_of_the_first_types():
    @direct
    @entry
    def add(values, amount):
        values[0] += amount

    first, second = np.zeros(1), np.ones(2)
    add(first, 2)
    add(second, 3)
    assert (first.tolist(), second.tolist()) == ([2], [4, 1])
