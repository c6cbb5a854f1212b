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
    assert_printed([(outcome.profit - outcome.revenue).sum()], tables["welfare_table9"])
    if case in ("case1", "case2"):
        assert_printed(-outcome.clearing.flow, tables["minus_flow_mw"])
        sellers_only = em.Game(CASES[case][0]).play(bids_of(case)[:3])
        np.testing.assert_allclose(sellers_only.profit, outcome.profit[:3])
