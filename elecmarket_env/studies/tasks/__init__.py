"""What a study can do in each cell of its sweep. Each task is a module with:

METRICS     the figures that its `results` rows hold and a report can show
SHOWN       those that a report shows by default
plan(study) a list of `Piece`, after checking all that can be checked before any work
verdict(study, tables, pieces)    the sentences that open its summary and report
combine(study, tables)    optional: the study's tables, from the rows of all its pieces
summary(study, tables)    optional: a note on the results and more tables, for the terminal and the report
sections(study, result)   optional: tables and plots for the report, in place of the plots of the sweep
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ...runs.checkpoints import Checkpoint
from ..result import Rows


@dataclass(frozen=True)
class Piece:
    labels: dict[str, Any]  #: put in front of each of its rows
    request: dict[str, Any]  #: all that its result depends on
    work: Callable[[Checkpoint], dict[str, Rows]]  #: rows by table. "results" is the main one


def find_task(name: str) -> Any:
    return import_module(f".{name}", __package__)
