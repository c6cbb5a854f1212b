"""`elecmarket leaderboard`"""

import math
from pathlib import Path
from typing import Annotated

import typer

from .._core.errors import InputError, brief, suggest
from ..leaderboard.baselines import SHIPPED
from ..leaderboard.board import BoardRun
from ..leaderboard.suite import FULL, QUICK, Suite
from ..leaderboard.suite_2 import tasks as suite_2
from ..leaderboard.tables import heading, ranking_tables, remarks
from ..runs.jobs import Resources
from .options import AsJson, Scheduler, Workers
from .printing import print_json, print_paragraph, print_profiles, print_tables, progress_bar


def leaderboard(
    agents: Annotated[
        list[str] | None,
        typer.Option("--agent", metavar="NAME", help="Enter your module:Class. May be repeated."),
    ] = None,
    version: Annotated[
        int,
        typer.Option(
            "--suite", metavar="N", min=1, max=2, help="2 is harder, and its baselines' results are included."
        ),
    ] = 1,
    quick: Annotated[
        bool, typer.Option("--quick", help="A short suite that needs no extras: about a minute.")
    ] = False,
    budgets: Annotated[
        list[str] | None,
        typer.Option(
            "--budget",
            metavar="NAME",
            help="In suite 2: small or large. May be repeated.  [default: both, or small with --quick]",
        ),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Rank against a stored leaderboard.json, and train no baselines."),
    ] = None,
    retrain: Annotated[
        bool, typer.Option("--retrain", help="Train the baselines again. Suite 1 always does.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds for one entry on one task.  [default: in suite 2, 300 or 1800 by the budget]",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: runs/leaderboard-SUITE]")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint_seconds: Annotated[
        float | None,
        typer.Option(
            metavar="S", min=0, help="In suite 1: how often an unfinished training is saved.  [default: 60]"
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score agents on a fixed suite, and write leaderboard.json and its page. Run it again to resume."""
    if retrain and against:
        raise InputError("--against takes the baselines from a file, and --retrain trains them. Give one.")
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit must be a number of seconds above 0, got {time_limit:g}.")
    if version == 2 and checkpoint_seconds is not None:
        raise InputError(
            "Suite 2 times each job whole, and resumes between jobs. Leave out --checkpoint-seconds."
        )
    suite = _suite(version, quick, budgets or [])
    against = against or (SHIPPED if version == 2 and not retrain else None)
    planned = BoardRun(suite, agents or (), against, time_limit)
    if version == 1:
        print_profiles((task.load().profile for task in suite.tasks), as_json)
    resources = Resources(workers, scheduler, 60.0 if checkpoint_seconds is None else checkpoint_seconds)
    with progress_bar("jobs", len(planned.jobs)) as advance:
        folder, board = planned.run(out, resources, advance)
    if as_json:
        return print_json(board["ranking"])
    print_tables(heading(suite), ranking_tables(board, suite))
    for remark in remarks(board, suite):
        print_paragraph(remark)
    print_paragraph(f"Page: {folder / 'leaderboard.html'}")


def _suite(version: int, quick: bool, budgets: list[str]) -> Suite:
    if version == 1:
        if budgets:
            raise InputError("Suite 1 has one budget. Add --suite 2, or leave out --budget.")
        return QUICK if quick else FULL
    known = suite_2.FULL.budgets
    for name in budgets:
        if name not in known:
            raise InputError(f"--budget cannot be {brief(name)}. {suggest(name, known)}")
    suite = suite_2.QUICK if quick else suite_2.FULL
    for task in suite.tasks:
        try:
            if task.from_data:
                task.load()
        except InputError as error:
            raise InputError(f"The task {task.name} cannot run, and --quick leaves it out. {error}") from None
    return suite.with_budgets({name: known[name] for name in known if name in budgets}) if budgets else suite
