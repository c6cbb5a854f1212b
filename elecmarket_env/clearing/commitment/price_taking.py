"""Units that schedule themselves against expected prices, and the iteration of those prices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Bools, Floats, as_count
from ..._core.errors import InputError, brief
from ...grid import Case
from ...grid.sources import CaseSource, load_case
from ..arguments import MAX_MAGNITUDE
from ..result import Status
from .arguments import MAX_MULTIPLIER, number, per_bus, per_hour, read_curves
from .fleet import Fleet
from .market import DayAheadMarket
from .model import Model
from .program import Unsolved
from .quadratic import multipliers
from .schedule import Schedule
from .search import Problem, Search, branch_and_bound

GAP = 1e-7


class Stopping(NamedTuple):
    """When a price iteration ends."""

    tolerance: float  #: $/MWh of mean gap
    max_rounds: int


@dataclass(frozen=True, eq=False)
class SelfSchedule:
    """What each unit would do at given prices. Unless the status is OPTIMAL, the numbers are NaN.

    Attributes:
        on: [hour, unit].
        dispatch, reserve: [hour, unit], MW.
        profit: [unit], $ for the day, after all costs.
        status: a `Status`.
    """

    on: Bools
    dispatch: Floats
    reserve: Floats
    profit: Floats
    status: Status


@dataclass(frozen=True, eq=False)
class PriceIteration:
    """The last round of `iterate_prices`, and how far apart expected and cleared prices were in each.

    Attributes:
        schedule: the market's last clearing.
        plan: the self-schedule behind its offers.
        multiplier: [hour, unit], those offers.
        expected_lmp, expected_reserve_price: the prices for which the plan was made.
        mean_gap, max_gap: [round], $/MWh between expected and cleared LMPs, over all hours and buses.
        reserve_gap: [round], $/MWh between expected and cleared reserve prices, as a mean over the hours.
        converged: whether the last mean gap and reserve gap are within the tolerance. Single prices may be
            further off: see `max_gap`.
    """

    schedule: Schedule
    plan: SelfSchedule
    multiplier: Floats
    expected_lmp: Floats
    expected_reserve_price: Floats
    mean_gap: Floats
    max_gap: Floats
    reserve_gap: Floats
    converged: bool


def self_schedule(case: CaseSource, lmp: ArrayLike, reserve_price: ArrayLike = 0.0) -> SelfSchedule:
    """Each unit's most profitable schedule as a price taker, within its limits, ramps and minimum times.

    Args:
        case: a Case, or anything that `load_case` reads.
        lmp: (hours, buses), the expected prices in $/MWh.
        reserve_price: $/MWh: one number, or one per hour.
    """
    case = load_case(case)
    prices = per_bus(case, "lmp", lmp)[:, case.units.bus]
    for_reserve = per_hour("reserve_price", reserve_price, len(prices), least=-MAX_MAGNITUDE)
    return _plan(Model(Fleet(case), len(prices)), prices, for_reserve)


def _plan(model: Model, price: Floats, reserve_price: Floats) -> SelfSchedule:
    fleet, program = model.fleet, model.program(np.ones(price.shape), reserve_price > 0)
    program.cost[model.on] -= price * model.pmin
    program.cost[model.fill] -= price[..., None]
    program.cost[model.reserve] -= reserve_price[:, None]
    search = Search(Problem(model, program), GAP)
    try:
        branch_and_bound(search)
        x, on = search.x, search.x[model.on] > 0.5
        multipliers(model.committed(program, on), x, np.zeros(len(program.rows.low)), np.zeros(len(x)))
    except Unsolved as failure:
        blank = np.full(price.shape, np.nan)
        return SelfSchedule(np.zeros(price.shape, bool), blank, blank, blank[0], failure.status)
    dispatch, reserve = model.output(x), x[model.reserve]
    income = price * dispatch + (reserve_price[:, None] - fleet.reserve_price) * reserve
    costs = fleet.cost.area(dispatch) + fleet.fixed_cost * on + fleet.switching_cost(on)
    return SelfSchedule(on, dispatch, reserve, (income - costs).sum(axis=0), Status.OPTIMAL)


def iterate_prices(
    market: DayAheadMarket,
    load: ArrayLike,
    *,
    expected_lmp: ArrayLike | None = None,
    tolerance: float = 0.5,
    max_rounds: int = 20,
) -> PriceIteration:
    """Self-schedule, offer and clear, until the cleared prices are those that the units expected.

    A seller that plans to run offers its planned output at the expected price, but never below cost. After
    round n the expectations move by 1 / (n + 1) of their error. Nothing makes this converge: see the result.

    Args:
        market: clears each round.
        load: (hours, buses) in MW.
        expected_lmp: (hours, buses), the first expectation. By default the prices of offers at cost, whose
            reserve prices are the first expectation either way.
        tolerance: $/MWh of mean gap at which to stop.
        max_rounds: after which to stop anyway. A round that fails also stops it, with a gap of NaN.
    """
    if not isinstance(market, DayAheadMarket):
        raise InputError(f"market must be a DayAheadMarket, got {brief(market)}.")
    case, tolerance, rounds = market.case, number("tolerance", tolerance), as_count(max_rounds, "max_rounds")
    load = per_bus(case, "load", load)
    given = None if expected_lmp is None else per_bus(case, "expected_lmp", expected_lmp)
    if given is not None and len(given) != len(load):
        raise InputError(f"expected_lmp has {len(given)} hours, but load has {len(load)}.")
    schedule, model = market.clear(load), Model(Fleet(case), len(load))
    if np.isnan(schedule.cost):
        raise InputError(f"{case.name} does not clear at cost for this load ({schedule.status.name}).")
    first = schedule.lmp if given is None else given, schedule.reserve_price
    return iterate(case, model, partial(market.clear, load), *first, Stopping(tolerance, rounds))


def planning_model(market: DayAheadMarket, pmin: Floats, pmax: Floats) -> Model:
    """The market's units and stores at their true costs, within limits by [hour, unit]."""
    fleet, hours = market.system.fleet, len(pmax)
    return Model(fleet, hours, curves=read_curves(market.case, fleet, None, pmin, pmax, hours))


