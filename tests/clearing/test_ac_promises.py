"""What an AC clearing promises, on cases small enough to follow by hand."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.clearing.job import new_job
from elecmarket_env.clearing.offers import offers_at_cost
from tests.support.ac_reference import PGLIB, branch_powers, random_ac12_rounds
from tests.support.grids import tables

FIELDS = [
    *("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "cost", "loss", "congestion"),
    *("voltage", "angle", "reactive_dispatch", "reactive_price", "line_loss"),
]


def two_buses(units=((1, 300, 10),), limit=0, resistance=0.0, load=100):
    case = tables({1: 0, 2: load}, [(1, 2, 0.1, limit)], units)
    case["branch"][:, 2] = resistance
    return case


def test_a_resistive_line_by_hand():
    """With no reactance, V2 (V1 - V2) / r = load. The cheapest V1 is its limit, and P1 = V1 (V1 - V2) / r."""
    case = two_buses(resistance=0.05)
    case["branch"][:, 3] = 0
    out = em.Market(case, flow="ac").clear()
    root = np.sqrt(1.1**2 - 4 * 0.05)
    assert_allclose(out.voltage, [1.1, (1.1 + root) / 2], atol=1e-8)
    assert_allclose(out.dispatch, 100 * 1.1 * (1.1 - root) / 2 / 0.05, atol=1e-5)
    assert_allclose(out.line_loss, out.dispatch - 100, atol=1e-5)
    assert_allclose(out.lmp, [10, 10 * 1.1 / root], atol=1e-5)
    assert_allclose([out.energy, out.loss, out.congestion], [[10, 10], out.lmp - 10, [0, 0]], atol=1e-5)


def test_a_full_line_is_congestion_and_its_multiplier_is_the_saving():
    def clear(limit):
        return em.Market(two_buses([(1, 300, 10), (2, 300, 30)], limit, 0.01), flow="ac").clear()

    out = clear(60)
    assert_allclose(out.lmp, [10, 30], atol=1e-5)
    assert 0 < out.loss[1] < 0.2 and out.congestion[0] == 0 and out.congestion[1] > 19.8
    assert_allclose(out.line_multiplier, (clear(59.99).cost - clear(60.01).cost) / 0.02, atol=1e-3)
    assert clear(500).line_multiplier[0] == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_an_angle_limit_binds_with_the_sign_of_the_flow(sign):
    case = two_buses([(1, 300, 10), (2, 300, 30)])
    case["branch"][0, [0, 1, 11, 12]] = *(1, 2)[::sign], -2, 2
    out = em.Market(case, flow="ac").clear()
    assert_allclose(out.angle, [0, -2], atol=1e-6)
    assert_allclose(out.flow, sign * 100 * 1.1**2 * np.sin(np.radians(2)) / 0.1, atol=1e-4)
    assert_allclose(out.line_multiplier, sign * 20 * 1.1**2 * np.cos(np.radians(2)), atol=1e-4)


def test_what_binds_is_exact():
    market, inputs = random_ac12_rounds(True, 500)
    out, units = market.clear(**inputs), market.case.units
    margin = out.lmp[:, units.bus] - inputs["intercept"]
    assert (out.dispatch == units.pmax)[margin > 1e-4].all() and (out.dispatch == 0)[margin < -1e-4].all()
    assert not out.shed.any() and not out.spill.any()
    room = market.case.branches.limit - abs(branch_powers(market.case, out.voltage, out.angle)).max(axis=0)
    assert_array_equal(out.line_multiplier[room > 1e-5], 0)
    assert out.line_multiplier.any()


def test_blocks_end_exactly_on_their_edges():
    market = em.Market(two_buses([(1, 300, 10), (2, 300, 30)], resistance=0.01), flow="ac")
    out = market.clear(block_price=[[10, 12, 40], [20, 25, 50]], block_size=[[30.1, 20, 99], [10, 90, 0]])
    assert out.dispatch[0] == 30.1 + 20 and out.lmp[1] == pytest.approx(25, abs=1e-5)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_ties_share_by_size(order):
    units = np.array([(1, 100, 20), (2, 300, 20), (1, 50, 20)])[order]
    out = em.Market(two_buses(units, limit=70, load=90), flow="ac").clear()
    assert_allclose(out.dispatch, 0.2 * units[:, 1], rtol=1e-3)


def test_scarcity_and_surplus_have_prices():
    market = em.Market(two_buses([(1, 80, 10, 0, 50)]), flow="ac", value_of_lost_load=900, price_floor=-70)
    out = market.clear(load=[[0, 100], [0, 20]])
    assert_allclose([out.shed, out.spill], [[[0, 20], [0, 0]], [[0, 0], [30, 0]]], atol=1e-5)
    assert_allclose(out.lmp, [[900, 900], [-70, -70]], rtol=1e-6)
    assert_allclose(out.cost, [800 + 20 * 900, 500 + 30 * 70], rtol=1e-7)


def test_an_island_without_units_is_dark():
    out = em.Market(tables({1: 10, 2: 5, 3: 0}, [(2, 3, 0.1, 0)], [(1, 50, 10)]), flow="ac").clear()
    assert_array_equal([out.shed, out.voltage > 0], [[0, 5, 0], [1, 0, 0]])
    assert_allclose(out.lmp, [10, 1e5, 1e5], atol=1e-5)


def test_a_grid_without_units_in_service_sheds_everything():
    case = two_buses()
    case["gen"][:, 7] = 0
    assert_array_equal(em.Market(case, flow="ac").clear().shed, [0, 100])


def test_units_without_limits():
    market = em.Market(tables({1: 10}, units=[(1, np.inf, 10), (1, 0, 5, 0, -np.inf)]), flow="ac")
    out = market.clear(intercept=[[10, 5], [10, 20]])
    assert_array_equal(out.status, [em.Status.OPTIMAL, em.Status.UNBOUNDED])
    assert_allclose(out.dispatch, [[10, 0], [np.nan, np.nan]], atol=1e-6)


def test_a_buyer_with_one_reactive_limit_keeps_its_power_factor():
    case = two_buses([(1, 60, 10), (2, 0, 30, 0, -100)], load=0)
    case["gen"][1, 3:5] = 0, -25
    out = em.Market(case, flow="ac").clear()
    assert_allclose([out.dispatch[1], out.reactive_dispatch[1]], [-60, -15], atol=1e-5)


@pytest.mark.parametrize("huge", [{"value_of_lost_load": 1e9}, {"price_floor": -1e9}, {}])
def test_a_huge_price_that_plays_no_part_does_not_blur_the_rest(huge):
    intercept = em.load_case("ac12").units.intercept.copy()
    plain = em.Market("ac12", flow="ac").clear()
    intercept[0] = 1e9
    out = em.Market("ac12", flow="ac", **huge).clear(intercept=intercept)
    assert_allclose(out.lmp, plain.lmp, atol=1e-5)


def test_reactive_load_follows_unless_given():
    market = em.Market("ac12", flow="ac")
    load, reactive = 1.1 * market.case.buses.load, market.case.buses.reactive_load
    given = market.clear(load=load, reactive_load=[1.1 * reactive, reactive])
    assert_allclose(market.clear(load=load).lmp, given.lmp[0], atol=1e-7)
    assert given.cost[1] < given.cost[0] - 0.1
    with pytest.raises(em.InputError, match="reactive_load of bus 2 is nan"):
        market.clear(reactive_load=np.where(np.arange(12) == 1, np.nan, 0))
    with pytest.raises(em.InputError, match="no effect on a DC market"):
        em.Market("ac12").clear(reactive_load=reactive)


def test_a_member_without_a_solution_is_flagged_and_spoils_nothing():
    market, reactive = em.Market(two_buses(resistance=0.01, load=0), flow="ac"), np.zeros((20, 2))
    reactive[[0, 11], 1] = 5000
    out, alone = market.clear(reactive_load=reactive, load=[50, 0]), market.clear(load=[50, 0])
    failed = reactive.any(axis=1)
    assert_array_equal([out.status, out.safe_route], [em.Status.FAILED * failed, failed])
    for name in FIELDS:
        assert np.isnan(getattr(out, name)[failed]).all()
        assert (getattr(out, name)[~failed] == getattr(alone, name)).all()


def test_a_member_that_runs_out_of_steps_is_tried_again():
    market, inputs = random_ac12_rounds(True, 20)
    quick = market.clear(**inputs)
    market.engine.solver.attempts[0].iterations = 3
    careful = market.clear(**inputs)
    assert careful.safe_route.all() and not quick.safe_route.any()
    assert_allclose(careful.lmp, quick.lmp, atol=1e-5)


def test_no_bit_depends_on_lane_batch_threads_or_earlier_calls():
    path, rng = PGLIB / "pglib_opf_case24_ieee_rts.m", np.random.default_rng(0)
    market = em.Market(path, flow="ac")
    units, buses = market.case.units, market.case.buses
    inputs = {
        "intercept": units.intercept * rng.uniform(1, 2, (37, len(units))),
        "load": buses.load * rng.uniform(0.3, 1.4, (37, 1)) * (rng.random((37, len(buses))) < 0.9),
        "pmax": np.where(rng.random((37, len(units))) < 0.1, units.pmin, units.pmax),
    }
    whole = market.clear(**inputs)
    assert whole.shed.any() and whole.spill.any()
    threaded = pickle.loads(pickle.dumps(market))
    threaded.threads = 2
    for other, rows in ((market, rng.permutation(37)), (market, [5]), (threaded, np.arange(37))):
        part = other.clear(**{name: value[rows] for name, value in inputs.items()})
        for name in FIELDS:
            assert_array_equal(getattr(part, name), getattr(whole, name)[rows])


def test_a_reused_job_keeps_nothing_and_can_be_pickled():
    market = em.Market(two_buses(limit=60, resistance=0.01), flow="ac")
    job = new_job(market.case, offers_at_cost(market.case), np.array([[0.0, 100]]), 1, reused=True)
    market.engine.run(job)
    assert job.shed.any() and job.line_multiplier.any()
    job.load[:] = 0, 10
    market.engine.run(job)
    again, fresh = market.engine.result(pickle.loads(pickle.dumps(job)), False), market.clear(load=[0, 10])
    for name in FIELDS:
        assert_array_equal(getattr(again, name), getattr(fresh, name))


def test_an_empty_batch_and_one_that_is_too_large():
    market = em.Market("ac12", flow="ac")
    assert market.clear(load=np.zeros((0, 12))).voltage.shape == (0, 12)
    with pytest.raises(em.InputError, match="size limit"):
        market.engine.solve_offers(market.engine.at_cost, market.case.buses.load[None], 6_000_000)


def test_missing_data_is_named():
    with pytest.raises(em.InputError, match=r"resistance of branch 1 \(1-2\) and 5 more; vmin.*qmin.*\"dc\""):
        em.Market("pjm5", flow="ac")


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("bus", 12, 1.2, "bus 1 has no positive voltage"),
        ("gen", 4, 200, "unit 1 at bus 1 has no reactive output"),
        ("branch", 3, 0, r"branch 1 \(1-2\) has an impedance below"),
        ("bus", 3, np.nan, "reactive_load of bus 1"),
    ],
)
def test_unusable_data_is_refused(table, column, value, message):
    case = two_buses()
    case[table][0, column] = value
    with pytest.raises(em.InputError, match=message):
        em.Market(case, flow="ac")


def test_dc_has_flat_values_and_loads_no_ac_code():
    script = """
