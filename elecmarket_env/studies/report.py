"""The report of a study."""

from typing import Any

import numpy as np

from .._core.text import printable
from .._core.tidy import TidyTable
from ..plots.sweeps import Line, Panel, panel_grid
from ..reports.pages import Plot, render_page
from ..reports.tables import Table
from ..training.intervals import half_width
from .result import Rows, StudyResult
from .study_file import Study
from .tables import FIGURES, grouped, labels_of, shown_metrics, study_tables, table_of_means, values_of

MAX_LINES, MAX_PANELS = 10, 24
CURVES = {
    "mean_price": (
        "Learning curves",
        "$/MWh",
        "The mean price paid to sellers during training, with exploration: means over seeds.",
    ),
    "nash_conv": (
        "NashConv during training",
        "$/h",
        "What agents could gain by each changing its bid alone: means over seeds, from a shorter search than "
        "the table's. Built-in learners play without exploration, and your own as they did in training.",
    ),
}
EQUILIBRIUM_NOTE = " A dotted line is the price at the equilibrium that best responses reach from cost."


def study_report(study: Study, task: Any, result: StudyResult) -> str:
    tables, scenario = result.tables, study.scenario_of(study.cells[0])
    main, *more = study_tables(study, task, tables)
    sections: list[Table | Plot] = (
        [main, *more, *task.sections(study, result)]
        if hasattr(task, "sections")
        else [main, *_plots(study, task, tables), *more]
    )
    details = []
    if participants := tables.get("participants"):
        metrics: list[str] = [
            name
            for name in ("markup", "offer_price", "output", "price", "weighted_price", "profit", "lmp_share")
            if name in participants.columns
        ]
        by = [*labels_of(study, participants), "participant"]
        details.append(table_of_means("Participants", participants, by, metrics))
    files = [[f"{name}.csv", f"{len(table):,}"] for name, table in tables.items()]
    details.append(Table("Files", ["file", "rows"], files))
    return render_page(
        study.name, study.file.description, sections, details, scenario.settings.source, result.verdict
    )


def _plots(study: Study, task: Any, tables: dict[str, TidyTable]) -> list[Plot]:
    """The factor with the most levels runs along x. Agents get a column each, and the rest a colour."""
    results = tables["results"]
    factors = [name for name in labels_of(study, results) if len(set(results[name])) > 1]
    swept = [name for name in factors if name != "agent"]
    along = max(swept, key=lambda name: len(study.factors[name])) if swept else "agent"
    colours, columns = (
        [name for name in swept if name != along],
        ["agent"] * ("agent" in factors and bool(swept)),
    )
    groups, plots = grouped(results, columns), []
    if len(grouped(results, colours)) > MAX_LINES or len(groups) > 6:
        return []
    if factors:
        panels = [
            [_means(rows, metric, _name(columns, key), along, colours) for key, rows in groups.items()]
            for metric in shown_metrics(study, task, results)
        ]
        if len(groups) == 1:
            panels = [[row[0] for row in panels[first : first + 2]] for first in range(0, len(panels), 2)]
        plots.append(
            Plot(
                "The sweep",
                panel_grid(panels, share_y=len(groups) > 1),
                "Bars are 95% intervals over seeds." * ("seed" in results.columns),
            )
        )
    if tables.get("curves") and len(grouped(results, [*columns, along])) <= MAX_PANELS:
        by = labels_of(study, results)
        prices = {
            key: values_of(rows, "equilibrium_mean_price") for key, rows in grouped(results, by).items()
        }
        for metric, (title, unit, note) in CURVES.items():
            if metric not in tables["curves"].columns:
                continue
            curves = _mean_curves(tables["curves"], [*by, "round"], metric)
            curves = [
                row for row in curves if row["mean"] is not None
            ]  # a fixed bidder has no NashConv curve
            if not curves:
                continue
            for row in curves if metric == "mean_price" else ():
                row["level"] = next(iter(prices[tuple(row[name] for name in by)]), None)
            panels = [
                [
                    _curves(rows, _name([*columns, along], (*key, level)), colours, unit)
                    for (level,), rows in grouped(group, [along]).items()
                ]
                for key, group in grouped(curves, columns).items()
            ]
            note += EQUILIBRIUM_NOTE * any(row.get("level") is not None for row in curves)
            plots.append(Plot(title, panel_grid(panels, share_y=True), note))
    return plots


def _mean_curves(curves: TidyTable, by: list[str], metric: str) -> Rows:
    """In one pass, because the rows of all seeds may not fit in memory."""
    sums: dict[tuple[Any, ...], list[float]] = {}
    for row in curves:
        total = sums.setdefault(tuple(row[name] for name in by), [0.0, 0])
        if row[metric] is not None:
            total[:] = total[0] + row[metric], total[1] + 1
    return [dict(zip(by, key), mean=total / count if count else None) for key, (total, count) in sums.items()]


def _name(factors: list[str], levels: tuple[Any, ...]) -> str:
    named = (
        level if factor in ("agent", "scenario", "pricing") else f"{factor} {level}"
        for factor, level in zip(factors, levels)
    )
    return printable(", ".join(map(str, named)))


def _means(rows: Rows, metric: str, title: str, along: str, colours: list[str]) -> Panel:
    lines = []
    for key, group in grouped(rows, colours).items():
        points = {level: values_of(each, metric) for (level,), each in grouped(group, [along]).items()}
        means = [each.mean() if len(each) else np.nan for each in points.values()]
        lines.append(
            Line(_name(colours, key), list(points), means, [half_width(each) for each in points.values()])
        )
    return Panel(title, printable(along), FIGURES[metric][0], lines, FIGURES[metric][1].endswith("%"))


def _curves(rows: Rows, title: str, colours: list[str], unit: str) -> Panel:
    lines = []
    for key, group in grouped(rows, colours).items():
        rounds, means = ([row[name] for row in group] for name in ("round", "mean"))
        lines.append(Line(_name(colours, key), rounds, means, level=group[0].get("level")))
    return Panel(title, "round", unit, lines)
