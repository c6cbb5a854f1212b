"""Means over the rounds of a batch of runs."""

import numpy as np

from .._core.arrays import Array, Floats
from ..analysis.market_power import conduct
from ..analysis.welfare import welfare_of
from ..clearing.result import is_congested
from ..game import Game
from ..markets import Round
from ..rules.bid_space import KINDS
from ..rules.settlement import ACCOUNTS, TOTALS

ROUND_COUNTS = ("unsolved_rounds", "dc_fallback_rounds")


class RoundMeans:
    """Sums up rounds, run by run. Those that did not clear count in `unsolved`, and in no mean.

    Args:
        with_grid: whether to follow the LMPs, flows, dispatch, welfare and indices too.
    """

    def __init__(self, game: Game, played: Round, with_grid: bool = False) -> None:
        self._game, self._played, self.rounds = game, played, 0
        job, settled = played.job, played.accounts
        self._sources = {"accounts": settled.agents, "totals": settled.totals, "bids": played.bids}
        if with_grid:
            self._sources |= {"lmp": job.lmp, "flow": job.flow, "unit_dispatch": job.dispatch}
            self._sources |= {"unit_price": settled.unit_price, "unit_revenue": np.zeros(job.dispatch.shape)}
            self._sources |= played.figures
            self._sources |= {"payments": settled.payments} if game.design.has_payments else {}
        self._sums = {name: np.zeros(source.shape) for name, source in self._sources.items()}
        self._binding = np.zeros(job.flow.shape) if with_grid else None
        self.unsolved, self._on_dc = np.zeros((2, len(played.bids)), np.int64)

    def add(self) -> None:
        """Add the round as it was last played."""
        status = self._played.job.status
        self.rounds += 1
        if self._played.fell_back:
            self._on_dc += self._played.on_dc
        if self._binding is not None:
            self._binding += is_congested(self._played.job.line_multiplier)
            self._sources["unit_revenue"] = self._played.accounts.unit_price * self._played.job.dispatch
            for name, values in (welfare_of(self._played) | self._played.evaluated()).items():
                self._sums[name] = self._sums.get(name, 0.0) + np.where(status, 0.0, values)
        if np.count_nonzero(status):
            self.unsolved += status != 0
            for name, source in self._sources.items():  # the accounts of such a round hold zeros already
                is_zero = name in ("accounts", "totals", *self._played.figures)
                self._sums[name] += source if is_zero else np.where(status[:, None], 0, source)
        else:
            for name, source in self._sources.items():
                self._sums[name] += source

    def means(self) -> dict[str, Array]:
        """Arrays with the run as first axis."""
        solved = np.where(self.unsolved < self.rounds, self.rounds - self.unsolved, np.nan)
        sums = dict(self._sums)
        sums |= dict(zip(ACCOUNTS, sums.pop("accounts"))) | dict(zip(TOTALS, sums.pop("totals")))
        sums |= markup_and_withheld(self._game, sums["bids"])
        sums["bids"] = sums["bids"].reshape(len(solved), *self._game.bid_shape)
        if self._binding is not None:
            sums |= {"congestion": self._binding}
        means = {name: (total.T / solved).T for name, total in sums.items()}
        if self._binding is not None:
            trade = means["unit_price"], means["unit_dispatch"], means.pop("unit_revenue")
            means = conduct(self._game.scenario, *trade) | means  # a day has its own SWALI
            if self._game.scenario.settings.emission_rates:
                means["emissions"] = means["unit_dispatch"] @ self._game.scenario.layout.emission_rates
        return means | dict(zip(ROUND_COUNTS, (self.unsolved, self._on_dc)))


def by_run(means: dict[str, Array], markets: int) -> dict[str, Array]:
    """Pool the markets of each run: counts are added up, and means averaged. Row i is of run `i % runs`."""
    if markets == 1:
        return means
    split = {name: rows.reshape(markets, -1, *rows.shape[1:]) for name, rows in means.items()}
    return {
        name: each.sum(axis=0) if name in ROUND_COUNTS else np.ma.masked_invalid(each).mean(0).filled(np.nan)
        for name, each in split.items()
    }


def markup_and_withheld(game: Game, bids: Floats) -> dict[str, Floats]:
    """Each agent's mean markup and mean withheld share, and its mean of any other kind of entry, or NaN.

    Where bids are prices, an agent has its mean `offer_price` in $/MWh instead, and NaN as its markup.
    """
    space = game.design.bid_space
    bids = bids.reshape(len(bids), *space.low.shape)
    kinds = {name: (space.levels > 0) & (space.kind == kind) for kind, name in enumerate(KINDS)}
    means = {
        name: (bids * mask).sum(axis=2) / np.maximum(mask.sum(axis=1), 1)
        for name, mask in kinds.items()
        if mask.any() or name in ("markup", "withheld")
    }
    for name in means.keys() - {"markup", "withheld"}:
        means[name][:, ~kinds[name].any(axis=1)] = np.nan
    if (in_prices := space.is_price.any(axis=1)).any():
        for markup, price in (("markup", "offer_price"), ("real_time_markup", "real_time_offer_price")):
            if markup in means:
                means[price] = np.where(in_prices, means[markup], np.nan)
                means[markup] = np.where(in_prices, np.nan, means[markup])
    return means
