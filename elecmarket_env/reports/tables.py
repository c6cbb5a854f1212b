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
