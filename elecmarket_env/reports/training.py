"""A training's summary in tables and as a report."""

from typing import Any

from .._core.arrays import Floats, Ints
from ..analysis.edges import EdgeBid
from ..game import Scenario
from ..scenarios.real_time_settings import NOISES
from .glossary import terms_of
from .pages import Plot, render_page
from .tables import (
    MARKET_FIGURES,
    Table,
    buyer_note,
    listed,
    market_note,
    number,
    request_rows,
    rules_note,
    with_interval,
)

Means = dict[str, Floats]
OTHER_BIDS = {
    "reserve_markup": ("reserve markup $/MWh", ",.2f"),
    "real_time_markup": ("real-time markup", ".0%"),
    "real_time_offer_price": ("real-time offer $/MWh", ",.2f"),
    "sale_ahead": ("sale beyond forecast", ".0%"),
    "position": ("position", ".0%"),
}


def training_heading(summary: dict[str, Any]) -> str:
    kinds = dict.fromkeys(agent["agent"] for agent in summary["agents"].values())
    seeds = len(summary["seeds"])
    size = f"{summary['rounds']:,} rounds, {seeds} seed{'s' * (seeds > 1)}"
    return f"{' and '.join(kinds)} on {summary['scenario']}: {size}"


def training_tables(summary: dict[str, Any]) -> list[Table]:
    deviations = [] if summary["nash_conv"] is None else [_deviation_table(summary)]
    return [_agent_table(summary), *deviations, *_storage_tables(summary), _market_table(summary)]


def _agent_table(summary: dict[str, Any]) -> Table:
    settings = summary["request"]["settings"]
    known = {key for agent in summary["agents"].values() for key, value in agent.items() if value is not None}
    shown = {"offer_price": ("offer $/MWh", ",.2f")} if "offer_price" in known else {}
    shown |= {"markup": ("markup", ".0%")} if settings["markup_on"] != "none" and "markup" in known else {}
    shown |= {"withheld": ("withheld", ".0%")} if settings["max_withholding"] else {}
    shown |= {"schedule": ("schedule MW", ",.1f")} if "schedule" in known else {}
    shown |= {key: column for key, column in OTHER_BIDS.items() if key in known}
    shown |= {"output": ("output MW", ",.1f"), "profit": ("profit $/h", ",.0f")}
    shown |= {"payments": ("of it payments", ",.0f")} if "payments" in known else {}
    shown |= {"real_time_profit": ("of it real time", ",.0f")} if "real_time_profit" in known else {}
    rows = [
        [name, listed(agent["buses"])]
        + [_agent_cell(agent, key, spec) for key, (_, spec) in shown.items()]
        + [number(agent["at_cost_profit"], ",.0f")]
        for name, agent in summary["agents"].items()
    ]
    note = "Means over seeds ± 95% interval. " if len(summary["seeds"]) > 1 else ""
    note += "Evaluated without exploration." + rules_note(summary["request"])
    if edges := summary["edge_bids"]:
        largest = max(edges, key=lambda edge: edge["gain"])
        edge = EdgeBid(**{key: value for key, value in largest.items() if key != "seed"})
        note += f" In seed {largest['seed']}, {edge}"
    if any(name.startswith("buyer") for name in summary["agents"]):
        note += buyer_note(settings)
    columns = ["agent", "bus", *(label for label, _ in shown.values()), "profit at cost"]
    return Table("Agents", columns, rows, note, text_columns=2)


def _agent_cell(agent: dict[str, Any], key: str, spec: str) -> str:
    has_no_offer = agent.get("position") is not None and key in ("markup", "withheld")
    return "-" if has_no_offer else with_interval(agent, key, spec)


