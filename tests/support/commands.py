"""Commands in processes of their own, and agents that stop them at a chosen round."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

import elecmarket_env as em

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(em.__file__).parents[1]), "COLUMNS": "100"}

# A shell starts background jobs with SIGINT ignored, and their children would inherit that.
_WITH_CTRL_C = "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); "
_WITH_CTRL_C += "os.execv(sys.argv[1], sys.argv[1:])"

AGENTS = '''
import os, pathlib, random, time
import numpy as np

HERE = pathlib.Path(__file__).parent

class Halting:
    """Draws from its own and the global generators. In a round that has a file halt-ROUND, it takes the
    file, leaves its process's id in halted-ROUND, and waits. It logs each round that it plays."""

    def __init__(self, seat):
        np.random.seed(seat.seed), random.seed(seat.seed)
        self.rng, self.value = np.random.default_rng(seat.seed), np.zeros(seat.action_space.n)
        self.round, self.leads = 0, (seat.name, seat.seed) == ("genco_0", 0)

    def act(self, observation, explore):
        if explore and np.random.rand() + random.random() < 1:
            return self.rng.integers(len(self.value))
        return self.value.argmax()

    def learn(self, observation, action, reward, next_observation, truncated):
        self.value[action] += 0.1 * (reward - self.value[action])
        self.round += 1
        if self.leads:
            with open(HERE / "rounds", "a") as log:
                log.write(".")
            try:
                os.remove(HERE / f"halt-{self.round}")
            except FileNotFoundError:
                return
            (HERE / "pid").write_text(str(os.getpid()))
            os.rename(HERE / "pid", HERE / f"halted-{self.round}")
            while True:
                time.sleep(0.05)

class Exiting(Halting):
    def act(self, observation, explore):
        print("last words")
        os._exit(7)
'''


@contextlib.contextmanager
def started(folder, *arguments, **options):
    """`python ARGUMENTS` in its own process group, as in a terminal. It does not outlive the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [sys.executable, "-c", _WITH_CTRL_C, sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, text=True, process_group=0, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition, seconds=180):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)
    return found


def halted(folder, at):
    """The process in which `Halting` waits, once it does."""
    until((folder / f"halted-{at}").exists)
    return psutil.Process(int((folder / f"halted-{at}").read_text()))


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def files_of(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
