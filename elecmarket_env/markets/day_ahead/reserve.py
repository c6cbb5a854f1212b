"""Energy and reserve of committed hours, cleared together by a search for each hour's reserve price.

At a reserve price mu, a unit that asks r for reserve adds max(0, mu - r) to its energy offer, and an ordinary
DC clearing then minimises V - mu S, where V is the cost as offered and S the reserve that units would hold.
S rises with mu. The search keeps a clearing with too little reserve and one with too much, and ends once
one clearing meets the requirement, or both are optimal at one price. A mix of the two then meets it.
"""

import numpy as np

from ..._core.arrays import Cube, Floats, IntVector, Matrix, Vector
from ..._core.jit import direct, entry, inlined, kernel
from ..._core.pack import Pack
from ..._core.vectors import copy
from ...clearing import Status
from ...clearing.engine import Engine
from ...clearing.job import Job, new_job
from ...clearing.offers import Offers, area_under, row_of
from .running import Running, commit_row

SHORT, OVER = range(2)  # the two ends of the search
PRICE, SUPPLY, VALUE = range(3)  # of each end
SAME_MW, SAME_PRICE = 1e-7, 1e-10
MAX_STEPS = 200  #: each second one narrows the ends as a bisection would, so 100 or so reach rounding error


class Search(Pack):
    """The hours that are still open are the first rows of `trial`."""

    trial: Job
    hour: IntVector  #: of each row of `trial`
    is_crossing: IntVector  #: by hour: whether its price is that at which both ends cost the same
    ends: Cube  #: (hour, end, 3). The price is NaN until that end is found
    quantities: Cube  #: (hour, end, entry): the dispatch, flows, shedding, spill and DC lines' flows
    latest: Vector  #: work space, as one end's quantities
    room: Vector  #: work space: MW by unit
    load: Matrix  #: by hour
    value_of_lost_reserve: float


def new_search(engine: Engine, offers: Offers, value_of_lost_reserve: float) -> Search:
    """`offers` is room for the offers of all hours."""
    case, size = engine.case, len(offers.pmax)
    width = len(case.units) + len(case.branches) + 2 * len(case.buses) + len(case.dc_lines)
    trial = new_job(case, offers, np.zeros((size, len(case.buses))), size, reused=True)
    return Search(
        trial=trial,
        hour=np.zeros(size, np.int64),
        is_crossing=np.zeros(size, np.int64),
        ends=np.zeros((size, 2, 3)),
        quantities=np.zeros((size, 2, width)),
        latest=np.zeros(width),
        room=np.zeros(len(case.units)),
        load=trial.load,
        value_of_lost_reserve=value_of_lost_reserve,
    )


def clear_together(engine: Engine, search: Search, running: Running, hours: Job) -> None:
    """Fill `hours` and `running.price`. An hour whose search does not end has the status FAILED."""
    count = len(hours.status)
    search.load, search.hour[:], search.is_crossing[:] = hours.load, np.arange(count), 0
    search.ends[:], running.price[:] = np.nan, 0.0
    for step in range(MAX_STEPS):
        offer_again(search, running, hours.offers, count)
        engine.solver.run(search.trial, 0, count)
        if not (count := advance(search, running, hours, count, step)):
            return
    hours.status[search.hour[:count]] = Status.FAILED


@direct
@entry
def offer_again(s: Search, r: Running, offers: Offers, count: int) -> None:
    for row in range(count):
        commit_row(r, offers, s.hour[row], s.trial.offers, row)
        copy(s.trial.load[row], s.load[row_of(s.load, s.hour[row])], s.load.shape[1])


@inlined
def gather(values: Floats, at: int, into: Floats) -> int:
    copy(into[at:], values, len(values))
    return at + len(values)


@inlined
def scatter(values: Floats, at: int, source: Floats) -> int:
    copy(values, source[at:], len(values))
    return at + len(values)


@kernel
def note_quantities(job: Job, row: int, out: Floats) -> None:
    at = gather(job.dispatch[row], 0, out)
    at = gather(job.flow[row], at, out)
    at = gather(job.shed[row], at, out)
    at = gather(job.spill[row], at, out)
    gather(job.dc_line_flow[row], at, out)


@kernel
def finish(s: Search, row: int, hours: Job) -> None:
    """The quantities in `latest`, at the prices of the last clearing."""
    hour, trial = s.hour[row], s.trial
    at = scatter(hours.dispatch[hour], 0, s.latest)
    at = scatter(hours.flow[hour], at, s.latest)
    at = scatter(hours.shed[hour], at, s.latest)
    at = scatter(hours.spill[hour], at, s.latest)
    scatter(hours.dc_line_flow[hour], at, s.latest)
    copy(hours.lmp[hour], trial.lmp[row], trial.lmp.shape[1])
    copy(hours.line_multiplier[hour], trial.line_multiplier[row], trial.flow.shape[1])
    hours.status[hour], hours.safe_route[hour] = trial.status[row], trial.safe_route[row]


