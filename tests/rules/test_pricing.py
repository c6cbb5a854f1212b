"""Each pricing rule, on markets solved by hand."""

import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from tests.support.grids import make_case

#: Bus 1 exports 20 MW. It runs 10 in full and 15 in part. Bus 2 runs 20 and 30 in full and 40 in part.
UNITS = [(1, 30, 10), (1, 50, 15), (1, 50, 25), (2, 20, 20), (2, 20, 30), (2, 50, 40), (2, 50, 60)]
CASE = make_case({1: 30, 2: 70}, [(1, 2, 0.1, 20)], UNITS)
DISPATCH = np.array([30, 20, 0, 20, 20, 10, 0])


@pytest.mark.parametrize(
    ("pricing", "groups", "prices"),
    [
        ("lmp", None, [15] * 3 + [40] * 4),
        ("pay_as_bid", None, [10, 15, 25, 20, 30, 40, 60]),
        ("uniform", None, [40] * 7),
        ("second_price", None, [30] * 7),
        ("first_rejected", None, [60] * 7),
        ("uniform", [[1], [2]], [15] * 3 + [40] * 4),
        ("second_price", [[1]], [10] * 3 + [30] * 4),
        ("first_rejected", [[2]], [25] * 3 + [60] * 4),
    ],
)
def test_rules(pricing, groups, prices):
    outcome = em.Game(CASE, pricing=pricing, price_groups=groups).play()
    assert outcome.dispatch == approx(DISPATCH) and outcome.price == approx(prices)
    assert outcome.profit == approx((prices - CASE.units.intercept) * DISPATCH)
    assert outcome.mean_price == approx(DISPATCH @ prices / 100)


@pytest.mark.parametrize(("pricing", "prices"), [("second_price", [10, 10]), ("first_rejected", [15, 10])])
def test_a_lone_offer_is_paid_itself_and_an_idle_group_its_lmp(pricing, prices):
    outcome = em.Game(CASE, pricing=pricing, price_groups=[[1], [2]]).play(load=[10, 10])
    assert outcome.price[[0, 3]] == approx(prices)


def test_the_second_price_is_strictly_below_tied_marginal_offers():
    case = make_case({1: 50}, units=[(1, 30, 10), (1, 30, 20), (1, 30, 20)])
    assert em.Game(case, pricing="second_price").play().price == approx([10] * 3)


def test_sloped_curves_and_a_buyer():
    """A seller at 20 + q / 2, after its markup, meets a buyer at 50 - q / 2: 30 MW at 35."""
    case = make_case({1: 0}, units=[(1, 100, 10, 0.5), (1, 0, 50, 0.5, -100)])
    for pricing, prices in (("pay_as_bid", [27.5, 42.5]), ("uniform", [35, 35])):
        outcome = em.Game(case, pricing=pricing, strategic="all").play([1, 0])
        assert outcome.price == approx(prices)
        assert outcome.profit == approx([30 * (prices[0] - 17.5), 30 * (42.5 - prices[1])])


def test_forced_output_sets_no_price():
    case = make_case({1: 50}, units=[(1, 100, 10), (1, 50, 90, 0, 20)])
    assert em.Game(case, pricing="uniform").play().profit == approx([0, -1600])
