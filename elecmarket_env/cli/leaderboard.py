"""`elecmarket leaderboard`"""

from pathlib import Path
from typing import Annotated

import typer

from ..leaderboard.board import BoardRun
from ..leaderboard.suite import FULL, QUICK
from ..leaderboard.tables import heading, ranking_tables, remarks
from ..runs.jobs import Resources
from .options import AsJson, CheckpointSeconds, Scheduler, Workers
from .printing import print_json, print_paragraph, print_profiles, print_tables, progress_bar


def leaderboard(
    agents: Annotated[
        list[str] | None,
        typer.Option("--agent", metavar="NAME", help="Enter your module:Class. May be repeated."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer rounds and seeds, and no deep baselines: about a minute.")
    ] = False,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Rank against a stored leaderboard.json, and train no baselines."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: runs/leaderboard-SUITE]")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint_seconds: CheckpointSeconds = 60.0,
    as_json: AsJson = False,
) -> None:
    """Score agents on a fixed suite, and write leaderboard.json and its page. Run it again to resume."""
    planned = BoardRun(QUICK if quick else FULL, agents or (), against)
    print_profiles((task.load().profile for task in planned.suite.tasks), as_json)
    with progress_bar("jobs", len(planned.jobs)) as advance:
        folder, board = planned.run(out, Resources(workers, scheduler, checkpoint_seconds), advance)
    if as_json:
        return print_json(board["ranking"])
    print_tables(heading(planned.suite), ranking_tables(board))
    for remark in remarks(board):
        print_paragraph(remark)
    print_paragraph(f"Page: {folder / 'leaderboard.html'}")
