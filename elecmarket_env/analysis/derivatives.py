"""How prices, dispatch, profits and Lerner indices answer small changes of bids and load."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bools, Floats
from ..clearing import Market
from ..clearing.sensitivity import MARGINAL, Sensitivity
from ..game.game import as_game
from .indices import marginal_cost
from .marginal_profit import Nudger, check_differentiable
from .point import Point, Subject, clear_point
from .shares import ZERO_PRICE


@dataclass(frozen=True, eq=False)
class Derivatives:
    """What `derivatives` returns. `x_by_y[i, j]` is d x[i] / d y[j], with any batch axis in front.

    Attributes:
        lmp_by_intercept, dispatch_by_intercept: per $/MWh added to a unit's whole offer or bid.
        lerner_by_intercept: the same for each unit's Lerner index, or 0 at a zero price.
        lmp_by_load, dispatch_by_load: per MW of fixed load at a bus.
        lmp_by_bid, dispatch_by_bid, profit_by_bid: per unit of each number of the bids, whose axes come last.
            Profit is by agent, in $/h. None for a bare Market.
        differentiable: false where some of these do not exist. They then hold for one side, or for neither.
    """

    lmp_by_intercept: Floats
    dispatch_by_intercept: Floats
    lerner_by_intercept: Floats
    lmp_by_load: Floats
    dispatch_by_load: Floats
    lmp_by_bid: Floats | None
    dispatch_by_bid: Floats | None
    profit_by_bid: Floats | None
    differentiable: Bools


def derivatives(
    market: Subject, bids: ArrayLike | None = None, *, load: ArrayLike | None = None, **offers: Any
) -> Derivatives:
    """Clear once, and differentiate the result. The arguments are those of `decompose`."""
    if not isinstance(market, Market) and not offers:
        market = as_game(market)
        check_differentiable(market, "`derivatives`")
        bids = market.design.bids_at_cost.reshape(market.bid_shape) if bids is None else bids
    point = clear_point(market, bids, load, offers)
    s = point.differentiate(dispatch=True, load=True)
    values = by_offers_and_load(point, s)
    values["lerner_by_intercept"] = _lerner_by_intercept(point, values)
    return Derivatives(**point.unbatch(values | _by_bids(point, s)))


def by_offers_and_load(point: Point, s: Sensitivity) -> dict[str, Any]:
    """d dispatch / d load is the transpose of d LMP / d intercept: both are second derivatives of the cost.

    Past the value of lost load, all of a bus's load is shed, so more changes nothing.
    """
    job, marginal = point.job, (s.state == MARGINAL)[:, None]
    lmp_by_intercept = s.lmp_by_handle * marginal
    absorbed = (job.lmp > point.market.engine.value_of_lost_load + 1e-4) & (job.shed > 0)
    on_ac = s.dispatch_by_load.size > 0  # reactive load follows there, so the solver gives both in full
    return {
        "lmp_by_intercept": lmp_by_intercept,
        "dispatch_by_intercept": s.dispatch_by_handle * marginal,
        "lmp_by_load": s.lmp_by_load if on_ac else s.lmp_by_load * ~absorbed[:, None],
        "dispatch_by_load": s.dispatch_by_load
        if on_ac
        else lmp_by_intercept.swapaxes(1, 2) * ~absorbed[:, None],
    }


def _lerner_by_intercept(point: Point, values: dict[str, Any]) -> Floats:
    """d LI = (marginal cost / LMP^2) d LMP - (slope of the cost / LMP) dq, times the sign of the LMP."""
    case, job = point.market.case, point.job
    price = job.lmp[:, case.units.bus]
    price = np.where(abs(price) < ZERO_PRICE, np.inf, price)[..., None]
    through_price = (
        marginal_cost(case, job.dispatch)[..., None]
        / price**2
        * values["lmp_by_intercept"][:, case.units.bus]
    )
    return np.sign(price) * (
        through_price - case.units.slope[:, None] / price * values["dispatch_by_intercept"]
    )


def _by_bids(point: Point, s: Sensitivity) -> dict[str, Any]:
    names, smooth = ("lmp_by_bid", "dispatch_by_bid", "profit_by_bid"), s.smooth.astype(bool)
    if point.game is None or point.played is None:
        return dict.fromkeys(names) | {"differentiable": smooth}
    nudger = Nudger(point.played, s)
    *slopes, agree = (
        np.stack(each, axis=-1) for each in zip(*map(nudger.slopes, range(point.played.bids.shape[1])))
    )
    values = {
        name: slope.reshape(*slope.shape[:2], *point.game.bid_shape) for name, slope in zip(names, slopes)
    }
    return values | {"differentiable": smooth & agree.all(axis=1)}
