"""The analysis of one round in plain numbers, in tables and as a report."""

from dataclasses import fields
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._core.arrays import Floats
from .._core.errors import InputError
from .._core.files import plain, to_json, write_file
from .._core.version import __version__
from ..analysis import market_power, minimum_generation
from ..analysis.nash_share import share_of, without_rounding
from ..analysis.payoffs import as_budget
from ..analysis.responses import NashConv, nash_conv
from ..clearing import Status
from ..game import Game
from ..runs.folder import RUN_FORMAT
from .glossary import terms_of
from .pages import Plot, render_page
from .request import describe_scenario
from .tables import MARKET_FIGURES, Table, amount, number, percent

Summary = dict[str, Any]

MAX_ROWS = 40  #: of a table or a plot. The JSON has all
MAX_CELLS = 250_000  #: of a matrix in the JSON
SEARCH_SHARE, DRAWS = 0.02, 64  #: for the verdict: of the default budget, and of a random load


def analysis_summary(game: Game, bids: Floats | None) -> Summary:
    figures = analysis_figures(game, bids)
    return _distance(game, bids, figures) | figures


def analysis_figures(game: Game, bids: Floats | None) -> Summary:
    scenario, outcome = game.scenario, game.play(bids)
    if outcome.clearing.status:
        cause = Status(int(outcome.clearing.status)).name.lower()
        raise InputError(f"{scenario.name}: the market does not clear at these bids ({cause}).")
    power, case = market_power(game, bids), scenario.case
    values = {field.name: getattr(power, field.name) for field in fields(power)}
    values |= vars(values.pop("decomposition"))
    candidates = values.pop("coalition_candidates")
    summary = {
        "format": RUN_FORMAT,
        "version": __version__,
        "scenario": scenario.name,
        "bus": case.buses.number,
        "unit_bus": case.buses.number[case.units.bus],
        "dispatch": outcome.clearing.dispatch,
        "mean_lmp": outcome.mean_lmp,
        "mean_price": outcome.mean_price,
        "shed": outcome.shed,
        "minimum_generation": minimum_generation(game) if len(case.units) <= 500 else None,
        "coalition_partner": [
            row[0] + 1 if len(row) and power.cross_share[unit, row[0]] > 1e-9 else None
            for unit, row in enumerate(candidates)
        ],
        **{key: None if np.size(value) > MAX_CELLS else value for key, value in values.items()},
        "request": describe_scenario(scenario) | {"bids": np.zeros(game.bid_shape) if bids is None else bids},
    }
    return cast(Summary, plain(summary))


def distance_of_bids(game: Game, bids: Floats | None) -> tuple[NashConv, NashConv] | None:
    """The gains at these bids and at cost, from a short search. None if rounds depend on each other."""
    if game.scenario.settings.carries_state:
        return None
    budget = as_budget(game, None, SEARCH_SHARE)
    at_cost = nash_conv(game, budget=budget, draws=DRAWS)
    return at_cost if bids is None else nash_conv(game, bids, budget=budget, draws=DRAWS), at_cost


def _distance(game: Game, bids: Floats | None, summary: Summary) -> Summary:
    """The verdict on fixed bids, and its figures."""
    price = f"The mean LMP is {number(summary['mean_lmp'])} $/MWh"
    if (gains := distance_of_bids(game, bids)) is None:
        verdict = (
            f"{price}. One round cannot show how far these bids are from equilibrium, because storage or "
            "ramp limits tie it to the next. To measure that over whole episodes, run elecmarket train."
        )
        return {"verdict": verdict, "nash_conv": None, "nash_conv_share": None}
    found, at_cost = gains
    share = share_of(found.total, without_rounding(at_cost))
    if np.isnan(found.total):
        verdict = f"{price}, but no other bid cleared, so the distance from equilibrium is not known."
    elif not without_rounding(found):
        verdict = f"{price}, and these bids are an equilibrium: no agent was found to gain by another bid."
    else:
        agent = int(found.gain.argmax())
        verdict = (
            f"{price}, but these bids are not an equilibrium: agents could gain {amount(float(found.total))} "
            "$/h in all by each changing its bid alone"
            + ("" if bids is None or np.isnan(share) else f", {percent(float(share))} of that at cost")
            + f". {game.agents[agent]} could gain most, {amount(found.gain[agent])} $/h. To see where such "
            "changes lead, run elecmarket equilibrium."
        )
    return cast(Summary, plain({"verdict": verdict, "nash_conv": found.total, "nash_conv_share": share}))


def analysis_heading(summary: Summary) -> str:
    return f"{summary['scenario']} {'at the given bids' if np.any(summary['request']['bids']) else 'at cost'}"


def analysis_tables(summary: Summary) -> list[Table]:
    rows = [
        [label, number(summary[key], spec)]
        for key, (label, spec) in MARKET_FIGURES.items()
        if key in summary and (key != "shed" or summary[key])
    ]
    return [
        _price_table(summary),
        _unit_table(summary),
        _company_table(summary),
        Table("Market", ["", "value"], rows, terms=terms_of(key for key in MARKET_FIGURES if key in summary)),
    ]


