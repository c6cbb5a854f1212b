"""The tables and plots of the regulator's problem."""

from operator import itemgetter
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.text import printable
from .._core.tidy import TidyTable
from ..analysis.fronts import undominated
from ..reports.pages import Plot
from ..reports.tables import Table, number
from .rate_search import SOUND
from .result import Rows, StudyResult
from .study_file import Study
from .tables import grouped

RATES = (
    "valley_tariff",
    "off_peak_tariff",
    "peak_tariff",
    "critical_tariff",
    "incentive_rate",
    "penalty_rate",
)
CHOICES = ["tariffs", "incentive", "penalty", "extra MW"]
MAX_COLOURS = 20


def points_of(rows: Rows) -> Floats:
    return np.array([[row["operation_cost"], row["swali"]] for row in rows]).reshape(-1, 2)


def verdict(study: Study, tables: dict[str, TidyTable], pieces: list[Any]) -> str:
    rows = tables["results"].rows
    best = next((row for row in tables["front"] if row.get("overall_compromise")), None)
    best = best or min(rows, key=itemgetter("operation_cost"))
    which = "The compromise across programs" if best.get("overall_compromise") else "The cheapest compromise"
    which = f"{which}, {_name(study, best)}," if len(tables["results"]) > 1 else "The compromise"
    return (
        f"{which} costs {number(best['operation_cost'], ',.0f')} $ a day to operate, at a market power "
        f"(SWALI) of {number(best['swali'], '.3f')}. Sellers offer at cost here, which need not be an "
        "equilibrium: to see how they would bid under these rates, run a study with task = train."
    )


def summary(study: Study, tables: dict[str, TidyTable]) -> tuple[str, list[Table]]:
    """What the results are, and the choices behind them."""
    rows = [
        [_name(study, row), *_choices(row), str(row["points"]), str(row["points_within_limits"])]
        for row in tables["results"]
    ]
    columns = [_heading(study), *CHOICES, "points", "points within limits"]
    statuses = tables["candidates"]["status"]
    note = "Rates are in $/MWh, with tariffs for the valley, off-peak, peak and critical periods. "
    note += f"{len(statuses):,} candidates were cleared in full."
    for status, what in (
        ("spill", "spilled output, and are on no front"),
        ("deep_cut", "cut the load by more than max_load_cut, and are on no front"),
        ("infeasible", "had no schedule"),
        ("failed", "did not clear"),
        ("time_limit", "stopped at the time limit"),
    ):
        note += f" {statuses.count(status):,} {what}." * (status in statuses)
    shown = [Table("The choice at each compromise", columns, rows, note)]
    if overall := [row for row in tables["front"] if row.get("overall_compromise")]:
        note = "The compromise on the joint front of all programs."
        shown.append(_point_table(study, "Across programs", overall, note))
    lead = "Each row is its front's max-min compromise, taken within the limits if any point is."
    return f"{lead} {_limits(study)}", shown


def sections(study: Study, result: StudyResult) -> list["Table | Plot"]:
    tables = result.tables
    within = [row for row in tables["front"] if row["within_limits"]]
    note = _limits(study) + " No point is within them." * (not within)
    listing = _point_table(study, "Points within the limits", within, note)
    return [*(_plots(study, tables) if len(study.cells) <= MAX_COLOURS else []), listing]


def _plots(study: Study, tables: dict[str, TidyTable]) -> list["Plot"]:
    from ..plots.fronts import Front, front_plot, share_plot  # noqa: PLC0415
    from ..plots.sweeps import Line, Panel, panel_grid  # noqa: PLC0415

    front, candidates, hours, sellers = (
        list(grouped(tables[name], list(study.factors)).values())
        for name in ("front", "candidates", "hours", "participants")
    )
    names, fronts = [_name(study, row) for row in tables["results"]], []
    for name, chosen, rows, tried in zip(names, tables["results"], front, candidates):
        own = points_of([row for row in tried if row["origin"] == "scenario" and row["status"] in SOUND])
        fronts.append(Front(name, points_of(rows), points_of([chosen])[0], own[undominated(own)]))

    def by_hour(column: str, title: str, unit: str) -> Panel:
        lines = [
            Line(name, [row["hour"] for row in rows], [row[column] for row in rows])
            for name, rows in zip(names, hours)
        ]
        return Panel(title, "hour", unit, lines)

    prices = [by_hour("price", "LMP, weighted by load", "$/MWh"), by_hour("tariff", "Tariff", "$/MWh")]
    note = "Large dots are the compromises, and dashed lines the limits. On the right, only the extra "
    note += "commitment varies."
    plots = [
        Plot("Fronts", front_plot(fronts, *_stated_limits(study)), note),
        Plot("Load curves", panel_grid([[by_hour("load", "", "MW")]], False), "At each compromise."),
        Plot("Prices", panel_grid([prices], False), "At each compromise."),
    ]
    everyone = list(dict.fromkeys(tables["participants"]["participant"]))
    if len(everyone) <= MAX_COLOURS:
        shares = [{row["participant"]: row["share"] for row in rows} for rows in sellers]
        matrix = np.array([[each.get(seller, 0.0) for seller in everyone] for each in shares])
        figure = share_plot(names, list(map(printable, everyone)), matrix)
        plots.append(Plot("Market shares", figure, "At each compromise."))
    return plots


def _point_table(study: Study, title: str, points: Rows, note: str) -> Table:
    rows = [
        [
            _name(study, row),
            *_choices(row),
            number(row["operation_cost"], ",.0f"),
            number(row["swali"], ".3f"),
        ]
        for row in points
    ]
    return Table(title, [_heading(study), *CHOICES, "operation cost, $/day", "SWALI"], rows, note)


def _choices(row: dict[str, Any]) -> list[str]:
    *tariffs, incentive, penalty = (f"{round(row[name], 2):g}" for name in RATES if row[name] is not None)
    return ["/".join(tariffs) or "real-time", incentive, penalty, number(row["extra_commitment"], ",.0f")]


def _heading(study: Study) -> str:
    return ", ".join(study.factors) or "study"


def _name(study: Study, row: dict[str, Any]) -> str:
    return printable(", ".join(str(row[factor]) for factor in study.factors) or study.name)


def _stated_limits(study: Study) -> tuple[float | None, float | None]:
    return study.file.options.get("max_operation_cost"), study.file.options.get("max_swali")


def _limits(study: Study) -> str:
    cost, swali = _stated_limits(study)
    parts = [f"an operation cost of {cost:,.0f} $/day"] if cost is not None else []
    parts += [f"a SWALI of {swali:g}"] if swali is not None else []
    return f"The limits are {' and '.join(parts)}." if parts else "No limits are set."
