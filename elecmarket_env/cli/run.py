"""`elecmarket run`"""

from pathlib import Path
from typing import Annotated

import typer

from ..runs.jobs import Resources
from ..studies.runner import StudyRun
from ..studies.tables import study_tables
from .options import AsJson, CheckpointSeconds, Scheduler, Workers
from .printing import print_aside, print_json, print_paragraph, print_profiles, print_tables, progress_bar


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (.toml).")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: runs/STUDY]")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint_seconds: CheckpointSeconds = 60.0,
    as_json: AsJson = False,
) -> None:
    """Sweep settings, agents and seeds, and write tidy tables and a report. Run it again to resume."""
    planned = StudyRun(study)
    print_profiles(planned.study.profiles, as_json)
    with progress_bar("jobs", len(planned.jobs)) as advance:
        result = planned.run(out, Resources(workers, scheduler, checkpoint_seconds), advance)
    if as_json:
        print_aside(result.verdict)
        return print_json(result.results.rows)
    print_tables(planned.study.name, study_tables(planned.study, planned.task, result.tables), result.verdict)
    print_paragraph(f"Report: {result.folder / 'report.html'}")
