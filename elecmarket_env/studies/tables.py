"""Results as rows of text, for the terminal and the report to show alike."""

from dataclasses import dataclass
from typing import Any

MARKET_FIGURES = {
    "mean_lmp": ("mean LMP, $/MWh", ",.2f"),
    "mean_price": ("mean price paid to sellers, $/MWh", ",.2f"),
    "shed": ("load shed, MW", ",.2f"),
    "welfare_loss": ("welfare loss, $/h", ",.1f"),
    "producer_surplus": ("producer surplus, $/h", ",.0f"),
    "consumer_surplus": ("consumer surplus, $/h", ",.0f"),
    "congestion_rent": ("congestion rent, $/h", ",.0f"),
    "hhi": ("HHI of capacity", ",.0f"),
    "hhi_star": ("HHI* of output", ",.0f"),
    "mean_lerner": ("mean Lerner index", ".3f"),
    "qmpi": ("QMPI", ".3f"),
    "rmpi": ("RMPI, $/h", ",.0f"),
    "swali": ("SWALI", ".3f"),
    "operation_cost": ("operation cost, $/day", ",.0f"),
    "customer_benefit": ("customers' gain from the program, $/day", ",.0f"),
    "uplift": ("make-whole uplift, $/day", ",.0f"),
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  #: how many columns, from the left, hold names rather than numbers


def number(value: float | None, spec: str = ",.2f") -> str:
    """A dash for a missing number, and no sign on one that rounds to zero."""
    return "-" if value is None or value != value else format(value, f"z{spec}")


def with_interval(figures: dict[str, Any], key: str, spec: str) -> str:
    spread = figures[f"{key}_ci"]
    return number(figures[key], spec) + ("" if spread is None else f" ± {number(spread, spec)}")


def listed(items: list[Any], most: int = 4) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")


def day_note(settings: dict[str, Any]) -> str:
    """How to read the figures of a day-ahead market."""
    if settings.get("market") != "day_ahead":
        return ""
    note = " A round is a day, and figures per hour are means over it."
    if settings["regulator"]:
        note += " The regulator bids changes of its rates, over the flat tariff. Its profit is what it saves."
    if settings["commitment"] == "fixed":
        note += " This is the fast mode, with approximate prices: commitment=optimal commits each day anew."
    return note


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
    shown = {"markup": ("markup", ".0%")} if settings["markup_on"] != "none" else {}
    shown |= {"withheld": ("withheld", ".0%")} if settings["max_withholding"] else {}
    shown |= {"output": ("output MW", ",.1f"), "profit": ("profit $/h", ",.0f")}
    rows = [
        [name, listed(agent["buses"])]
        + [with_interval(agent, key, spec) for key, (_, spec) in shown.items()]
        + [number(agent["at_cost_profit"], ",.0f")]
        for name, agent in summary["agents"].items()
    ]
    note = "Means over seeds ± 95% interval. " if len(summary["seeds"]) > 1 else ""
    note += "Evaluated without exploration."
    if any(name.startswith("buyer") for name in summary["agents"]):
        note += " A buyer's markup is a markdown, and its output is negative."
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
    if summary["dc_fallback_rounds"]:
        note += f" {summary['dc_fallback_rounds']:,} rounds were settled on DC, as AC did not converge."
    if summary["unsolved_rounds"]:
        note += f" {summary['unsolved_rounds']:,} rounds did not clear, and are in no mean."
    return Table("Market", ["", "these bids", "at cost"], rows, note)
