"""The shapes that `Market` takes and returns, and what it refuses."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from tests.support.grids import tables


def two_buses():
    return tables({4: 0, 9: 100}, [(4, 9, 0.1, 60)], [(4, 200, 10), (9, 200, 25), (9, 50, 40)])


@pytest.fixture(scope="module")
def market():
    return em.Market(two_buses())


def test_a_single_clearing_has_no_batch_axis(market):
    out = market.clear()
    assert (out.lmp.shape, out.dispatch.shape, out.flow.shape, out.cost.shape) == ((2,), (3,), (1,), ())
    assert out.status is em.Status.OPTIMAL


@pytest.mark.parametrize("size", [0, 1, 4])
@pytest.mark.parametrize("name", ["intercept", "slope", "pmin", "pmax", "load"])
def test_any_argument_may_carry_the_batch(market, name, size):
    value = getattr(market.case.buses if name == "load" else market.case.units, name)
    out = market.clear(**{name: np.tile(value, (size, 1))})
    assert_allclose(out.lmp, np.tile([10, 25], (size, 1)))
    assert out.status.shape == out.cost.shape == out.safe_route.shape == (size,)


def test_any_layout_and_number_type_is_read_and_left_unchanged(market):
    intercept = np.asfortranarray([[10, 25, 40], [30, 20, 40]], np.float32)[::-1]
    intercept.flags.writeable = False
    load = np.array([[0.0, 100.0]])
    assert_allclose(market.clear(intercept=intercept, load=load, slope=0).lmp, [[20, 20], [10, 25]])
    assert load.tolist() == [[0, 100]]


def test_a_result_outlives_later_calls(market):
    out = market.clear()
    market.clear(intercept=[1, 2, 3])
    assert_allclose(out.lmp, [10, 25])


BLOCKS = {"block_price": [[1, 2]] * 3, "block_size": [[50, 50]] * 3}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"intercept": [1, 2]}, r"shape \(2,\).*\(3,\) or \(batch, 3\)"),
        ({"intercept": np.ones((2, 2, 3))}, "row per unit"),
        ({"load": 5}, "row per bus"),
        ({"intercept": [1, np.nan, 3]}, "intercept of unit 2 at bus 9 is nan"),
        ({"load": [[0, 1], [0, np.inf]]}, "load of bus 9 in batch member 1 is inf"),
        ({"intercept": [1, 2, 1e12]}, "from -1e9 to 1e9"),
        ({"intercept": ["a", "b", "c"]}, "real numbers"),
        ({"intercept": [[1, 2, 3], [1]]}, "rectangular"),
        ({"slope": [0, -1, 0]}, "slope of unit 2 at bus 9 is -1: it must not be negative"),
        ({"pmin": [300, 0, 0]}, "pmin of unit 1 at bus 4 is 300"),
        ({"pmax": [np.nan, 0, 0]}, "pmax of unit 1"),
        ({"intercept": np.ones((2, 3)), "load": np.ones((5, 2))}, "batch of 5, but intercept has one of 2"),
        ({"block_price": BLOCKS["block_price"]}, "together"),
        (BLOCKS | {"intercept": 1}, "no intercept"),
        (BLOCKS | {"block_size": [[50]] * 3}, "2 blocks, but block_size has 1"),
        (BLOCKS | {"block_size": [[50, -1]] * 3}, "must not be negative"),
        (BLOCKS | {"block_price": [[2, 1]] * 3}, "below an earlier block"),
        (BLOCKS | {"pmin": [150, 0, 0]}, "add up to at least pmin"),
    ],
)
def test_bad_arguments_are_refused_and_change_nothing(market, arguments, message):
    with pytest.raises(em.InputError, match=message):
        market.clear(**arguments)
    assert_allclose(market.clear().lmp, [10, 25])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"flow": "DC"}, "Did you mean 'dc'"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"value_of_lost_load": np.inf}, "value_of_lost_load must be one number"),
        ({"value_of_lost_load": 10, "price_floor": 10}, "must be below"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(em.InputError, match=message):
        em.Market(two_buses(), **settings)


def test_a_case_without_costs_needs_offers():
    data = two_buses()
    del data["gencost"]
    with pytest.raises(em.InputError, match="has no costs"):
        em.Market(data).clear()
    assert_allclose(em.Market(data).clear(intercept=[10, 25, 40]).lmp, [10, 25])


def test_a_batch_past_the_size_limit_is_refused_before_it_is_read(market):
    with pytest.raises(em.InputError, match="over the size limit"):
        market.clear(intercept=np.broadcast_to(np.float32(1), (10**11, 3)))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_markets_and_results_can_be_copied(duplicate):
    market = em.Market(two_buses(), value_of_lost_load=700)
    out = market.clear(load=[0, 400])
    twin = duplicate(market)
    del market
    assert_array_equal(twin.clear(load=[0, 400]).lmp, out.lmp)
    assert_allclose(duplicate(out).congestion, [0, 690])
