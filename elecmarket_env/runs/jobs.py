"""Running jobs on processes or a Dask cluster. Each result is stored as it comes."""

import json
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._core.arrays import as_count
from .._core.cores import usable_cores
from .._core.errors import InputError
from .._core.files import write_file
from .checkpoints import Checkpoint, digest_of_run
from .cluster import cluster
from .folder import working_in
from .worker import Reply, Worker, as_order

CLUSTER_QUEUE = 2000  #: the most jobs that a Dask scheduler is given at a time
NOT_STARTED = Reply(None, "An earlier job of its group failed.")
Submit = Callable[[bytes, float | None], "Future[Reply]"]


@dataclass(frozen=True)
class Job:
    """`work(checkpoint)` must pickle, and return what JSON can hold. The same job gives the same result."""

    name: str
    work: Callable[[Checkpoint], Any]
    seconds: float | None = None  #: on the clock, after which it fails
    group: str | None = None  #: once a job of a group has failed, no further one starts


@dataclass(frozen=True)
class Resources:
    """Where jobs run. None of this changes a result."""

    workers: int | None = None  #: local processes; by default, and at most, one per core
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
    """Do the jobs that the folder lacks. Returns the cause of each failure by name; the others go on.

    A job that was not started because its group had failed has neither a result nor a cause.

    No job runs in this process. One whose process dies is tried once more, from its checkpoint.
    """
    workers = usable_cores()
    if resources.workers is not None:
        workers = min(workers, as_count(resources.workers, "workers"))
    if resources.scheduler is not None and resources.workers is not None:
        raise InputError(
            "workers counts local processes, and a scheduler has its own. Leave one of them out."
        )
    advance, failures = progress or (lambda count: None), dict[str, str]()
    with working_in(folder):
        run, waiting = digest_of_run(folder), []
        for job in jobs:
            path = folder.resolve() / "checkpoints" / f"{job.name}.pickle"
            checkpoint = Checkpoint(path, resources.checkpoint_seconds, run)
            if read_result(folder, job) is None:
                waiting.append((job, checkpoint))
            else:
                checkpoint.discard()
        advance(len(jobs) - len(waiting))
        if not waiting:
            return {}
        room = workers if any(job.group for job in jobs) else 2 * workers  # a queued job would start anyway
        with _processes(workers) if resources.scheduler is None else cluster(resources.scheduler) as submit:
            for job, checkpoint, reply in _replies(
                waiting, submit, room if resources.scheduler is None else CLUSTER_QUEUE
            ):
                if reply.text is not None:
                    write_file(result_file(folder, job), reply.text)
                    checkpoint.discard()
                elif reply is not NOT_STARTED:
                    failures[job.name] = reply.cause
                advance(1)
    return {job.name: failures[job.name] for job in jobs if job.name in failures}


def _replies(
    waiting: list[tuple[Job, Checkpoint]], submit: Submit, room: int
) -> Iterator[tuple[Job, Checkpoint, Reply]]:
    """In the order of finishing, with at most `room` jobs under way."""
    running: dict[Future[Reply], tuple[Job, Checkpoint]] = {}
    finished: queue.SimpleQueue[Future[Reply]] = queue.SimpleQueue()
    failed_groups: set[str | None] = set()

    def next_finished() -> tuple[Job, Checkpoint, Reply]:
        while True:
            try:
                future = finished.get(timeout=0.5)  # a wait without end may not see Ctrl-C
            except queue.Empty:
                continue
            job, checkpoint = running.pop(future)
            if future.result().text is None:
                failed_groups.add(job.group)
            return job, checkpoint, future.result()

    for job, checkpoint in waiting:
        while len(running) >= room or not finished.empty():
            yield next_finished()
        if job.group and job.group in failed_groups:
            yield job, checkpoint, NOT_STARTED
            continue
        try:
            order = as_order(partial(job.work, checkpoint))
        except Exception as error:  # pickling runs a user's code
            yield job, checkpoint, Reply(None, f"The job cannot be sent to a worker: {error}.")
            continue
        future = submit(order, job.seconds)
        running[future] = job, checkpoint
        future.add_done_callback(finished.put)
    while running:
        yield next_finished()


@contextmanager
def _processes(count: int) -> Iterator[Submit]:
    workers = [Worker() for _ in range(count)]
    free = list(workers)

    def do(order: bytes, seconds: float | None) -> Reply:
        worker = free.pop()
        try:
            return worker.do(order, seconds)
        finally:
            free.append(worker)

    with ThreadPoolExecutor(count) as threads:
        try:
            yield lambda order, seconds: threads.submit(do, order, seconds)
        finally:
            for worker in workers:
                worker.stop()
