"""The heuristic keeps every rule, is dispatched and priced as any commitment is, and never overstates."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from tests.support.commitment import SCARCITY, check_schedule, random_day, with_units
from tests.support.grids import make_case

RTS = em.load_case("rts24-dayahead")
LOAD = np.outer(em.load_scenario("rts24-dayahead").settings.hourly_load, RTS.buses.load)


@pytest.mark.parametrize("seed", range(19, 55))
def test_random_grids_are_feasible_and_bounded_truly(seed):
    case, load, multiplier, reserve = random_day(seed)
    exact, fast = (
        em.DayAheadMarket(case, reserve=reserve, gap=1e-6, search=search, **SCARCITY).clear(
            load, multiplier=multiplier, extra_commitment=seed % 3 * 30
        )
        for search in ("exact", "fast")
    )
    assert fast.status == exact.status
    if not fast.status:
        check_schedule(case, load, fast, multiplier, reserve)
        slack = 1e-5 * max(abs(exact.cost), 1)
        assert fast.cost - fast.gap * max(abs(fast.cost), 1) - slack <= exact.cost <= fast.cost + slack


@pytest.mark.parametrize("derating", [1.0, 0.7])
def test_rts24_is_near_the_optimum_and_priced_exactly(derating):
    limit = derating * RTS.branches.limit
    case = replace(RTS, branches=replace(RTS.branches, limit=limit, emergency_limit=limit))
    exact, market = (em.DayAheadMarket(case, reserve=267, search=search) for search in ("exact", "fast"))
    fast = market.clear(LOAD)
    check_schedule(case, LOAD, fast, reserve=267)
    assert fast.cost < 1.003 * exact.clear(LOAD).cost and fast.gap < 0.05
    paid = RTS.units.bus  # between two full lines, bus 24 has no unique price
    assert_allclose(fast.lmp[:, paid], exact.clear(LOAD, commitment=fast.on).lmp[:, paid], atol=1e-6)
    market.clear(0.8 * LOAD)
    assert_array_equal(market.clear(LOAD).dispatch, fast.dispatch)


def test_a_unit_that_bids_too_high_is_switched_off():
    case = with_units(make_case({1: 0}, units=[(1, 100, 10, 0, 40), (1, 100, 12, 0, 40)]), fixed_cost=200)
    market = em.DayAheadMarket(case, search="fast")
    assert market.clear([[70]] * 3).on.tolist() == [[True, False]] * 3
    assert market.clear([[70]] * 3, multiplier=[1.5, 1]).on.tolist() == [[False, True]] * 3


def test_what_it_cannot_do_is_refused():
    with pytest.raises(em.InputError, match="search must be 'exact' or 'fast'"):
        em.DayAheadMarket(RTS, search="quick")
    with pytest.raises(em.InputError, match="192 hours, and search='fast' takes 168"):
        em.DayAheadMarket(RTS, search="fast").clear(np.tile(LOAD, (8, 1)))
