"""Profit against own bid, and the aftermath of a forced deviation."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from .._core.arrays import Floats, Ints
from .curves import draw_band
from .style import GREY, INK, RED, colour_of, label, new_figure


@dataclass(frozen=True)
class ProfitCurve:
    """An agent's profit as one number of its bid varies. The points are (bid, profit)."""

    agent: str
    quantity: str
    bids: Floats
    profit: Floats
    own: tuple[float, float]
    better: tuple[float, float] | None


def profit_curves(curves: list[ProfitCurve], discrete: bool) -> Figure:
    columns = min(len(curves), 3)
    rows = math.ceil(len(curves) / columns)
    figure = new_figure(10, 2.5 * rows + 0.6)
    handles = {}
    for place, curve in enumerate(curves):
        axes = figure.add_subplot(rows, columns, place + 1)
        axes.plot(curve.bids, curve.profit, color=colour_of(0), linewidth=1.4, marker="." if discrete else "")
        (handles["its bid"],) = axes.plot(*curve.own, "o", color=INK)
        if curve.better:
            (handles["its best response"],) = axes.plot(*curve.better, "^", color=RED)
        label(axes, curve.agent, curve.quantity, "" if place % columns else "$/h")
        low, high = axes.get_ylim()
        if high - low < 1:  # rounding noise is not a landscape
            axes.set_ylim((low + high - 1) / 2, (low + high + 1) / 2)
        if "$" not in curve.quantity:
            axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:z,.8g}"))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def deviation_paths(rounds: Ints, changes: dict[str, Floats], deviator: int, title: str) -> Figure:
    """`changes` are [seed, round, agent]. Lines are means over seeds, in bands of their middle 80%."""
    panels = {
        "markup": ("Change in markup", "percentage points", 100),
        "offer_price": ("Change in offer price", "$/MWh", 1),
        "withheld": ("Change in withheld share", "percentage points", 100),
        "profit": ("Change in profit", "$/h", 1),
    }
    del panels["markup" if "offer_price" in changes else "offer_price"]
    if not changes["withheld"].any():
        del panels["withheld"]
    figure = new_figure(10, 3.8)
    for axes, (key, (name, unit, scale)) in zip(figure.subplots(1, len(panels)), panels.items()):
        axes.axhline(0, color=GREY, linewidth=0.8)
        draw_band(axes, rounds, scale * changes[key][..., deviator], RED, "deviator")
        rivals = np.delete(changes[key], deviator, axis=2)
        if rivals.size:
            draw_band(axes, rounds, scale * np.nanmean(rivals, axis=2), colour_of(0), "mean of its rivals")
        label(axes, name, "rounds since the deviation", unit)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.axes[0].legend(frameon=False, fontsize=9)
    figure.suptitle(title, fontsize=11, color=INK, parse_math=False)
    return figure
