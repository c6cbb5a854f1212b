"""The regulator's fronts, and who supplies the load."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from .._core.arrays import Floats
from .style import GREY, INK, colour_of, label, new_figure


@dataclass(frozen=True)
class Front:
    """Points are rows of operation cost and SWALI."""

    name: str
    points: Floats
    compromise: Floats
    unsearched: Floats  #: the front of the scenario's own rates
    unsettled: Floats  #: the candidates whose price iteration did not settle


def front_plot(fronts: list[Front], max_cost: float | None, max_swali: float | None) -> Figure:
    figure = new_figure(10, 4.8)
    searched, own = figure.subplots(1, 2, width_ratios=[3, 2])
    keys: dict[str, Line2D] = {}
    for index, front in enumerate(fronts):
        for axes, points in ((searched, front.points), (own, front.unsearched)):
            (keys[front.name],) = axes.plot(*points.T[::-1], ".-", color=colour_of(index), linewidth=1)
        searched.plot(*front.unsettled.T[::-1], "x", color=colour_of(index), markersize=5)
        searched.plot(*front.compromise[::-1], "o", color=colour_of(index), markeredgecolor=INK, markersize=9)
    for axes, title in ((searched, "Searched rates"), (own, "The scenario's own rates")):
        label(axes, title, "SWALI", "operation cost, $/day" * (axes is searched))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())  # a far limit must not squeeze the fronts
        for draw, limit in ((axes.axhline, max_cost), (axes.axvline, max_swali)):
            if limit is not None:
                draw(limit, color=GREY, linestyle="--", linewidth=1)
    _legend(figure, list(keys.values()), list(keys))
    return figure


def share_plot(names: list[str], sellers: list[str], shares: Floats) -> Figure:
    """`shares` is by [name, seller]."""
    figure = new_figure(10, 1.5 + 0.35 * len(names))
    axes, rows, bars = figure.subplots(), range(len(names)), []
    for index, (share, end) in enumerate(zip(shares.T, shares.cumsum(axis=1).T)):
        bars.append(axes.barh(rows, share, left=end - share, color=colour_of(index), edgecolor="white"))
        texts = [f"{each:.0%}" * int(each >= 0.035) for each in share]
        axes.bar_label(bars[-1], texts, label_type="center", fontsize=8, color="white")
    label(axes, "", "share of the day's output")
    axes.set_yticks(rows, names, parse_math=False)
    axes.set(xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False)
    _legend(figure, list(bars), sellers)
    return figure


def _legend(figure: Figure, handles: list[Any], names: list[str]) -> None:
    columns = len(names) if sum(map(len, names)) < 64 else 5
    legend = figure.legend(
        handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
