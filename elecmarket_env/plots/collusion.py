"""The evidence on collusion, for learners and their controls."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.arrays import Floats
from .curves import draw_band
from .style import GREY, INK, RED, colour_of, label, new_figure


def gains_by_seed(gains: dict[str, Floats]) -> Figure:
    figure = new_figure(10, 2.8)
    axes = figure.subplots()
    for place, values in enumerate(gains.values()):
        spread = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.5  # so that equal gains all show
        axes.plot(
            values, place + spread, "o", color=colour_of(0), alpha=0.45, markersize=5, markeredgewidth=0
        )
        if len(values):
            axes.plot([values.mean()] * 2, [place - 0.36, place + 0.36], color=INK, linewidth=2)
    for level, name in ((0, "equilibrium"), (1, "joint maximum")):
        axes.axvline(level, color=GREY, linestyle="dashed", linewidth=1)
        axes.text(level, 1.02, name, transform=axes.get_xaxis_transform(), ha="center", fontsize=9, color=INK)
    label(axes, "", "profit gain")
    axes.set_yticks(range(len(gains)), list(gains))
    axes.set_ylim(len(gains) - 0.5, -0.5)
    axes.grid(visible=False)
    return figure


def responses(changes: dict[str, dict[str, Floats]], bids_are_prices: bool) -> Figure:
    """A column per kind of learner, from its changes by [seed, round]. It has none if no seed deviated."""
    figure = new_figure(10, 5.4)
    grid = figure.subplots(2, len(changes), sharex=True, sharey="row", squeeze=False)
    unit, scale = ("$/MWh", 1) if bids_are_prices else ("percentage points", 100)
    handles = {}
    for place, (name, change) in enumerate(changes.items()):
        bids, profit = grid[:, place]
        seeds = len(change.get("round", ()))
        if seeds:
            rounds = change["round"][0]
            draw_band(bids, rounds, scale * change["deviator_bid"], RED, "deviator")
            draw_band(bids, rounds, scale * change["rival_bid"], colour_of(0), "mean of its rivals")
            draw_band(profit, rounds, change["deviator_profit"], RED, "deviator")
            handles = {line.get_label(): line for line in bids.get_lines()}
        for axes in (bids, profit):
            axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
        label(bids, f"{name}: {seeds} seed{'s' * (seeds != 1)}", y=f"change in bid, {unit}" * (place == 0))
        label(profit, "", "rounds since the deviation", "change in profit, $/h" * (place == 0))
        profit.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure
