"""A finished study."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._core.tidy import TidyTable

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class StudyResult:
    """What `run_study` returns. Each of the `tables` is also a CSV file in the `folder`.

    The `verdict` says in plain words what the study found. The folder's summary.json holds it too.
    """

    folder: Path
    tables: dict[str, TidyTable]
    verdict: str = ""

    @property
    def results(self) -> TidyTable:
        """A row per cell of the sweep, agent and seed."""
        return self.tables["results"]
