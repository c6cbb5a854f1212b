"""Running a study: plan its jobs, do those that its folder lacks, and write the tables and the report."""

import itertools
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._core.errors import InputError, suggest
from .._core.files import plain, to_json, write_file
from .._core.text import NEXT_LINE
from .._core.tidy import StoredTable, TidyTable
from ..runs.folder import RUN_FORMAT, claim_folder, default_folder, working_in
from ..runs.jobs import Job, Resources, read_result, result_file, run_jobs
from ..training.means import ROUND_COUNTS
from ..training.summary import BY_AGENT
from .anova import factorial_anova
from .result import StudyResult
from .study_file import Study
from .tasks import Rows, find_task
from .tasks.analyze import BY_UNIT

OWN_COLUMNS = (
    *BY_AGENT,
    *BY_UNIT,
    *ROUND_COUNTS,
    "weighted_price",
    "lmp",
    "agent",
    "seed",
    "participant",
    "round",
    "unit",
    "bus",
    "status",
    "bid_at_edge",
)


class StudyRun:
    """A study that is checked and planned."""

    def __init__(self, path: Path) -> None:
        self.study = study = Study(path)
        self.task = find_task(study.file.task)
        self._check_names()
        self.pieces = self.task.plan(study)
        self.jobs = [Job(f"{number:05}", piece.work) for number, piece in enumerate(self.pieces)]
        asked = {
            "task": study.file.task,
            "jobs": [{"cell": each.labels} | each.request for each in self.pieces],
        }
        self.request = cast(dict[str, Any], plain(asked))

    def run(
        self, out: Path | None, resources: Resources, progress: Callable[[int], None] | None = None
    ) -> StudyResult:
        folder = out or default_folder(self.request, stem=self.study.name)
        claim_folder(folder, self.request)
        with working_in(folder):
            self._do_jobs(folder, resources, progress)
            return self._write_results(folder)

    def _do_jobs(self, folder: Path, resources: Resources, progress: Callable[[int], None] | None) -> None:
        if failures := run_jobs(self.jobs, folder, resources, progress):
            first = next(iter(failures))
            cell = "".join(
                f", {factor} = {level}" for factor, level in self.pieces[int(first)].labels.items()
            )
            raise InputError(
                f"{self.study.path}{cell}: {failures[first]}{NEXT_LINE}"
                f"{len(failures)} of {len(self.jobs)} jobs failed. The others are kept in {folder}."
            )

    def _write_results(self, folder: Path) -> StudyResult:
        from .report import study_report  # noqa: PLC0415

        tables = self._tables(folder.resolve())
        result = StudyResult(folder, tables, self.task.verdict(self.study, tables, self.pieces))
        write_file(folder / "summary.json", to_json({"verdict": result.verdict, "format": RUN_FORMAT}))
        if self.study.file.anova:
            result.tables["anova"] = TidyTable(self._anova(result.results.rows))
        else:
            (folder / "anova.csv").unlink(missing_ok=True)  # from before the study file was edited
        for name, table in result.tables.items():
            table.to_csv(folder / f"{name}.csv")
        write_file(folder / "report.html", study_report(self.study, self.task, result))
        return result

    def _tables(self, folder: Path) -> dict[str, TidyTable]:
        """The curves, with a hundred rows for each one of the results, stay in the jobs' files."""
        tables: dict[str, Rows] = {}
        columns: dict[str, Any] = {}
        length = 0
        for name, rows in self._stored(folder):
            kept = tables.setdefault(name, [])
            if name == "curves":
                columns, length = columns | (rows[0] if rows else {}), length + len(rows)
            else:
                kept += rows
        if hasattr(self.task, "combine"):
            tables = self.task.combine(self.study, tables)
        curves = StoredTable(partial(self._curves, folder), list(columns), length)
        return {name: curves if name == "curves" else TidyTable(rows) for name, rows in tables.items()}

    def _curves(self, folder: Path) -> Iterator[dict[str, Any]]:
        return (row for name, rows in self._stored(folder) if name == "curves" for row in rows)

    def _stored(self, folder: Path) -> Iterator[tuple[str, Rows]]:
        for piece, job in zip(self.pieces, self.jobs):
            if (tables := read_result(folder, job)) is None:
                raise InputError(
                    f"{result_file(folder, job)}: it is missing or damaged. Run the study again."
                )
            yield from ((name, [piece.labels | row for row in rows]) for name, rows in tables.items())

    def _check_names(self) -> None:
        study, file = self.study, self.study.file
        for factor in study.factors:
            if factor in (*OWN_COLUMNS, *self.task.METRICS):
                raise study.fault(
                    "sweep", f"{factor!r} is a column of the results. Give the factor another name."
                )
        if file.task not in ("train", "collusion", "redispatch"):
            for key in sorted(file.model_fields_set & {"agents", "seeds", "rounds", "evaluation_rounds"}):
                raise study.fault(key, f"this has no meaning for task = {file.task!r}.")
        varied = self._varied()
        effects = [
            ":".join(each)
            for order in range(len(varied))
            for each in itertools.combinations(varied, order + 1)
        ]
        for key, known in (
            ("metrics", self.task.METRICS),
            ("anova", self.task.METRICS),
            ("anova_pooled", effects),
        ):
            for name in getattr(file, key) or ():
                if name not in known:
                    raise study.fault(key, f"there is no {name!r}. {suggest(name, known)}")
        if file.anova and not varied:
            raise study.fault("anova", "it needs a sweep with a factor of at least two levels.")

    def _varied(self) -> list[str]:
        return [name for name, levels in self.study.factors.items() if len(levels) > 1]

    def _anova(self, results: Rows) -> Rows:
        """By agent and figure: against the spread over seeds, and, if effects are pooled, on cell means."""
        file, varied, rows = self.study.file, self._varied(), []
        shape = [len(self.study.factors[name]) for name in varied]
        for agent, group in itertools.groupby(results, lambda row: row.get("agent")):
            cells = list(group)
            for metric in file.anova:
                values = np.array([row.get(metric) for row in cells], float).reshape(*shape, -1)
                designs: dict[str, Any] = {"seeds": (values, [])} if values.shape[-1] > 1 else {}
                if file.anova_pooled or not designs:
                    designs["pooled effects"] = (values.mean(axis=-1, keepdims=True), file.anova_pooled)
                for error, (sample, pooled) in designs.items():
                    labels = {"agent": agent, "metric": metric, "error_from": error}
                    rows += [labels | row for row in factorial_anova(sample, varied, pooled)]
        return rows


def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> StudyResult:
    """Run a study file, or resume it. The default folder is runs/NAME.

    Args:
        workers: local processes, by default and at most one per core.
        scheduler: the address of a Dask scheduler, to use in their place.
    """
    return StudyRun(Path(study)).run(None if out is None else Path(out), Resources(workers, scheduler))
