"""The bids and prices of mixed and correlated equilibria."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._core.arrays import Floats
from .style import GREY, LIGHT, colour_of, label, new_figure

#: by kind of equilibrium: values, and the chance of each
Draws = dict[str, tuple[Floats, Floats]]


@dataclass(frozen=True)
class BidPanel:
    agent: str
    quantity: str
    grid: Floats  #: the bids that it may make
    draws: Draws


def bid_chances(panels: list[BidPanel]) -> Figure:
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure, handles = new_figure(10, 2.2 * rows + 0.6), {}
    for place, panel in enumerate(panels):
        axes, (low, high) = figure.add_subplot(rows, columns, place + 1), panel.grid[[0, -1]]
        width = min(0.45 * (panel.grid[1] - low), 0.02 * (high - low))
        for index, (kind, (bids, weights)) in enumerate(panel.draws.items()):
            values, group = np.unique(bids, return_inverse=True)
            at, colour = values + (index - 0.5) * width, colour_of(index)
            bars = axes.bar(at, np.bincount(group, weights), width, color=colour, ec=colour, lw=0.3)
            handles[kind] = bars[0]
        axes.set_xlim(low - 0.04 * (high - low), high + 0.04 * (high - low))
        label(axes, panel.agent, panel.quantity, "" if place % columns else "chance")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.locator_params(axis="x", nbins=5)
        if "$" not in panel.quantity:
            axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(
        list(handles.values()), list(handles), loc="outside lower center", ncols=2, frameon=False, fontsize=9
    )
    return figure


def price_chances(draws: Draws, at_cost: float, ends: tuple[float, float] | None) -> Figure:
    figure = new_figure(10, 3.6)
    axes = figure.add_subplot()
    if ends:
        axes.axvspan(*ends, color=LIGHT, alpha=0.5, label="means of all equilibria")
    axes.axvline(at_cost, color=GREY, linestyle="--", linewidth=1, label="at cost")
    for index, (kind, (prices, weights)) in enumerate(draws.items()):
        order = np.argsort(prices)
        steps = np.r_[prices[order[0]], prices[order]], np.r_[0, weights[order].cumsum()]
        name = f"{kind}, mean {weights @ prices:z,.2f}"
        axes.step(*steps, where="post", color=colour_of(index), linewidth=2.4 - 1.2 * index, label=name)
    label(axes, "", "mean price paid to sellers, $/MWh", "chance of at most this price")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
