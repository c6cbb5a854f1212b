"""Large programs are solved from the part that matters, which must change no result."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from elecmarket_env.clearing.commitment import search, working_set
from tests.support.commitment import SCARCITY, check_schedule, random_day, with_units
from tests.support.grids import make_case


def treat_as_large(monkeypatch):
    monkeypatch.setattr(working_set, "LARGE", 0)
    monkeypatch.setattr(working_set, "DENSE", 2)


@pytest.mark.parametrize("seed", range(30))
def test_small_days_come_out_the_same_either_way(seed, monkeypatch):
    case, load, multiplier, reserve = random_day(seed, hours=3)
    market = em.DayAheadMarket(case, reserve=reserve, **SCARCITY)
    whole = market.clear(load, multiplier=multiplier)
    treat_as_large(monkeypatch)
    monkeypatch.setattr(working_set, "PIECES", 1 + seed % 3)  # a poor estimate must be put right
    part = market.clear(load, multiplier=multiplier, commitment=None if whole.status else whole.on)
    assert part.status == whole.status
    if not whole.status:
        check_schedule(case, load, part, multiplier, reserve)
        assert part.cost == pytest.approx(whole.cost, rel=1e-9)
        assert_allclose(part.lmp.sum(), whole.lmp.sum(), atol=1e-5)


def test_alike_units_still_share_equally(monkeypatch):
    treat_as_large(monkeypatch)
    case = make_case({1: 0}, units=[(1, 100, 10), (1, 100, 10), (1, 100, 30)])
    assert_allclose(em.DayAheadMarket(case).clear([[80]]).dispatch, [[40, 40, 0]], atol=1e-6)


def test_ieee118_with_ramps_when_time_is_up():
    case = em.load_case("ieee118")
    case = with_units(case, ramp_up=0.1 * case.units.pmax, ramp_down=0.1 * case.units.pmax, slope=0.01)
    case = replace(case, branches=replace(case.branches, emergency_limit=1.2 * case.branches.limit))
    load = np.outer([0.7, 0.8, 0.95, 1, 0.9, 0.7], case.buses.load)
    day = em.DayAheadMarket(case, time_limit=0).clear(load)
    assert day.status == em.Status.TIME_LIMIT
    check_schedule(case, load, day)


def test_highs_gets_the_time_of_its_earlier_linear_runs_on_top(monkeypatch):
    limits, run = [], search.run

    def note_limit(highs):
        limits.append(
            (highs.getOptionValue("time_limit")[1], highs.getRunTime(), len(highs.getLp().integrality_))
        )
        return run(highs)

    monkeypatch.setattr(search, "run", note_limit)
    monkeypatch.setattr(search.Search, "seconds_left", lambda search: 100.0)
    monkeypatch.setattr("elecmarket_env.clearing.commitment.patterns.MAX_UNITS", -1)
    case = with_units(make_case({1: 0, 2: 0}, [(1, 2, 0.1, 30)], [(1, 99, 10), (2, 99, 30)]), pmin=9)
    em.DayAheadMarket(case).clear([[0, 50]])
    assert {bool(integer) for _, spent, integer in limits if spent > 0} == {False, True}
    for limit, spent, integer in limits:
        assert limit == (100.0 if integer else 100.0 + spent)
