"""Contracts, carbon, bids in prices and the observations of bids, on markets solved by hand."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from elecmarket_env.analysis import derivatives, find_equilibrium, market_power, nash_conv, pure_equilibria
from tests.support.grids import make_case

SLOPED = {
    "buses": [{"number": 1, "load": 100}],
    "units": [{"bus": 1, "pmax": 200, "intercept": 10, "slope": 1}] * 2,
}
FABRA = {"buses": [{"number": 1, "load": 90}], "units": [{"bus": 1, "pmax": 60, "intercept": 10}] * 2}
IN_PRICES = {"markup_on": "price", "min_price": 10, "max_price": 100, "num_actions": 19}


def contracted(mw, **settings):
    contracts = [{"agent": name, "mw": mw, "strike": 60} for name in ("genco_0", "genco_1")]
    return em.Game(SLOPED, contracts=contracts, max_markup=6, **settings)


@pytest.mark.parametrize(
    ("mw", "markup", "price", "profit"), [(0, 5, 110, 3750), (25, 2.5, 85, 1875), (50, 0, 60, 1250)]
)
def test_contracts_lower_the_nash_price(mw, markup, price, profit):
    """After Allaz and Vila (1993): each offers 60 - F + q."""
    game = contracted(mw, actions="continuous")
    found = find_equilibrium(game)
    outcome = game.play(found.bids)
    assert_allclose(found.bids, markup, atol=5e-3)
    assert_allclose([outcome.mean_lmp, *outcome.profit], [price, profit, profit], rtol=1e-3)
    assert_allclose(derivatives(game, [markup] * 2).profit_by_bid.diagonal(), 0, atol=1e-3)


def test_a_training_counts_its_contracts():
    summary = em.train(contracted(25, num_actions=13), 2.5, rounds=0, seeds=1).summary()
    agent = summary["agents"]["genco_0"]
    assert [agent["profit"], agent["payments"], summary["nash_conv"]] == pytest.approx(
        [1875, -625, 0], abs=1e-6
    )
    assert summary["producer_surplus"] == pytest.approx(3750)


def test_a_contract_at_a_bus_or_on_the_own_price():
    """The line is full, so the prices are 10 and 30. The owner of both units sells 80 MW and 70 MW."""
    case = make_case({1: 0, 2: 150}, [(1, 2, 0.1, 80)], [(1, 100, 10), (2, 100, 30)])

    def paid(more, **settings):
        contracts = [{"agent": "genco_0", "mw": 10, "strike": 25} | more]
        return em.Game(case, owners=[[1, 2]], contracts=contracts, **settings).play().payments[0]

    assert [paid({"bus": 1}), paid({"bus": 2}), paid({"bus": 2, "mw": -10})] == pytest.approx([150, -50, 50])
    assert paid({}) == pytest.approx(10 * (25 - 2900 / 150))
    assert paid({"bus": 2}, price_cap=28) == pytest.approx(-30)


def test_supply_functions():
    """Green (1996): against the demand 155 - price / 2, each offers 10 + 2 q."""
    buyer = {"bus": 1, "pmax": 155, "intercept": 310, "slope": 2}
    game = em.Game(
        SLOPED | {"buses": [{"number": 1}], "buyers": [buyer]}, markup_on="slope", actions="continuous"
    )
    found = find_equilibrium(game)
    outcome = game.play(found.bids)
    assert_allclose([*found.bids, outcome.mean_lmp, *outcome.profit], [1, 1, 110, 3750, 3750], rtol=2e-3)


def test_carbon_reverses_the_merit_order():
    """At 30 $/t, coal costs 10 + 30 and gas 25 + 12."""
    case = make_case({1: 150}, units=[(1, 100, 10), (1, 100, 25)])
    game = em.Game(case, carbon_price=30, emission_rates={1: 1.0, 2: 0.4})
    outcome = game.play([0.5, 0])
    assert_allclose([*outcome.dispatch, outcome.mean_lmp, *outcome.profit], [50, 100, 60, 1000, 2300])
    assert em.train(game, "at_cost", rounds=0, seeds=1).summary()["emissions"] == pytest.approx(90)
    assert em.Game(game, carbon_price=0).play().mean_lmp == pytest.approx(25)


def test_the_uniform_price_duopoly_in_prices():
    """Fabra, von der Fehr and Harbord (2006): one offers the cap, and the other at most 55."""
    game = em.Game(FABRA, **IN_PRICES)
    points = np.sort(pure_equilibria(game))
    assert set(points[:, 1]) == {100} and set(points[:, 0]) == set(range(10, 60, 5))
    assert_allclose(game.play([100, 55]).profit, [2700, 5400])
    assert nash_conv(game).total == pytest.approx(5400) and game.bids_of([0, 18]).tolist() == [10, 100]


def test_figures_at_cost_use_the_true_curves_where_bids_are_prices():
    plain, flat = em.Game("pjm5-congested"), em.Game("pjm5-congested", markup_on="price")
    assert_allclose(flat.play().profit, plain.play().profit)
    assert market_power(flat).welfare_loss == 0
    at_cost = [em.train(game, "random", rounds=0, seeds=1).at_cost["lmp"] for game in (plain, flat)]
    assert_allclose(*at_cost)
    assert_allclose(*(em.batched_env(game).reset()[1]["profit"] for game in (plain, flat)))


def test_prices_by_block_and_of_buyers():
    buyer = {"bus": 1, "pmax": 40, "intercept": 80}
    game = em.Game(FABRA | {"buyers": [buyer]}, strategic="all", blocks=2, **IN_PRICES)
    outcome = game.play([[20, 70], [30, 40], [75, 50]])  # the buyer's first 20 MW clear, and the rest do not
    assert_allclose([*outcome.dispatch, outcome.mean_lmp], [50, 60, -20, 70])


def test_fixed_bidders_in_prices(tmp_path):
    game = em.Game(FABRA, **IN_PRICES)
    training = em.train(game, {"genco_0": 1.5}, rounds=4, seeds=1)
    agents = training.summary()["agents"].values()
    assert [(each["offer_price"], each["markup"]) for each in agents] == [(25, None), (10, None)]
    assert "offer $/MWh" in (training.save(tmp_path) / "report.html").read_text()
    assert em.load_agent(tmp_path / "agents" / "genco_0.npz").act([0]) == 3
    with pytest.warns(UserWarning, match="price of 12, so it bids 10"):
        em.train(game, 0.2, rounds=0, seeds=1)


def test_commands_show_prices_as_prices(elecmarket):
    sets = ["--set", "markup_on=price", "--set", "num_actions=5", "--set", "max_price=40"]
    out = elecmarket("equilibrium", "pjm5", "--discrete", *sets).out
    assert "offer $/MWh" in out and "00.00%" not in out
    plain, flat = (json.loads(elecmarket("analyze", "pjm5", "--json", *each).out) for each in ([], sets))
    assert flat["lmp"] == pytest.approx(plain["lmp"])


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_last_bids_show_everyones_actions(actions):
    env = em.batched_env(FABRA, observation="last_bids", history=2, actions=actions, max_withholding=0.5)
    first, second = (
        ([[3, 1], [30, 4]], [[0, 2], [7, 0]])
        if actions == "discrete"
        else np.eye(2)[None] * [[[0.5]], [[-1]]]
    )
    opening = env.reset(seed=0)[0]
    env.step([first])
    seen = env.step([second])[0]
    assert (opening == (0 if actions == "discrete" else -1)).all()
    assert_allclose(seen[0], [np.ravel([second, first])] * 2, atol=1e-6)
    assert seen[0, 0] in env.observation_space("genco_0")


def test_no_memory():
    training = em.train("pjm5", observation="none", load_sd=0.1, rounds=50, seeds=1)
    assert training.agents["genco_0"].num_states == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"contracts": [{"agent": "genco_9", "mw": 1, "strike": 1}]}, "contracts: 'genco_9' is not an agent"),
        ({"contracts": [{"agent": "genco_0", "mw": 1, "strike": 1, "bus": 7}]}, "contracts: bus 7"),
        ({"carbon_price": 5}, "needs to know what units emit"),
        ({"emission_rates": {6: 1}}, "emission_rates: there is no unit '6'"),
        ({"max_price": 50}, "Set markup_on = 'price'"),
        ({"markup_on": "price", "min_price": 5000}, "must be below max_price"),
        ({"observation": "none", "history": 2}, "has no history"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(em.InputError, match=message):
        em.Game("pjm5", **settings)


def test_a_case_dict_names_its_faults():
    with pytest.raises(em.InputError, match=r"the case dict.*'pmx'.*Did you mean 'pmax'"):
        em.load_case(FABRA | {"units": [{"bus": 1, "pmx": 60, "intercept": 10}]})
    with pytest.raises(em.InputError, match=r"the case dict.*units entry 1"):
        em.load_case(FABRA | {"units": [{"bus": 4, "pmax": 60, "intercept": 10}]})


def test_prices_reach_the_costs_of_units_without_a_limit():
    """Buyers bid up to 20 $/MWh. Without them, 100 MW at 10 + 0.5 q cost up to 60."""
    assert em.Game("ieee9-congested", markup_on="price").seat("genco_0").high == pytest.approx(20 * 1.6)
    unit = {"bus": 1, "pmax": float("inf"), "intercept": 10, "slope": 0.5}
    game = em.Game({"buses": [{"number": 1, "load": 100}], "units": [unit]}, markup_on="price", max_markup=1)
    assert game.seat("genco_0").high == pytest.approx(120)
