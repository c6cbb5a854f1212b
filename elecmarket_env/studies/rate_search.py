"""The search for a program's rates at one level of extra commitment.

SWALI depends on prices, so it cannot be a constraint of the commitment. The rates lie on a grid instead. A
screen estimates every point of it from the days cleared so far, and the most promising is cleared next.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from .._core.arrays import Bools, Floats
from ..clearing import Status
from ..clearing.commitment.ac_check import TOLERANCE as AC_TOLERANCE
from ..clearing.commitment.price_taking import Stopping
from ..markets.day_ahead.day import Day, Operator
from ..markets.day_ahead.programs import free_rates
from ..runs.checkpoints import Checkpoint

BINS = 40  #: of load, in the screen's curves
SPILL = 1e-6  #: MW
SOUND = ("optimal", "time_limit")


def spills(day: Day) -> Bools:
    """By hour. The price is then the floor, which lowers SWALI without saying anything of market power."""
    return np.asarray(day.schedule.spill.sum(axis=1) > SPILL)


def ac_excess(day: Day) -> float:
    """The most MW that an hour sheds on AC beyond what it does on DC. inf if it has no AC solution."""
    on_ac = day.schedule.ac_shed
    return np.nan if on_ac is None else float((on_ac - day.schedule.shed.sum(axis=1)).max(initial=0.0))


def load_cut(load: Floats, base_load: Floats) -> Floats:
    """The largest share by which an hour's load falls. The last axis is hours."""
    cut = (base_load - load) / np.where(base_load > 0, base_load, np.inf)
    return np.asarray(cut.max(axis=-1, initial=0.0).round(12))


@dataclass(frozen=True)
class Search:
    stated: Floats  #: [candidate, rate]: these are always cleared
    steps: int  #: values of each free rate on the grid
    budget: int  #: the most points of the grid to clear
    max_load_cut: float
    price_iteration: Stopping | None = None
    ac_check: bool = False  #: whether a day that still sheds load on AC is ruled out

    def request(self) -> dict[str, Any]:
        """Folders of format 1 do not list the last two."""
        stated, stop = vars(self).copy(), self.price_iteration
        del stated["price_iteration"], stated["ac_check"]
        return stated | (stop._asdict() if stop else {}) | ({"ac_check": True} if self.ac_check else {})

    def status_of(self, day: Day) -> str:
        """Only those in SOUND may be on a front."""
        if load_cut(day.load, day.base_load) > self.max_load_cut:
            return "deep_cut"
        if self.ac_check and ac_excess(day) > AC_TOLERANCE:
            return "ac_shed"
        return "spill" if spills(day).any() else Status(day.schedule.status).name.lower()


def search_rates(operator: Operator, search: Search, checkpoint: Checkpoint) -> list[tuple[Floats, Day]]:
    """The rates that were cleared, each with its day. The stated ones come first."""
    rates, stated = np.vstack([search.stated, _grid(operator, search)]), len(search.stated)
    screen = Screen(operator, search, rates)
    days: dict[int, Day] = checkpoint.load() or {}
    while len(days) < min(stated + search.budget, len(rates)):
        chosen = len(days) if len(days) < stated else screen.most_promising(days)
        days[chosen] = operator.clear(rates[chosen], stop=search.price_iteration)[0]
        checkpoint.save_if_due(days)
    return [(rates[index], day) for index, day in days.items()]


def _grid(operator: Operator, search: Search) -> Floats:
    """Even steps of each free rate. Of points that bring the same load, only the cheapest is kept."""
    free = free_rates(operator.settings)
    values = np.array(list(product(*(np.linspace(rate.low, rate.high, search.steps) for rate in free))))
    rates = np.tile(operator.rates, (len(values), 1))
    for rate, column in zip(free, values.T):
        rates[:, rate.entries] = column[:, None]
    if (
        "RTP" not in operator.settings.program_parts
    ):  # there the load, and so the payments, wait on the prices
        load, payments = _answers(operator, rates)
        order = np.argsort(payments, kind="stable")
        kept = np.sort(order[np.unique(load[order].round(6), axis=0, return_index=True)[1]])
        rates = rates[kept[load_cut(load[kept], operator.base_load) <= search.max_load_cut]]
    return np.asarray(rates[abs(rates[:, None] - search.stated).max(axis=2).min(axis=1) > 1e-9])


def _answers(operator: Operator, rates: Floats) -> tuple[Floats, Floats]:
    """MW by [candidate, hour], and the incentive less the penalty in $."""
    base, response = operator.base_load, operator.customers.respond(rates)
    incentive, penalty, *_ = operator.customers.money(response, base).T
    return base * response.factor, incentive - penalty


class Screen:
    """Takes an hour's cost and Lerner index to depend on its load alone. No reported figure comes from it."""

    def __init__(self, operator: Operator, search: Search, rates: Floats) -> None:
        self._operator, self._search = operator, search
        self._load, self._payments = _answers(operator, rates)

    def most_promising(self, days: dict[int, Day]) -> int:
        """The open candidate with the largest lead, where lead = min over cleared days of max over the two
        figures of (that day's - the candidate's) / the figure's range. It is positive if none dominates it.

        Those whose load falls to where output has been spilled come last.
        """
        is_open = ~np.isin(np.arange(len(self._load)), list(days))
        load, spilled, *figures = np.hstack([self._hours(day) for day in days.values()])
        sound = np.isfinite(figures[0]) & (spilled == 0)
        if not sound.any():
            return int(np.where(is_open, self._load.min(axis=1), -np.inf).argmax())
        cost, swali = (_curve(load[sound], each[sound], self._load).sum(axis=1) for each in figures)
        points = np.column_stack([cost + self._payments, swali])
        points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
        lead = np.ones(len(points))
        for index, day in days.items():
            if self._search.status_of(day) in SOUND:
                lead = np.minimum(lead, (points[index] - points).max(axis=1))
        too_low = self._load.min(axis=1) <= load[spilled > 0].max(initial=-np.inf) + SPILL
        return int(np.lexsort((points.sum(axis=1), -lead, too_low, ~is_open))[0])

    def _hours(self, day: Day) -> Floats:
        """[4, hour]: load, whether output is spilled, cost without starts, and the weighted Lerner index."""
        operator, schedule = self._operator, day.schedule
        fleet = operator.market.system.fleet
        running = fleet.cost.area(schedule.dispatch) + fleet.fixed_cost * schedule.on
        cost = (running + fleet.reserve_price * schedule.reserve).sum(axis=1)
        cost += operator.settings.value_of_lost_load * schedule.shed.sum(axis=1)
        cost += operator.value_of_lost_reserve * schedule.reserve_shortfall
        return np.array([day.load, spills(day), cost, operator.hourly_swali(schedule)])


def _curve(x: Floats, y: Floats, at: Floats) -> Floats:
    """Joins the samples' means in even bins of x, and goes on beyond them at the slope of a fitted line."""
    centred = x - x.mean()
    slope = centred @ y / (centred @ centred) if np.ptp(x) > 1e-6 else 0.0
    _, group, count = np.unique(
        np.digitize(x, np.linspace(x.min(), x.max(), BINS)), return_inverse=True, return_counts=True
    )
    knots, rest = (np.bincount(group, each) / count for each in (x, y - slope * x))
    return np.asarray(slope * at + np.interp(at, knots, rest))
