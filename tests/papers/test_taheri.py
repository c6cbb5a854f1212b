"""Taheri, Askarian Abyaneh, Hosseinian and Bakhshai: Tables 3 to 9."""

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.papers import assert_printed, tables_of

PAPER = tables_of("taheri")
CASES = {
    "case1": ("ieee9", "sellers"),
    "case2": ("ieee9-congested", "sellers"),
    "case3": ("ieee9", "all"),
    "case4": ("ieee9-congested", "all"),
}
SIGN = np.array([1, 1, 1, -1, -1, -1])


def bids_of(case):
    return SIGN * (np.array(PAPER[case]["inputs"]["multiplier"]) - 1)


@pytest.mark.parametrize("case", CASES)
def test_tables_at_the_given_multipliers(case):
    outcome, tables = em.Game(CASES[case][0], strategic="all").play(bids_of(case)), PAPER[case]
    assert_printed(SIGN * outcome.dispatch, tables["quantity_mw"])
    assert_printed(outcome.price, tables["lmp"])
    assert_printed(SIGN * outcome.revenue, tables["revenue_or_payment"])
    assert_printed(SIGN * (outcome.revenue - outcome.profit), tables["cost_or_benefit"])
    assert_printed(outcome.profit, tables["profit"])
    power = em.analysis.market_power(em.Game(CASES[case][0], strategic="all"), bids_of(case))
    assert_printed([power.welfare], tables["welfare_table9"])
    assert_printed([power.producer_surplus, power.consumer_surplus], tables["producer_consumer_surplus_text"])
    computed = tables["computed"]
    assert power.congestion_rent == pytest.approx(computed["congestion_rent"], abs=0.002)
    assert power.welfare_loss == pytest.approx(computed["welfare_truthful"] - computed["welfare"], abs=0.003)
    if case in ("case1", "case2"):
        assert_printed(-outcome.clearing.flow, tables["minus_flow_mw"])
        sellers_only = em.Game(CASES[case][0]).play(bids_of(case)[:3])
        np.testing.assert_allclose(sellers_only.profit, outcome.profit[:3])


@pytest.mark.parametrize("case", CASES)
def test_best_responses_from_cost_reach_the_printed_equilibrium(case):
    game = em.Game(CASES[case][0], strategic=CASES[case][1], actions="continuous")
    found, count = em.analysis.find_equilibrium(game), len(game.agents)
    assert found.status == "equilibrium" and found.nash_conv.total < 1e-5
    assert len(found.path) <= 8 and not found.path[0].any()
    assert_printed(1 + SIGN * np.pad(found.bids, (0, 6 - count)), PAPER[case]["multiplier"])
    np.testing.assert_allclose(found.bids, bids_of(case)[:count], atol=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_the_equilibria_are_global_and_the_rounded_multipliers_are_not(case):
    wide = {"min_markup": -0.5, "max_markup": 4, "min_markdown": -0.5, "max_markdown": 0.9}
    game = em.Game(CASES[case][0], strategic=CASES[case][1], actions="continuous", **wide)
    count, printed = len(game.agents), SIGN * (np.array(PAPER[case]["multiplier"]["printed"]) - 1)
    assert em.analysis.nash_conv(game, bids_of(case)[:count]).total < 1e-6
    expected = PAPER[case]["computed"]["gain_at_printed_multipliers"]
    np.testing.assert_allclose(em.analysis.nash_conv(game, printed[:count]).gain, expected, atol=1e-5)
