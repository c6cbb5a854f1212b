import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from elecmarket_env import analysis
from tests.support.grids import make_case
from tests.support.papers import tables_of

#: Bus 1 exports 20 MW at 25 $/MWh, and bus 2 pays 50. The units give 50, 50, 30, 10 and 0 MW.
CASE = make_case(
    {1: 60, 2: 80}, [(1, 2, 0.1, 20)], [(1, 50, 10), (2, 50, 20), (1, 100, 25), (2, 60, 50), (2, 40, 75)]
)


def game(**settings):
    return em.Game(CASE, owners=[[1, 2, 3], [4]], value_of_lost_load=100, **settings)


def test_every_index_by_hand():
    power = analysis.market_power(game())
    assert power.companies == {"genco_0": [0, 1, 2], "genco_1": [3], "unit 5": [4]}
    assert power.lmp_share == approx([0, 0, 1, 1, 0]) and power.company_lmp_share == approx([1, 1, 0])
    assert power.coalition_profitability == approx([0, 0, 1, 2, 0]) and power.coalition_candidates[1, 0] == 3
    assert power.company_capacity_share == approx([2 / 3, 0.2, 2 / 15])
    assert power.hhi == approx(1e4 * (200**2 + 60**2 + 40**2) / 300**2)
    assert power.hhi_star == approx(1e4 * (130**2 + 10**2) / 140**2)
    assert power.residual_supply == approx([100 / 140, 240 / 140, 260 / 140])
    assert power.pivotal.tolist() == [True, False, False]
    assert power.lerner == approx([0.6, 0.6, 0, 0, -0.5])
    assert [power.mean_lerner, power.qmpi, power.rmpi] == approx([0.7 / 5, 1.2 / 4, 2250])
    assert power.swali == approx((30 + 30 - 20) / 300)
    assert [power.producer_surplus, power.congestion_rent, power.consumer_surplus] == approx(
        [2250, 500, 60 * 75 + 80 * 50]
    )
    assert [power.welfare, power.welfare_loss] == approx([14_000 - 2750, 0])
    assert analysis.minimum_generation(game()) == approx([0] * 5)
    assert analysis.minimum_generation(game(), load=[60, 135]) == approx([0, 15, 0, 25, 5])


def test_a_markup_that_lets_a_dearer_unit_in_loses_welfare():
    power = analysis.market_power(game(), [[0, 0.4], [0, 0.6]])
    assert power.welfare_loss == approx([0, 10 * 25]) and power.producer_surplus == approx([3450, 3500])


def test_pay_as_bid_at_cost_leaves_sellers_nothing():
    power = analysis.market_power(game(pricing="pay_as_bid"))
    assert [power.producer_surplus, power.consumer_surplus] == approx([0, 14_000 - 2750 - 500])


def test_a_zero_price_and_an_idle_market():
    power = analysis.market_power(make_case({1: 0}, units=[(1, 50, 0), (1, 50, 10)]))
    assert not np.any(
        [*power.lmp_share, *power.lerner, *power.generation_share, power.hhi_star, power.qmpi, power.swali]
    )
    assert not power.pivotal.any()


def test_capacity_without_a_limit_has_no_shares():
    power = analysis.market_power("ieee9")
    assert np.isnan([power.hhi, power.swali]).all() and not power.pivotal.any() and power.hhi_star > 3333


@pytest.mark.parametrize("case", tables_of("nanduri")["tables_3_4"]["cases"])
def test_indices_of_nanduris_tables(case):
    paper = tables_of("nanduri")
    table, expected, cost = (
        paper["tables_3_4"]["cases"][case],
        paper["computed_indices_from_tables_3_4"]["cases"][case],
        paper["marginal_cost"],
    )
    assert analysis.hhi(paper["p_max"]) == approx(1257, abs=0.5)
    assert analysis.hhi(table["quantity"]) == approx(expected["hhi_star"], abs=0.1)
    assert analysis.lerner(table["price"], cost).mean() == approx(expected["li"], abs=1e-4)
    assert analysis.qmpi(table["aqwp"], cost, table["quantity"]) == approx(expected["qmpi"], abs=1e-4)
    assert analysis.rmpi(table["price"], cost, table["quantity"]) == approx(expected["rmpi"], abs=0.1)


def test_a_trainings_summary_has_the_indices_of_its_bids():
    summary = em.train(game().scenario, {"genco_1": 0.6}, rounds=0, seeds=1).summary()
    power = analysis.market_power(game(), [0, 0.6])
    for key in ("welfare_loss", "consumer_surplus", "hhi_star", "mean_lerner", "qmpi", "rmpi", "swali"):
        assert summary[key] == approx(getattr(power, key))
