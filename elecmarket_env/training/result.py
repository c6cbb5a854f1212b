"""A finished training, which can sum itself up and save itself."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError
from .._core.files import to_json, write_file
from .._core.tidy import TidyTable
from ..agents import BatchAgent
from ..reports.training import curves_plot, training_report
from ..runs.folder import claim_folder
from .distance import Distance, distance_of
from .record import TrainingRecord
from .summary import summarise, training_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Training(TrainingRecord):
    """What `train` returns."""

    def __repr__(self) -> str:
        return f"<Training on {self.game.scenario.name!r}: {self.rounds:,} rounds, {len(self.seeds)} seed(s)>"

    def summary(self) -> dict[str, Any]:
        """The content of summary.json, in plain numbers and lists."""
        return summarise(self, self._distance)

    def tables(self) -> dict[str, TidyTable]:
        """The tidy tables "results", "participants" and "curves", as a study writes them.

        With `record=`, also "rounds".
        """
        tables = {name: TidyTable(rows) for name, rows in training_rows(self, self._distance).items()}
        return tables | ({} if self.record is None else {"rounds": self.record})

    def plot(self) -> "Figure":
        """The report's learning curves, as a matplotlib figure."""
        if not self.rounds:
            raise InputError("A training of 0 rounds has no learning curves to plot.")
        curves = self.curve_rounds, self.curves, self.at_cost, self._distance.curve
        return curves_plot(self.summary(), self.game.scenario, *curves).figure

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the summary, tables, report and built-in agents. A different run's folder is refused."""
        folder = Path(folder)
        claim_folder(folder, self.request)
        for name, agent in self.agents.items():
            if isinstance(agent, BatchAgent):
                agent.save(folder / "agents" / f"{name}.npz")
        summary = self.summary()
        write_file(folder / "summary.json", to_json(summary))
        for name, table in self.tables().items():
            table.to_csv(folder / f"{name}.csv")
        means = self.curve_rounds, self.curves, self.evaluation, self.at_cost, self._distance.curve
        write_file(folder / "report.html", training_report(summary, self.game.scenario, *means))
        return folder

    @cached_property
    def _distance(self) -> Distance:
        return distance_of(self)
