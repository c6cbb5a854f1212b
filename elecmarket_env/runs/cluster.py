"""Jobs on a Dask cluster. Each thread of a Dask worker hands its jobs to a `Worker` process.

So a job runs as it does locally: it cannot take the Dask worker down, it shares no random generator with
another, and a user's module is imported afresh for each run.
"""

import logging
import re
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from .._core.errors import InputError
from .._core.extras import import_extra
from .worker import Reply, Worker

CONNECT_SECONDS = 10.0
IDLE_SECONDS = 5.0  #: how long a process waits for the next job of its run
_idle: dict[tuple[str, int], tuple[Worker, threading.Timer]] = {}  # by run and thread


@contextmanager
def cluster(address: str) -> Iterator[Callable[[bytes, float | None], "Future[Reply]"]]:
    """Yields the function that submits an order with its time limit."""
    distributed = import_extra("distributed", "cluster", "A Dask scheduler")
    run = secrets.token_hex(8)

    def submit(order: bytes, seconds: float | None) -> "Future[Reply]":
        reply: Future[Reply] = Future()
        task = client.submit(do_on_cluster, run, order, seconds, pure=False)
        tasks.add(task)  # Dask drops a task that nothing refers to
        task.add_done_callback(lambda done: settle(done, reply))
        return reply

    def settle(task: Any, reply: "Future[Reply]") -> None:
        try:
            reply.set_result(task.result())
        except distributed.KilledWorker:
            reply.set_result(
                Reply(None, "Each Dask worker that took the job died, perhaps for lack of memory.")
            )
        except (CancelledError, Exception) as error:
            reply.set_exception(
                InputError(
                    f"The Dask cluster at {address} failed ({type(error).__name__}: {error}). Finished jobs "
                    "are kept. Check that it is up and has elecmarket-env, and run the same command again."
                )
            )
        tasks.discard(task)

    tasks: set[Any] = set()
    with _without_logs("distributed.client"), _connect(distributed, address) as client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr, flush=True)
        yield submit


def _connect(distributed: Any, address: str) -> Any:
    try:
        if not re.fullmatch(r"(\w+://)?[^\s/]+:\d+", address):  # given none, Dask would start its own cluster
            raise ValueError("it needs a host and a port")
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({str(error).rstrip('.')}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


@contextmanager
def _without_logs(name: str) -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in one message."""
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def do_on_cluster(run: str, order: bytes, seconds: float | None) -> Reply:
    """Runs on a Dask worker. The job is stopped once its command has gone."""
    from distributed import Reschedule, get_worker  # noqa: PLC0415

    host, slot = get_worker(), (run, threading.get_ident())
    task = host.state.tasks[host.get_current_task()]
    worker, timer = _idle.pop(slot, None) or (Worker(), None)
    if timer:
        timer.cancel()
    with ThreadPoolExecutor(1) as thread:
        reply = thread.submit(worker.do, order, seconds)
        while wait([reply], 0.2).not_done:
            if task.state == "cancelled" or host.status.name in ("closing", "closed"):
                worker.stop()
                raise Reschedule
    timer = threading.Timer(IDLE_SECONDS, _retire, [slot])
    _idle[slot], timer.daemon = (worker, timer), True
    timer.start()
    return reply.result()


def _retire(slot: tuple[str, int]) -> None:
    if idle := _idle.pop(slot, None):
        idle[0].stop()
