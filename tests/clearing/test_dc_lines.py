"""The costs and limits of DC lines, in every market."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from elecmarket_env.analysis import decompose, derivatives
from elecmarket_env.analysis.welfare import welfare_of
from elecmarket_env.markets.arguments import play_once
from tests.support.grids import random_tables, tables
from tests.support.reference import Program


def linked(cost=None, limits=(0, 100), losses=(0, 0), loads=(0, 50), prices=(10, 30)):
    """Two islands with a unit each, and a DC line from the first to the second."""
    data = tables(dict(enumerate(loads, 1)), units=[(1, 100, prices[0]), (2, 100, prices[1])])
    data["dcline"] = np.zeros((1, 17))
    data["dcline"][0, [0, 1, 2, 9, 10, 15, 16]] = 1, 2, 1, *limits, *losses
    return data if cost is None else data | {"dclinecost": [cost]}


@pytest.mark.parametrize("flow", ["dc", "ac"])
@pytest.mark.parametrize(
    ("cost", "sent", "price", "total"),
    [
        ([2, 0, 0, 2, 0, 0], 50, 10, 500),
        ([2, 0, 0, 2, 4, 7], 50, 14, 707),
        ([1, 0, 0, 2, 0, 7, 100, 407], 50, 14, 707),
        ([2, 0, 0, 2, 25, 0], 0, 30, 1500),
        ([2, 0, 0, 3, 0.25, 4, 0], 32, 30, 320 + 540 + 256 + 128),  # 10 + 4 + 0.5 * 32 = 30
    ],
)
def test_costs_by_hand(flow, cost, sent, price, total):
    out = em.Market(linked(cost, loads=(1, 50)), flow).clear()
    assert_allclose([*out.dc_line_flow, *out.lmp, out.cost], [sent, 10, price, total + 10], atol=1e-4)


@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_the_cost_is_for_what_is_sent(flow):
    out = em.Market(linked([2, 0, 0, 3, 0.01, 4, 0], losses=(0, 0.2), loads=(0, 40)), flow).clear()
    assert_allclose([*out.dc_line_flow, out.lmp[1], out.cost], [50, (10 + 4 + 1) / 0.8, 725], atol=1e-4)


@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_a_negative_limit_bounds_the_to_end(flow):
    data = linked(limits=(-20, 100), losses=(1, 0.05), loads=(50, 0), prices=(30, 10))
    assert_allclose(em.Market(data, flow).clear().dispatch, [30, 20], atol=1e-6)
    data = linked(limits=(-100, -20), losses=(1, 0.1), loads=(50, 0))
    assert_allclose(em.Market(data, flow).clear().dispatch, [50 - 19 / 0.9, 20], atol=1e-6)


def test_commitment_counts_a_linear_cost_and_refuses_a_quadratic_one():
    data = linked([2, 0, 0, 2, 4, 7])
    data["gencost"][:, 6] = 1  # so that there is a commitment to choose
    day = em.DayAheadMarket(data, gap=0).clear([[0, 50], [0, 120]])
    assert_allclose(day.lmp[:, 1], [14, 30])
    assert day.cost == pytest.approx(708 + 1407 + 602) and day.gap < 1e-8
    assert not em.DayAheadMarket(linked([2, 0, 0, 2, 25, 0])).clear([[0, 50]]).dc_line_flow.any()
    with pytest.raises(em.InputError, match="DC line 1 has a quadratic cost"):
        em.DayAheadMarket(linked([2, 0, 0, 3, 1, 0, 0]))


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        ([[1, 0, 0, 3, -9, 9, 0, 0, 9, 9]], "dclinecost row 1: the cost of the DC line has a kink"),
        ([[2, 0, 0, 3, -1, 0, 0]], "dclinecost row 1: the cost of the DC line is not convex"),
        ([[2, 0, 0, 1, 0]] * 2, "2 rows for 1 DC lines"),
    ],
)
def test_costs_refused(costs, cause):
    with pytest.raises(em.InputError, match=cause):
        em.load_case(linked() | {"dclinecost": costs})


def test_random_grids_against_another_solver_and_finite_differences():
    inside = 0
    for seed in range(60):
        data, rng = random_tables(seed, False), np.random.default_rng(seed)
        if len(data["bus"]) < 3:
            continue
        data["dcline"] = np.zeros((1, 17))
        data["dcline"][0, [0, 1, 2, 9, 10, 16]] = *data["bus"][:2, 0], 1, -40, 40, 0.03
        data["dclinecost"] = [[2, 0, 0, 3, 0.2 * (seed % 3 > 0), rng.uniform(-3, 3), 5]]
        market = em.Market(data, value_of_lost_load=1000, price_floor=-100)
        out, expected = market.clear(), Program(market.case, voll=1000, floor=-100).solve()
        if not expected:
            continue
        assert out.cost == pytest.approx(expected.cost, rel=1e-6, abs=1e-3)
        intercept, found = market.case.units.intercept, derivatives(market)
        if found.differentiable:
            step = 1e-5 * np.eye(len(intercept))
            up, down = (market.clear(intercept=intercept + sign * step) for sign in (1, -1))
            assert_allclose(found.lmp_by_intercept, (up.lmp - down.lmp).T / 2e-5, atol=1e-4)
            assert_allclose(found.dispatch_by_intercept, (up.dispatch - down.dispatch).T / 2e-5, atol=1e-4)
            inside += abs(out.dc_line_flow[0]) < 39
    assert inside >= 20


@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_a_lines_price_is_part_of_the_constant(flow):
    parts = decompose(em.Market(linked([2, 0, 0, 2, 4, 0]), flow)).parts
    assert_allclose([parts["marginal_units"], parts["constant"]], [[10, 10], [0, 4]], atol=1e-4)


@pytest.mark.parametrize("settings", [{}, {"flow": "ac"}, {"market": "day_ahead", "hourly_load": [1.0] * 24}])
def test_welfare_counts_the_lines_cost(settings):
    free, costly = (em.load_case(linked(cost, limits=(0, 20))) for cost in (None, [2, 0, 0, 2, 4, 0]))
    before, after = (
        welfare_of(play_once(em.Game(case, **settings).design, None, None)[0]) for case in (free, costly)
    )
    for name in ("welfare", "congestion_rent"):
        assert before[name] - after[name] == pytest.approx([80], abs=1e-3)
