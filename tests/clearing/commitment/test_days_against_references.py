"""Random days and the paper's, against Clarabel on bus angles, brute force and the one-hour market."""

import json
import pickle
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.clearing.commitment import patterns, quadratic, search
from tests.support.commitment import (
    SCARCITY,
    Reference,
    all_commitments,
    check_schedule,
    random_day,
    with_units,
)
from tests.support.grids import make_case

PAPER = json.loads((Path(__file__).parents[2] / "papers" / "shafiekhah.json").read_text())
RTS = em.load_case("rts24-dayahead")
LOAD = np.outer(PAPER["load"]["percent_of_peak"], RTS.buses.load) / 100
RESERVE = PAPER["market"]["reserve_mw"]


@pytest.fixture(scope="module")
def market():
    return em.DayAheadMarket(RTS, reserve=RESERVE)


@pytest.mark.parametrize("seed", range(24))
def test_random_days_are_dispatched_and_priced_as_by_clarabel(seed):
    case, load, multiplier, reserve = random_day(seed, hours=3)
    s = em.DayAheadMarket(case, reserve=reserve, **SCARCITY).clear(load, multiplier=multiplier)
    if s.status == em.Status.INFEASIBLE:
        assert Reference(case, load, np.tile(case.units.in_service, (3, 1))).solve() == np.inf
        assert np.isnan(s.lmp).all() and np.isnan(s.cost)
        return
    check_schedule(case, load, s, multiplier, reserve)
    assert s.cost == pytest.approx(Reference(case, load, s.on, multiplier, reserve).solve(), 1e-6, 1e-3)
    # The cost is convex in load and reserve, so true prices never overstate a change, up or down.
    change = np.random.default_rng(seed).normal(0, 1, load.shape) * (s.shed == 0) * (s.spill == 0)
    for sign in (1, -1):
        more = sign * (reserve > 0)
        moved = Reference(case, load + sign * change, s.on, multiplier, reserve + more).solve()
        capped = (s.lmp <= 1000) & (s.lmp >= -100)
        assert (
            not capped.all()
            or moved - s.cost > sign * (s.lmp * change).sum() + more * s.reserve_price.sum() - 0.05
        )


@pytest.mark.parametrize("seed", range(4))
def test_brute_force_finds_no_cheaper_commitment(seed, route):
    rng = np.random.default_rng(seed)
    lines = [(1, 2, 0.1, 50), (2, 3, 0.2, 70), (1, 3, 0.1, 70)]
    units = [(bus, 90, rng.uniform(10, 40), rng.uniform(0, 0.3), 25) for bus in (1, 2, 3)]
    case = with_units(
        make_case({1: 0, 2: 0, 3: 0}, lines, units),
        fixed_cost=rng.uniform(0, 400, 3),
        startup_cost=rng.uniform(0, 500, 3),
        shutdown_cost=40,
        min_up=[2, 3, 2],
        min_down=[2, 1, 3],
        initial_hours=[1, -1, 5],
        ramp_up=[np.inf, 25 if seed % 2 else np.inf, np.inf],
        reserve_price=[1, 3, 2],
    )
    load = rng.uniform(0.3, 1.6, (3, 1)) * [10, 40, 60]
    least = min(Reference(case, load, on, reserve=15).solve() for on in all_commitments(case.units, 3))
    exact, rough = (em.DayAheadMarket(case, reserve=15, gap=gap, **SCARCITY).clear(load) for gap in (0, 0.2))
    assert exact.cost == pytest.approx(least, rel=1e-7)
    assert rough.gap <= 0.2 and rough.cost * (1 - rough.gap) <= least * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(24, 44))
def test_both_routes_find_the_same_cost(seed, monkeypatch):
    case, load, multiplier, reserve = random_day(seed)
    market = em.DayAheadMarket(case, reserve=reserve, gap=1e-7, **SCARCITY)
    by_patterns = market.clear(load, multiplier=multiplier)
    monkeypatch.setattr("elecmarket_env.clearing.commitment.patterns.MAX_UNITS", -1)
    by_branching = market.clear(load, multiplier=multiplier)
    assert by_patterns.status == by_branching.status != em.Status.FAILED
    assert_allclose(by_patterns.cost, by_branching.cost, rtol=1e-6)


def test_without_reserve_each_hour_is_priced_as_by_the_one_hour_market():
    s = em.DayAheadMarket(RTS, contingencies=False).clear(LOAD)
    hours = em.Market(RTS).clear(load=LOAD, pmin=RTS.units.pmin * s.on, pmax=RTS.units.pmax * s.on)
    assert s.line_multiplier.any()
    for name in ("lmp", "dispatch", "flow", "line_multiplier"):
        assert_allclose(getattr(s, name), getattr(hours, name), atol=1e-7)


