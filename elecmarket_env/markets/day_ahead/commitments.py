"""Where a day's commitment comes from: it is made for the day's offers, or kept from offers at cost."""

import hashlib
import warnings
from itertools import product
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._core.errors import InputError
from ...clearing import InitialState, Schedule, Status
from ...clearing.job import output_widths
from ...clearing.offers import Offers
from ...rules.bid_formats import Bidding
from ...rules.conditions import Conditions
from ..design import Design
from .calendar import one_day
from .day import Operator
from .hours import Hours
from .programs import free_rates
from .running import Commitments, Reserve, new_commitments

REMEMBERED, REMEMBERED_BYTES = (
    512,
    2**24,
)  #: days. Learners that have settled play the same few again and again
SAME_PRICE = 0.01  #: $/MWh


class Remembering:
    """Unit commitment has no memory, so a day that comes again is looked up."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        numbers = len(operator.hourly_load) * 2 * sum(output_widths(operator.case).values())
        self._room = min(max(REMEMBERED_BYTES // (8 * numbers), 16), REMEMBERED)
        self._days: dict[bytes, Schedule] = {}

    def schedule(
        self,
        now: Conditions,
        day: int,
        offered: Floats | Offers,
        reserve: Floats | None,
        before: Floats | None,
    ) -> Schedule:
        """`offered` is a multiplier on the true curves, or offers, and `reserve` the units' offers of it.

        `before` holds an `InitialState`.
        """
        curves = offered.__getstate__().values() if isinstance(offered, Offers) else [offered]
        inputs = (np.array(day), now.demand, now.load, now.pmax, *curves, reserve, before)
        key = hashlib.sha256(b"".join(each.tobytes() for each in inputs if each is not None)).digest()
        stated: dict[str, Any] = {"offers" if isinstance(offered, Offers) else "multiplier": offered}
        found = self._days.pop(key, None) or self.operator.schedule(
            now,
            day,
            initial=None if before is None else InitialState(*before.copy()),
            reserve_offer=reserve,
            **stated,
        )
        self._days[key] = found
        if len(self._days) > self._room:
            del self._days[next(iter(self._days))]
        return found


class CommittedHours(Hours):
    """The hours of one day, with a commitment that is made for their offers and written to their plan.

    Attributes:
        day: in the calendar.
        before, after: the fields of an `InitialState` by [3, unit], or None to start as the case does.
    """

    def __init__(self, design: Design, offered: Reserve, plans: Commitments, days: Remembering) -> None:
        super().__init__(design, offered, plans, 1)
        self._days, self._multiplies = days, multiplies_curves(design.bidding, design.scenario.layout.stores)
        self.day = days.operator.calendar.mean_day
        self.before: Floats | None = None
        self.after: Floats | None = None

    def clear(self) -> None:
        job, bidding = self.job, self.bidding
        offered: Floats | Offers = job.offers
        if self._multiplies and offered is self.offers:  # then the commitment's model need not be built again
            offered = 1.0 + self.bids[:, bidding.entry[:, 0]] * bidding.is_marked
        reserve = self.running.asked[0] if self.bids_reserve else None
        schedule = self._days.schedule(self.conditions, self.day, offered, reserve, self.before)
        self.running.plans.enter(
            self.running.plan[0], schedule, self._days.operator.calendar.reserve[self.day]
        )
        self.running.held[:], self.running.price[:] = schedule.reserve, schedule.reserve_price
        for name in output_widths(self.design.scenario.case):
            getattr(job, name)[:] = getattr(schedule, name)
        job.status[:] = Status.OPTIMAL if schedule.status == Status.TIME_LIMIT else schedule.status
        self.after = self.before
        if self.before is not None and not job.status[0]:
            self.after = np.array(list(vars(schedule.state_after()).values()))

    def _twin(self) -> Hours:
        plans = new_commitments(self.design, 1, len(self.bids))
        twin = CommittedHours(self.design, self.running.offered, plans, self._days)
        twin.day, twin.before = self.day, self.before
        return twin


def multiplies_curves(bidding: Bidding, stores: Ints) -> bool:
    """Whether all that a bid does is to multiply sellers' true curves."""
    marked = bidding.is_marked[:, None]
    return bool(
        bidding.cap == np.inf
        and not (bidding.moves_limits or marked[stores].any() or (bidding.is_buyer * bidding.is_marked).any())
        and (bidding.entry == bidding.entry[:, :1]).all()
        and (bidding.price_gain == bidding.price * marked).all()
        and (bidding.slope_gain == bidding.slope * marked).all()
    )


class Kept:
    """The commitments of the fixed mode, with a plan for each day of the calendar. Each is made on first use.

    It is that of offers at cost, for each hour's highest factor on the load.

    Attributes:
        factors: [case, hour]. There is one case, or with a regulator one for each corner of its choices.
        usual: the schedule of the mean day.
    """

    def __init__(self, design: Design, operator: Operator) -> None:
        self.operator, self.name, calendar = operator, design.scenario.name, operator.calendar
        self.plans = new_commitments(design, *calendar.reserve.shape)
        self._missing = set(range(len(calendar.reserve)))
        self.usual, self.factors = self._commit(calendar.mean_day)

    def make(self, days: Ints) -> None:
        for day in sorted(self._missing.intersection(days.tolist())) if self._missing else ():
            self._commit(day)

    def _commit(self, day: int) -> tuple[Schedule, Floats]:
        operator = self.operator
        if operator.settings.regulator:
            factors = operator.customers.respond(_corners(operator)).factor
            schedule = operator.schedule(one_day(operator.calendar, day, factors.max(axis=0)), day)
        else:
            cleared, response = operator.clear(operator.rates, day=day)
            schedule, factors = cleared.schedule, response.factor[None]
        check_cleared(self.name, schedule.status if np.isnan(schedule.cost) else 0)
        self.plans.enter(day, schedule, operator.calendar.reserve[day])
        self._missing.discard(day)
        return schedule, factors

    def warn_of_errors(self, highest: tuple[Floats, float], lowest: tuple[Floats, float]) -> None:
        """From the mean day's LMPs and spill at the highest factors and at the lowest.

        On the day that was committed for, the modes have the same prices unless an omitted limit matters.
        """
        causes = []
        if (error := abs(highest[0] - self.usual.lmp).max()) > SAME_PRICE:
            causes.append(
                f"even at cost the prices of commitment = 'fixed' are up to {error:,.2f} $/MWh from those of "
                "a new commitment, because a ramp or N-1 limit binds or a price is not unique."
            )
        if lowest[1] > highest[1] + 1e-6:
            causes.append(
                "the regulator can cut the load below the least output of the fixed commitment, and prices "
                "then fall to price_floor. A lower max_tariff or max_incentive rules that out."
            )
        for cause in causes:
            message = f"scenario {self.name}: {cause} To commit anew, set commitment = 'fast' or 'optimal'."
            warnings.warn(message, RuntimeWarning, stacklevel=5)


def check_cleared(name: str, status: int) -> None:
    if status:
        raise InputError(
            f"scenario {name}: the day does not clear even at cost ({Status(status).name.lower()}). "
            "Check the limits of its lines and units, and any time_limit."
        )


def _corners(operator: Operator) -> Floats:
    """The rates at each corner of the regulator's choices."""
    free = free_rates(operator.settings)
    corners = np.array(list(product(*((rate.low, rate.high) for rate in free))))
    rates = np.tile(operator.rates, (len(corners), 1))
    for rate, values in zip(free, corners.T):
        rates[:, rate.entries] = values[:, None]
    return rates
