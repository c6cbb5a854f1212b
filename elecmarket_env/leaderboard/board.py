"""Running a leaderboard: plan its jobs, do those that its folder lacks, and write its two files."""

import shlex
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from .._core.files import to_json, write_file
from ..agents.registry import find_agent
from ..runs.folder import claim_folder, default_folder, working_in
from ..runs.jobs import Job, Resources, read_result, run_jobs
from ..runs.worker import ask_worker
from .baselines import DEEP_2, SHIPPED, baselines_of, can_afford, has_deep_learners
from .provenance import provenance
from .ranking import Record, entry_record, failure, rank, rounded
from .stored import StoredBoard
from .suite import Suite
from .suite_2.definition import LARGE, SMALL
from .work import NAMED, anchor, enter, identify

TIME_LIMITS = {SMALL: 300.0, LARGE: 1800.0}  #: seconds for one entry on one task. Suite 1 has none
NOT_TRIED = "It was not tried, because it had failed on a smaller budget."


class BoardRun:
    """A leaderboard that is checked and planned.

    Args:
        agents: built-in names or `module:Class`, to enter beside the baselines.
        against: an earlier leaderboard.json, whose entries take the place of the baselines.
        time_limit: seconds for one entry on one task, in place of those of `TIME_LIMITS`.
    """

    def __init__(
        self,
        suite: Suite,
        agents: Sequence[str] = (),
        against: Path | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.suite, self.limits = suite, {b: time_limit or TIME_LIMITS.get(b) for b in suite.budgets}
        self.stored = None if against is None else StoredBoard(against, suite)
        baselines, self.left_out = ([], []) if self.stored else baselines_of(suite)
        self.names = list(dict.fromkeys([*baselines, *agents]))
        self.left_out = [name for name in self.left_out if name not in self.names]
        digests, self.broken = _identify(self.names, next(iter(self.limits.values())))
        self.entered = [
            (name, budget)
            for budget in suite.budgets
            for name in self.names
            if name in agents or can_afford(name, budget)
        ]
        self.request: dict[str, Any] = {"suite": suite.describe(), "entries": digests}
        self.request |= {"stored_results": self.stored.digest} if self.stored else {}
        self.command = _command(suite, agents, against, time_limit)
        self.anchors = {
            task.name: Job(f"anchors-{task.name}", partial(anchor, task, suite)) for task in suite.tasks
        }
        self.plays = {key: self._jobs_of(*key) for key in self.entered if key[0] not in self.broken}
        self.jobs = [*self.anchors.values(), *(job for jobs in self.plays.values() for job in jobs.values())]

    def run(
        self, out: Path | None, resources: Resources, progress: Callable[[int], None] | None = None
    ) -> tuple[Path, dict[str, Any]]:
        """The folder, and the content of its leaderboard.json."""
        from .page import leaderboard_page  # noqa: PLC0415

        suite = self.suite
        stem = (
            f"leaderboard-{suite.name}" if suite.version == 1 else f"leaderboard-{suite.version}-{suite.name}"
        )
        folder = out or default_folder(self.request, stem=stem)
        claim_folder(folder, self.request)
        with working_in(folder):
            if self.stored:  # before any training is spent
                failures = run_jobs(list(self.anchors.values()), folder, resources)
                self.stored.check_anchors(self._read_anchors(folder, failures))
            failures = run_jobs(self.jobs, folder, resources, progress)
            anchors = self._read_anchors(folder, failures)
            entries = self.stored.entries_beside(self.names) if self.stored else []
            for name, budget in self.entered:
                record = self._record(name, budget, folder, failures, anchors)
                entries.append(record | ({"budget": budget} if budget else {}))
            board = {"format": suite.version, "command": self.command} | provenance()
            board |= {"ranking": rank(entries, suite), "entries": entries, "left_out": self.left_out}
            board |= {"anchors": _without_curves(anchors), "suite": self.request["suite"]}
            board |= {"time_limits": self.limits} if suite.version > 1 else {}
            write_file(folder / "leaderboard.json", to_json(board))
            write_file(folder / "leaderboard.html", leaderboard_page(board, suite))
        return folder, board

    def _jobs_of(self, name: str, budget: str) -> dict[str, Job]:
        """Under a time limit, an entry's first failure ends it: it might hang on every task."""
        suite, seconds = self.suite.on_budget(budget), self.limits[budget]
        return {
            task.name: Job(
                "-".join(filter(None, (f"{self.names.index(name):02}", task.name, budget))),
                partial(enter, name, task, suite),
                seconds,
                group=name if seconds else None,
            )
            for task in suite.tasks
        }

    def _read_anchors(self, folder: Path, failures: dict[str, str]) -> dict[str, Any]:
        for task, job in self.anchors.items():
            if job.name in failures:
                raise InputError(f"{folder}: the task {task} cannot be scored. {failures[job.name]}")
        return {task: read_result(folder, job) for task, job in self.anchors.items()}

    def _record(self, name: str, budget: str, folder: Path, failures: dict[str, str], anchors: Any) -> Record:
        if name in self.broken:
            return failure(name, self.broken[name])
        jobs = self.plays[name, budget]
        for task, job in jobs.items():
            if job.name in failures:
                return failure(name, f"{task}: {failures[job.name]}")
        results = {task: read_result(folder, job) for task, job in jobs.items()}
        if None in results.values():
            return failure(name, NOT_TRIED)
        return entry_record(name, self.suite, results, anchors)


def _command(suite: Suite, agents: Sequence[str], against: Path | None, time_limit: float | None) -> str:
    words = ["elecmarket", "leaderboard", *["--suite", str(suite.version)] * (suite.version > 1)]
    words += ["--quick"] * (suite.name == "quick")
    if suite.version > 1 and list(suite.budgets) != ([SMALL] if suite.name == "quick" else [SMALL, LARGE]):
        words += [word for budget in suite.budgets for word in ("--budget", budget)]
    words += [word for name in agents for word in ("--agent", name)]
    words += ["--retrain"] * (suite.version > 1 and against is None)
    words += ["--against", str(against)] * (against not in (None, SHIPPED))
    return shlex.join(words + (["--time-limit", f"{time_limit:g}"] if time_limit else []))


def _identify(names: list[str], seconds: float | None) -> tuple[dict[str, str | None], dict[str, str]]:
    """A digest by entry, and the cause for each whose import fails. A name that leads nowhere is refused."""
    if not has_deep_learners():
        for name in set(names) & set(DEEP_2):
            find_agent(name)  # it says what to install
    digests: dict[str, str | None] = dict.fromkeys(names)
    broken = {}
    for name in names:
        try:
            answer = {} if name in NAMED else ask_worker(partial(identify, name), seconds)
        except InputError as error:
            broken[name] = f"import: {error}"
            continue
        if "unknown" in answer:
            raise InputError(f"--agent: {answer['unknown']}")
        digests[name] = answer.get("digest")
    return digests, broken


def _without_curves(anchors: dict[str, Any]) -> dict[str, Any]:
    return {
        task: {key: rounded(values) for key, values in figures.items() if not key.endswith("curve")}
        for task, figures in anchors.items()
    }
