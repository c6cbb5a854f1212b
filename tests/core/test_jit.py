import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import elecmarket_env
from elecmarket_env._core.jit import direct, entry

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


def run(folder, answer):
    """Run the caller in a new process."""
    (folder / "jit_caller.py").write_text(CALLER)
    (folder / "jit_callee.py").write_text(CALLEE.format(answer))
    settings = {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(Path(elecmarket_env.__file__).parents[1])}
    command = [sys.executable, "-B", str(folder / "jit_caller.py")]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=True)


def test_the_cache_notices_an_edit_to_a_callee_in_another_file(tmp_path):
    runs = [run(tmp_path, answer) for answer in (1, 1, 2)]
    assert [done.stdout for done in runs] == ["1 1 compiled\n", "1 1 cached\n", "2 2 compiled\n"]
    assert [done.stderr.count("compiling kernels") for done in runs] == [1, 0, 1]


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
