"""A day-ahead market on a grid: built once, cleared many times."""

import time
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Bools
from ..._core.errors import InputError, brief
from ...grid import Case
from ...grid.sources import CaseSource, load_case
from ..arguments import MAX_MAGNITUDE
from ..market import PRICE_FLOOR, VALUE_OF_LOST_LOAD
from ..offers import Offers
from ..result import Status
from .ac_check import AcCheck
from .arguments import (
    flag,
    number,
    per_bus,
    per_hour,
    read_commitment,
    read_curves,
    read_multiplier,
    read_reserve_offer,
    read_state,
)
from .day import Day, Scarcity, System
from .fast import MAX_HOURS, search_quickly
from .fleet import Fleet
from .patterns import search_patterns
from .program import Unsolved
from .schedule import Schedule, settle, unsolved
from .search import Search, branch_and_bound
from .security import Security
from .state import InitialState
from .stores import Store, Stores


class DayAheadMarket:
    """Commits units for a run of hours, and prices energy and spinning reserve with that commitment fixed.

    Args:
        case: a Case, or anything that `load_case` reads.
        reserve: MW of spinning reserve for the whole system: one number, or one per hour.
        contingencies: whether flows must stay within emergency limits after the loss of any one branch.
            Losses that would split an island are left out.
        gap: the search ends once no commitment can be cheaper by more than this share of the cost.
        time_limit: seconds after which the search ends with the best commitment so far.
        value_of_lost_load: $/MWh at which load is shed.
        value_of_lost_reserve: $/MWh at which reserve is given up. By default half of `value_of_lost_load`.
        price_floor: $/MWh at which output is spilled.
        storage: a `Store` for each unit whose output comes from stored energy.
        search: "exact" goes on until the gap is closed. "fast" ends after a heuristic, with the gap that it
            has proved.

    Raises:
        InputError: for contradictory unit data, naming the unit.
    """

    def __init__(
        self,
        case: CaseSource,
        *,
        reserve: ArrayLike = 0.0,
        contingencies: bool = True,
        gap: float = 1e-3,
        time_limit: float | None = None,
        value_of_lost_load: float = VALUE_OF_LOST_LOAD,
        value_of_lost_reserve: float | None = None,
        price_floor: float = PRICE_FLOOR,
        storage: Iterable[Store] = (),
        search: str = "exact",
    ) -> None:
        self._case = load_case(case)
        self._reserve, self._gap = per_hour("reserve", reserve), number("gap", gap, most=1.0)
        self._time_limit = np.inf if time_limit is None else number("time_limit", time_limit, most=np.inf)
        ceiling = number("value_of_lost_load", value_of_lost_load)
        floor = number("price_floor", price_floor, least=-MAX_MAGNITUDE)
        if floor >= ceiling:
            raise InputError(f"price_floor ({floor:g}) must be below value_of_lost_load ({ceiling:g}).")
        lost_reserve = ceiling / 2 if value_of_lost_reserve is None else value_of_lost_reserve
        self.scarcity = Scarcity(ceiling, number("value_of_lost_reserve", lost_reserve), floor)
        security = Security(self._case, flag("contingencies", contingencies))
        self.system = System(self._case, Fleet(self._case, Stores(self._case, storage)), security, hours=24)
        if not isinstance(search, str) or search not in ("exact", "fast"):
            raise InputError(f"search must be 'exact' or 'fast', got {brief(search)}.")
        self._is_fast = search == "fast"
        self._ac: AcCheck | None = None

    @property
    def case(self) -> Case:
        return self._case

    def clear(
        self,
        load: ArrayLike,
        *,
        multiplier: ArrayLike | None = None,
        commitment: ArrayLike | None = None,
        extra_commitment: float = 0.0,
        ac_check: bool = False,
        offers: Offers | None = None,
        pmin: ArrayLike | None = None,
        pmax: ArrayLike | None = None,
        reserve: ArrayLike | None = None,
        initial: InitialState | None = None,
        reserve_offer: ArrayLike | None = None,
    ) -> Schedule:
        """Find the cheapest schedule and its prices. Earlier calls have no effect on it.

        Args:
            load: (hours, buses) in MW. Shunts come on top.
            multiplier: (units,) or (hours, units). Each unit offers energy at this times its marginal cost.
                Fixed and start-up costs are offered as they are.
            commitment: (hours, units), true where a unit is on. It is kept, and only dispatched and priced.
            extra_commitment: MW of capacity to keep online beyond load and reserve, as far as there is any.
            ac_check: whether to try each hour on the AC grid, and commit more units where it fails.
                A given commitment is only tried.
            offers: rising curves and limits in place of the units' own, with a row per hour or one for all.
                `multiplier` scales them too.
            pmin, pmax: (units,) or (hours, units), MW while a unit is on. `pmax` alone lowers pmin to fit.
            reserve: MW for this day, in place of the market's: one number, or one per hour.
            initial: the units' state before the first hour, in place of the case's.
            reserve_offer: (units,), $/MWh that each unit asks for reserve, in place of its cost.

        Raises:
            InputError: for a wrong shape, a NaN, or a commitment that a unit cannot follow.
        """
        deadline = time.monotonic() + self._time_limit
        loads = per_bus(self._case, "load", load)
        hours = len(loads)
        if self._is_fast and commitment is None and hours > MAX_HOURS:
            raise InputError(
                f"load has {hours} hours, and search='fast' takes {MAX_HOURS}. Clear it day by day."
            )
        system = self._system_for(hours, offers, pmin, pmax, initial)
        if reserve_offer is not None:
            system = copy(system)
            system.fleet = system.fleet.asking(read_reserve_offer(self._case, reserve_offer))
        required = per_hour("reserve", self._reserve if reserve is None else reserve, hours)
        day = Day(system, loads, read_multiplier(self._case, multiplier, hours), required, self.scarcity)
        if extra := number("extra_commitment", extra_commitment):
            if commitment is not None:
                raise InputError("extra_commitment has no effect on a given commitment. Leave one out.")
            day.commit_extra(extra)
        kept = None if commitment is None else read_commitment(self._case, system, commitment)
        if flag("ac_check", ac_check) and self._ac is None:
            self._ac = AcCheck(self._case)
        try:
            schedule = self._schedule(day, kept, deadline)
            while ac_check and self._ac is not None:
                shed = self._ac.shed(day, schedule.on, schedule.dispatch)
                excess = (shed - schedule.shed.sum(axis=1)) if kept is None else np.zeros(hours)
                more = self._ac.additions(day, schedule.on, schedule.dispatch, excess, shed)
                if not more.any():
                    return replace(schedule, ac_shed=shed)
                day.program.low[system.on] = schedule.on | more
                schedule = self._schedule(day, None, deadline)
        except Unsolved as failure:
            return unsolved(day, failure.status)
        return schedule

    def _schedule(self, day: Day, kept: Bools | None, deadline: float) -> Schedule:
        if kept is not None:
            x = day.dispatch(kept)
            return settle(day, x, day.prices(x), 0.0, Status.OPTIMAL)
        search = Search(day, self._gap, deadline)
        day.shares_ties = not self._is_fast
        with suppress(Unsolved):  # one commitment without a dispatch does not rule out the others
            if self._is_fast or not (day.system.fleet.is_simple or day.system.hours > MAX_HOURS):
                search_quickly(day, search)
            else:
                search_patterns(day, search)
        if not (search.done or (self._is_fast and search.x.size)):
            branch_and_bound(search)
        status = Status.OPTIMAL if search.in_time else Status.TIME_LIMIT
        return settle(day, search.x, day.prices(search.x), search.gap, status)

    def _system_for(self, hours: int, offers: object, pmin: object, pmax: object, initial: object) -> System:
        """The model of the case's own curves and state is kept until the number of hours changes."""
        case, fleet, security = self._case, self.system.fleet, self.system.security
        if all(each is None for each in (offers, pmin, pmax, initial)):
            if self.system.hours != hours:
                self.system = System(case, fleet, security, hours)
            return self.system
        fleet = fleet if initial is None else fleet.starting_from(read_state(case, fleet, initial))
        return System(case, fleet, security, hours, read_curves(case, fleet, offers, pmin, pmax, hours))
