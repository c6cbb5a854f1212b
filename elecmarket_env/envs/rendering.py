"""Showing the last round: as a table, as an image, or in a window."""

import warnings
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.errors import InputError, brief, suggest
from .._core.text import printable
from ..clearing.result import is_congested
from ..game import Game
from ..game.episodes import Episodes
from ..game.outcome import outcome_of
from ..markets import Round

RENDER_MODES = ["ansi", "rgb_array", "human"]


class Renderer:
    """Renders the first copy of a batched environment. matplotlib is loaded for the first image."""

    def __init__(self, game: Game, mode: str | None) -> None:
        if mode is not None and mode not in RENDER_MODES:
            raise InputError(f"render_mode cannot be {brief(mode)}. {suggest(mode, RENDER_MODES)}")
        self.game, self.mode = game, mode
        self._view: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_view": None}

    def render(self, episodes: Episodes) -> str | Array | None:
        if self.mode is None:
            warnings.warn(
                f"Nothing is rendered without a render_mode: pass one of {RENDER_MODES}.", stacklevel=3
            )
            return None
        played = episodes.last_played()
        title = (
            f"{printable(self.game.scenario.name)}, round {episodes.shown_cycle}{self.game.design.caption}"
        )
        if self.mode == "ansi":
            return _as_text(self.game, played, title)
        if self._view is None:
            from ..plots.round_view import RoundView  # noqa: PLC0415

            self._view = RoundView(self.game, in_window=self.mode == "human")
        self._view.draw(played, title)
        return self._view.show() if self.mode == "human" else self._view.image()

    def close(self) -> None:
        if self._view is not None:
            self._view.close()
        self._view = None


def _as_text(game: Game, played: Round, title: str) -> str:
    outcome, case = outcome_of(played, batched=False), game.scenario.case
    if outcome.clearing.status:
        return f"{title}: the market did not clear.\n"
    lmp = outcome.clearing.lmp[case.buses.in_service]
    lines = [
        f"{title}: mean LMP {outcome.mean_lmp:.2f} $/MWh, from {lmp.min():.2f} to {lmp.max():.2f}",
        f"{'agent':<10}{'output MW':>11}{'price $/MWh':>13}{'profit $/h':>12}  bid",
    ]
    bids, used = played.bids[0].reshape(len(game.agents), -1), game.design.bid_space.levels > 0
    for i, name in enumerate(game.agents):
        figures = f"{outcome.dispatch[i]:>11.1f}{outcome.price[i]:>13.2f}{outcome.profit[i]:>12,.0f}"
        is_price = game.design.bid_space.in_dollars[i, used[i]]
        shown = [format(bid, ".2f" if price else ".0%") for bid, price in zip(bids[i, used[i]], is_price)]
        lines.append(f"{name:<10}{figures}  {' '.join(shown)}")
    binding = [
        case.branch_label(row)
        for row in np.flatnonzero(is_congested(outcome.clearing.line_multiplier)).tolist()
    ]
    lines.append(f"congested: {', '.join(binding) or 'none'}")
    if outcome.shed:
        lines.append(f"load shed: {outcome.shed:.1f} MW")
    return "\n".join(lines) + "\n"
