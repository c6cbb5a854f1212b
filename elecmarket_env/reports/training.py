"""A training's summary in tables and as a report."""

from typing import Any

from .._core.arrays import Floats, Ints
from ..game import Scenario
from .pages import Plot, render_page
from .tables import (
    MARKET_FIGURES,
    Table,
    buyer_note,
    day_note,
    listed,
    number,
    request_rows,
    rules_note,
    with_interval,
)

Means = dict[str, Floats]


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
    shown |= {"output": ("output MW", ",.1f"), "profit": ("profit $/h", ",.0f")}
    shown |= {"payments": ("of it payments", ",.0f")} if "payments" in known else {}
    rows = [
        [name, listed(agent["buses"])]
        + [with_interval(agent, key, spec) for key, (_, spec) in shown.items()]
        + [number(agent["at_cost_profit"], ",.0f")]
        for name, agent in summary["agents"].items()
    ]
    note = "Means over seeds ± 95% interval. " if len(summary["seeds"]) > 1 else ""
    note += "Evaluated without exploration." + rules_note(summary["request"])
    if any(name.startswith("buyer") for name in summary["agents"]):
        note += buyer_note(settings)
    columns = ["agent", "bus", *(label for label, _ in shown.values()), "profit at cost"]
    return Table("Agents", columns, rows, note, text_columns=2)


def _deviation_table(summary: dict[str, Any]) -> Table:
    figures = summary["agents"] | {"NashConv (sum)": summary}
    rows = [[name, with_interval(each, "nash_conv", ",.2f")] for name, each in figures.items()]
    note = "What an agent gains by its best bid for one round, if the others keep to their policies. "
    note += "All are 0 at a Nash point of the one-round game."
    if not summary["nash_conv_exhaustive"]:
        note += " The search was not exhaustive, so these are lower bounds."
    request, noises = summary["request"], ("load_sd", "load_sd_mw", "system_load_sd")
    if "profile_digest" in request or any(request["settings"][key] for key in noises):
        note += " Deviations are chosen on some draws of the load, and scored on others."
    if summary["nash_conv_unsolved"]:
        note += f" {summary['nash_conv_unsolved']:,} of its rounds did not clear."
    return Table("Distance from equilibrium", ["agent", "gain from deviating, $/h"], rows, note)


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
    rows = [
        [label, with_interval(summary, key, spec), number(summary[f"at_cost_{key}"], spec)]
        for key, (label, spec) in MARKET_FIGURES.items()
        if key in summary and (shed or key != "shed")
    ]
    lines = [
        f"{line['from_bus']}-{line['to_bus']} ({line['share_of_rounds']:.0%} of rounds)"
        for line in summary["congested"]
    ]
    note = f"Congested lines: {listed(lines) or 'none'}."
    if min(summary["mean_lerner"] or 0, summary["at_cost_mean_lerner"] or 0) < 0:
        note += " Idle units count in the Lerner index and SWALI, and can make them negative."
    settings = summary["request"]["settings"]
    note += day_note(settings)
    if settings.get("storage") or settings.get("ramp_limits"):
        note += " NashConv is left out: with storage or ramp limits, a bid also changes later rounds."
    if settings.get("storage") and (settings.get("contracts") or summary["request"].get("rules")):
        note += " A store's profit under perfect foresight is left out if a contract or rule can pay it."
    if summary["dc_fallback_rounds"]:
        note += f" {summary['dc_fallback_rounds']:,} rounds were settled on DC, as AC did not converge."
    if summary["unsolved_rounds"]:
        note += f" {summary['unsolved_rounds']:,} rounds did not clear, and are in no mean."
    return Table("Market", ["", "these bids", "at cost"], rows, note)


def training_report(
    summary: dict[str, Any],
    scenario: Scenario,
    curve_rounds: Ints,
    curves: Means,
    evaluation: Means,
    at_cost: Means,
) -> str:
    """The page of a `Training`, from its summary and its attributes of these names."""
    from ..plots.curves import learning_curves  # noqa: PLC0415
    from ..plots.grid_map import price_maps  # noqa: PLC0415

    sections: list[Table | Plot] = [*training_tables(summary)]
    if summary["rounds"]:
        figure = learning_curves(curve_rounds, curves, at_cost, scenario)
        note = (
            "During training, with exploration. Lines are means over seeds, and bands span their middle 80%."
        )
        sections.append(Plot("Learning curves", figure, note))
    maps = {
        title: (means["lmp"].mean(axis=0), means["congestion"].mean(axis=0))
        for title, means in (("These bids", evaluation), ("Offers at cost", at_cost))
    }
    note = "Mean LMPs in evaluation. Squares are buses with a generator. The layout is not geographic."
    sections.append(Plot("Prices on the grid", price_maps(scenario.case, maps), note))
    details = _request_tables(summary["request"])
    return render_page(
        training_heading(summary), scenario.settings.description, sections, details, scenario.settings.source
    )


def _request_tables(request: dict[str, Any]) -> list[Table]:
    agents = [
        [name, agent["agent"], ", ".join(f"{key} = {value}" for key, value in agent["options"].items())]
        for name, agent in request["agents"].items()
    ]
    rows = request_rows(request, {key: request[key] for key in ("seeds", "rounds", "evaluation_rounds")})
    return [
        Table("Agents' options", ["participant", "agent", "options"], agents, text_columns=3),
        Table("Settings", ["setting", "value"], rows, text_columns=2),
    ]
