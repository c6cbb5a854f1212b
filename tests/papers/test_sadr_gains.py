"""How far the bids printed by Sadr, Rajabi Mashhadi and Hajiabadi (2016) are from a Nash point."""

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.papers import tables_of

PAPER = tables_of("sadr")
SCENARIOS = {"case1": "pjm5", "case2": "pjm5-congested", "case3": "ieee30"}


@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize("case", SCENARIOS)
def test_unilateral_gains(case, row):
    inputs, expected = PAPER[case]["inputs"], PAPER[case]["computed_unilateral_gain"]
    game = em.Game(SCENARIOS[case], price_sensitive_share=inputs["R"][row], actions="continuous")
    cost = game.scenario.case.units.intercept[: len(game.agents)]
    result = em.analysis.nash_conv(game, np.array(inputs["bid_intercept"][row]) / cost - 1)
    np.testing.assert_allclose(result.gain, expected["gain"][row], atol=0.006)
    gains = result.gain > 0.005
    best = np.array(expected["best_intercept"][row])
    np.testing.assert_allclose((cost * (1 + result.best_bids))[gains], best[gains], atol=0.002)
