"""Running jobs on processes or a Dask cluster. Each result is stored as it comes."""

import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from .._core.arrays import as_count
from .._core.errors import InputError
from .._core.extras import import_extra
from .._core.files import to_json, write_file
from .checkpoints import Checkpoint


@dataclass(frozen=True)
class Job:
    """`work(checkpoint)` must pickle, and return what JSON can hold. The same job gives the same result."""

    name: str
    work: Callable[[Checkpoint], Any]


@dataclass(frozen=True)
class Resources:
    """Where jobs run. None of this changes a result."""

    workers: int | None = None  #: local processes; by default one per core
    scheduler: str | None = None  #: a Dask scheduler's address, in their place
    checkpoint_seconds: float = 60.0


def result_file(folder: Path, job: Job) -> Path:
    return folder / "jobs" / f"{job.name}.json"


def read_result(folder: Path, job: Job) -> Any:
    """None if the job has not been done, or its file is damaged."""
    try:
        return json.loads(result_file(folder, job).read_bytes())
    except (OSError, ValueError):
        return None


def run_jobs(
    jobs: Sequence[Job], folder: Path, resources: Resources, progress: Callable[[int], None] | None = None
) -> dict[str, str]:
    """Do the jobs that the folder lacks. Returns the cause of each failure by name; the others go on."""
    waiting = [job for job in jobs if read_result(folder, job) is None]
    advance, failures = progress or (lambda count: None), {}
    advance(len(jobs) - len(waiting))
    checkpoints = {
        job.name: Checkpoint(
            folder.resolve() / "checkpoints" / f"{job.name}.pickle", resources.checkpoint_seconds
        )
        for job in waiting
    }
    for job, (text, cause) in _outcomes(waiting, checkpoints, resources):
        if text is None:
            failures[job.name] = cause
        else:
            write_file(result_file(folder, job), text)
            checkpoints[job.name].discard()
        advance(1)
    return failures


def _attempt(job: Job, checkpoint: Checkpoint) -> tuple[str | None, str]:
    try:
        return to_json(job.work(checkpoint)), ""
    except InputError as error:
        return None, str(error)
    except (Exception, SystemExit) as error:  # from a user's agent
        return None, f"{type(error).__name__}: {error}"


def _outcomes(
    jobs: list[Job], checkpoints: dict[str, Checkpoint], resources: Resources
) -> Iterator[tuple[Job, tuple[str | None, str]]]:
    workers = min(
        _cores() if resources.workers is None else as_count(resources.workers, "workers"), len(jobs)
    )
    if not jobs or (workers == 1 and not resources.scheduler):
        yield from ((job, _attempt(job, checkpoints[job.name])) for job in jobs)
        return
    place = _cluster(resources.scheduler) if resources.scheduler else _processes(workers)
    with place as (executor, room):
        queue, running = iter(jobs), dict[Future[Any], Job]()
        while True:
            for job in islice(queue, room - len(running)):
                running[executor.submit(_attempt, job, checkpoints[job.name])] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _processes(workers: int) -> Iterator[tuple[Executor, int]]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool, 2 * workers
    except BrokenProcessPool:
        raise InputError(
            "A worker process died, perhaps for lack of memory. Finished jobs are kept: run the same command "
            'again, with fewer workers. A script must guard its call with: if __name__ == "__main__":'
        ) from None
    finally:
        for process in list((pool._processes or {}).values()):
            process.terminate()
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that does."""

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    distributed = import_extra("distributed", "cluster", "A Dask scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
    with client:
        yield client.get_executor(pure=False), 1000
