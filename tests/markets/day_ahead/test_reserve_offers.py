"""Agents bid for reserve as well as for energy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pettingzoo.test import parallel_api_test

import elecmarket_env as em
from elecmarket_env.analysis.welfare import welfare_of
from elecmarket_env.markets.arguments import play_once

both_modes = pytest.mark.parametrize("commitment", ["optimal", "fixed"])
pytestmark = pytest.mark.filterwarnings("ignore:.*is not unique")
ONE_HOUR = {"market": "day_ahead", "hourly_load": [1], "periods": [[1], [], [], []], "contingencies": False}


def one_hour(commitment, **settings):
    """120 MW of load and 40 of reserve. The dear unit can hold only 25, so the cheap one must give up 15."""
    units = [
        {"bus": 1, "pmax": 100, "intercept": 10},
        {"bus": 1, "pmax": 100, "intercept": 30, "max_reserve": 25, "reserve_price": 2},
    ]
    case = em.load_case({"buses": [{"number": 1, "load": 120}], "units": units})
    stated = {"reserve": 40, "max_reserve_markup": 50, "commitment": commitment, "value_of_lost_load": 1000}
    return em.Game(case, **ONE_HOUR | stated | settings)


@both_modes
@pytest.mark.parametrize(
    ("bids", "lmp", "price", "held", "profit"),
    [
        ([[0, 0], [0, 0]], 30, 20, [15, 25], [2000, 25 * 18]),  # the cheap unit's lost profit, 30 - 10
        ([[0, 5], [0, 0]], 30, 25, [15, 25], [2075, 25 * 23]),  # and its markup on top
        ([[0, 0], [0.5, 0]], 45, 35, [15, 25], [3500, 35 * 15 + 25 * 33]),  # dearer energy, a larger loss
        ([[0, 0], [0, 19]], 30, 20, [40, 0], [2000, 0]),  # 2 + 19 is more than the cheap unit loses
    ],
)
def test_the_reserve_price_is_a_units_lost_energy_profit(commitment, bids, lmp, price, held, profit):
    day = one_hour(commitment).play(bids)
    assert_allclose([day.clearing.lmp[0], day.clearing.reserve_price[0]], [lmp, price])
    assert_allclose(day.clearing.reserve[0], held, atol=1e-7)
    assert_allclose(day.profit, profit, atol=1e-6)


@both_modes
def test_reserve_that_is_offered_above_its_value_is_given_up(commitment):
    day = one_hour(commitment, value_of_lost_reserve=40).play([[0, 30], [0, 0]]).clearing
    assert_allclose([*day.reserve[0], *day.reserve_price], [0, 25, 40], atol=1e-7)
    assert day.operation_cost == pytest.approx(1000 + 600 + 50 + 15 * 40)


def test_the_market_takes_offers_of_reserve_and_reports_true_costs():
    market = em.DayAheadMarket(one_hour("fixed").scenario.case, reserve=40)
    schedule = market.clear([[120]], reserve_offer=[5, 3])
    assert_allclose([schedule.reserve_price[0], schedule.cost], [25, 850 + 1050 + 75 + 75])
    assert_allclose(schedule.reserve_cost, [0, 50])
    assert market.clear([[120]]).reserve_price == pytest.approx(20)
    with pytest.raises(em.InputError, match="reserve_offer of unit 2"):
        market.clear([[120]], reserve_offer=[0, -1])


@pytest.mark.parametrize(
    "settings",
    [{}, {"blocks": 3}, {"reserve": 215, "max_withholding": 0.3, "value_of_lost_reserve": 30}],
    ids=["sloped", "flat", "scarce"],
)
def test_the_search_agrees_with_one_program_for_both_and_money_balances(settings):
    settings = settings | {"hours_on": [[1, 2, 3, 4]] * 5, "actions": "continuous"}
    fast, full = (em.Game("pjm5-reserve", commitment=mode, **settings) for mode in ("fixed", "optimal"))
    bids = fast.bids_of(np.random.default_rng(0).uniform(-1, 1, (12, *fast.bid_shape)))
    ours, exact = fast.play(bids), full.play(bids)
    day = ours.clearing
    for name in ("cost", "reserve_price", "hourly_lmp", "hourly_dispatch", "reserve", "uplift"):
        assert_allclose(getattr(day, name), getattr(exact.clearing, name), atol=1e-4, err_msg=name)
    assert_allclose(ours.profit, exact.profit, atol=1e-3)
    assert len(np.unique(day.reserve_price.round(4))) > 10

    load = np.outer(fast.scenario.settings.hourly_load, fast.scenario.case.buses.load)
    bill = (day.hourly_lmp * load).sum(axis=2) + day.reserve_price * day.reserve.sum(axis=2)
    rent = abs(day.line_multiplier) @ fast.scenario.case.branches.limit
    assert not day.shed.any()
    assert_allclose(bill.mean(axis=1), ours.revenue.sum(axis=1) + rent)
    assert_allclose(welfare_of(play_once(fast.design, bids, None)[0])["congestion_rent"], rent, atol=1e-6)


def test_the_fast_commitment_reads_the_offers():
    assert one_hour("fast").play([[0, 5], [0, 0]]).clearing.reserve_price == pytest.approx(25)


def test_a_bid_ends_with_the_reserve_markups():
    game = em.Game(
        "pjm5-reserve", owners=[[1, 2], [3]], per_unit_bids=True, markup_per="hour", max_withholding=0.5
    )
    assert game.seat("genco_0").high.tolist() == [1, 1, 1, 1, 0.5] * 2 + [20, 20]
    assert game.seat("genco_1").action_for(0.5).tolist() == [2, 2, 2, 2, 0, 0]
    assert em.Game("pjm5-reserve", markup_on="none").action_spaces["genco_0"].n == 5


def test_nash_conv_finds_the_gain_from_a_reserve_markup():
    """The cheap unit is needed for 15 MW, so it gains its markup on them. The dear one can gain nothing."""
    game = one_hour("fixed", markup_on="none", num_actions=6)
    assert_allclose(em.analysis.nash_conv(game, [0, 0]).gain, [15 * 50, 0], atol=1e-6)
    assert "50.00 $/MWh" in str(em.analysis.edge_bids(game, [50, 0])[0])


def test_environments_and_learners_play_it():
    parallel_api_test(em.parallel_env("pjm5-reserve", commitment="fixed"), 10)
    training = em.train(one_hour("fixed", markup_on="none", num_actions=3), rounds=400, seeds=1)
    assert training.evaluation["reserve_markup"][0, 0] > 25


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"reserve": 0}, "buys no reserve"),
        ({"market": "spot"}, "is for a day-ahead market"),
        ({"price_sensitive_share": 0.2, "strategic": "buyers"}, "no agent has a unit that can hold"),
        ({"price_sensitive_share": 0.2, "strategic": "all", "markup_on": "none"}, "buyer_0 nothing to"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, words):
    with pytest.raises(em.InputError, match=words):
        em.Game("pjm5", **{"market": "day_ahead", "reserve": 50, "max_reserve_markup": 5} | settings)