def iterate(
    case: Case,
    model: Model,
    clear: Callable[..., Schedule],
    lmp: Floats,
    reserve_price: Floats,
    stop: Stopping,
) -> PriceIteration:
    """The loop of `iterate_prices`, from these expectations. `clear` takes the keyword `multiplier`."""
    tolerance, rounds = stop
    gaps: list[tuple[float, float, float]] = []
    for n in range(1, rounds + 1):
        price = lmp[:, case.units.bus]
        plan = _plan(model, price, reserve_price)
        multiplier = _offers(model.fleet, plan, price)
        schedule = clear(multiplier=multiplier)
        error, reserve_error = schedule.lmp - lmp, schedule.reserve_price - reserve_price
        size = abs(error[:, case.buses.in_service]) + (0.0 if plan.status == Status.OPTIMAL else np.nan)
        gaps.append((size.mean(), size.max(), abs(reserve_error).mean()))
        converged = bool(size.mean() <= tolerance and abs(reserve_error).mean() <= tolerance)
        if converged or n == rounds or np.isnan(size).any():
            break
        lmp, reserve_price = lmp + error / (n + 1), reserve_price + reserve_error / (n + 1)
    mean, most, reserve = np.transpose(gaps)
    return PriceIteration(schedule, plan, multiplier, lmp, reserve_price, mean, most, reserve, converged)


def _offers(fleet: Fleet, plan: SelfSchedule, price: Floats) -> Floats:
    """multiplier = max(1, expected price / marginal cost at the planned output), for sellers that are on."""
    marginal = fleet.cost.marginal(plan.dispatch)
    marks_up = plan.on & fleet.is_seller & (fleet.pmax > 0) & (marginal > 0)
    return np.divide(price, marginal, out=np.ones(price.shape), where=marks_up).clip(1, MAX_MULTIPLIER)