def _deviation_table(summary: dict[str, Any]) -> Table:
    figures = summary["agents"] | {"NashConv (sum)": summary}
    rows = [[name, with_interval(each, "nash_conv", ",.2f")] for name, each in figures.items()]
    rows.append(["NashConv of offers at cost", number(summary["at_cost_nash_conv"])])
    rows.append(["NashConv share", with_interval(summary, "nash_conv_share", ",.1%")])
    note = "A deviation lasts one round, and the others keep to their policies."
    if summary["at_cost_nash_conv"] == 0:
        note += " There is no share, because offers at cost are themselves an equilibrium."
    if not summary["nash_conv_exhaustive"]:
        note += " The search was not exhaustive, so these are lower bounds."
    request, noises = summary["request"], ("load_sd", "load_sd_mw", "system_load_sd", *NOISES)
    if "profile_digest" in request or any(request["settings"].get(key) for key in noises):
        note += " Deviations are chosen on some draws of the load, and scored on others."
    if summary["nash_conv_unsolved"]:
        note += f" {summary['nash_conv_unsolved']:,} of its rounds did not clear."
    columns, terms = ["agent", "gain from deviating, $/h"], terms_of(["nash_conv", "nash_conv_share"])
    if "foresight_gain" in summary:
        beside = [with_interval(each, "foresight_gain", ",.2f") for each in figures.values()] + ["", ""]
        rows = [[*row, gain] for row, gain in zip(rows, beside)]
        columns, note = [*columns, "with foresight"], _episode_note(summary)
    return Table("Distance from equilibrium", columns, rows, note, terms=terms)


def _episode_note(summary: dict[str, Any]) -> str:
    note = (
        "A deviation lasts for whole episodes, while the others answer by their policies. It is a policy on "
        "the agent's own observations, fitted on some episodes and scored on others"
    )
    note += ". None gains more." if summary["nash_conv_exhaustive"] else ", so its gain is a lower bound."
    note += " With foresight, the agent knows each episode in advance, and its bids still move prices."
    if not summary["foresight_exhaustive"]:
        note += " That search left out some bids or states, so foresight may gain more."
    if summary["repeating_agents"] and len(summary["agents"]) > 1:
        note += (
            " Policies that are random, have a memory or observe through a wrapper do not answer, but repeat "
            f"their bids: {listed(summary['repeating_agents'])}."
        )
    if summary["nash_conv_unsolved"]:
        note += f" {summary['nash_conv_unsolved']:,} rounds of the search did not clear."
    return note


def _storage_tables(summary: dict[str, Any]) -> list[Table]:
    rows = [
        [
            name,
            with_interval(agent, "foresight_profit", ",.0f"),
            with_interval(agent, "foresight_share", ".0%"),
        ]
        for name, agent in summary["agents"].items()
        if "foresight_profit" in agent
    ]
    note = "Perfect foresight: the best schedule on the same days, at prices that the store does not move."
    if len(rows) < len(summary["agents"]):
        note += " Those are the prices of offers at cost, so rivals' markups can take the share past 100%."
    return [Table("Storage", ["agent", "foresight $/h", "share earned"], rows, note)] if rows else []


def _market_table(summary: dict[str, Any]) -> Table:
    shed = summary["shed"] or summary["at_cost_shed"]
    shown = {key: each for key, each in MARKET_FIGURES.items() if key in summary and (shed or key != "shed")}
    rows = [
        [label, with_interval(summary, key, spec), number(summary[f"at_cost_{key}"], spec)]
        for key, (label, spec) in shown.items()
    ]
    lines = [
        f"{line['from_bus']}-{line['to_bus']} ({line['share_of_rounds']:.0%} of rounds)"
        for line in summary["congested"]
    ]
    note = f"Congested lines: {listed(lines) or 'none'}."
    if summary["equilibrium_mean_price"] is not None:
        note += (
            f" At the equilibrium that best responses reach from cost, the mean LMP is "
            f"{number(summary['equilibrium_mean_lmp'])} and sellers are paid "
            f"{number(summary['equilibrium_mean_price'])} $/MWh."
        )
    if min(summary["mean_lerner"] or 0, summary["at_cost_mean_lerner"] or 0) < 0:
        note += " Idle units count in the Lerner index and SWALI, and can make them negative."
    settings = summary["request"]["settings"]
    note += market_note(settings)
    if settings.get("carry_over"):
        note += " NashConv is left out: with carry_over, a deviation changes the commitments of later days."
    elif summary["nash_conv"] is None and (settings.get("storage") or settings.get("ramp_limits")):
        note += " NashConv is left out: the episodes are too long to search, or did not clear."
    if settings.get("storage") and (settings.get("contracts") or summary["request"].get("rules")):
        note += " A store's profit under perfect foresight is left out if a contract or rule can pay it."
    if summary["dc_fallback_rounds"]:
        note += f" {summary['dc_fallback_rounds']:,} rounds were settled on DC, as AC did not converge."
    if summary["unsolved_rounds"]:
        note += f" {summary['unsolved_rounds']:,} rounds did not clear, and are in no mean."
    return Table("Market", ["", "these bids", "at cost"], rows, note, terms=terms_of(shown))


