"""The heading and the opening sentences of a search for an equilibrium."""

from typing import Any

from ..analysis.edges import EdgeBid
from .bids import GAIN_SHOWN
from .tables import amount, number

Summary = dict[str, Any]

HEADINGS = {
    "equilibrium": "a Nash point",
    "cycle": "no Nash point found, as best responses cycle",
    "unsettled": "no Nash point found, as best responses did not settle",
    "none": "there is no Nash point in pure strategies",
}


def equilibrium_heading(summary: Summary) -> str:
    heading, kind = HEADINGS[summary["status"]], _best_kind(summary)
    if summary["status"] == "equilibrium":
        heading += " only within the range of bids" * bool(summary["edge_bids"])
    elif kind:
        heading = heading.replace("no Nash point found", "no pure Nash point found")
        heading += f". Found {_name(summary, kind)}"
    return f"{summary['scenario']}: {heading}"


def equilibrium_verdict(summary: Summary) -> str:
    kind, edges = _best_kind(summary), summary["edge_bids"]
    at_cost = f"against {number(summary['at_cost_mean_price'])} at cost"
    if summary["status"] == "equilibrium":
        verdict = (
            "These bids are an equilibrium: no agent was found to gain by another bid"
            f"{' in its range' * bool(edges)}. Sellers are paid "
            f"{number(summary['mean_price'])} $/MWh, {at_cost}."
        )
    elif kind:
        found, edges = summary[kind], summary[kind]["edge_bids"]
        left = f", which leaves {amount(found['nash_conv'])} $/h to gain" * (found["status"] == "approximate")
        verdict = (
            "No fixed bids were found that every agent would keep. On the discrete actions there is "
            f"{_name(summary, kind)}{left}. It pays sellers {number(found['mean_price'])} $/MWh on average, "
            f"{at_cost}."
        )
    else:
        advice = "Try a larger --budget, or fewer actions with --set num_actions=11."
        tried = "mixed" in summary or "mixed_refused" in summary
        verdict = "No equilibrium was found, so some agent would still change the bids below. " + (
            advice if tried else "Add --mixed to try random bids."
        )
        if (
            summary["status"] != "none"
            and summary["nash_conv"] is not None
            and summary["nash_conv"] < GAIN_SHOWN
        ):
            verdict = (
                "The search confirmed no equilibrium, but its last check of the bids below found no gain "
            )
            verdict += f"either. {advice}"
    if edges:
        verdict += f" The range of bids shapes this result: {EdgeBid(**edges[0])}"
        others = len({edge["agent"] for edge in edges}) - 1
        verdict += f" It also holds back {others} more agent{'s' * (others > 1)}." * bool(others)
    elif summary["status"] == "equilibrium" or kind:
        verdict += " To see how close learners come, run elecmarket train with the same settings."
    return verdict


def _best_kind(summary: Summary) -> str:
    """The stronger kind of equilibrium in random bids that was found, if any."""
    found = (
        kind
        for kind in ("mixed", "correlated")
        if summary.get(kind, {}).get("status", "unsettled") != "unsettled"
    )
    return next(found, "")


def _name(summary: Summary, kind: str) -> str:
    return f"{'an approximate' if summary[kind]['status'] == 'approximate' else 'a'} {kind} equilibrium"
