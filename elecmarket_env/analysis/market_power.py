"""Market-power indices of a round: who can move prices, how concentrated supply is, and the markups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bools, Floats, Ints
from .._core.errors import InputError
from ..clearing import Market
from ..clearing.sensitivity import Sensitivity
from ..game import Scenario
from ..game.game import GameSource, as_game
from ..markets.arguments import play_once
from . import indices
from .decomposition import Decomposition, decomposition_of
from .point import Point, clear_point
from .shares import new_holdings, sum_shares
from .welfare import welfare_of


@dataclass(frozen=True, eq=False)
class MarketPower:
    """What `market_power` returns. docs/analysis.md defines each index. A batch axis goes in front.

    Attributes:
        companies: each seller's name and units. A unit that has no owner is a company of its own.
        decomposition: the LMPs in parts.
        lmp_share, coalition_profitability, lerner, capacity_share, generation_share: per unit.
        cross_share: [unit i, unit j]: the share of j in the price at the bus of i.
        coalition_candidates: [unit, rank]: the other units, from the largest share in its price down.
        company_lmp_share, company_capacity_share, company_generation_share: per company.
        residual_supply, pivotal: per company.
        company_share_by_bus: [bus, company].
        hhi, hhi_star, mean_lerner, qmpi, rmpi, swali: for the market.
        welfare, producer_surplus, consumer_surplus, congestion_rent, welfare_loss: $/h.
    """

    companies: dict[str, list[int]]
    decomposition: Decomposition
    lmp_share: Floats
    cross_share: Floats
    coalition_candidates: Ints
    coalition_profitability: Floats
    lerner: Floats
    capacity_share: Floats
    generation_share: Floats
    company_lmp_share: Floats
    company_share_by_bus: Floats
    company_capacity_share: Floats
    company_generation_share: Floats
    residual_supply: Floats
    pivotal: Bools
    hhi: Floats
    hhi_star: Floats
    mean_lerner: Floats
    qmpi: Floats
    rmpi: Floats
    swali: Floats
    welfare: Floats
    producer_surplus: Floats
    consumer_surplus: Floats
    congestion_rent: Floats
    welfare_loss: Floats


def market_power(
    game: GameSource, bids: ArrayLike | None = None, *, load: ArrayLike | None = None
) -> MarketPower:
    """Play one round, as `Game.play` does, and measure market power in it."""
    if isinstance(game, Market):
        raise InputError("A Market knows no owners. Pass its case, a scenario or a Game.")
    point = clear_point(game, bids, load, {})
    assert point.game and point.played
    scenario, s, dispatch = point.game.scenario, point.differentiate(), point.job.dispatch
    parts, companies = decomposition_of(point, s), companies_of(scenario)
    is_store = scenario.layout.ownership.is_store
    values = _lmp_shares(point, s, parts["share"], companies, is_store) | _structure(
        point, companies, is_store
    )
    price = point.played.accounts.unit_price
    values |= conduct(scenario, price, dispatch, price * dispatch) | welfare_of(point.played, one_round=True)
    values["welfare_loss"] = (
        welfare_of(play_once(point.game.design, None, load)[0], one_round=True)["welfare"] - values["welfare"]
    )
    return MarketPower(companies, Decomposition(**point.unbatch(parts)), **point.unbatch(values))


def companies_of(scenario: Scenario) -> dict[str, list[int]]:
    sells = _sells(scenario)
    companies = {name: units for name, units in scenario.owners.items() if sells[units].any()}
    owned = {unit for units in companies.values() for unit in units}
    return companies | {
        f"unit {row + 1}": [row] for row in np.flatnonzero(sells).tolist() if row not in owned
    }


def conduct(scenario: Scenario, price: Floats, output: Floats, revenue: Floats) -> dict[str, Floats]:
    """The indices of one round, or of means over rounds, from [batch, unit] arrays."""
    case, sells, companies = scenario.case, _sells(scenario), companies_of(scenario)
    cost, capacity = indices.marginal_cost(case, output), case.units.pmax
    lerner = np.where(sells, indices.lerner(price, cost), 0.0)
    sold = np.maximum(output, 0)
    weighted = revenue / np.where(sold > indices.IDLE, sold, 1.0)
    return {
        "lerner": lerner,
        "hhi": np.full(len(output), indices.hhi(_by_company(capacity, companies))),
        "hhi_star": indices.hhi(_by_company(sold, companies)),
        "mean_lerner": lerner[:, sells].mean(axis=1),
        "qmpi": indices.qmpi(weighted[:, sells], cost[:, sells], sold[:, sells]),
        "rmpi": indices.rmpi(price[:, sells], cost[:, sells], sold[:, sells]),
        "swali": indices.swali(price[:, sells], cost[:, sells], capacity[sells]),
    }


def minimum_generation(game: GameSource, *, load: ArrayLike | None = None) -> Floats:
    """The transmission-constrained minimum generation index: the least MW of each unit that serve the load.

    Each unit in turn is made the only one that costs anything. Buyers get 0.
    """
    game = as_game(game)
    game.design.check_one_clearing("The minimum generation index")
    played, batched = play_once(game.design, None, load)
    if batched:
        raise InputError("minimum_generation takes one load, and not a batch.")
    case, now = game.scenario.case, played.conditions
    market, least = Market(case, game.market.flow, threads=game.market.threads), np.zeros(len(case.units))
    sellers, flat = np.flatnonzero(_sells(game.scenario)), np.zeros(case.units.block_price.shape)
    for chunk in np.array_split(sellers, len(sellers) // 64 + 1):
        offers = market.engine.at_cost.replace(slope=flat[None], pmin=now.pmin, pmax=now.pmax)
        offers.price = flat + (np.arange(len(least)) == chunk[:, None])[..., None]
        least[chunk] = market.engine.solve_offers(offers, now.load, len(chunk)).dispatch[
            np.arange(len(chunk)), chunk
        ]
    return np.maximum(least, 0.0)


def _sells(scenario: Scenario) -> Bools:
    return (
        scenario.case.units.in_service & (scenario.case.units.pmax > 0) & ~scenario.layout.ownership.is_store
    )


def _by_company(values: Floats, companies: dict[str, list[int]]) -> Floats:
    return np.stack([values[..., units].sum(axis=-1) for units in companies.values()], axis=-1)


def _lmp_shares(
    point: Point, s: Sensitivity, share: Floats, companies: dict[str, list[int]], is_store: Bools
) -> dict[str, Any]:
    case = point.market.case
    cross = share[:, case.units.bus] * case.units.in_service[:, None]
    own, others = np.diagonal(cross, axis1=1, axis2=2), ~np.eye(len(case.units), dtype=bool)
    by_company = np.empty((len(share), len(companies)))
    sum_shares(
        point.job, s, new_holdings(case, companies.values(), np.arange(len(case.buses))), np.inf, by_company
    )
    return {
        "lmp_share": own.copy(),
        "cross_share": cross,
        "coalition_candidates": np.argsort(
            np.where(others, -np.nan_to_num(cross.round(12)), 1), kind="stable"
        )[..., :-1],
        "coalition_profitability": (cross * others * ~(case.units.is_buyer | is_store)[:, None]).sum(axis=1),
        "company_lmp_share": by_company,
        "company_share_by_bus": _by_company(share, companies),
    }


def _structure(point: Point, companies: dict[str, list[int]], is_store: Bools) -> dict[str, Any]:
    """Residual supply = the rivals' capacity / demand, where demand is all that is sold or shed."""
    job, units = point.job, point.market.case.units
    capacity = np.broadcast_to(np.maximum(units.pmax, 0) * (units.in_service & ~is_store), job.dispatch.shape)
    sold, owned = np.maximum(job.dispatch, 0), _by_company(capacity[0], companies)
    rivals = np.array([np.delete(owned, index).sum() for index in range(len(owned))])
    demand = (sold.sum(axis=1) + job.shed.sum(axis=1) - job.spill.sum(axis=1))[:, None]
    residual = np.where(demand <= indices.IDLE, np.inf, rivals / np.maximum(demand, indices.IDLE))
    shares = {
        "capacity_share": indices.fractions(capacity),
        "generation_share": indices.fractions(sold * ~is_store),
    }
    shares |= {f"company_{name}": _by_company(share, companies) for name, share in shares.items()}
    return shares | {"residual_supply": residual, "pivotal": residual < 1 - 1e-9}
