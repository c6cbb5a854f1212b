"""A process that does one job at a time, so that a job which ends its process harms no other.

It is a fresh interpreter that never imports the caller's script. Pickles go to it on its standard input and
come back on its standard output. It ends when that input closes, so it cannot outlive its parent.

Users' code can change anything in its process. So a process that has run some takes no further job.
"""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import cloudpickle

from .._core.errors import InputError
from .._core.files import to_json
from .._core.user_code import has_run_user_code
from .._core.version import __version__

ATTEMPTS = 2  #: the first death may be no fault of the job's
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_FIXED_HASHES = {"PYTHONHASHSEED": "0"}  # the order of a set of strings is then the same in every job
_START = (  # Ctrl-C is left to the parent, from before the imports
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
)


class Reply(NamedTuple):
    text: str | None  #: the result as JSON
    cause: str = ""  #: why there is none


def as_order(work: Callable[[], Any]) -> bytes:
    """What `Worker.do` takes. The work is unpickled apart, once the release is known to match."""
    return pickle.dumps((__version__, os.getcwd(), cloudpickle.dumps(work)))


class Worker:
    """Its process starts with the first order, and again after a death or after users' code."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped, self._turn = False, threading.Lock()

    def do(self, order: bytes, seconds: float | None = None) -> Reply:
        """A job that has not answered after `seconds` is ended, and is not tried again."""
        status = 0
        for _ in range(ATTEMPTS):
            if (process := self._running()) is None:
                return Reply(None, "The job was stopped.")
            assert process.stdin and process.stdout
            try:
                with _killed_after(process, seconds) as overdue:
                    pickle.dump(order, process.stdin)
                    process.stdin.flush()
                    text, cause, is_spent = pickle.load(process.stdout)
                if is_spent or overdue.is_set():
                    self._end()
                return Reply(text, cause)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                status = self._end()
                if overdue.is_set():
                    return Reply(None, f"It was stopped at the time limit of {seconds:g} seconds.")
        return Reply(None, f"The job's process {_manner_of_death(status)} on each of {ATTEMPTS} tries.")

    def stop(self) -> None:
        """For good, and from any thread."""
        self._stopped = True
        self._end()

    def _running(self) -> "subprocess.Popen[bytes] | None":
        with self._turn:
            if self._process is None and not self._stopped:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=_ONE_THREAD | _FIXED_HASHES | dict(os.environ),
                )
            return self._process

    def _end(self) -> int:
        with self._turn:
            process, self._process = self._process, None
            if process is None:
                return 0
            with contextlib.suppress(OSError), process:
                process.kill()
            return process.wait()


@contextlib.contextmanager
def _killed_after(process: "subprocess.Popen[bytes]", seconds: float | None) -> Iterator[threading.Event]:
    """Yields an event that is set if the process was killed for its time."""
    overdue = threading.Event()

    def kill() -> None:
        overdue.set()
        process.kill()

    timer = threading.Timer(min(seconds or 0, threading.TIMEOUT_MAX), kill)
    timer.daemon = True
    if seconds is not None:
        timer.start()
    try:
        yield overdue
    finally:
        timer.cancel()


def ask_worker(work: Callable[[], Any], seconds: float | None = None) -> Any:
    """What `work` returns, by way of JSON, in a process of its own. Any failure is an InputError."""
    worker = Worker()
    try:
        text, cause = worker.do(as_order(work), seconds)
    finally:
        worker.stop()
    if text is None:
        raise InputError(cause)
    return json.loads(text)


def _manner_of_death(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    if -status == signal.SIGKILL:
        return "was killed, perhaps for lack of memory,"
    return f"crashed ({signal.strsignal(-status)})"


def serve() -> None:
    """The worker's side. What a job prints goes to standard error, and it reads no input."""
    source, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    orders: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, orders), daemon=True).start()
    try:
        while True:
            pickle.dump((*_attempt(orders.get()), has_run_user_code()), replies)
            replies.flush()
    finally:
        os._exit(1)


def _listen(source: BinaryIO, orders: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            orders.put(pickle.load(source))
    finally:
        os._exit(0)


def _attempt(order: bytes) -> Reply:
    version, folder, work = pickle.loads(order)
    if version != __version__:
        return Reply(None, f"A worker has release {__version__}. Install elecmarket-env {version} there.")
    with contextlib.suppress(OSError):  # another machine may lack it
        os.chdir(folder)
    try:
        return Reply(to_json(pickle.loads(work)()))
    except InputError as error:
        return Reply(None, str(error))
    except BaseException as error:  # from a user's agent, which may even call sys.exit
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Reply(
            None, f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        )