def training_report(
    summary: dict[str, Any],
    scenario: Scenario,
    curve_rounds: Ints,
    curves: Means,
    evaluation: Means,
    at_cost: Means,
    nash_conv: Floats,
) -> str:
    """The page of a `Training`, from its summary, its attributes of these names and its curve of NashConv."""
    from ..plots.grid_map import price_maps  # noqa: PLC0415

    sections: list[Table | Plot] = [*training_tables(summary)]
    if summary["rounds"]:
        sections.insert(0, curves_plot(summary, scenario, curve_rounds, curves, at_cost, nash_conv))
    maps = {
        title: (means["lmp"].mean(axis=0), means["congestion"].mean(axis=0))
        for title, means in (("These bids", evaluation), ("Offers at cost", at_cost))
    }
    note = "Mean LMPs in evaluation. Squares are buses with a generator. The layout is not geographic."
    sections.append(Plot("Prices on the grid", price_maps(scenario.case, maps), note))
    details = _request_tables(summary["request"])
    return render_page(
        training_heading(summary),
        scenario.settings.description,
        sections,
        details,
        scenario.settings.source,
        summary["verdict"],
    )


def curves_plot(
    summary: dict[str, Any],
    scenario: Scenario,
    rounds: Ints,
    curves: Means,
    at_cost: Means,
    nash_conv: Floats,
) -> Plot:
    from ..plots.curves import NashConvCurve, learning_curves  # noqa: PLC0415

    along = summary["nash_conv_curve"]
    prices = {key: summary[f"equilibrium_{key}"] for key in ("mean_lmp", "mean_price")}
    distance = NashConvCurve(along["round"], nash_conv, summary["at_cost_nash_conv"])
    figure = learning_curves(rounds, curves, at_cost, scenario, prices, distance if along["round"] else None)
    note = "During training, with exploration. Lines are means over seeds, and bands span their middle 80%."
    if prices["mean_lmp"] is None:
        note += " No equilibrium price is drawn, because no equilibrium in fixed bids is known."
    else:
        note += " The equilibrium is the one that best responses reach from cost. There may be others."
    if along["round"]:
        note += " NashConv is what agents could gain by each changing its bid alone. Its curve is "
        note += "of the bids as played" if along["with_exploration"] else "of play without exploration"
        note += ", and is rougher than the table below, as it uses fewer rounds and a shorter search."
    return Plot("Learning curves", figure, note)


def _request_tables(request: dict[str, Any]) -> list[Table]:
    agents = [
        [name, agent["agent"], ", ".join(f"{key} = {value}" for key, value in agent["options"].items())]
        for name, agent in request["agents"].items()
    ]
    asked = ("seeds", "rounds", "stopped_at", "until_stable", "fresh_draws", "evaluation_rounds")
    rows = request_rows(request, {key: request[key] for key in asked if key in request})
    return [
        Table("Agents' options", ["participant", "agent", "options"], agents, text_columns=3),
        Table("Settings", ["setting", "value"], rows, text_columns=2),
    ]
