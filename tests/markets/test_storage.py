import itertools

import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from elecmarket_env.analysis import foresight_schedule
from elecmarket_env.reports.training import training_tables
from tests.support.grids import make_case

#: The price is a tenth of the output.
CASE = make_case({1: 1}, units=[(1, 2000, 0, 0.1)])
STORE = {
    "bus": 1,
    "power": 20,
    "energy": 100,
    "charge_efficiency": 0.8,
    "discharge_efficiency": 0.5,
    "value": 20,
}


def market(profile, case=CASE, store=None, **settings):
    settings = {"strategic": "storage", "reward_scale": 1} | settings
    return em.load_scenario(case, profile=profile, storage=[STORE | (store or {})], **settings)


def episode(scenario, actions):
    env = em.parallel_env(scenario)
    env.reset(seed=0)
    steps = [env.step({"storage_0": action}) for action in actions]
    figures = {
        key: [step[4]["storage_0"][key] for step in steps]
        for key in ("dispatch", "price", "charge", "profit")
    }
    return figures | {"reward": [step[1]["storage_0"] for step in steps]}


def test_a_day_by_hand():
    """At its value it bids 16 to charge and asks 40. It moves the price, and sets it in the second hour."""
    result = episode(market([100, 150, 300, 500, 300], store={"cycle_cost": 1}), [10] * 5)
    assert result["dispatch"] == approx([-20, -10, 0, 20, -20])
    assert result["price"] == approx([12, 16, 30, 48, 32])
    assert result["charge"] == approx([66, 74, 74, 34, 50])
    assert result["profit"] == approx([-240, -160, 0, 940, -640])
    assert result["reward"] == approx([80, 0, 0, 140, -320]) and sum(result["reward"]) == approx(
        sum(result["profit"])
    )


def test_a_whole_profile_under_bids_by_period():
    outcome = em.Game(market([300] * 4)).play_profile(
        [[2], [-1], [-1], [2]]
    )  # 66, 26, then back to 34 and 50 MWh
    assert outcome.dispatch[:, 0] == approx([-20, 20, -10, -20])


def test_two_prices_and_half_hours():
    scenario = market([300] * 8, storage_bids="prices", profile_options={"period_hours": 0.5})
    result = episode(scenario, [[0, 30], [30, 30], [0, 0]])  # idle, buy, sell
    assert result["dispatch"] == approx([0, -20, 20]) and result["charge"] == approx([50, 58, 38])


@pytest.mark.parametrize("storage_bids", ["value", "prices"])
def test_no_play_beats_foresight_and_every_episode_ends_as_it_began(storage_bids):
    """Prices that the store cannot move, negative at the start and at the end."""
    case = make_case({1: 1}, units=[(1, 1000, -30), (1, 1000, 25), (1, 1000, 90)])
    load = [500, 500, 1500, 2500, 1500, 500]
    env = em.batched_env(
        market(load, case, {"energy": 40}, storage_bids=storage_bids, min_storage_markup=-4), 5000
    )
    env.reset(seed=0)
    rng, earned, charge = np.random.default_rng(0), 0, np.full((5000, 1), 20.0)
    for _ in load:
        info = env.step(rng.integers(0, 31, (5000, *env.game.bid_shape)))[4]
        q = info["dispatch"]
        charge = charge - np.where(q > 0, q / 0.5, q * 0.8)
        np.testing.assert_allclose(info["charge"], charge, atol=1e-7)
        assert abs(q).max() <= 20 + 1e-9 and -1e-7 <= charge.min() <= charge.max() <= 40 + 1e-7
        earned = earned + info["profit"]
    np.testing.assert_allclose(charge, 20)
    best = foresight_schedule([-30, -30, 25, 90, 25, -30], STORE | {"energy": 40}).profit
    assert 0.9 * best < earned.max() <= best + 1e-6


def test_a_full_store_earns_nothing_from_a_negative_price():
    result = episode(market([50], make_case({1: 1}, units=[(1, 1000, -30)]), {"initial_charge": 1}), [30])
    assert result["dispatch"] == result["profit"] == [0]
    assert foresight_schedule([-30], STORE | {"initial_charge": 1}).profit == approx(0)


def test_foresight_against_brute_force():
    """With these sizes, some best schedule moves the charge in steps of 4 MWh."""
    store, rng = STORE | {"power": 10, "energy": 16, "cycle_cost": 2}, np.random.default_rng(0)
    paths = np.array([(8, *middle, 8) for middle in itertools.product(range(0, 17, 4), repeat=4)])
    output = np.where(np.diff(paths) < 0, -np.diff(paths) * 0.5, -np.diff(paths) / 0.8)
    output = output[(abs(output) <= 10).all(axis=1)]
    prices = rng.uniform(-60, 100, (30, 5))
    best = foresight_schedule(prices, store)
    assert best.profit == approx((prices @ output.T - 2 * np.maximum(output, 0).sum(axis=1)).max(axis=1))
    assert best.charge[:, -1] == approx(8)


