"""A study's results as means over seeds, for the terminal and the report."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.tidy import TidyTable
from ..reports.glossary import terms_of
from ..reports.tables import MARKET_FIGURES, Table, number
from ..training.intervals import half_width
from .study_file import Study

FIGURES = MARKET_FIGURES | {
    "welfare": ("welfare, $/h", ",.1f"),
    "nash_conv": ("NashConv, $/h", ",.2f"),
    "nash_conv_share": ("NashConv share", ",.1%"),
    "at_cost_nash_conv": ("NashConv at cost, $/h", ",.2f"),
    "still_changing": ("seeds still changing", ".0%"),
    "inc_dec_volume": ("inc-dec, MW", ",.1f"),
    "finds_inc_dec": ("finds inc-dec", ".0%"),
    "profit_gain": ("profit gain", ".2f"),
    "converged": ("converged", ".0%"),
    "rounds": ("rounds", ",.0f"),
    "tempted": ("tempted", ".0%"),
    "punished": ("punished", ".0%"),
    "returned": ("returned", ".0%"),
    "deviation_loses": ("deviation loses", ".0%"),
    "deviation_gain": ("deviation's gain, $", ",.2f"),
    "foresight_gain": ("gain with foresight, $/h", ",.2f"),
    "mixed_price": ("mixed price", ",.2f"),
    "mixed_nash_conv": ("its NashConv, $/h", ",.2f"),
    "correlated_price": ("correlated price", ",.2f"),
    "correlated_gap": ("its gap, $/h", ",.2f"),
    "lowest_price": ("lowest price", ",.2f"),
    "highest_price": ("highest price", ",.2f"),
    "markup": ("markup", ".2%"),
    "offer_price": ("offer $/MWh", ",.2f"),
    "payments": ("payments $/h", ",.1f"),
    "output": ("output MW", ",.1f"),
    "price": ("price", ",.2f"),
    "weighted_price": ("output-weighted price", ",.2f"),
    "profit": ("profit $/h", ",.1f"),
    "lmp_share": ("LMP share", ".4f"),
}
YES_OR_NO = (
    "still_changing",
    "converged",
    "tempted",
    "punished",
    "returned",
    "deviation_loses",
    "finds_inc_dec",
)
ROUND_COUNTS = {
    "unsolved_rounds": "did not clear",
    "dc_fallback_rounds": "were settled on DC as AC did not converge",
}


def labels_of(study: Study, table: TidyTable) -> list[str]:
    return [name for name in dict.fromkeys(("agent", *study.factors, "learners")) if name in table.columns]


def shown_metrics(study: Study, task: Any, results: TidyTable) -> list[str]:
    return [name for name in study.file.metrics or task.SHOWN if name in results.columns]


def grouped(rows: Iterable[dict[str, Any]], by: Sequence[str]) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in by), []).append(row)
    return groups


def values_of(rows: list[dict[str, Any]], column: str) -> Floats:
    """Without the missing ones. The mean of the shares is the mean NashConv over the mean at cost."""
    if column == "nash_conv_share":
        known = [row for row in rows if None not in (row["nash_conv"], row.get("at_cost_nash_conv"))]
        at_cost = values_of(known, "at_cost_nash_conv")
        return values_of(known, "nash_conv") / at_cost.mean() if at_cost.any() else np.zeros(0)
    return np.array([row[column] for row in rows if row.get(column) is not None], float)


def name_of(labels: dict[str, Any]) -> str:
    """A cell and agent, for a sentence."""
    return ", ".join(str(level) if key == "agent" else f"{key} = {level}" for key, level in labels.items())


def table_of_means(title: str, table: TidyTable, by: list[str], metrics: list[str], note: str = "") -> Table:
    def cell(values: Floats, name: str) -> str:
        spec = FIGURES[name][1]
        spread = f" ± {number(half_width(values), spec)}" if len(values) > 1 and name not in YES_OR_NO else ""
        return number(values.mean() if len(values) else None, spec) + spread

    rows = [
        [*map(str, levels), *(cell(values_of(group, name), name) for name in metrics)]
        for levels, group in grouped(table, by).items()
    ]
    return Table(
        title, [*by, *(FIGURES[name][0] for name in metrics)], rows, note, len(by), terms_of(metrics)
    )


def study_tables(study: Study, task: Any, tables: dict[str, TidyTable]) -> list[Table]:
    results = tables["results"]
    by = labels_of(study, results) + ["status"] * ("status" in results.columns)
    seeds = len(set(results["seed"])) if "seed" in results.columns else 1
    note = f"Means over {seeds} seeds ± 95% interval." * (seeds > 1)
    for column, what in ROUND_COUNTS.items():
        if column in results.columns and (count := sum(each or 0 for each in results[column])):
            note += f" {count:,} rounds {what}."
    remark, more = task.summary(study, tables) if hasattr(task, "summary") else ("", [])
    metrics = shown_metrics(study, task, results)
    if "nash_conv" in shown_metrics(study, task, results) and None in results["nash_conv"]:
        note += " NashConv is left out where it could not be measured."
    if "nash_conv_share" in metrics:
        at_cost = [row["at_cost_nash_conv"] for row in results if row["nash_conv"] is not None]
        note += " There is no share where offers at cost are themselves an equilibrium." * (0 in at_cost)
        note += " The share leaves out jobs that an earlier release finished." * (None in at_cost)
    shown = [table_of_means("Results", results, by, metrics, f"{note} {remark}".strip()), *more]
    for (metric, error), rows in grouped(tables.get("anova", ()), ("metric", "error_from")).items():
        shown.append(_anova_table(metric, error, rows))
    return shown


def _anova_table(metric: str, error: str, rows: list[dict[str, Any]]) -> Table:
    """A row per effect, with each agent's F and p."""
    agents = grouped(rows, ("agent",))
    cells = [
        [effect, str(group[0]["df"])]
        + ([""] * (1 + len(agents)) if effect == "error" else [number(group[0]["f_critical"])])
        + [f"{number(row['f'])} (p {number(row['p'], '.3f')})" for row in group if effect != "error"]
        for (effect,), group in grouped(rows, ("effect",)).items()
    ]
    columns = ["effect", "df", "F at 5%", *(f"F, {agent}" if agent else "F" for (agent,) in agents)]
    method = (
        "Seeds are blocks, and the error is their spread."
        if error == "seeds"
        else "On cell means, with the effects not listed as the error."
    )
    return Table(f"ANOVA of {FIGURES[metric][0]}", columns, cells, f"{FIGURES[metric][0]}. {method}")