def test_the_papers_base_day(market):
    reference, tolerance = PAPER["reference"]["programs"]["base"], PAPER["reference"]["tolerance"]
    assert LOAD.sum() == pytest.approx(reference["energy_mwh"], abs=tolerance["load_mw"])
    for extra, (cost, swali) in zip(PAPER["market"]["extra_commitment_mw"], reference["front_cost_swali"]):
        s = market.clear(LOAD, extra_commitment=extra)
        check_schedule(RTS, LOAD, s, reserve=RESERVE)
        lerner = 1 - RTS.units.intercept / s.lmp[:, RTS.units.bus]
        assert s.gap <= 1e-3 and s.cost == pytest.approx(cost, rel=tolerance["operation_rel"])
        assert (lerner @ RTS.units.pmax).sum() / 3105 == pytest.approx(swali, abs=tolerance["swali"])
        if not extra:
            fuel = (s.fuel_cost + s.startup_cost).sum()
            assert fuel == pytest.approx(reference["fuel"], rel=tolerance["fuel_rel"])
            assert np.flatnonzero(s.uplift).tolist() == [0, 1, 5]


def test_outages_bind_on_derated_lines(market):
    limit = 0.7 * RTS.branches.limit
    case = replace(RTS, branches=replace(RTS.branches, limit=limit, emergency_limit=limit))
    secure, intact = (
        em.DayAheadMarket(case, reserve=RESERVE, contingencies=flag).clear(LOAD) for flag in (True, False)
    )
    check_schedule(case, LOAD, secure, reserve=RESERVE)
    with pytest.raises(AssertionError):
        check_schedule(case, LOAD, intact, reserve=RESERVE)
    assert secure.cost > 1.002 * intact.cost


def test_a_market_has_no_memory(market):
    first = em.DayAheadMarket(RTS, reserve=RESERVE).clear(LOAD)
    market.clear(1.1 * LOAD[:7], multiplier=np.linspace(1, 2, 10), extra_commitment=100)
    for again in (market.clear(LOAD), pickle.loads(pickle.dumps(market)).clear(LOAD)):
        for field in fields(first):
            assert_array_equal(getattr(again, field.name), getattr(first, field.name))
    assert_allclose(market.clear(LOAD, commitment=first.on).lmp, first.lmp, atol=1e-7)


def test_a_time_limit_gives_a_valid_schedule_and_says_so(market):
    s = em.DayAheadMarket(RTS, reserve=RESERVE, time_limit=0).clear(LOAD)
    check_schedule(RTS, LOAD, s, reserve=RESERVE)
    assert s.status == em.Status.TIME_LIMIT and 1 - market.clear(LOAD).cost / s.cost <= s.gap


def test_time_that_runs_out_before_branching_rounds_the_relaxation_up(monkeypatch):
    make_integer, find_limits = search.Relaxation.make_integer, search._find_limits
    searches = []
    monkeypatch.setattr(patterns, "MAX_UNITS", -1)
    monkeypatch.setattr(search, "_find_limits", lambda *a: searches.append(a[0]) or find_limits(*a))
    monkeypatch.setattr(
        search.Relaxation, "make_integer", lambda *a: make_integer(*a) or setattr(searches[0], "deadline", 0)
    )
    s = em.DayAheadMarket(RTS, reserve=RESERVE).clear(LOAD)
    check_schedule(RTS, LOAD, s, reserve=RESERVE)
    assert s.status == em.Status.TIME_LIMIT and not s.on.all() and not s.shed.any() and s.gap < 0.1


def test_a_dispatch_that_is_not_the_cheapest_gets_no_prices(monkeypatch):
    market = em.DayAheadMarket(make_case({1: 0}, units=[(1, 100, 10, 0.1), (1, 100, 10, 0.1)]))
    polish = quadratic._polish

    def spoil(*arguments):
        x, y = polish(*arguments)
        return x + np.r_[1e-4, -1e-4, np.zeros(len(x) - 2)], y

    monkeypatch.setattr(quadratic, "_polish", spoil)
    s = market.clear([[80]])
    assert s.status == em.Status.FAILED and np.isnan(s.lmp).all() and np.isnan(s.revenue).all()


def test_the_ac_check_commits_a_unit_where_the_base_day_fails(market):
    plain = market.clear(LOAD)
    tried = market.clear(LOAD, commitment=plain.on, ac_check=True)
    assert plain.ac_shed is None and (np.flatnonzero(tried.ac_shed) + 1).tolist() == list(range(10, 18))
    assert tried.ac_shed[9:17].min() > 8 and tried.ac_shed.max() < 19.5  # IPOPT sheds 9 to 19 MW
    repaired = market.clear(LOAD, ac_check=True)
    check_schedule(RTS, LOAD, repaired, reserve=RESERVE)
    assert not repaired.ac_shed.any() and (repaired.on >= plain.on).all()
    assert repaired.on[9:17, :2].any(axis=1).all() and 1.015 < repaired.cost / plain.cost < 1.03
    assert_allclose(repaired.lmp, market.clear(LOAD, commitment=repaired.on).lmp, atol=1e-7)
    assert market.clear(1.2 * LOAD[17:18], ac_check=True).ac_shed[0] > 1.2 * 2670 - 3105
