"""The grid coloured by LMP, with its congested lines marked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._core.arrays import Floats
from ..grid import Case
from .layout import place_buses
from .style import INK, LIGHT, RED, new_figure


def price_maps(case: Case, maps: dict[str, tuple[Floats, Floats]]) -> Figure:
    """Maps by title, on one scale. Each has LMPs, and the share of rounds in which each branch binds."""
    stacked, position = len(case.buses) > 40, place_buses(case)
    figure = new_figure(10, 5.5 * len(maps) if stacked else 4.4)
    panels = figure.subplots(*((len(maps), 1) if stacked else (1, len(maps))), squeeze=False).ravel()
    scale = price_scale(np.concatenate([lmp[case.buses.in_service] for lmp, _ in maps.values()]))
    for axes, (title, (lmp, congestion)) in zip(panels, maps.items()):
        draw_grid(axes, case, position, lmp, congestion, scale)
        axes.set_title(title, fontsize=11, color=INK, parse_math=False)
    bar = figure.colorbar(scale, ax=panels, shrink=0.4 if stacked else 0.8)
    bar.set_label("LMP, $/MWh", parse_math=False)
    key = Line2D([], [], color=RED, linewidth=3, label="congested line (thicker: in more rounds)")
    figure.legend(handles=[key], loc="outside lower center", frameon=False, fontsize=9)
    return figure


def price_scale(lmp: Floats) -> ScalarMappable:
    """At least 1 $/MWh wide, so that rounding noise gets no colour."""
    known = lmp[np.isfinite(lmp)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    margin = max(0.0, 1 - (high - low)) / 2
    return ScalarMappable(Normalize(low - margin, high + margin), "viridis")


def draw_grid(
    axes: Axes, case: Case, position: Floats, lmp: Floats, congestion: Floats, scale: ScalarMappable
) -> None:
    count, branches = len(case.buses), case.branches
    segments = position[np.column_stack([branches.from_bus, branches.to_bus])]
    links = position[np.column_stack([case.dc_lines.from_bus, case.dc_lines.to_bus])][
        case.dc_lines.in_service
    ]
    binds = congestion > 0
    axes.add_collection(LineCollection(list(segments[branches.in_service]), colors=LIGHT, linewidths=1.2))
    axes.add_collection(LineCollection(list(links), colors=LIGHT, linewidths=1.2, linestyles="dashed"))
    widths = 1.5 + 3 * congestion[binds]
    axes.add_collection(LineCollection(list(segments[binds]), colors=RED, linewidths=widths, zorder=2))
    generates = np.zeros(count, bool)
    generates[case.units.bus[case.units.in_service & (case.units.pmax > 0)]] = True
    size = 480 if count <= 15 else 190 if count <= 40 else 130 if count <= 150 else max(3, 15_000 / count)
    colours = scale.to_rgba(lmp)
    for marker, chosen in (("s", generates), ("o", ~generates)):
        shown = chosen & case.buses.in_service
        axes.scatter(
            position[shown, 0],
            position[shown, 1],
            size,
            colours[shown],
            marker=marker,
            linewidths=0,
            zorder=3,
            rasterized=count > 3000,
        )
    if count <= 150:
        _name_buses(axes, case, position, lmp, colours)
    axes.margins(0.12 if count <= 15 else 0.04)
    axes.set_axis_off()


def _name_buses(axes: Axes, case: Case, position: Floats, lmp: Floats, colours: Floats) -> None:
    """Bus numbers inside the markers, and on a small grid the prices below them."""
    count = len(case.buses)
    for bus in np.flatnonzero(case.buses.in_service):
        is_dark = colours[bus, :3] @ (0.3, 0.59, 0.11) < 0.55 and colours[bus, 3] > 0
        size = 10 if count <= 15 else 7 if count <= 40 else 5.5
        ink = "white" if is_dark else INK
        x, y = position[bus]
        axes.text(
            x,
            y,
            str(case.buses.number[bus]),
            size=size,
            color=ink,
            ha="center",
            va="center_baseline",
            zorder=4,
        )
        if count <= 15:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85}
            below = {"xytext": (0, -14), "textcoords": "offset points", "ha": "center", "va": "top"}
            axes.annotate(f"{lmp[bus]:z.2f}", (x, y), size=9, color=INK, bbox=box, **below)  # type: ignore[arg-type]
