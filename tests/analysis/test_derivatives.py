import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from elecmarket_env.analysis import decompose, derivatives
from tests.support.grids import make_case, random_tables

H = 1e-4


def differences(market, name, base, **fixed):
    """Both one-sided slopes of [LMPs, dispatch], by each entry of an argument."""
    steps = H * np.eye(len(base))
    down, here, up = (market.clear(**{name: base + move}, **fixed) for move in (-steps, 0 * steps, steps))
    values = [np.hstack([each.lmp, each.dispatch]).T for each in (down, here, up)]
    return (values[1] - values[0]) / H, (values[2] - values[1]) / H


@pytest.mark.parametrize("round_numbers", [False, True])
def test_against_finite_differences_on_generated_grids(round_numbers):
    """Where the flag is up, both sides must match. Round numbers put many points on an edge."""
    smooth = kinks = 0
    for seed in range(250):
        market = em.Market(random_tables(seed, round_numbers), value_of_lost_load=200, price_floor=-50)
        case, slopes, parts = market.case, derivatives(market), decompose(market)
        if market.clear().status:
            assert np.isnan(parts.component).all() and not slopes.differentiable
            continue
        np.testing.assert_allclose(sum(parts.parts.values()), parts.lmp, atol=1e-7)
        assert np.isfinite(slopes.dispatch_by_intercept).all() and np.isfinite(slopes.lmp_by_load).all()
        by_offer = differences(market, "intercept", case.units.intercept)
        kinks += not np.allclose(*by_offer, atol=1e-3)
        if slopes.differentiable:
            smooth += 1
            for side in by_offer:
                np.testing.assert_allclose(
                    np.vstack([slopes.lmp_by_intercept, slopes.dispatch_by_intercept]),
                    side,
                    atol=2e-4,
                    rtol=1e-4,
                    err_msg=str(seed),
                )
            for side in differences(market, "load", case.buses.load):
                np.testing.assert_allclose(
                    np.vstack([slopes.lmp_by_load, slopes.dispatch_by_load]),
                    side,
                    atol=2e-4,
                    rtol=1e-4,
                    err_msg=str(seed),
                )
    assert smooth > (60 if round_numbers else 170) and kinks >= 10 * round_numbers


def test_the_constant_is_the_term_of_loads_and_line_limits():
    """Scaling all loads and line limits scales the constant, and leaves the other terms as they are."""
    market = em.Market("rts24")
    parts, case, scale = decompose(market), market.case, 1 + 1e-5
    scaled = em.Game(
        "rts24", load_scale=scale, line_limits=dict(enumerate(case.branches.limit * scale, 1))
    ).at_cost
    np.testing.assert_allclose(parts.parts["constant"], (scaled.lmp - parts.lmp) / 1e-5, atol=1e-4)


DESIGNS = [
    {},
    {"markup_on": "slope", "pricing": "pay_as_bid"},
    {"markup_on": "curve", "pricing": "uniform", "max_withholding": 0.5},
    {"blocks": 3, "pricing": "second_price", "owners": [[1, 2], [3], [4, 5]], "per_unit_bids": True},
    {"price_cap": 36, "pricing": "first_rejected", "max_withholding": 0.5},
    {
        "price_sensitive_share": 0.5,
        "strategic": "all",
        "max_withholding": 0.5,
        "owners": [[1, 3], [2], [4, 5]],
    },
]


@pytest.mark.parametrize("design", DESIGNS)
def test_derivatives_by_bid_against_clearing_again(design):
    game, rng = em.Game("pjm5-congested", **design), np.random.default_rng(0)
    bids = rng.uniform(0.01, 0.45, (60, *game.bid_shape))
    load = game.design.demand.mean * rng.uniform(0.8, 1.2, (60, 5))
    slopes = derivatives(game, bids, load=load)
    keep = slopes.differentiable
    assert keep.sum() > 30
    for index in np.ndindex(game.bid_shape):
        step = np.zeros(game.bid_shape)
        step[index] = 1e-6
        up, down = game.play(bids + step, load=load), game.play(bids - step, load=load)
        pairs = [
            (slopes.profit_by_bid, up.profit - down.profit),
            (slopes.lmp_by_bid, up.clearing.lmp - down.clearing.lmp),
        ]
        for ours, change in [*pairs, (slopes.dispatch_by_bid, up.clearing.dispatch - down.clearing.dispatch)]:
            np.testing.assert_allclose(
                ours[(keep, slice(None), *index)], change[keep] / 2e-6, atol=0.01, rtol=1e-5
            )


