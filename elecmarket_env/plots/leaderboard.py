"""A leaderboard's learning curves."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from .._core.text import printable
from .style import GREY, colour_of, label, new_figure

COLUMNS = 4


def task_curves(
    curves: dict[str, dict[str, Sequence[float]]], rounds: int, figure_name: str, bold: Collection[str]
) -> Figure:
    """A panel per task and a line per entry. Each point is the mean over an equal stretch of the rounds."""
    columns = min(len(curves), COLUMNS)
    rows = math.ceil(len(curves) / columns)
    figure = new_figure(10, 2.7 * rows + 0.6)
    for place, (task, by_entry) in enumerate(curves.items()):
        axes = figure.add_subplot(rows, columns, place + 1)
        for level in (0, 1):
            axes.axhline(level, color=GREY, linestyle="dashed", linewidth=0.8)
        lines = []
        for index, (name, curve) in enumerate(by_entry.items()):
            ends = np.linspace(0, rounds, len(curve) + 1)[1:]
            lines += axes.plot(ends, curve, color=colour_of(index), linewidth=2.6 if name in bold else 1.2)
        label(axes, task, "round", "" if place % columns else figure_name)
        axes.set_xlim(0, rounds)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if lines:
        legend = figure.legend(lines, ["-"] * len(lines), loc="outside lower center", ncols=5, frameon=False)
        for text, name in zip(legend.get_texts(), by_entry):  # as a label, "_name" would be left out
            text.set(
                text=printable(name if len(name) <= 24 else f"...{name[-21:]}"), parse_math=False, fontsize=9
            )
    return figure
