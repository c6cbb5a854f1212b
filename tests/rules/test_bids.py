"""Each bid format, on markets solved by hand. The rival in `leader_case` asks 10 + q / 2."""

import itertools

import numpy as np
import pytest
from gymnasium import spaces
from pytest import approx

import elecmarket_env as em
from tests.support.grids import make_case, tables


def leader(unit=(1, 120, 10, 0.25), **settings):
    case = make_case({1: 100}, units=[unit, (1, 200, 10, 0.5)])
    return em.Game(case, strategic=["genco_0"], reward_scale=1, **settings)


def figures(outcome):
    return [outcome.dispatch[0], outcome.price[0], outcome.profit[0]]


@pytest.mark.parametrize(
    ("markup_on", "markup", "output"),
    [
        ("intercept", 2, 40),  # 30 + q / 4 = 60 - q / 2
        ("slope", 1, 50),  # 10 + q / 2 = 60 - q / 2
        ("curve", 1, 40),  # 20 + q / 2 = 60 - q / 2
    ],
)
@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_markups(markup_on, markup, output, actions):
    env = em.parallel_env(leader(markup_on=markup_on, actions=actions).scenario)
    env.reset()
    action = 10 * markup if actions == "discrete" else np.array([markup / 1.5 - 1])
    info = env.step({"genco_0": action})[4]["genco_0"]
    price = 60 - output / 2
    assert [info["dispatch"], info["price"]] == approx([output, price])
    assert info["profit"] == approx((price - 10 - output / 8) * output)


def test_a_markup_raises_a_negative_price():
    """-10 + 3 * 10 = 20, which leaves the rival 20 MW."""
    assert figures(leader((1, 120, -10)).play([3])) == approx([80, 20, 2400])


@pytest.mark.parametrize(
    ("markups", "output", "price"),
    [
        ([0, 0, 0], 70, 25),  # blocks of 40 MW at 15, 25 and 35
        ([0, 0.4, 0], 50, 35),  # 15, 35, 35: the last two tie
        ([0, 1, 0], 40, 40),  # 15, 50, 50: the rival sets the price
        ([2, 0, 0], 30, 45),  # 45, 45, 45: no block undercuts the one before
    ],
)
@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_blocks(markups, output, price, actions):
    game = leader(blocks=3, actions=actions)
    outcome = game.play(game.bids_of([game.seat("genco_0").action_for(markups)]))
    assert figures(outcome) == approx([output, price, (price - 10 - output / 8) * output])


@pytest.mark.parametrize(("actions", "action"), [("discrete", 3), ("continuous", 0.5)])
def test_withholding(actions, action):
    """Three quarters of 120 MW are withheld, so the rival gives 70 MW at 45."""
    game = leader(markup_on="none", max_withholding=1, actions=actions)
    assert figures(game.play(game.bids_of([action]))) == approx([30, 45, 30 * (35 - 30 / 8)])


def test_withholding_stops_at_the_minimum_output():
    game = leader((1, 120, 10, 0, 20), max_withholding=1)
    assert game.action_spaces["genco_0"] == spaces.MultiDiscrete([31, 5])
    assert figures(game.play([[0, 1]])) == approx([20, 50, 800])


def test_a_piecewise_cost_moves_as_one():
    """Segments at 10 and 20 become 25 and 35. The second is marginal, and the rival gives 50 MW."""
    case = tables({1: 100}, units=[(1, 80, 0), (1, 200, 10, 0.5)])
    case["gencost"] = np.array([[1, 0, 0, 3, 0, 0, 40, 400, 80, 1200], [2, 0, 0, 3, 0.25, 10, 0, 0, 0, 0]])
    assert figures(em.Game(case).play([1.5, 0])) == approx([50, 35, 50 * 35 - 600])


def test_the_cap_flattens_offers():
    """Both offers stop at 40. The rival's sloped part gives 60 MW, and the 40 left are shared 120 to 140."""
    outcome = leader((1, 120, 10), price_cap=40).play([5])
    assert figures(outcome)[:2] == approx([40 * 120 / 260, 40])
    assert outcome.clearing.lmp == approx([40])


def test_the_cap_limits_pay_in_scarcity_but_not_the_lmp():
    outcome = leader(price_cap=500, value_of_lost_load=2000).play([0], load=[400])
    assert [outcome.price[0], outcome.clearing.lmp[0], outcome.shed] == approx([500, 2000, 80])


def two_sided(**settings):
    """A seller at 10 + q / 2, and a buyer of up to 100 MW whose benefit is 50 - q / 2."""
    case = make_case({1: 100}, units=[(1, 200, 10, 0.5)])
    demand = {"price_sensitive_share": 1, "demand_curves": [{"intercept": 50, "slope": 0.5}]}
    return em.Game(case, **{"strategic": "buyers"} | demand | settings)