def save_analysis(game: Game, summary: Summary, folder: Path) -> None:
    """Into a folder that has been claimed."""
    from ..plots.prices import share_matrix, stacked_parts  # noqa: PLC0415

    write_file(folder / "summary.json", to_json(summary))
    numbers, lmp = np.array(summary["bus"]), np.array(summary["lmp"])
    buses, (prices, units, *others) = _spread(lmp, 150), analysis_tables(summary)
    parts = {name: np.array(part)[buses] for name, part in summary["parts"].items()}
    note = "The dot is the sum of the parts." + _cut(buses, lmp, "buses, across the range of prices")
    sections: list[Table | Plot] = [
        Plot("What makes each price", stacked_parts(numbers[buses].tolist(), lmp[buses], parts), note),
        prices,
    ]
    if summary["share"] is not None:
        share, at = np.array(summary["share"]), game.scenario.case.units.bus
        shown = _largest(share.max(axis=0))
        sites = np.arange(len(lmp)) if len(lmp) <= MAX_ROWS else np.unique(at[shown])
        figure = share_matrix(
            numbers[sites].tolist(),
            (shown + 1).tolist(),
            share[np.ix_(sites, shown)],
            sites[:, None] == at[shown],
        )
        note = "The size of each unit's term, over the LMP. Shares need not sum to 1."
        sections.append(Plot("Shares of the LMP", figure, note + _cut(shown, at, "units, by largest share")))
    rules = game.scenario.settings
    page = render_page(
        analysis_heading(summary),
        rules.description,
        [*sections, units, *others],
        [],
        rules.source,
        summary["verdict"],
    )
    write_file(folder / "report.html", page)


def _largest(values: Any) -> np.ndarray:
    return np.sort(np.argsort(-np.array(values, float), kind="stable")[:MAX_ROWS])


def _spread(lmp: Any, count: int) -> np.ndarray:
    """At most `count` buses, from the cheapest to the dearest, in the order of the file."""
    order = np.argsort(lmp, kind="stable")
    return np.sort(order[np.linspace(0, len(order) - 1, min(count, len(order))).round().astype(int)])


def _cut(shown: Any, everything: Any, what: str) -> str:
    return f" Shown: {len(shown)} of {len(everything):,} {what}." if len(shown) < len(everything) else ""


def _price_table(summary: Summary) -> Table:
    parts = {
        name.replace("_", " "): part for name, part in summary["parts"].items() if np.abs(part).max() > 1e-6
    }
    buses = _spread(summary["lmp"], MAX_ROWS)
    rows = [
        [str(summary["bus"][bus]), *(number(each[bus]) for each in (summary["lmp"], *parts.values()))]
        for bus in buses
    ]
    note = "In $/MWh. The parts sum to the LMP." + _cut(
        buses, summary["bus"], "buses, across the range of prices"
    )
    if "profile_digest" in summary["request"]:
        note += " This is one round at the training days' mean load, with all capacity available."
    if not summary["differentiable"]:
        note += " The market is on an edge: a small change may give other parts."
    return Table("Prices", ["bus", "LMP", *parts], rows, note, terms=terms_of(["mean_lmp"]))


def _unit_table(summary: Summary) -> Table:
    least = summary["minimum_generation"] or [None] * len(summary["state"])
    shown = [unit for unit in _largest(summary["lmp_share"]) if summary["state"][unit] != "off"]
    rows = [
        [str(unit + 1), str(summary["unit_bus"][unit]), summary["state"][unit]]
        + [number(summary["dispatch"][unit], ",.1f"), number(least[unit], ",.1f")]
        + [number(summary[key][unit], ".3f") for key in ("lerner", "lmp_share", "coalition_profitability")]
        + [str(summary["coalition_partner"][unit] or "-")]
        for unit in shown
    ]
    terms = {
        "Must run": "the least MW of this unit with which the load can be served.",
        **terms_of(["mean_lerner", "lmp_share"]),
        "TCP": "total coalition profitability: its shares of the LMPs at other sellers' buses, summed.",
        "Partner": "the other unit with the largest share in its price.",
    }
    columns = ["unit", "bus", "state", "MW", "must run", "Lerner", "LMP share", "TCP", "partner"]
    return Table("Units", columns, rows, _cut(shown, least, "units, by LMP share").strip(), 3, terms)


def _company_table(summary: Summary) -> Table:
    names, shown = list(summary["companies"]), _largest(summary["company_lmp_share"])
    specs = {"company_capacity_share": ".1%", "company_generation_share": ".1%", "company_lmp_share": ".3f"}
    specs["residual_supply"] = ".2f"
    rows = [
        [
            names[i],
            *(number(summary[key][i], spec) for key, spec in specs.items()),
            "yes" if summary["pivotal"][i] else "no",
        ]
        for i in shown
    ]
    terms = {
        "Residual supply": "the rivals' capacity over demand.",
        "Pivotal": "the rivals' capacity is less than demand, so the company is needed at any price.",
    }
    columns = ["company", "capacity", "output", "LMP share", "residual supply", "pivotal"]
    return Table("Companies", columns, rows, _cut(shown, names, "companies, by LMP share").strip(), 1, terms)
