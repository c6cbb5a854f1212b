"""The offers of one round in merit order."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from .._core.arrays import Floats, Ints
from ..clearing.offers import Offers
from ..game import Scenario
from .style import GREY, INK, colour_of, label

MAX_NAMED = 10
SLICES = 90  #: sloped offers are cut into flat slices, so that the stack has about this many


def offer_slices(offers: Offers, dispatch: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """The first member's offers to sell, cheapest first: the unit, MW, price, and whether each slice runs.

    A unit without a limit is shown up to the whole market's output.
    """
    price, slope, pmin = offers.price[0], offers.slope[0], np.maximum(offers.pmin[0], 0)
    pmax = np.where(np.isinf(offers.pmax[0]), dispatch[dispatch > 0].sum() + pmin, offers.pmax[0])
    step = max(pmax[pmax > 0].sum(), 1.0) / SLICES
    slices = []
    for unit in np.flatnonzero(pmax > 0):
        knots = offers.knot[0, unit]
        cuts = [0, pmin[unit], pmax[unit], dispatch[unit], *knots]
        cuts += list(np.arange(0, pmax[unit], step)) if slope[unit].any() else []
        edges = np.unique(np.clip(cuts, 0, pmax[unit]))
        middle = (edges[:-1] + edges[1:]) / 2
        block = (middle[:, None] > knots).sum(axis=1)
        asked = price[unit, block] + slope[unit, block] * middle
        slices.append([np.full(len(middle), unit), np.diff(edges), asked, middle < dispatch[unit]])
    owner, size, asked, runs = np.concatenate(slices, axis=1) if slices else np.zeros((4, 0))
    order = np.lexsort((-runs, asked))
    return owner[order].astype(np.int64), size[order], asked[order], runs[order]


def draw_offer_stack(
    axes: Axes, scenario: Scenario, offers: Offers, dispatch: Floats, mean_lmp: float
) -> None:
    unit, size, price, runs = offer_slices(offers, dispatch)
    named = scenario.agents[:MAX_NAMED]
    agent = scenario.layout.ownership.agent_of_unit[unit]
    colours = np.array(
        [colour_of(i) if 0 <= i < len(named) else (0.5, 0.5, 0.5, 1.0) for i in agent]
    ).reshape(-1, 4)
    colours[runs == 0, :3] = 0.75 + 0.25 * colours[runs == 0, :3]
    right = np.cumsum(size)
    bars = [[(x - w, 0), (x - w, y), (x, y), (x, 0)] for x, w, y in zip(right, size, price)]
    axes.add_collection(PolyCollection(bars, facecolors=colours, linewidths=0, antialiased=False))
    lines = [
        axes.axvline(dispatch[dispatch > 0].sum(), color=GREY, linestyle="dotted", label="output"),
        axes.axhline(mean_lmp, color=INK, linestyle="dashed", linewidth=1, label="mean LMP"),
    ]
    axes.autoscale_view()
    axes.set_xlim(left=0)
    label(axes, "Offers (pale: not accepted)", "MW", "$/MWh")
    keys = [Patch(color=colour_of(i), label=name) for i, name in enumerate(named) if i in agent]
    axes.legend(
        handles=[*keys, *lines],
        fontsize=8,
        ncols=4,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
    )