def test_a_learned_battery_beats_idling_on_held_out_days():
    summary = em.train("rts24-year", rounds=5000, seeds=5, evaluation_rounds=720).summary()
    battery = summary["agents"]["storage_0"]
    assert battery["profit"] - battery["profit_ci"] > 0 and 0.15 < battery["foresight_share"] < 1
    assert (
        0 < battery["nash_conv"] < battery["foresight_gain"] < battery["foresight_profit"] - battery["profit"]
    )


def test_a_learner_finds_the_known_best_schedule():
    """It should fill at 10, wait at 30 and sell at 60. At its value it would sell at 30."""
    case = make_case({1: 1}, units=[(1, 1000, 10), (1, 1000, 30), (1, 1000, 60)])
    store = {"energy": 20, "initial_charge": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
    scenario = market([500, 1500, 2500], case, store, num_actions=4)
    result = em.train(scenario, rounds=3000, seeds=3, options={"discount": 0.9, "epsilon": 0.5})
    np.testing.assert_allclose([result.evaluation[key] for key in ("profit", "foresight_profit")], 1000 / 3)
    np.testing.assert_allclose(result.at_cost["profit"], 400 / 3)


def test_analysis_works_or_says_why_not():
    game = em.Game(market([150, 150]))
    parts = em.analysis.market_power(game)
    assert parts.decomposition.component[0] == approx([0, 16]) and list(parts.companies) == ["genco_0"]
    assert em.analysis.derivatives(game).lmp_by_bid[0, 0] == approx(16)
    for search in (em.analysis.nash_conv, em.analysis.find_equilibrium):
        with pytest.raises(em.InputError, match="carry over from round to round"):
            search(game)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pricing": "pay_as_bid"}, "name its own price"),
        ({"store": {"bus": 4}}, "storage: bus 4 is not in the grid"),
        ({"store": {"charge_efficiency": 90}}, "charge_efficiency should be less than or equal to 1"),
        ({"store": {"powr": 1}}, "Did you mean 'power'"),
        ({"owners": [[1, 2]]}, "unit 2 is storage"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(em.InputError, match=message):
        market([1, 2], **settings)


@pytest.mark.parametrize("pricing", ["uniform", "second_price", "first_rejected"])
@pytest.mark.parametrize(("action", "last_price"), [(0, 1000), (30, -500)])
def test_a_forced_trade_beyond_the_line_pays_for_its_scarcity(pricing, action, last_price):
    """It trades 5 MW a round one way, and must trade 15 MW back through a line of 5 MW."""
    case = make_case({1: 100, 2: 0}, [(1, 2, 0.1, 5)], [(1, 500, 20)])
    store = {"bus": 2, "charge_efficiency": 1, "discharge_efficiency": 1}
    scarcity = {"value_of_lost_load": 1000, "price_floor": -500}
    result = episode(market([100] * 4, case, store, pricing=pricing, **scarcity), [action] * 4)
    assert np.abs(result["dispatch"]) == approx([5, 5, 5, 15])
    assert result["price"][-1] == approx(last_price)
    assert sum(result["profit"]) < 0


@pytest.mark.parametrize(
    ("settings", "value"),
    [
        ({"value_of_lost_load": 1000}, 1000),
        ({"price_cap": 300}, 300),
        ({"load_scale": 0.5}, 20),
        ({"price_sensitive_share": 0.5, "demand_curves": [{"intercept": 60, "slope": 0.5}]}, 60 - 0.5 * 35),
    ],
)
@pytest.mark.parametrize("profile", [None, [130] * 3])
def test_the_automatic_value_is_the_scenarios_own_price(profile, settings, value):
    short = make_case({1: 130}, units=[(1, 100, 20)])
    scenario = market(profile, short, {"value": None}, **settings)
    assert scenario.case.units.block_price[1] == approx([0.8 * value, value / 0.5])


def test_a_store_has_no_share_of_capacity_or_output():
    """At 50 $/MWh it discharges."""
    power = em.analysis.market_power(market([520] * 3))
    assert power.capacity_share == approx([1, 0])
    assert power.generation_share == approx([1, 0])
    assert power.coalition_profitability[0] == 0


@pytest.mark.parametrize("strategic", ["storage", "sellers"])
def test_the_foresight_table_warns_of_rivals_markups(strategic):
    training = em.train(market([100, 500], strategic=strategic), "at_cost", rounds=2, evaluation_rounds=2)
    note = {table.title: table.note for table in training_tables(training.summary())}["Storage"]
    assert ("past 100%" in note) == (strategic == "sellers")
