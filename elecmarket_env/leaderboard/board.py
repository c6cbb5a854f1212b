"""Running a leaderboard: plan its jobs, do those that its folder lacks, and write its two files."""

import shlex
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from .._core.files import to_json, write_file
from ..agents.registry import BUILT_IN, find_agent
from ..runs.folder import claim_folder, default_folder, working_in
from ..runs.jobs import Job, Resources, read_result, run_jobs
from ..runs.worker import ask_worker
from .provenance import provenance
from .ranking import entry_record, failure, rank, rounded
from .stored import FORMAT, StoredBoard
from .suite import Suite
from .work import anchor, enter, identify

# The baselines are those of suite 1. Any other built-in agent enters with --agent.
LIGHT = ("at_cost", "fixed_markup", "random", "q_learning", "r_learning", "roth_erev")
DEEP = ("ppo", "dqn", "sac")


class BoardRun:
    """A leaderboard that is checked and planned.

    Args:
        agents: built-in names or `module:Class`, to enter beside the baselines.
        against: an earlier leaderboard.json, whose entries take the place of the baselines.
    """

    def __init__(self, suite: Suite, agents: Sequence[str] = (), against: Path | None = None) -> None:
        self.suite = suite
        self.stored = None if against is None else StoredBoard(against, suite)
        baselines, self.left_out = ([], []) if self.stored else _baselines(suite)
        self.names = list(dict.fromkeys([*baselines, *agents]))
        self.left_out = [name for name in self.left_out if name not in self.names]
        digests, self.broken = _identify(self.names)
        self.request: dict[str, Any] = {"suite": suite.describe(), "entries": digests}
        self.request |= {"stored_results": self.stored.digest} if self.stored else {}
        words = ["elecmarket", "leaderboard", *["--quick"] * (suite.name == "quick")]
        words += [word for name in agents for word in ("--agent", name)]
        self.command = shlex.join(words + ["--against", str(against)] * bool(against))
        self.anchors = {
            task.name: Job(f"anchors-{task.name}", partial(anchor, task, suite)) for task in suite.tasks
        }
        self.plays = {
            name: {
                task.name: Job(f"{number:02}-{task.name}", partial(enter, name, task, suite))
                for task in suite.tasks
            }
            for number, name in enumerate(self.names)
            if name not in self.broken
        }
        self.jobs = [*self.anchors.values(), *(job for jobs in self.plays.values() for job in jobs.values())]

    def run(
        self, out: Path | None, resources: Resources, progress: Callable[[int], None] | None = None
    ) -> tuple[Path, dict[str, Any]]:
        """The folder, and the content of its leaderboard.json."""
        from .page import leaderboard_page  # noqa: PLC0415

        folder = out or default_folder(self.request, stem=f"leaderboard-{self.suite.name}")
        claim_folder(folder, self.request)
        with working_in(folder):
            if self.stored:  # before any training is spent
                failures = run_jobs(list(self.anchors.values()), folder, resources)
                self.stored.check_anchors(self._read_anchors(folder, failures))
            failures = run_jobs(self.jobs, folder, resources, progress)
            anchors = self._read_anchors(folder, failures)
            entries = self.stored.entries_beside(self.names) if self.stored else []
            entries += [self._record(name, folder, failures, anchors) for name in self.names]
            board = {"format": FORMAT, "command": self.command} | provenance()
            board |= {"ranking": rank(entries, self.suite), "entries": entries, "left_out": self.left_out}
            board |= {"anchors": _without_curves(anchors), "suite": self.request["suite"]}
            write_file(folder / "leaderboard.json", to_json(board))
            write_file(folder / "leaderboard.html", leaderboard_page(board, self.suite))
        return folder, board

    def _read_anchors(self, folder: Path, failures: dict[str, str]) -> dict[str, Any]:
        for task, job in self.anchors.items():
            if job.name in failures:
                raise InputError(f"{folder}: the task {task} cannot be scored. {failures[job.name]}")
        return {task: read_result(folder, job) for task, job in self.anchors.items()}

    def _record(self, name: str, folder: Path, failures: dict[str, str], anchors: Any) -> dict[str, Any]:
        if name in self.broken:
            return failure(name, self.broken[name])
        jobs = self.plays[name]
        for task, job in jobs.items():
            if job.name in failures:
                return failure(name, f"{task}: {failures[job.name]}")
        results = {task: read_result(folder, job) for task, job in jobs.items()}
        return entry_record(name, self.suite, results, anchors)


def _baselines(suite: Suite) -> tuple[list[str], list[str]]:
    """Those that run, and those that would with the extra `deep`."""
    if suite.name == "quick":
        return [*LIGHT], []
    return ([*LIGHT, *DEEP], []) if find_spec("stable_baselines3") else ([*LIGHT], [*DEEP])


def _identify(names: list[str]) -> tuple[dict[str, str | None], dict[str, str]]:
    """A digest by entry, and the cause for each whose import fails. A name that leads nowhere is refused."""
    if not find_spec("stable_baselines3"):
        for name in (set(names) & BUILT_IN.keys()) - set(LIGHT):
            find_agent(name)  # it says what to install
    digests: dict[str, str | None] = dict.fromkeys(names)
    broken = {}
    for name in names:
        try:
            answer = {} if name in BUILT_IN else ask_worker(partial(identify, name))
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
