"""Learning curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from .._core.arrays import Floats, Ints
from ..game import Scenario
from .style import GREY, INK, RED, colour_of, label, new_figure

MAX_LINES = 10


@dataclass(frozen=True)
class NashConvCurve:
    rounds: list[int]
    by_seed: Floats  #: [seed, point]
    at_cost: float | None


def learning_curves(
    rounds: Ints,
    curves: dict[str, Floats],
    at_cost: dict[str, Floats],
    scenario: Scenario,
    equilibrium: dict[str, float | None],
    nash_conv: NashConvCurve | None,
) -> Figure:
    """The price and NashConv, and the bid, output and profit of the agents who end up earning most."""
    figure = new_figure(10, 6.2)
    grid = figure.add_gridspec(2, 6)
    price = figure.add_subplot(grid[0, : 3 if nash_conv else 6])
    panels = [figure.add_subplot(grid[1, first : first + 2], sharex=price) for first in (0, 2, 4)]
    if nash_conv:
        _draw_nash_conv(figure.add_subplot(grid[0, 3:], sharex=price), nash_conv)
    by_lmp = scenario.settings.pricing == "lmp"
    paid = "mean_lmp" if by_lmp else "mean_price"
    draw_band(price, rounds, curves[paid], INK, "these bids")
    price.axhline(at_cost[paid].mean(), color=GREY, linestyle="dashed", label="at cost")
    if (level := equilibrium[paid]) is not None:
        price.axhline(level, color=RED, linestyle="dotted", label="equilibrium")
    _legend_above(price)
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
    price.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    cut = (
        f"the {len(shown)} most profitable of {len(scenario.agents)} agents"
        if len(shown) < len(scenario.agents)
        else None
    )
    handles = panels[0].get_lines()
    figure.legend(handles=handles, title=cut, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _draw_nash_conv(axes: Axes, curve: NashConvCurve) -> None:
    """As a share of its value at cost, unless that is 0."""
    draw_band(axes, curve.rounds, curve.by_seed / (curve.at_cost or 1), INK, "these bids")
    if curve.at_cost:
        axes.axhline(1, color=GREY, linestyle="dashed", label="at cost")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.axhline(0, color=RED, linestyle="dotted", label="equilibrium")
    _legend_above(axes)
    label(axes, "NashConv", "round", "share of its value at cost" if curve.at_cost else "$/h")


def _legend_above(axes: Axes) -> None:
    """In room made for it, where it covers no line."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.15 * (high - low))
    axes.legend(frameon=False, fontsize=9, ncols=3, loc="upper right", borderaxespad=0)


def draw_band(axes: Axes, x: Any, by_seed: Floats, colour: Any, name: str) -> None:
    """The mean over seeds, in a band from their 10th to their 90th percentile."""
    axes.fill_between(x, *np.percentile(by_seed, [10, 90], axis=0), color=colour, alpha=0.13, linewidth=0)
    axes.plot(
        x, by_seed.mean(axis=0), color=colour, linewidth=1.4, label=name, marker="." if len(x) < 3 else ""
    )