@kernel
def measure(s: Search, r: Running, offers: Offers, row: int) -> tuple[float, float, float]:
    """S from the offers below mu, the MW on offer at mu itself, and V without those."""
    hour, trial = s.hour[row], s.trial
    asked, price = r.asked[row_of(r.asked, hour // r.plans.on.shape[1])], r.price[hour]
    supply, tied, value = 0.0, 0.0, trial.cost[row]
    for unit in range(len(asked)):
        output = trial.dispatch[row, unit]
        s.room[unit] = room = max(min(trial.offers.pmax[row, unit] - output, r.offered.limit[unit]), 0.0)
        if asked[unit] < price:
            raised = area_under(trial.offers, row, unit, output) - area_under(offers, hour, unit, output)
            supply, value = supply + room, value + asked[unit] * room - raised
        tied += room * (asked[unit] == price)
    return supply, tied, value


@inlined
def merit_price(s: Search, r: Running, hour: int, wanted: float) -> float:
    """The offer that would give one more MW of reserve, if the dispatch stayed as it is."""
    day = row_of(r.asked, hour // r.plans.on.shape[1])
    for unit in r.order[day]:
        wanted -= s.room[unit]
        if wanted < -SAME_MW:
            return min(r.asked[day, unit], s.value_of_lost_reserve)
    return s.value_of_lost_reserve


@inlined
def choose_price(s: Search, r: Running, hour: int, wanted: float, step: int) -> None:
    """The merit price while that lies between the ends. Then by turns the price at which both ends cost the
    same, which is exact where S jumps, and that on the line between them, which is exact where it does not.
    """
    short, over, price = s.ends[hour, SHORT], s.ends[hour, OVER], merit_price(s, r, hour, wanted)
    s.is_crossing[hour] = 0
    if np.isnan(over[PRICE]):
        price = price if price > short[PRICE] else s.value_of_lost_reserve
    elif not short[PRICE] < price < over[PRICE]:
        span, s.is_crossing[hour] = over[SUPPLY] - short[SUPPLY], step % 2
        between = short[PRICE] + (over[PRICE] - short[PRICE]) * (wanted - short[SUPPLY]) / span
        price = (over[VALUE] - short[VALUE]) / span if step % 2 else between
        price = min(max(price, short[PRICE]), over[PRICE])
    r.price[hour] = price


@kernel
def is_settled(s: Search, r: Running, offers: Offers, row: int, step: int) -> bool:
    """Whether `latest` now holds the hour's optimum. If not, the hour has its next price."""
    hour, count = s.hour[row], r.plans.on.shape[1]
    wanted, price, ends = r.plans.reserve[r.plan[hour // count], hour % count], r.price[hour], s.ends[hour]
    note_quantities(s.trial, row, s.latest)
    if s.trial.status[row] or wanted <= 0:
        return True
    supply, tied, value = measure(s, r, offers, row)
    if supply <= wanted + SAME_MW and (price >= s.value_of_lost_reserve or wanted <= supply + tied + SAME_MW):
        return True
    end = OVER if supply > wanted else SHORT
    if end == SHORT:
        supply, value = supply + tied, value + price * tied
    is_known = s.is_crossing[hour] and abs(supply - ends[end, SUPPLY]) <= SAME_MW
    ends[end, PRICE], ends[end, SUPPLY], ends[end, VALUE] = price, supply, value
    copy(s.quantities[hour, end], s.latest, len(s.latest))
    if is_known or ends[OVER, PRICE] - ends[SHORT, PRICE] <= SAME_PRICE * (1 + price):
        share = (wanted - ends[SHORT, SUPPLY]) / (ends[OVER, SUPPLY] - ends[SHORT, SUPPLY])
        short, over = s.quantities[hour, SHORT], s.quantities[hour, OVER]
        for j in range(len(short)):
            s.latest[j] = short[j] + share * (over[j] - short[j])
        return True
    choose_price(s, r, hour, wanted, step)
    return False


@direct
@entry
def advance(s: Search, r: Running, hours: Job, count: int, step: int) -> int:
    """Take in the clearings of the first `count` rows. Returns how many hours are still open."""
    remaining = 0
    for row in range(count):
        if is_settled(s, r, hours.offers, row, step):
            finish(s, row, hours)
        else:
            s.hour[remaining] = s.hour[row]
            remaining += 1
    return remaining
