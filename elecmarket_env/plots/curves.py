"""Learning curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from .._core.arrays import Floats, Ints
from ..game import Scenario
from .style import GREY, INK, colour_of, label, new_figure

MAX_LINES = 10


def learning_curves(
    rounds: Ints, curves: dict[str, Floats], at_cost: dict[str, Floats], scenario: Scenario
) -> Figure:
    """The price, and the bid, output and profit of the agents who end up earning most."""
    figure = new_figure(10, 6.2)
    price, *panels = figure.subplots(2, 2).ravel()
    by_lmp = scenario.settings.pricing == "lmp"
    paid = "mean_lmp" if by_lmp else "mean_price"
    draw_band(price, rounds, curves[paid], INK, "these bids")
    price.axhline(at_cost[paid].mean(), color=GREY, linestyle="dashed", label="at cost")
    price.legend(frameon=False, fontsize=9)
    label(price, "Mean LMP" if by_lmp else "Mean price paid to sellers", "round", "$/MWh")
    bid = "withheld" if scenario.settings.markup_on == "none" else "markup"
    bid, unit = ("offer_price", "$/MWh") if "offer_price" in curves else (bid, "")
    shown = np.sort(np.argsort(-curves["profit"][:, -1].mean(axis=0), kind="stable")[:MAX_LINES])
    titles = {
        bid: (bid.replace("_", " ").capitalize(), unit),
        "dispatch": ("Output", "MW"),
        "profit": ("Profit", "$/h"),
    }
    for axes, (key, (title, unit)) in zip(panels, titles.items()):
        for place, agent in enumerate(shown):
            draw_band(axes, rounds, curves[key][:, :, agent], colour_of(place), scenario.agents[agent])
        label(axes, title, "round", unit)
    if bid != "offer_price":
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    for axis in (panels[2].yaxis, *(axes.xaxis for axes in figure.axes)):
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    cut = (
        f"the {len(shown)} most profitable of {len(scenario.agents)} agents"
        if len(shown) < len(scenario.agents)
        else None
    )
    handles = panels[0].get_lines()
    figure.legend(handles=handles, title=cut, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def draw_band(axes: Axes, x: Any, by_seed: Floats, colour: Any, name: str) -> None:
    """The mean over seeds, in a band from their 10th to their 90th percentile."""
    axes.fill_between(x, *np.percentile(by_seed, [10, 90], axis=0), color=colour, alpha=0.13, linewidth=0)
    axes.plot(
        x, by_seed.mean(axis=0), color=colour, linewidth=1.4, label=name, marker="." if len(x) < 3 else ""
    )
