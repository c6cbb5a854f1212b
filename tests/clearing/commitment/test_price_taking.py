"""Self-scheduling and the iteration of expected prices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from tests.support.commitment import all_commitments, energy_cost, switching_cost, with_units
from tests.support.grids import make_case

UNIT = make_case({1: 0}, units=[(1, 100, 20, 0.2, 30)])


def test_a_unit_splits_its_capacity_between_energy_and_reserve():
    plan = em.self_schedule(with_units(UNIT, reserve_price=1), [[36], [36], [5]], reserve_price=[0, 5, 0])
    assert_allclose([plan.dispatch[:, 0], plan.reserve[:, 0]], [[80, 60, 0], [0, 40, 0]], atol=1e-9)
    assert_allclose(plan.profit, 640 + (16 * 60 - 360 + 4 * 40))


@pytest.mark.parametrize("seed", range(5))
def test_no_other_schedule_earns_more(seed):
    case = with_units(UNIT, fixed_cost=150, startup_cost=200, min_up=3, min_down=2, initial_hours=-1)
    lmp = np.random.default_rng(seed).uniform(10, 45, (9, 1))
    output = np.clip((lmp - 20) / 0.2, 30, 100)
    hourly = lmp * output - energy_cost(case.units, output) - 150
    best = max((hourly * on).sum() - switching_cost(case.units, on) for on in all_commitments(case.units, 9))
    assert_allclose(em.self_schedule(case, lmp).profit, best, atol=1e-6)


def test_the_iteration_reports_its_gaps():
    """From 40 $/MWh the unit plans 100 MW and asks the expected price for it. 50 MW clear below that."""
    market = em.DayAheadMarket(UNIT)
    short = em.iterate_prices(market, [[50]], expected_lmp=[[60]], max_rounds=2)
    assert_allclose(short.mean_gap, [60 - 45, 52.5 - 30 * 52.5 / 40])
    assert_allclose(abs(short.schedule.lmp - short.expected_lmp).max(), short.max_gap[-1])
    assert not short.converged
    settled = em.iterate_prices(market, [[50]], expected_lmp=[[32]], tolerance=0.45)
    assert_allclose(settled.mean_gap, 2 / np.arange(1, 6))
    assert settled.converged
