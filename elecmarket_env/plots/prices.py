"""Who sets each price: stacked parts by bus, and the matrix of shares."""

import numpy as np
from matplotlib.figure import Figure

from .._core.arrays import Floats
from .style import INK, colour_of, label, new_figure

MAX_TICKS = 40


def stacked_parts(buses: list[int], lmp: Floats, parts: dict[str, Floats]) -> Figure:
    """Positive parts stack up and negative ones down. The dot, their sum, is the LMP."""
    figure = new_figure(10, 4.4)
    axes, x = figure.subplots(), np.arange(len(buses))
    top, bottom = np.zeros((2, len(buses)))
    for index, (name, part) in enumerate(parts.items()):
        if abs(part).max() > 1e-6:
            axes.bar(
                x,
                part,
                0.8,
                np.where(part > 0, top, bottom),
                color=colour_of(index),
                label=name.replace("_", " "),
            )
            top, bottom = top + np.maximum(part, 0), bottom + np.minimum(part, 0)
    axes.plot(
        x,
        lmp,
        "o",
        color=INK,
        markerfacecolor="white",
        markersize=6 if len(x) <= MAX_TICKS else 3,
        label="LMP",
    )
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.01)
    every = -(-len(buses) // (MAX_TICKS * 3 // 4))
    axes.set_xticks(x[::every], map(str, buses[::every]))
    label(axes, "", "bus", "$/MWh")
    figure.legend(loc="outside lower center", ncols=8, frameon=False, fontsize=9)
    return figure


def share_matrix(buses: list[int], units: list[int], share: Floats, own: np.ndarray) -> Figure:
    """share[bus, unit] as a heat map. `own` marks each unit's own bus."""
    figure = new_figure(10, min(1.8 + 0.3 * len(buses), 9))
    axes = figure.subplots()
    image = axes.imshow(share, cmap="Blues", vmin=0, vmax=max(share.max(initial=0), 1e-6), aspect="auto")
    rows, columns = np.nonzero(own)
    axes.scatter(columns, rows, 14, color=colour_of(1), label="the unit's own bus")
    axes.set_xticks(range(len(units)), map(str, units))
    axes.set_yticks(range(len(buses)), map(str, buses))
    label(axes, "", "unit", "bus")
    axes.grid(False)
    figure.colorbar(image, label="share of the LMP")
    figure.legend(loc="outside lower center", frameon=False, fontsize=9)
    return figure
