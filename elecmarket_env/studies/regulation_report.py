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
from .tables import grouped, values_of

RATES = (
    "valley_tariff",
    "off_peak_tariff",
    "peak_tariff",
    "critical_tariff",
    "incentive_rate",
    "penalty_rate",
)
CHOICES = ["tariffs", "incentive", "penalty", "extra MW"]
MAX_COLOURS, MAX_LISTED = 20, 40


def points_of(rows: Rows) -> Floats:
    return np.array([[row["operation_cost"], row["swali"]] for row in rows]).reshape(-1, 2)


def verdict(study: Study, tables: dict[str, TidyTable], pieces: list[Any]) -> str:
    rows = tables["results"].rows
    best = next((row for row in tables["front"] if row.get("overall_compromise")), None)
    best = best or min(rows, key=itemgetter("operation_cost"))
    which = "The compromise across programs" if best.get("overall_compromise") else "The cheapest compromise"
    which = f"{which}, {_name(study, best)}," if len(tables["results"]) > 1 else "The compromise"
    offers = "Sellers offer at cost here, which"
    if "settled" in best:
        tried = tables["candidates"].rows
        offers = (
            f"The price iteration did not settle for {len(_unsettled(tried)):,} of {len(tried):,} candidates"
        )
        offers += (
            ", and this is one of them" * (not best["settled"]) + ". Sellers take prices as given, which"
        )
    return (
        f"{which} costs {number(best['operation_cost'], ',.0f')} $ a day to operate, at a market power "
        f"(SWALI) of {number(best['swali'], '.3f')}. {offers} need not be an "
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
        ("ac_shed", "shed load on the AC grid whatever units were added, and are on no front"),
        ("infeasible", "had no schedule"),
        ("failed", "did not clear"),
        ("time_limit", "stopped at the time limit"),
    ):
        note += f" {statuses.count(status):,} {what}." * (status in statuses)
    shown = [Table("The choice at each compromise", columns, rows, note)]
    if overall := [row for row in tables["front"] if row.get("overall_compromise")]:
        note = "The compromise on the joint front of all programs."
        shown.append(_point_table(study, "Across programs", overall, note))
    if "settled" in tables["candidates"].columns:
        shown.append(_iteration_table(study, tables))
    lead = "Each row is its front's max-min compromise, taken within the limits if any point is."
    return f"{lead} {_limits(study)}", shown


def _unsettled(rows: Rows) -> Rows:
    return [row for row in rows if row.get("settled") is False]


def _iteration_table(study: Study, tables: dict[str, TidyTable]) -> Table:
    fronts, rows = grouped(tables["front"], list(study.factors)), []
    for key, tried in grouped(tables["candidates"], list(study.factors)).items():
        counts = len(tried), len(_unsettled(tried)), len(_unsettled(fronts[key]))
        rounds, gaps = values_of(tried, "iterations"), values_of(tried, "price_gap")
        rows.append(
            [_name(study, tried[0]), *map(str, counts), number(rounds.mean(), ".1f"), number(gaps.max())]
        )
    columns = ["candidates", "not settled", "of them on the front", "mean rounds", "largest gap, $/MWh"]
    note = (
        "A gap is the mean distance between expected and cleared LMPs in a candidate's last round. One that "
    )
    note += "has not settled has the figures of that round, and can be on a front."
    return Table("The price iteration", [_heading(study), *columns], rows, note)


def sections(study: Study, result: StudyResult) -> list["Table | Plot"]:
    tables = result.tables
    within = [row for row in tables["front"] if row["within_limits"]]
    note = _limits(study) + " No point is within them." * (not within)
    listing = _point_table(study, "Points within the limits", within, note)
    shown: list[Table | Plot] = [*(_plots(study, tables) if len(study.cells) <= MAX_COLOURS else []), listing]
    if unsettled := _unsettled(tables["candidates"].rows):
        worst = sorted(unsettled, key=lambda row: -(row["price_gap"] or 0))[:MAX_LISTED]
        note = f"The {len(worst)} with the largest gaps, of {len(unsettled):,}. " * (
            len(worst) < len(unsettled)
        )
        note += "candidates.csv marks each in the column settled."
        shown.append(_point_table(study, "Candidates that did not settle", worst, note))
    return shown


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
        unsettled = points_of([row for row in _unsettled(tried) if row["status"] in SOUND])
        fronts.append(Front(name, points_of(rows), points_of([chosen])[0], own[undominated(own)], unsettled))

    def by_hour(column: str, title: str, unit: str) -> Panel:
        lines = [
            Line(name, [row["hour"] for row in rows], [row[column] for row in rows])
            for name, rows in zip(names, hours)
        ]
        return Panel(title, "hour", unit, lines)

    prices = [by_hour("price", "LMP, weighted by load", "$/MWh"), by_hour("tariff", "Tariff", "$/MWh")]
    note = "Large dots are the compromises, and dashed lines the limits. On the right, only the extra "
    note += "commitment varies."
    note += " Crosses are candidates whose prices did not settle." * any(
        len(each.unsettled) for each in fronts
    )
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
    columns = [_heading(study), *CHOICES, "operation cost, $/day", "SWALI"]
    if points and "settled" in points[0]:
        columns += ["price gap", "settled"]
        for cells, row in zip(rows, points):
            cells += [number(row["price_gap"]), "yes" if row["settled"] else "no"]
    return Table(title, columns, rows, note)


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
