"""One round as a picture: the grid beside the offer stack."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._core.arrays import Array
from ..clearing.result import is_congested
from ..game import Game
from ..markets import Round
from ..rules.settlement import MEAN_LMP
from .grid_map import draw_grid, price_scale
from .layout import place_buses
from .offer_stack import draw_offer_stack
from .style import INK

SIZE = (12.0, 5.0)  #: inches, at 100 pixels each


class RoundView:
    """A figure that is drawn again for each round. Only one in a window goes through pyplot."""

    def __init__(self, game: Game, in_window: bool) -> None:
        self._scenario, self._in_window = game.scenario, in_window
        self._position = place_buses(game.scenario.case)
        if in_window:
            from matplotlib import pyplot  # noqa: PLC0415

            self._figure = pyplot.figure(figsize=SIZE, dpi=100)
        else:
            self._figure = Figure(SIZE, dpi=100)
            self._canvas = FigureCanvasAgg(self._figure)
        self._grid = self._figure.add_axes((0.01, 0.03, 0.46, 0.88))
        self._bar = self._figure.add_axes((0.48, 0.27, 0.012, 0.6))
        self._stack = self._figure.add_axes((0.6, 0.27, 0.38, 0.65))

    def draw(self, played: Round, title: str) -> None:
        for axes in (self._grid, self._bar, self._stack):
            axes.clear()
        case, job = self._scenario.case, played.job
        scale = price_scale(job.lmp[0, case.buses.in_service])
        draw_grid(
            self._grid,
            case,
            self._position,
            job.lmp[0],
            is_congested(job.line_multiplier[0]).astype(float),
            scale,
        )
        title += (
            ": did not clear"
            if job.status[0]
            else " (red: congested)" * bool(is_congested(job.line_multiplier[0]).any())
        )
        self._grid.set_title(title, fontsize=11, color=INK, parse_math=False)
        self._figure.colorbar(scale, cax=self._bar)
        self._bar.set_title("LMP, $/MWh", fontsize=9, parse_math=False)
        mean_lmp = played.accounts.totals[MEAN_LMP, 0]
        draw_offer_stack(
            self._stack, self._scenario, played.shown_offers(), np.nan_to_num(job.dispatch[0]), mean_lmp
        )

    def image(self) -> Array:
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()

    def show(self) -> None:
        """Without a display, matplotlib has no window and nothing is shown."""
        canvas = self._figure.canvas
        canvas.draw_idle()
        if canvas.required_interactive_framework:
            self._figure.show()
            canvas.start_event_loop(0.05)

    def close(self) -> None:
        if self._in_window:
            from matplotlib import pyplot  # noqa: PLC0415

            pyplot.close(self._figure)
