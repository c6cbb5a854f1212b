"""Days small enough to solve on paper, each with one constraint that binds."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from tests.support.commitment import SCARCITY, check_schedule, with_units
from tests.support.grids import make_case

pytestmark = pytest.mark.usefixtures("route")

#: A base unit of 100 MW at 10 $/MWh, and a peaker of 20 to 100 MW at 30 $/MWh.
PAIR = make_case({1: 0}, units=[(1, 100, 10), (1, 100, 30, 0, 20)])


def clear(case, load, reserve=0.0, contingencies=True, **options):
    load = np.reshape(load, (len(load), -1))
    market = em.DayAheadMarket(case, reserve=reserve, contingencies=contingencies, gap=0, **SCARCITY)
    schedule = market.clear(load, **options)
    assert schedule.status == em.Status.OPTIMAL and schedule.gap < 1e-8
    check_schedule(case, load, schedule, options.get("multiplier", 1.0), reserve, contingencies)
    return schedule


@pytest.mark.parametrize(
    ("data", "load", "peaker"),
    [
        ({}, [150, 50, 150], [1, 0, 1]),
        ({"startup_cost": [0, 399]}, [150, 50, 150], [1, 0, 1]),  # an idle hour costs 20 * (30 - 10)
        ({"startup_cost": [0, 401]}, [150, 50, 150], [1, 1, 1]),
        ({"shutdown_cost": [0, 401]}, [150, 50], [1, 1]),
        ({"min_down": [1, 2]}, [150, 50, 150, 50, 50, 150], [1, 1, 1, 0, 0, 1]),
        ({"min_up": [1, 3], "initial_hours": [1, -1]}, [150, 50, 50, 50], [1, 1, 1, 0]),
        ({"min_up": [1, 3], "initial_hours": [1, -1]}, [50, 50, 50, 150], [0, 0, 0, 1]),
        ({"min_up": [1, 3], "initial_hours": 1}, [50, 50, 50], [1, 1, 0]),
        ({"min_down": [1, 3], "initial_hours": [1, -1]}, [150, 150, 150], [0, 0, 1]),
        ({"must_run": [False, True]}, [50], [1]),
        ({"ramp_down": [np.inf, 30], "initial_output": [0, 100]}, [90, 90, 90], [1, 1, 0]),
    ],
)
def test_when_the_peaker_runs(data, load, peaker):
    assert clear(with_units(PAIR, **data), load).on[:, 1].tolist() == peaker


def test_a_unit_at_its_minimum_sets_no_price_and_is_made_whole():
    s = clear(with_units(PAIR, fixed_cost=[0, 50], startup_cost=[0, 70], initial_hours=[1, -1]), [110])
    assert_allclose(s.dispatch, [[90, 20]])
    assert_allclose(s.lmp, [[10]])
    assert_allclose(s.uplift, [0, 20 * (30 - 10) + 50 + 70], atol=1e-9)


def test_a_ramp_lowers_the_price_of_the_hour_before():
    s = clear(with_units(PAIR, pmin=0, ramp_up=[30, np.inf]), [40, 100])
    assert_allclose(s.dispatch, [[40, 0], [70, 30]], atol=1e-9)
    assert_allclose(s.lmp[:, 0], [10 - 20, 30])


def test_reserve_is_paid_the_energy_that_it_gives_up():
    s = clear(with_units(PAIR, reserve_price=[1, 2], max_reserve=[np.inf, 10]), [130], reserve=30)
    assert_allclose([s.dispatch[0], s.reserve[0]], [[80, 50], [20, 10]])
    assert_allclose([s.lmp[0, 0], s.reserve_price[0]], [30, 1 + 30 - 10])


def test_reserve_and_extra_commitment_start_units():
    assert clear(PAIR, [80, 80], reserve=[10, 30]).on[:, 1].tolist() == [0, 1]
    assert clear(PAIR, [60, 80], reserve=10, extra_commitment=20).on[:, 1].tolist() == [0, 1]
    assert clear(PAIR, [60], extra_commitment=1e6).on.all()


def test_scarcity_has_its_prices():
    s = clear(with_units(PAIR, must_run=True), [190, 230, 5], reserve=25)
    assert_allclose(s.reserve_shortfall, [15, 25, 0], atol=1e-9)
    assert_allclose([s.shed[:, 0], s.spill[:, 0]], [[0, 30, 0], [0, 0, 15]], atol=1e-9)
    assert_allclose([s.lmp[:, 0], s.reserve_price], [[330, 1000, -100], [300, 300, 0]])


def test_quadratic_offers_are_priced_exactly():
    case = make_case({1: 0}, units=[(1, 100, 10, 0.3), (1, 100, 12, 0.1)])
    s = clear(case, [77], multiplier=np.array([1, 1.5]))
    first = (18 - 10 + 0.15 * 77) / 0.45
    assert_allclose(s.lmp, 10 + 0.3 * first, rtol=1e-12)


def test_on_an_edge_the_next_block_sets_the_price_and_equal_units_share():
    case = make_case({1: 0}, units=[(1, 50, 10), (1, 50, 10), (1, 100, 30)])
    s = clear(case, [60, 100, 200])
    assert_allclose(s.lmp[:, 0], [10, 30, 1000])
    assert_allclose(s.dispatch[0], [30, 30, 0], atol=1e-6)


@pytest.mark.parametrize("reactance", [0.1, 1e-9])
@pytest.mark.parametrize(("emergency", "sent"), [(np.nan, 60), (75, 75), (500, 120)])
def test_one_of_two_lines_must_carry_the_transfer_alone(emergency, sent, reactance):
    lines = [(1, 2, reactance, 60), (1, 2, reactance, 60), (2, 3, 0.1, 0)]  # the last is a bridge
    case = make_case({1: 0, 2: 0, 3: 0}, lines, [(1, 200, 10), (2, 200, 30)])
    case = replace(case, branches=replace(case.branches, emergency_limit=[emergency] * 3))
    s = clear(case, [[0, 0, 150]])
    assert_allclose([s.dispatch[0, 0], *s.lmp[0]], [sent, 10, 30, 30])
    assert_allclose(clear(case, [[0, 0, 150]], contingencies=False).dispatch, [[120, 30]])


def test_a_given_commitment_is_kept():
    s = clear(PAIR, [50, 150], commitment=[[True, True], [True, False]])
    assert_allclose(s.dispatch, [[30, 20], [100, 0]])
    assert_allclose(s.lmp[:, 0], [10, 1000])
