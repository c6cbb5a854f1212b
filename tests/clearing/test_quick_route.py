"""The quick route gives what the search gives, and takes the members that it is meant for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.clearing.dc import solver
from tests.support.ac_reference import PGLIB
from tests.support.grids import make_case, random_tables, round_bids

NUMBERS = ("lmp", "dispatch", "flow", "line_multiplier", "shed", "spill", "cost")


def assert_both_routes_agree(case, **bids):
    searched = em.Market(case)
    searched.engine.solver.has_quick_route = False
    out, expected = em.Market(case).clear(**bids), searched.clear(**bids)
    assert_array_equal(out.status, expected.status)
    for name in NUMBERS:
        assert_allclose(getattr(out, name), getattr(expected, name), rtol=1e-9, atol=1e-7, err_msg=name)


def varied_bids(case, seed, count):
    """Members that differ in everything, even in which of their blocks are flat or empty."""
    rng, units = np.random.default_rng(seed), len(case.units)

    def some(low, high, *shape):
        return rng.uniform(low, high, (count, *shape)) * (rng.random((count, *shape)) < 0.7)

    return {
        "block_price": np.sort(rng.uniform(5, 60, (count, units, 3))),
        "block_size": some(10, 80, units, 3) + np.array([0, 1, 0]) * 30,
        "slope": some(0.01, 0.2, units),
        "pmin": some(-30, 10, units),
        "pmax": 10 + some(0, 200, units),
        "load": some(0, 30, len(case.buses)),
    }


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("draw", [round_bids, varied_bids])
def test_generated_grids(seed, draw):
    case = em.load_case(random_tables(seed, round_numbers=seed % 2))
    assert_both_routes_agree(case, **draw(case, seed, 100))


@pytest.mark.parametrize("seed", range(40))
def test_a_member_is_the_same_to_the_bit_beside_any_neighbours(seed):
    case = em.load_case(random_tables(seed, round_numbers=False))
    market, bids = em.Market(case), varied_bids(case, seed, 203)
    first, order = market.clear(**bids), np.random.default_rng(seed).permutation(203)
    for members in (order, *order[:10]):
        again = market.clear(**{name: value[members] for name, value in bids.items()})
        for name in NUMBERS:
            assert_array_equal(getattr(again, name), getattr(first, name)[members], err_msg=name)


@pytest.mark.parametrize("gap", [0, 1e-13, 1e-10, 1e-6, 1e-3])
@pytest.mark.parametrize("slope", [0, 0.1])
@pytest.mark.parametrize("limit", [1000, 40])
def test_every_edge_of_a_supply_curve(gap, slope, limit):
    units = [(1, 100, 10, slope), (2, 50, 20), (2, 150, 20 + gap), (1, 60, 15, slope, 20), (1, 0, 30, 0, -40)]
    case = make_case({1: 0, 2: 50}, [(1, 2, 0.1, limit)], units)
    load = np.outer(np.arange(-30, 400, 5.0), [0, 1])
    assert_both_routes_agree(case, load=load, intercept=case.units.intercept + 1)


@pytest.mark.parametrize("name", ["pjm5", "pjm5-congested", "ieee30", "rts24"])
def test_plain_members_need_no_search(name, monkeypatch):
    market = em.Market(name)
    markups = np.random.default_rng(0).uniform(1, 2, (500, len(market.case.units)))
    monkeypatch.delattr(solver, "search_members")
    assert not market.clear(intercept=market.case.units.intercept * markups).status.any()


@pytest.mark.parametrize(
    ("name", "rise"), [("118_ieee", 0), ("162_ieee_dtc", 0), ("179_goc", 0.2), ("300_ieee", 0.2)]
)
def test_grids_of_hundreds_of_buses(name, rise, monkeypatch):
    case, rng = em.load_case(PGLIB / f"pglib_opf_case{name}.m"), np.random.default_rng(0)
    bids = {
        "intercept": case.units.intercept * rng.uniform(1, 1.5, (61, len(case.units))),
        "slope": rise * case.units.intercept / np.maximum(case.units.pmax, 1),
        "load": case.buses.load * rng.uniform(0.9, 1, (61, 1)),
    }
    assert_both_routes_agree(case, **bids)
    market = em.Market(case)
    monkeypatch.delattr(solver, "search_members")
    assert not market.clear(**bids).status.any()


def test_rounding_error_is_no_pivot():
    """Two lines in series are full, so a price is open. One nearly flat offer magnifies the rounding."""
    assert_both_routes_agree(
        em.load_case(random_tables(10, round_numbers=True)),
        intercept=[10.0001, 30.0001, 19.9999, 0.0001, 40.0001, 40],
        slope=[0.2, 0.2, 1e-06, 0.200001, 0.1, 0.1],
        load=[10, -0.001, 30.001, 30, 20.001, 9.999, 19.999, 10.001, 9.999, 20, 30.001, 9.999],
    )


def test_both_routes_call_the_same_lines_full():
    case = make_case({1: 0, 2: 50}, [(1, 2, 0.1, 60)], [(1, 200, 10), (2, 200, 25)])
    room = np.geomspace(1e-9, 1e-5, 200)
    load = np.c_[np.zeros(200), 60 - room]
    assert_both_routes_agree(case, load=load, intercept=[11, 26])
    assert_both_routes_agree(case, load=load + np.array([100, 0]), intercept=[11, 26])
    on_the_edge = [29.99999999, 29.99999999, 29.99999999, 29.99999999, 9.99999999]
    case = em.load_case(random_tables(185, round_numbers=True))
    assert_both_routes_agree(case, intercept=[0, 10], slope=0, load=on_the_edge)


def test_a_result_outlives_the_next_clearing():
    market = em.Market(make_case({1: 0, 2: 50}, [(1, 2, 0.1, 60)], [(1, 200, 10), (2, 200, 25)]))
    short, in_a_batch = market.clear(load=[0, 500]), market.clear(load=[[0, 70]])
    assert not market.clear().shed.any()
    assert_allclose([short.shed, short.dispatch, in_a_batch.lmp[0]], [[0, 240], [60, 200], [10, 25]])
    assert_allclose(in_a_batch.cost, [850])
