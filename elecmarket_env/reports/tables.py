"""Results as rows of text, for the terminal and the report to show alike."""

from dataclasses import dataclass, field
from typing import Any

MARKET_FIGURES = {
    "mean_lmp": ("mean LMP, $/MWh", ",.2f"),
    "mean_price": ("mean price paid to sellers, $/MWh", ",.2f"),
    "shed": ("load shed, MW", ",.2f"),
    "welfare_loss": ("welfare loss, $/h", ",.1f"),
    "emissions": ("emissions, t/h", ",.1f"),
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
    "day_ahead_price": ("day-ahead price, $/MWh", ",.2f"),
    "real_time_price": ("real-time price, $/MWh", ",.2f"),
    "uplift": ("make-whole uplift, $/day", ",.0f"),
    "redispatch_volume": ("redispatch, MW", ",.1f"),
    "redispatch_cost": ("redispatch cost, $/h", ",.0f"),
    "load_payment": ("load pays in all, $/h", ",.0f"),
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  #: how many columns, from the left, hold names rather than numbers
    terms: dict[str, str] = field(default_factory=dict)  #: the meaning of each index in it


def number(value: float | None, spec: str = ",.2f") -> str:
    """A dash for a missing number, and no sign on one that rounds to zero."""
    return "-" if value is None or value != value else format(value, f"z{spec}")


def amount(value: float) -> str:
    """For a sentence: whole numbers from 100 up, and three digits below."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{float(f'{value:.3g}'):f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """For a sentence: a small share is not rounded to nothing."""
    return "under 0.1%" if 0 < share < 0.001 else number(share, ",.1%" if abs(share) < 0.0995 else ",.0%")


def with_interval(figures: dict[str, Any], key: str, spec: str) -> str:
    spread = figures[f"{key}_ci"]
    return number(figures[key], spec) + ("" if spread is None else f" ± {number(spread, spec)}")


def listed(items: list[Any], most: int = 4) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")


def market_note(settings: dict[str, Any]) -> str:
    """How to read the figures of any market but a spot market."""
    notes = {"day_ahead": _day_note, "two_settlement": _day_note, "zonal": _zonal_note}
    return notes[settings["market"]](settings) if settings.get("market") in notes else ""


def _zonal_note(settings: dict[str, Any]) -> str:
    offers = "agents' own offers" if settings["redispatch_offers"] else "true costs"
    paid = "as offered" if settings["redispatch_offers"] else "at cost"
    paid = "at nodal prices" if settings["redispatch"] == "lmp" else paid
    return (
        " In this zonal market a bus's LMP is its zone's price. Output and flows are those after redispatch, "
        f"which runs on {offers} and is paid {paid}."
    )


def _day_note(settings: dict[str, Any]) -> str:
    note = " A round is a day, and figures per hour are means over it."
    if settings.get("max_reserve_markup"):
        note += " A seller's markups on energy are followed by the $/MWh that it adds to its reserve offer."
    if settings["market"] == "two_settlement":
        note += (
            " Output and LMPs are those of real time. A bid goes on with any real-time markups, and then a "
            "renewable's sale ahead beyond its forecast. A position is the share of a virtual bidder's MW "
            "that it sells ahead."
        )
    if settings["regulator"]:
        note += " The regulator bids changes of its rates, over the flat tariff. Its profit is what it saves."
    if settings["commitment"] == "fixed":
        note += " The commitment is fixed, so prices are approximate: commitment=fast answers the bids."
    if settings["commitment"] == "fast":
        note += " Each day is committed by a heuristic: commitment=optimal searches on for the cheapest."
    return note


def buyer_note(settings: dict[str, Any]) -> str:
    markdown = "markup is a markdown, and its " * (settings["markup_on"] != "price")
    return f" A buyer's {markdown}output is negative."


def rules_note(request: dict[str, Any]) -> str:
    """What else than the market shaped these figures."""
    names = [each["name"].rpartition(":")[2] for each in request.get("rules", ())]
    names += ["the contracts for difference"] * bool(request["settings"].get("contracts"))
    note = f" These figures count {listed(names)}." if names else ""
    if request.get("wrappers"):
        note += (
            " Wrappers changed only what agents saw or learned from: profits are those of the game itself."
        )
    return note


def request_rows(request: dict[str, Any], first: dict[str, Any]) -> list[list[str]]:
    """A row for each setting, rule and wrapper, after those in `first`."""
    stated = first | request["settings"]
    rows = [[key, str(value)] for key, value in stated.items() if key not in ("description", "source")]
    for kind in ("rule", "wrapper"):
        for each in request.get(f"{kind}s", ()):
            if isinstance(each, dict):
                each = (
                    f"{each['name']}({', '.join(f'{key}={value}' for key, value in each['options'].items())})"
                )
            rows.append([kind, each])
    return rows
