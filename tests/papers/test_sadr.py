"""Sadr, Rajabi Mashhadi and Hajiabadi (2016)."""

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.papers import assert_printed, tables_of

PAPER = tables_of("sadr")
SCENARIOS = {"case1": "pjm5", "case2": "pjm5-congested", "case3": "ieee30"}


def printed_bids(case):
    """For each share R: the game, and the markups that give the printed intercepts."""
    inputs = PAPER[case]["inputs"]
    for share, intercepts in zip(inputs["R"], inputs["bid_intercept"]):
        game = em.Game(SCENARIOS[case], price_sensitive_share=share)
        yield game, np.array(intercepts) / game.scenario.case.units.intercept[: len(intercepts)] - 1


def cleared(case, buyers):
    outcomes = [game.play(bids) for game, bids in printed_bids(case)]
    sellers = len(outcomes[0].profit)
    demand = [np.resize(-each.clearing.dispatch[sellers:], buyers) for each in outcomes]
    return [each.dispatch for each in outcomes], np.array([each.clearing.lmp for each in outcomes]), demand


def test_table_2():
    (dispatch, lmp, demand), table = cleared("case1", 3), PAPER["case1"]["table2"]
    assert_printed(dispatch, table["dispatch_mw"])
    assert_printed(demand, table["sensitive_demand_mw"])
    for bus in range(5):
        assert_printed(lmp[:, bus], table["lmp"])


def test_table_5():
    (dispatch, lmp, demand), table = cleared("case2", 3), PAPER["case2"]["table5"]
    assert_printed(dispatch, table["dispatch_mw"])
    assert_printed(lmp, table["lmp"])
    assert_printed(demand, table["sensitive_demand_mw"])


def test_tables_8_and_9():
    dispatch, lmp, demand = cleared("case3", 20)
    assert_printed(dispatch, PAPER["case3"]["table8"]["dispatch_mw"])
    assert_printed(lmp[:, [0, 1, 12, 21, 22, 26]], PAPER["case3"]["table8"]["lmp_at_unit_buses"])
    assert_printed(demand, PAPER["case3"]["table9"]["sensitive_demand_mw"])


@pytest.mark.parametrize("case", SCENARIOS)
def test_profits_and_congested_lines(case):
    outcomes = [game.play(bids) for game, bids in printed_bids(case)]
    profit = PAPER[case]["computed_unilateral_gain"]["profit"]
    np.testing.assert_allclose([each.profit for each in outcomes], profit, atol=0.006)
    congested = [(np.flatnonzero(each.clearing.line_multiplier) + 1).tolist() for each in outcomes]
    assert congested == PAPER[case]["computed_congested_lines"]


@pytest.mark.parametrize(
    ("scenario", "prices"),
    [("pjm5", [27.11, 26.03, 25.29, 24.33]), ("pjm5-congested", [70.16, 30.68, 26.14, 24.37])],
)
def test_learned_prices_fall_as_demand_responds(scenario, prices):
    """The prices are those of a separate, plain implementation, over the last 1,000 of 10,000 rounds."""
    trainings = [em.train(scenario, price_sensitive_share=share) for share in (0, 0.25, 0.5, 0.75)]
    learned = [training.curves["mean_lmp"][:, -10:].mean() for training in trainings]
    assert learned == sorted(learned, reverse=True)
    np.testing.assert_allclose(learned, prices, rtol=0.05)