import sys, elecmarket_env as em
out = em.Market("ac12").clear()
assert (out.voltage == 1).all() and not (out.loss.any() or out.line_loss.any() or out.reactive_dispatch.any())
assert not [name for name in sys.modules if "clearing.ac" in name or "ac_network" in name]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_inline_case_carries_ac_data(tmp_path):
    path = tmp_path / "two.toml"
    path.write_text("""
format = 1
[case]
buses = [
    {number = 1, vmin = 1, vmax = 1},
    {number = 2, load = 50, reactive_load = 20, reactive_shunt = 5, vmin = 0.9, vmax = 1.1},
]
branches = [{from_bus = 1, to_bus = 2, resistance = 0.01, reactance = 0.1, charging = 0.02}]
units = [{bus = 1, pmax = 200, intercept = 10, qmin = -inf, qmax = 90}]
buyers = [{bus = 2, pmax = 40, intercept = 30, qmax = 10}]
""")
    same = two_buses([(1, 200, 10), (2, 0, 30, 0, -40)], resistance=0.01, load=50)
    same["bus"][0, 11:13], same["bus"][1, [3, 5]], same["branch"][0, 4] = 1, (20, 5), 0.02
    same["gen"][:, 3:5] = (90, -np.inf), (0, -10)
    out, expected = em.Market(path, flow="ac").clear(), em.Market(same, flow="ac").clear()
    assert out.voltage[0] == 1 and out.reactive_dispatch[1] == -10
    for name in FIELDS:
        assert_array_equal(getattr(out, name), getattr(expected, name))
