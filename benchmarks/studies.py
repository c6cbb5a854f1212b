"""How a study scales: with a second worker, and with ten times the jobs.

python -m benchmarks.studies [--only workers | --only jobs]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from elecmarket_env.runs.jobs import Resources
from elecmarket_env.studies.runner import StudyRun

from .common import print_header, print_machine, print_row

MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10  # in the unit of ru_maxrss


def measure(jobs: int, rounds: int, workers: int) -> dict[str, float]:
    """Each job is Q-learning on pjm5, with ten seeds, at its own level of load."""
    ends, worker_sizes = [], []

    def note(_: int) -> None:
        ends.append(time.perf_counter())
        worker_sizes.extend(child.memory_info().rss for child in psutil.Process().children())

    with tempfile.TemporaryDirectory() as folder:
        study, levels = Path(folder, "study.toml"), [1 - job / 1000 for job in range(jobs)]
        study.write_text(f"format = 1\nrounds = {rounds}\nsweep = {{load_scale = {levels}}}")
        start = time.perf_counter()
        planned = StudyRun(study)
        planning = time.perf_counter() - start
        planned.run(Path(folder, "out"), Resources(workers), note)
        end = time.perf_counter()
    return {
        "whole": end - start,
        "planning": planning,
        "jobs": ends[-1] - start - planning,
        "writing": end - ends[-1],
        "command": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEGABYTE,
        "worker": max(worker_sizes) / 2**20,
    }


def afresh(jobs: int, rounds: int, workers: int) -> dict[str, float]:
    """In a new process, so that the peak of memory is this study's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, jobs, rounds, workers).result()


def two_workers(rounds: int) -> None:
    print_header("workers", "whole, s", "jobs, s", "speed-up of the whole", "of the jobs")
    one, two = (afresh(8, rounds, workers) for workers in (1, 2))
    for workers, each in ((1, one), (2, two)):
        print_row(
            workers, each["whole"], each["jobs"], one["whole"] / each["whole"], one["jobs"] / each["jobs"]
        )


def ten_times_the_jobs(jobs: int) -> None:
    print_header("jobs", "whole, s", "planning, s", "jobs, s", "writing, s", "command, MB", "worker, MB")
    few, many = (afresh(count, 1000, 1) for count in (jobs, 10 * jobs))
    print_row(jobs, *few.values())
    print_row(10 * jobs, *many.values())
    print_row("ratio", *(many[key] / few[key] for key in few))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["workers", "jobs"])
    parser.add_argument("--rounds", type=int, default=30_000, help="of each job, in the part on workers")
    parser.add_argument("--jobs", type=int, default=10, help="of the smaller study, in the part on jobs")
    arguments = parser.parse_args()
    print_machine()
    afresh(1, 1, 1)  # compiles the kernels
    if arguments.only != "jobs":
        two_workers(arguments.rounds)
        print()
    if arguments.only != "workers":
        ten_times_the_jobs(arguments.jobs)


if __name__ == "__main__":
    main()
