"""A leaderboard's learning curves and performance profiles."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from .._core.arrays import Floats
from .._core.text import printable
from .style import GREY, INK, colour_of, label, new_figure

COLUMNS = 4
LOWEST = -0.25  #: score that a performance profile shows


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
    _add_legend(figure, lines, list(by_entry), loc="outside lower center", ncols=5)
    return figure


def share_above(scores: Floats, levels: Floats) -> Floats:
    """For each level, the share of the scores that lie above it."""
    return (scores > levels[:, None]).mean(axis=1)


def performance_profile(scores: Mapping[str, Floats], names: Sequence[str], bold: Collection[str]) -> Figure:
    """A line per entry: the share of its runs that score above each level (Agarwal et al., 2021).

    An entry takes its colour from its place in `names`, so that it keeps it from one profile to the next.
    """
    figure, lines = new_figure(8, max(3.8, 0.22 * len(scores) + 0.4)), []
    axes = figure.add_subplot()
    highest = max([1.0, *(each.max() for each in scores.values())])
    for name, runs in scores.items():
        levels = np.unique([LOWEST, highest, *runs[runs > LOWEST]])
        place, width = names.index(name), 2.8 if name in bold else 1.3
        style: dict[str, Any] = {
            "color": INK if {name} == set(bold) else colour_of(place % 10),
            "linewidth": width,
        }
        dashes = "solid" if place < 10 or name in bold else "dashed"
        lines += axes.step(levels, share_above(runs, levels), where="post", linestyle=dashes, **style)
    label(axes, "", "score", "share of runs that score more")
    axes.set(xlim=(LOWEST, highest), ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _add_legend(figure, lines, list(scores), loc="outside right center")
    return figure


def _add_legend(figure: Figure, lines: list[Line2D], names: list[str], **place: Any) -> None:
    if lines:
        legend = figure.legend(lines, ["-"] * len(lines), frameon=False, fontsize=9, **place)
        for text, name in zip(legend.get_texts(), names):  # as a label, "_name" would be left out
            text.set(text=printable(name if len(name) <= 24 else f"...{name[-21:]}"), parse_math=False)
