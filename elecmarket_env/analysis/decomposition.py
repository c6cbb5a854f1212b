"""Each LMP as a sum of one term per unit and a constant, without clearing again."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Bools, Floats
from ..clearing.sensitivity import AT_BOTTOM, AT_TOP, MARGINAL, Sensitivity
from .point import Point, Subject, clear_point
from .shares import PARTS, ZERO_PRICE, sum_parts


@dataclass(frozen=True, eq=False)
class Decomposition:
    """What `decompose` returns. A batch axis goes in front of every array.

    Attributes:
        lmp: $/MWh per bus.
        state: per unit: "marginal", "capped" (it sells or buys all that it offers at this price),
            "minimum" (it sells or buys as little as it can) or "off" (out of service).
        coefficient: [bus, unit]: the change of the LMP per $/MWh of a marginal unit's intercept, or
            per MW that any other unit sells or buys.
        component: [bus, unit], $/MWh: the coefficient times that intercept, or times those MW.
        share: [bus, unit]: |component| / |LMP|, or 0 where the LMP is 0. Shares do not sum to 1.
        parts: $/MWh per bus, which sum to the LMP: "marginal_units", "capped_units", "minimum_units",
            "marginal_buyers", "served_buyers", "scarcity" and "constant".
        differentiable: false where some coefficient is no derivative, because the smallest change would
            alter which limits bind, or flat offers tie. The parts still sum to the LMP.
    """

    lmp: Floats
    state: Array
    coefficient: Floats
    component: Floats
    share: Floats
    parts: dict[str, Floats]
    differentiable: Bools


def decompose(
    market: Subject, bids: ArrayLike | None = None, *, load: ArrayLike | None = None, **offers: Any
) -> Decomposition:
    """Clear once, and say who sets each price. Any argument may have a batch axis in front.

    Args:
        market: a Game or a scenario, which takes `bids` as `Game.play` does. Or a Market, which takes
            the keywords of `Market.clear`.
    """
    point = clear_point(market, bids, load, offers)
    return Decomposition(**point.unbatch(decomposition_of(point, point.differentiate())))


def decomposition_of(point: Point, s: Sensitivity) -> dict[str, Any]:
    """The fields of a Decomposition, with the batch axis."""
    units, lmp = point.market.case.units, point.job.lmp
    parts = np.empty((*lmp.shape, len(PARTS)))
    sum_parts(point.job, s, units.is_buyer.astype(np.int64), parts)
    component = s.lmp_by_handle * s.handle[:, None]
    price = abs(lmp)[..., None]
    marginal = s.state == MARGINAL
    least = np.where(
        units.is_buyer, (s.state == AT_TOP) & (s.handle >= units.pmax - 1e-6), s.state == AT_BOTTOM
    )
    return {
        "lmp": lmp,
        "state": np.select(
            [np.broadcast_to(~units.in_service, marginal.shape), marginal, least],
            ["off", "marginal", "minimum"],
            "capped",
        ),
        "coefficient": s.lmp_by_handle
        * (np.where(units.is_buyer & ~marginal, -1, 1) * units.in_service)[:, None],
        "component": component,
        "share": abs(component) / np.where(price < ZERO_PRICE, np.inf, price),
        "parts": dict(zip(PARTS, np.moveaxis(parts, -1, 0))),
        "differentiable": s.smooth.astype(bool),
    }