@pytest.mark.parametrize(
    ("settings", "bid", "bought"),
    [
        ({}, [0], 40),
        ({}, [0.2], 30),  # 40 - q / 2 = 10 + q / 2
        ({"markup_on": "curve"}, [0.5], 20),  # 25 - q / 4
        ({"markup_on": "slope"}, [2], 20),  # 50 - 3 q / 2
        ({"markup_on": "none", "max_withholding": 1}, [0.75], 25),
        ({"blocks": 2}, [[0.2, 0]], 40),  # 50 MW at 37.5 less a fifth, then 50 MW at 12.5
    ],
)
def test_a_buyer(settings, bid, bought):
    game, price = two_sided(**settings), 10 + bought / 2
    assert game.agents == ("buyer_0",)
    assert figures(game.play(bid)) == approx([-bought, price, (50 - bought / 4 - price) * bought])


def test_the_price_sensitive_share_follows_the_load():
    """Of 40 MW, 30 are fixed and the buyer takes all of the other 10. Of 80 MW it takes 10 of its 20."""
    outcome = two_sided(price_sensitive_share=0.25).play(load=[[40], [80]])
    np.testing.assert_allclose([outcome.dispatch[:, 0], outcome.price[:, 0]], [[-10, -10], [30, 45]])


def portfolio(**settings):
    """Two buses joined by 20 MW. One owner has a cheap unit at each, and each bus has a rival."""
    units = [(1, 50, 10), (2, 50, 20), (1, 100, 25), (2, 100, 50)]
    case = make_case({1: 60, 2: 80}, [(1, 2, 0.1, 20)], units)
    return em.Game(case, owners=[[1, 2], [3]], **settings)


def test_an_owner_of_units_at_two_buses():
    outcome = portfolio().play([0, 0])
    assert figures(outcome) == approx([100, 37.5, 50 * 15 + 50 * 30])
    assert portfolio(reward="revenue", reward_scale=10).play().reward == approx([375, 75])
    assert figures(portfolio().play([1.75, 0])) == approx([0, 37.5, 0])  # 27.5 and 55 are both too dear


def test_bids_per_unit_and_units_that_nobody_owns():
    game = portfolio(per_unit_bids=True)
    assert list(game.action_spaces.values()) == [spaces.MultiDiscrete([31, 31]), spaces.Discrete(31)]
    outcome = game.play(game.bids_of([[0, 20], [2, 999]]))  # the padding is ignored
    assert outcome.clearing.dispatch == approx([50, 0, 30, 60])
    assert outcome.profit == approx([50 * 20, 30 * 5])


DESIGNS = {
    "markup_on": ["intercept", "curve"],
    "blocks": [1, 3],
    "max_withholding": [0, 0.5],
    "price_cap": [None, 45],
    "actions": ["discrete", "continuous"],
    "pricing": ["lmp", "pay_as_bid", "uniform", "second_price", "first_rejected"],
    "per_unit_bids": [False, True],
}


def test_designs_combine_freely():
    common = {
        "owners": [[1, 2], [3], [4, 5]],
        "strategic": "all",
        "price_sensitive_share": 0.3,
        "load_sd": 0.1,
    }
    base = em.load_scenario("pjm5-congested", **common)
    rng = np.random.default_rng(0)
    for values in itertools.product(*DESIGNS.values()):
        design = dict(zip(DESIGNS, values))
        env = em.batched_env(base, 8, **design)
        env.reset(seed=0)
        shape = (8, *env.game.bid_shape)
        info = env.step(
            rng.uniform(-1, 1, shape) if design["actions"] == "continuous" else rng.integers(0, 5, shape)
        )[4]
        outcome, units = env.outcome(), base.case.units
        output = outcome.clearing.dispatch
        assert not info["status"].any() and (outcome.unit_price <= (design["price_cap"] or np.inf)).all()
        surplus = (outcome.unit_price - units.intercept - units.slope * output / 2) * output
        np.testing.assert_allclose(info["profit"].sum(axis=1), surplus.sum(axis=1), atol=1e-7)


@pytest.mark.parametrize(
    ("scenario", "settings", "reason"),
    [
        ("pjm5", {"blocks": 2, "markup_on": "slope"}, "rules out"),
        ("pjm5", {"markup_on": "none"}, "nothing to choose"),
        ("pjm5", {"price_groups": [[1, 2]]}, "no meaning under pricing = 'lmp'"),
        ("pjm5", {"pricing": "uniform", "price_groups": [[1], [1]]}, "bus 1 is in two groups"),
        ("pjm5", {"observation": "load_bins"}, "never changes"),
        ("pjm5", {"strategic": "buyers"}, "there are none"),
        ("pjm5", {"min_markup": 4}, "must be below max_markup"),
        ("pjm5", {"price_cap": 5000}, "must be below value_of_lost_load"),
        ("ieee118", {"price_sensitive_share": 0.5}, "what the load bids"),
        ("ieee118", {"markup_on": "slope"}, "no agent's cost has a slope"),
        ("ieee9", {"max_withholding": 0.5}, "has no limit"),
        ("ieee9", {"strategic": "all", "reward": "revenue"}, "buyers earn no revenue"),
        ("ieee9", {"owners": [[1, 4]]}, "mixes sellers and buyers"),
        ("ieee9", {"load_sd": 0.1}, "no fixed load"),
    ],
)
def test_nonsense_is_refused_with_the_reason(scenario, settings, reason):
    with pytest.raises(em.InputError, match=reason):
        em.load_scenario(scenario, **settings)
