"""Small panels of lines, for the results of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._core.text import printable
from .style import colour_of, label, new_figure


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[Any]  #: numbers, or names of levels
    y: Sequence[float]
    spread: Sequence[float] | None = None  #: half-widths of error bars
    level: float | None = None  #: of a dotted line across the panel, in the same colour


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    in_percent: bool = False


def panel_grid(rows: list[list[Panel]], share_y: bool) -> Figure:
    """Lines at the same place in each panel share a colour and one legend."""
    width = max(map(len, rows))
    figure = new_figure(10, 0.6 + (2.9 if width < 3 else 2.3) * len(rows))
    grid = figure.subplots(len(rows), width, squeeze=False, sharey="row" if share_y else False)
    for panels, places in zip(rows, grid):
        for index, (panel, axes) in enumerate(zip(panels, places)):
            handles = _draw(axes, panel)
            label(axes, panel.title, panel.x_label, panel.y_label * (index == 0 or not share_y))
            axes.title.set_fontsize(9)
        for axes in places[len(panels) :]:
            axes.set_axis_off()
    if len(handles) > 1:
        names = [line.name for line in rows[-1][-1].lines]
        legend = figure.legend(
            handles, names, loc="outside lower center", ncols=min(len(names), 4), frameon=False, fontsize=9
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _draw(axes: Axes, panel: Panel) -> list[Any]:
    handles: list[Any] = []
    for index, line in enumerate(panel.lines):
        x, style = np.array(line.x), "solid"
        if x.dtype.kind not in "if":
            names = [printable(str(level)) for level in line.x]
            axes.set_xticks(range(len(x)), names, parse_math=False, rotation=30 * (sum(map(len, names)) > 36))
            axes.set_xlim(-0.5, len(x) - 0.5)
            x, style = np.arange(len(x)) + 0.08 * (index - (len(panel.lines) - 1) / 2), "none"
        if line.level is not None:
            axes.axhline(line.level, color=colour_of(index), linestyle="dotted", linewidth=1.2)
        if line.spread is None:
            handles += axes.plot(x, line.y, color=colour_of(index), linewidth=1.2)
        else:
            handles.append(
                axes.errorbar(
                    x, line.y, line.spread, color=colour_of(index), marker="o", markersize=4, linestyle=style
                )
            )
    if panel.in_percent:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return handles
