"""Markets small enough to solve on paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from tests.support.grids import make_case, tables

TRIANGLE = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (1, 3, 0.1, 0)]


def expect(out, **fields):
    assert np.all(out.status == em.Status.OPTIMAL)
    for name, value in fields.items():
        assert_allclose(getattr(out, name), value, rtol=0, atol=1e-7, err_msg=name)


def test_merit_order():
    case = make_case({1: 150}, units=[(1, 100, 30), (1, 100, 10), (1, 100, 20)])
    expect(em.Market(case).clear(), lmp=[20], dispatch=[0, 100, 50], cost=2000)


def test_sloped_offers_meet_at_one_price():
    case = make_case({1: 200}, units=[(1, 500, 10, 0.1), (1, 500, 15, 0.2)])
    expect(em.Market(case).clear(), lmp=[25], dispatch=[150, 50], cost=2625 + 1000)


def test_congested_triangle():
    """Line 1-3 carries 2/3 of bus 1's output and 1/3 of bus 2's. One more MW at bus 3 costs 2 * 20 - 10."""
    case = make_case({1: 0, 2: 0, 3: 150}, [*TRIANGLE[:2], (1, 3, 0.1, 80)], [(1, 200, 10), (2, 200, 20)])
    out = em.Market(case).clear()
    expect(out, lmp=[10, 20, 30], dispatch=[90, 60], flow=[10, 70, 80], line_multiplier=[0, 0, 30])
    expect(out, energy=[10, 10, 10], congestion=[0, 10, 20], shed=0, spill=0)


def test_a_line_that_binds_backwards_has_a_negative_multiplier():
    case = make_case({1: 0, 2: 100}, [(2, 1, 0.1, 60)], [(1, 200, 10), (2, 200, 25)])
    expect(em.Market(case).clear(), flow=[-60], line_multiplier=[-15], lmp=[10, 25])


def test_blocks():
    market = em.Market(make_case({1: 0}, units=[(1, 100, 0), (1, 100, 0)]))
    blocks = {"block_price": [[10, 30, 50], [20, 0, 40]], "block_size": [[40, 40, 40], [30, 0, 30]]}
    out = market.clear(**blocks, load=[[50], [90], [120], [170]])
    expect(out, lmp=[[20], [30], [40], [1e5]], dispatch=[[40, 10], [60, 30], [80, 40], [100, 60]])
    expect(out, cost=[600, 1600, 2600, 4400 + 10 * 1e5])


def test_a_piecewise_cost_moves_with_its_intercept():
    data = tables({1: 70}, units=[(1, 100, 0)])
    data["gencost"] = np.array([[1, 0, 0, 3, 0, 0, 50, 500, 100, 1500]])
    expect(em.Market(data).clear(), lmp=[20], cost=900)
    expect(em.Market(data).clear(intercept=[15]), lmp=[25], cost=1250)


def test_a_buyer_takes_what_is_worth_its_price():
    """Supply 10 + 0.1 q meets demand 40 - 0.2 q at 100 MW."""
    case = make_case({1: 0}, units=[(1, 500, 10, 0.1), (1, 0, 40, 0.2, -300)])
    expect(em.Market(case).clear(), lmp=[20], dispatch=[100, -100], cost=-1500)


def test_a_minimum_output_runs_out_of_merit():
    market = em.Market(make_case({1: 100}, units=[(1, 200, 10), (1, 200, 50, 0, 30), (1, 5, 99, 0, 5)]))
    expect(market.clear(), lmp=[10], dispatch=[65, 30, 5])
    expect(market.clear(pmin=0, pmax=[60, 200, 0]), lmp=[50], dispatch=[60, 40, 0])


def test_islands_have_their_own_prices():
    lines, units = [(1, 2, 0.1, 0), (7, 5, 0.1, 0)], [(1, 100, 10), (5, 100, 30)]
    out = em.Market(make_case({1: 0, 2: 40, 7: 20, 5: 0, 9: 5}, lines, units), value_of_lost_load=900).clear()
    expect(out, lmp=[10, 10, 30, 30, 900], flow=[40, -20], shed=[0, 0, 0, 0, 5], congestion=0)


def test_rows_out_of_service_hold_zeros():
    data = tables({1: 0, 2: 50, 3: 70}, [(1, 2, 0.1, 10), *TRIANGLE], [(1, 99, 1), (1, 99, 10), (3, 99, 2)])
    data["bus"][2, 1], data["branch"][0, 10], data["gen"][0, 7] = 4, 0, 0
    expect(em.Market(data).clear(), lmp=[10, 10, 0], dispatch=[0, 50, 0], flow=[0, 50, 0, 0], shed=0)


def test_a_shunt_is_load_on_top_of_the_given_load():
    market = em.Market(make_case({1: 0, 2: 50}, [(1, 2, 0.1, 0)], [(1, 100, 10)], shunts={2: 7}))
    expect(market.clear(), dispatch=[57], flow=[57])
    expect(market.clear(load=[0, 10]), dispatch=[17])


def parallel(*reactances):
    return tables({1: 0, 2: 90}, [(1, 2, x, 0) for x in reactances], [(1, 200, 10), (2, 200, 30)])


def test_a_tap_multiplies_the_reactance():
    data = parallel(0.1, 0.1)
    data["branch"][0, 8] = 2
    expect(em.Market(data).clear(), flow=[30, 60])


def test_a_phase_shifter_drives_a_loop_flow():
    data = parallel(0.1, 0.1)
    data["branch"][0, 9] = np.degrees(0.02)  # 0.02 rad * 100 MVA / 0.2 = 10 MW around the loop
    expect(em.Market(data).clear(), flow=[35, 55])
    data["branch"][1, 5] = 40
    expect(em.Market(data).clear(), flow=[20, 40], lmp=[10, 30], line_multiplier=[0, 40])


@pytest.mark.parametrize(
    ("reactances", "flow"),
    [
        ((0, 0.1), [90, 0]),
        ((0, 0, 0.1), [45, 45, 0]),
        ((1e-9, 2e-9), [60, 30]),
        ((-0.1, 0.4), [120, -30]),
    ],
)
def test_zero_tiny_and_negative_reactance(reactances, flow):
    expect(em.Market(parallel(*reactances)).clear(), flow=flow, lmp=[10, 10])


def test_a_loop_without_reactance_divides_as_equal_lines_do():
    lines = [(1, 2, 0, 0), (2, 3, 0, 0), (1, 3, 0, 80)]
    case = make_case({1: 0, 2: 0, 3: 150}, lines, [(1, 200, 10), (2, 200, 20)])
    expect(em.Market(case).clear(), lmp=[10, 20, 30], flow=[10, 70, 80])


def test_networks_without_a_solution_are_refused():
    with pytest.raises(em.InputError, match="reactances that cancel"):
        em.Market(parallel(0.1, -0.1))
    data = parallel(0, 0)
    data["branch"][0, 9] = 5
    with pytest.raises(em.InputError, match="phase shift but no reactance"):
        em.Market(data)
    data = parallel(0.1)
    data["branch"][0, [5, 11, 12]] = 10, 20, 30
    with pytest.raises(em.InputError, match=r"no flow on branch 1 \(1-2\)"):
        em.Market(data)


@pytest.mark.parametrize(("reactance", "limits"), [(0.1, (-360, 0.05)), (-0.1, (-0.05, 360))])
def test_an_angle_limit_caps_the_flow(reactance, limits):
    data = parallel(reactance)
    data["branch"][0, 11:13] = np.degrees(limits)
    expect(em.Market(data).clear(), flow=[50], lmp=[10, 30], line_multiplier=[20])


def test_a_dc_line_with_losses():
    data = tables({1: 0, 2: 0}, units=[(1, 200, 9), (2, 200, 30)])
    data["dcline"] = np.zeros((1, 17))
    data["dcline"][0, [0, 1, 2, 9, 10, 15, 16]] = 1, 2, 1, 0, 100, 1, 0.1
    out = em.Market(data).clear(load=[[0, 44], [0, 100]])
    expect(out, dc_line_flow=[[50], [100]], lmp=[[9, 10], [9, 30]], dispatch=[[50, 0], [100, 11]])


def test_a_unit_without_a_limit():
    market = em.Market(make_case({1: 50}, units=[(1, np.inf, 10), (1, 0, 5, 0, -np.inf)]))
    expect(market.clear(), lmp=[10], dispatch=[50, 0])
    assert market.clear(intercept=[10, 20]).status == em.Status.UNBOUNDED
