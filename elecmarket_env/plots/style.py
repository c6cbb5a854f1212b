"""The look that all figures share. No global setting of matplotlib is changed."""

import base64
import io
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, GREY, LIGHT, RED = "#1f2933", "#7b8794", "#cbd2d9", "#d7263d"


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=100, layout="constrained")


def colour_of(index: int) -> Any:
    """Ten strong colours, then their ten pale partners."""
    return mpl.colormaps["tab20"](2 * (index % 10) + index // 10 % 2)


def label(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    """Titles as plain text, whatever dollar signs they hold, on a light frame."""
    axes.set_title(title, loc="left", fontsize=11, color=INK, parse_math=False)
    axes.set_xlabel(x, fontsize=9, color=INK, parse_math=False)
    axes.set_ylabel(y, fontsize=9, color=INK, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=9, color=GREY)
    axes.grid(axis="y", color=LIGHT, linewidth=0.5)
    axes.set_axisbelow(True)


def as_data_uri(figure: Figure) -> str:
    """An SVG to embed in a page. The same figure gives the same bytes."""
    image = io.BytesIO()
    with mpl.rc_context({"svg.hashsalt": "elecmarket"}):
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