def test_a_flat_marginal_offer_sets_the_whole_price():
    parts = decompose(em.Market(make_case({1: 100}, units=[(1, 60, 10), (1, 100, 30), (1, 100, 20, 0.5)])))
    assert parts.state.tolist() == ["capped", "marginal", "marginal"] and parts.differentiable
    assert parts.component[0] == approx([0, 30, 0]) and parts.share[0] == approx([0, 1, 0])


def test_minimum_outputs_and_islands():
    """On the first island 20 MW are forced, so the price is 10 + (100 - 20) / 2."""
    case = make_case({1: 100, 2: 10}, units=[(1, 200, 10, 0.5), (1, 50, 90, 0, 20), (2, 50, 7)])
    parts = decompose(em.Market(case))
    assert parts.component == approx(np.array([[10, -10, 0], [0, 0, 7]]))
    assert [parts.parts[kind][0] for kind in ("marginal_units", "minimum_units", "constant")] == approx(
        [10, -10, 50]
    )


def test_shedding_sets_the_price_of_a_short_bus():
    case = make_case({1: 0, 2: 100}, [(1, 2, 0.1, 30)], [(1, 200, 10), (2, 20, 50)])
    parts = decompose(em.Market(case, value_of_lost_load=900))
    assert parts.parts["scarcity"] == approx([0, 900]) and parts.parts["marginal_units"] == approx([10, 0])
    assert parts.differentiable


def test_parallel_binding_lines_are_no_obstacle():
    case = make_case(
        {1: 0, 2: 100}, [(1, 2, 0.1, 15), (2, 1, 0.1, 15)], [(1, 200, 10, 0.1), (2, 200, 20, 0.2)]
    )
    slopes = derivatives(em.Market(case))
    assert slopes.differentiable and slopes.lmp_by_load == approx(np.diag([0.1, 0.2]))


@pytest.mark.parametrize(
    ("loads", "lines", "units", "component"),
    [
        ({1: 50}, [], [(1, 60, 20), (1, 20, 20)], [15, 5]),  # a tie shares the price by size
        ({1: 60}, [], [(1, 60, 10), (1, 50, 30)], [0, 30]),  # load on a block's edge
        (
            {1: 0, 2: 0, 3: 50},
            [(1, 2, 0.1, 20), (2, 3, 0.1, 20)],
            [(1, 99, 10), (3, 99, 30)],
            [0, 30],
        ),  # in series
    ],
)
def test_points_without_a_derivative_are_flagged_and_still_explained(loads, lines, units, component):
    parts = decompose(em.Market(make_case(loads, lines, units)))
    assert not parts.differentiable and parts.component[-1] == approx(component)


def test_a_kink_of_the_bid_format_is_flagged():
    """The second block is marginal at the price of the first, whose markup can lift it but not lower it."""
    game = em.Game(
        make_case({1: 100}, units=[(1, 120, 10), (1, 200, 10, 0.5)]), blocks=2, strategic=["genco_0"]
    )
    assert derivatives(game, [[[0.5, 0.5]], [[0.5, 0.9]]]).differentiable.tolist() == [False, True]


def test_many_binding_lines_threads_and_batches_change_nothing():
    rng = np.random.default_rng(0)
    market = em.Market("ieee118")
    intercept = market.case.units.intercept * rng.uniform(1, 4, (30, 54))
    load = market.case.buses.load * 1.45
    assert np.count_nonzero(market.clear(intercept=intercept, load=load).line_multiplier, axis=1).max() > 8
    together = decompose(em.Market("ieee118", threads=2), intercept=intercept, load=load).component
    alone = [decompose(market, intercept=row, load=load).component for row in intercept[::-1]]
    np.testing.assert_allclose(together, alone[::-1], atol=1e-7)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: decompose(em.Market("pjm5"), [0] * 5), "takes no bids"),
        (lambda: decompose(em.Market("pjm5"), intercep=3), "Did you mean 'intercept'"),
        (lambda: decompose("pjm5", pricing="uniform"), "settings with Game"),
        (lambda: decompose("pjm5", [0] * 4), "there are 5 agents"),
        (lambda: em.analysis.market_power(em.Market("pjm5")), "knows no owners"),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(em.InputError, match=message):
        use()
