"""Each unit's marginal cost or offer in each hour, cut into the blocks between its limits."""

import numpy as np

from ..._core.arrays import Floats
from ..offers import Offers

FAR = 1e12  #: MW, in place of inf, so that the blocks that are never reached have no width


class Curves:
    """A unit that is on makes pmin, and up to `width` MW more in each block.

    Every array starts with [hour, unit], and the hours have length 1 where they are all alike.

    Attributes:
        pmin, pmax, span: MW.
        start, width: [hour, unit, block], MW above pmin at which a block starts, and its size.
        price, slope: [hour, unit, block], $/MWh at its start, and their rise per MW.
    """

    def __init__(self, offers: Offers) -> None:
        self.offers = offers
        self.pmin, self.pmax = np.broadcast_arrays(offers.pmin, offers.pmax)
        self.span = self.pmax - self.pmin
        far = np.full((*offers.knot.shape[:2], 1), FAR)
        self._edges = np.concatenate([-far, offers.knot.clip(-FAR, FAR), far], axis=-1)
        edges = self._edges.clip(self.pmin[..., None], self.pmax[..., None])
        self.start, self.width = edges[..., :-1] - self.pmin[..., None], np.diff(edges)
        self.price, self.slope = offers.price + offers.slope * edges[..., :-1], offers.slope

    def area(self, output: Floats) -> Floats:
        """$/h: the area under each curve from 0 to `output`, which ends in [hour, unit]."""
        low, high = self._edges[..., :-1], self._edges[..., 1:]
        start, end = np.clip(0.0, low, high), np.clip(output[..., None], low, high)
        return ((self.offers.price + self.slope * (start + end) / 2) * (end - start)).sum(axis=-1)

    def marginal(self, output: Floats) -> Floats:
        """$/MWh of the next MW."""
        inside = (output[..., None] >= self._edges[..., :-1]) & (output[..., None] < self._edges[..., 1:])
        return (inside * (self.offers.price + self.slope * output[..., None])).sum(axis=-1)

    def supply(self, price: Floats, multiplier: Floats) -> Floats:
        """MW at which a unit that is on earns most over `multiplier` times its curve."""
        margin = price[..., None] - multiplier[..., None] * self.price
        wanted = margin / np.maximum(multiplier[..., None] * self.slope, 1e-100)
        return self.pmin + wanted.clip(0, self.width).sum(axis=-1)
