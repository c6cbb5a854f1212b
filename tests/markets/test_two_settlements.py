"""A day ahead and then in real time: by hand, against plain clearings, and with every other feature."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import elecmarket_env as em
from elecmarket_env.analysis.payoffs import Payoffs, sample_of
from elecmarket_env.analysis.welfare import welfare_of
from elecmarket_env.markets.arguments import play_once
from tests.support.rts_folder import write_folder

both_modes = pytest.mark.parametrize("commitment", ["optimal", "fixed"])
pytestmark = pytest.mark.filterwarnings("ignore:.*is not unique")
UNITS = [{"bus": 1, "pmax": 100, "intercept": 10}, {"bus": 1, "pmax": 100, "intercept": 30}]
BUNDLED = "pjm5-two-settlement"


def series(load, period_hours=1, **columns):
    return em.load_profile({"load": np.array(load, float)} | columns, period_hours=period_hours)


def one_bus(forecast=(80,), outturn=(120,), units=UNITS, **settings):
    """100 MW at 10 and 100 MW at 30."""
    profiles = [each if isinstance(each, em.Profile) else series(each) for each in (forecast, outturn)]
    stated = {"profile": profiles[0], "real_time_profile": profiles[1], "value_of_lost_load": 1000}
    case = em.load_case({"buses": [{"number": 1, "load": 80}], "units": units})
    return em.Game(case, market="two_settlement", **stated | settings)


@both_modes
def test_deviations_settle_at_the_real_time_price(commitment):
    """The cheap unit earns 80 x 10 + 20 x 30 - 100 x 10, and the load pays 80 x 10 + 40 x 30 an hour."""
    env = em.parallel_env(one_bus([80] * 24, [120] * 24, commitment=commitment))
    env.reset(seed=0)
    infos = env.step({agent: np.zeros(2, int) for agent in env.agents})[-1]
    expected = {"profit": 400, "day_ahead_profit": 0, "real_time_profit": 400, "dispatch": 100, "price": 14}
    expected |= {"day_ahead_price": 10, "real_time_price": 30, "load_payment": 2000}
    expected |= {"operation_cost": 24 * 1600, "mean_price": 2000 / 120, "mean_lmp": 30}
    assert {key: infos["genco_0"][key] for key in expected} == pytest.approx(expected)
    assert infos["genco_1"]["profit"] == pytest.approx(0)


@both_modes
def test_each_period_has_its_own_price_and_each_market_its_own_markup(commitment):
    """Ahead the price is 15. The first half hour buys back 20 MW at 12, and the second adds 40 at 60."""
    game = one_bus(outturn=series([60, 120], 0.5), commitment=commitment)
    day = game.play([[0.5, 0.2], [0, 1]])
    assert_allclose(day.clearing.real_time_lmp[:, 0], [12, 60])
    assert_allclose(day.clearing.day_ahead_profit, [400, 0])
    assert_allclose(day.clearing.real_time_profit, [(-20 * 2 + 20 * 50) / 2, 20 * 30 / 2])
    same = em.Game(game, real_time_markups=False).play([0.5, 0])
    assert_allclose(same.clearing.real_time_lmp[:, 0], [15, 30])
    hourly = one_bus([80] * 24, series([60, 120] * 24, 0.5), commitment=commitment, real_time_minutes=60)
    assert_allclose(hourly.play().clearing.real_time_dispatch, [[90, 0]] * 24)


@both_modes
def test_real_time_keeps_the_commitment_and_may_use_the_reserve(commitment):
    units = [UNITS[0], UNITS[1] | {"fixed_cost": 50, "initial_hours": -1, "reserve_price": 2}]
    short = one_bus(units=units, commitment=commitment).play()
    assert_allclose([short.shed, short.mean_lmp, short.clearing.cost], [20, 1000, 21000])
    held = one_bus(units=units, commitment=commitment, reserve=50).play()
    assert_allclose(held.dispatch, [100, 20])
    assert_allclose(held.profit, [400 + 80 * 2 + 20 * 2, -50])  # the reserve's price of 2 lifts the LMP to 12
    assert_allclose(
        [held.clearing.load_payment, held.clearing.cost], [80 * 12 + 40 * 30 + 50 * 2, 1600 + 50 + 60]
    )


@both_modes
def test_renewables_choose_their_sale_and_virtual_bidders_move_the_price(commitment):
    """The load is 140 MW. Wind is forecast at 60 MW and gives 30, so real time always clears at 30."""
    forecast, outturn = (series([140], **{"unit 3": [mw]}) for mw in (60, 30))
    more = {"renewables": [{"bus": 1, "pmax": 70}], "virtual_bidders": [{"bus": 1, "mw": 50}]}
    game = one_bus(forecast, outturn, commitment=commitment, max_sale_ahead=2, **more)
    bids = np.zeros((5, 4, 3))
    bids[1:3, 2, 2], bids[3:, 3, 0] = [-0.5, 1], [-0.2, -0.6]
    days = game.play(bids)
    assert_allclose(days.clearing.hourly_dispatch[:, 0, 2], [60, 30, 70, 60, 60])
    assert_allclose(days.clearing.day_ahead_price, [10, 30, 10, 10, 30])
    assert_allclose(days.profit[:, 2], [600 - 900, 900, 700 - 1200, 600 - 900, 1800 - 900])
    assert_allclose(days.profit[:, 3], [0, 0, 0, 10 * 20, 0], atol=1e-9)
    assert_allclose(days.clearing.load_payment, 140 * days.clearing.day_ahead_price)
    bids[0, 3, 0] = 1.5
    with pytest.raises(em.InputError, match=r"virtual_0.*from -1 to 1"):
        game.play(bids)


def windy_days(seed, **settings):
    """Three days of four hours on pjm5, whose outturn has quarter hours."""
    rng = np.random.default_rng(seed)
    load, wind = rng.uniform(500, 1100, 12), rng.uniform(0, 200, 12)
    errors = np.random.default_rng(settings.pop("errors", 0)).uniform(0.75, 1.25, (2, 48))
    forecast = series(load, **{"unit 6": wind})
    outturn = series(
        load.repeat(4) * errors[0], 0.25, **{"unit 6": (wind.repeat(4) * errors[1]).clip(0, 200)}
    )
    profile, actual = (
        replace(each, day=np.arange(len(each)) * 3 // len(each), hour=each.hour % 4)
        for each in (forecast, outturn)
    )
    stated = {
        "profile": profile,
        "real_time_profile": actual,
        "outturn_capacity_sd": 0,
        "commitment": "fixed",
    }
    return em.Game(BUNDLED, **stated | {"actions": "continuous", "test_share": 0} | settings)


def random_bids(game, count, seed=0):
    return game.bids_of(np.random.default_rng(seed).uniform(-1, 1, (count, *game.bid_shape)))


@pytest.mark.parametrize("seed", range(3))
def test_profits_and_rent_are_those_of_plain_clearings(seed):
    game = windy_days(seed, markup_on="intercept", markup_per="hour")
    bids, scenario = random_bids(game, 3, seed), game.scenario
    days, units, market = game.play_profile(bids), scenario.case.units, game.market
    markups = [bids[:, :6, first : first + 4].transpose(0, 2, 1).reshape(12, 6) for first in (0, 4)]
    virtual, sale = 40 * bids[:, 6:, :4].transpose(0, 2, 1).reshape(12, 2), 1 + bids[:, 5, 8:].ravel()
    shares = scenario.case.buses.load / scenario.case.buses.load.sum()

    def clear(profile, markup, sold=0.0, share=1.0):
        pmax = np.column_stack([np.tile(units.pmax[:5], (len(markup), 1)), share * profile.capacity[:, 0]])
        load = np.outer(profile.load, shares)
        cleared = market.clear(intercept=units.intercept * (1 + markup), load=load - sold, pmax=pmax)
        return load - cleared.shed, cleared

    forecast, ahead = clear(scenario.profile, markups[0], virtual @ np.eye(5)[1:3], sale)
    actual, now = clear(scenario.real_time_profile, markups[1].repeat(4, axis=0))
    lmp, scheduled, flow, multiplier, forecast, virtual = (
        each.repeat(4, axis=0)
        for each in (ahead.lmp, ahead.dispatch, ahead.flow, ahead.line_multiplier, forecast, virtual)
    )
    revenue = lmp[:, units.bus] * scheduled + now.lmp[:, units.bus] * (now.dispatch - scheduled)
    cost = units.intercept * now.dispatch + units.slope * now.dispatch**2 / 2
    profit = np.hstack([revenue - cost, virtual * (lmp - now.lmp)[:, 1:3]])
    assert_allclose(days.profit, profit.reshape(3, 16, 8).mean(axis=1), atol=1e-6)
    bill = (lmp * forecast + now.lmp * (actual - forecast)).reshape(3, -1).sum(axis=1) / 4
    rent = (multiplier * flow + now.line_multiplier * (now.flow - flow)).reshape(3, -1).sum(axis=1) / 4
    assert rent.all()
    assert_allclose(days.clearing.load_payment, bill / 4)
    assert_allclose(bill, 4 * days.revenue.sum(axis=1) + rent)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"pricing": "uniform", "price_cap": 33, "blocks": 2},
        {"pricing": "second_price", "markup_on": "price", "markup_per": "period"},
        {"reserve": 120, "max_reserve_markup": 10, "pay_uplift": True, "max_withholding": 0.6},
        {
            "price_sensitive_share": 0.3,
            "demand_curves": [{"intercept": 40, "slope": 0.1}],
            "strategic": "all",
        },
        {"program": "TOU", "load_scale": 1.5},
        {"storage": [{"bus": 2, "power": 40, "energy": 80}], "commitment": "optimal", "carry_over": True},
    ],
    ids=lambda settings: " ".join(settings),
)
def test_money_balances(settings):
    """What the load pays is what participants get, plus rent. What it keeps is its value less that bill."""
    game = windy_days(1, **settings)
    played = play_once(game.design, random_bids(game, 6), None)[0]
    played.days.loads.day[:] = np.arange(6) % 3
    assert not played.play()
    day, welfare, revenue = played.clearing(), welfare_of(played), played.accounts.field("revenue")
    assert_allclose(day.load_payment, revenue.sum(axis=1) + welfare["congestion_rent"])
    assert_allclose(played.accounts.field("profit"), day.day_ahead_profit + day.real_time_profit)
    assert_allclose(day.dispatch.sum(axis=1), (played.job.load - day.shed + day.spill).sum(axis=1))
    if "program" not in settings:
        buyers = played.accounts.field("profit")[:, [name.startswith("buyer") for name in game.agents]]
        value = 1000 * (played.job.load - day.shed).sum(axis=1) + buyers.sum(axis=1)
        lost_reserve = 500 * (settings.get("reserve", 0) - day.reserve.sum(axis=2).mean(axis=1))
        assert_allclose(welfare["consumer_surplus"], value - lost_reserve - day.load_payment)


def test_without_errors_it_is_a_day_ahead_market():
    game = em.Game(BUNDLED, real_time_markups=False, virtual_bidders=[], min_sale_ahead=1, markup_on="price")
    ahead = em.Game(game, market="day_ahead")
    bids = game.bids_of(np.arange(12).reshape(2, 6) % 3) + np.arange(6) / 10
    ours, theirs = game.play(bids), ahead.play(bids)
    for name in ("profit", "revenue", "dispatch", "price", "unit_price", "mean_lmp", "mean_price"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6, err_msg=name)
    assert_allclose(ours.clearing.cost, theirs.clearing.cost)


def test_bids_at_cost_in_prices_are_the_same_in_both_markets():
    seat = em.Game(BUNDLED, markup_on="price", markup_per="hour", commitment="fixed").seat("genco_0")
    assert_allclose(seat.at_cost, [14.55] * 8)


@pytest.mark.parametrize("day", range(3))
def test_no_agent_sees_the_outturn_before_it_bids(day):
    """Two markets differ in nothing but their outturns, so they must look alike until a day is played."""
    seen = []
    for errors in (0, 1):
        game = windy_days(
            0, errors=errors, observation="continuous", forecast_periods=2, observed_buses="all"
        )
        env = em.batched_env(game, 2)
        observations, info = env.reset(seed=0, options={"day": day})
        before = [observations.copy(), env.state(), game.reward_scale, *info.values()]
        *_, info = env.step(np.zeros((2, *game.bid_shape)))
        seen.append(([*before, info["day_ahead_price"], info["day_ahead_profit"]], info["real_time_price"]))
    for ours, theirs in zip(seen[0][0], seen[1][0]):
        assert_array_equal(ours, theirs)
    assert (seen[0][1] != seen[1][1]).all()


def test_drawn_errors_have_the_stated_size_and_can_be_played_again():
    game = em.Game(BUNDLED, commitment="fixed", outturn_load_sd=0.05, outturn_capacity_sd=0.2)
    sample = sample_of(game, game.design.bids_at_cost, 500, 0, "test")
    output = Payoffs(game).play(sample).clearing().real_time_dispatch
    errors = output.sum(axis=2) / game.at_cost.hourly_load - 1
    assert_allclose([errors.mean(), errors.std()], [0, 0.05], atol=0.003)
    assert abs(np.corrcoef(errors.T) - np.eye(4)).max() < 0.15
    assert (200 - output[..., 5]).mean() == pytest.approx(200 * 0.2 / np.sqrt(2 * np.pi), rel=0.1)

    env = em.batched_env(game, 3)
    opening = env.reset(seed=0)[1]
    assert_allclose(opening["real_time_price"], opening["day_ahead_price"])
    actions = np.ones((3, *game.bid_shape))
    copy = pickle.loads(pickle.dumps(env))
    profit = env.step(actions)[-1]["profit"]
    assert len(np.unique(profit[:, 5])) == 3
    assert_array_equal(copy.step(actions)[-1]["profit"], profit)
    played = env.episodes.round
    assert_array_equal(Payoffs(game).of(replace(sample, bids=played.bids, demand=played.drawn())), profit)


class RealTimeCap(em.Rule):
    def prices(self, played):
        return np.minimum(played.unit_price, 20) if played.is_real_time else played.unit_price


class Mitigation(em.Rule):
    def offers(self, played):
        return played.offers_at_cost if played.is_real_time else played.offers


class DeviationCharge(em.Rule):
    def payments(self, played):
        change = played.clearing.dispatch - played.clearing.hourly_dispatch.mean(axis=1)
        return -3 * abs(change) @ played.game.ownership


@both_modes
def test_rules_and_contracts_act_on_it(commitment):
    def profit(bids=None, **settings):
        return one_bus(commitment=commitment, **settings).play(bids).profit

    assert_allclose(profit(rules=[RealTimeCap()]), [200, -200])
    assert_allclose(profit([[1, 0], [0, 1]], rules=[Mitigation()]), [800 + 400, 0])
    assert_allclose(profit(rules=[DeviationCharge()]), [340, -60])
    assert_allclose(profit(contracts=[{"agent": "genco_0", "mw": 10, "strike": 25}]), [550, 0])


@pytest.mark.parametrize("rule", [RealTimeCap, Mitigation, DeviationCharge])
def test_rules_pass_the_conformance_check(rule):
    em.check_rule(rule(), BUNDLED, commitment="fixed")


def test_the_regulator_saves_on_the_cost_of_the_outturn():
    game = em.Game(BUNDLED, program="TOU", regulator=True, commitment="fixed")
    played = Payoffs(game).play(sample_of(game, game.design.bids_at_cost, 4, 0, "test"))
    saved = game.at_cost.operation_cost - played.figures["operation_cost"]
    assert_allclose(played.accounts.field("profit")[:, -1], saved / 4)
    assert np.ptp(saved) > 100


def test_nash_conv_finds_the_gain_of_a_virtual_purchase():
    """Up to 20 MW can be bought at 10 and sold at 30. The best of the 11 positions is 18 MW."""
    game = one_bus(virtual_bidders=[{"bus": 1, "mw": 30}], strategic=["virtual_0"], commitment="fixed")
    assert_allclose(em.analysis.nash_conv(game, [0.0]).gain, [18 * 20])


def test_learning_virtual_bidders_narrow_the_gap(tmp_path):
    training = em.train(
        BUNDLED, options={"preset": "tuned"}, rounds=2000, seeds=2, strategic=["virtual_0", "virtual_1"]
    )
    training.save(tmp_path)
    before, after = (
        (means["real_time_price"] - means["day_ahead_price"]).mean()
        for means in (training.at_cost, training.evaluation)
    )
    assert abs(after) < 0.6 * before
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["agents"]["virtual_1"]["position"] < 0 < summary["agents"]["virtual_1"]["profit"]
    assert summary["agents"]["virtual_1"]["buses"] == [3]


def test_a_folder_in_the_layout_of_rts_gmlc_brings_its_outturn(tmp_path, elecmarket):
    """The load rises by 1 MW a period: 24 times a day in the forecast, and 48 times in real time."""
    folder = write_folder(tmp_path / "system")
    scenario = em.load_scenario(folder, market="two_settlement")
    assert len(scenario.real_time_profile) == 96
    assert em.load_scenario(scenario, max_markup=1).real_time_profile is scenario.real_time_profile
    assert em.load_scenario(scenario, real_time_profile=None).draws_outturn
    days = em.Game(scenario).play_profile().clearing
    assert_allclose(days.hourly_load[0], 130.5 + np.arange(1, 25))
    printed = elecmarket("clear", folder, "--set", "market=two_settlement", "--json", "--out", "results")
    real_time = json.loads(printed.out)["real_time"]
    assert_allclose(real_time["lmp"], days.real_time_lmp[0], atol=1e-6)
    assert_allclose(np.sum(real_time["dispatch"], axis=1), days.real_time_dispatch[0].sum(axis=1))
    assert np.ptp(np.sum(real_time["dispatch"], axis=1) + np.sum(real_time["shed"], axis=1)) > 46
    assert (tmp_path / "results" / "real_time_units.csv").exists()


def test_a_file_names_its_outturn_and_a_run_remembers_which(tmp_path):
    for name, load in (("forecast", 700), ("actual", 800), ("other", 900)):
        rows = "".join(f"2024-05-01 {hour:02}:00,{load}\n" for hour in range(24))
        (tmp_path / f"{name}.csv").write_text(f"time,load\n{rows}")
    text = 'format = 1\ncase = "pjm5"\nmarket = "two_settlement"\nnum_actions = 2\ncontingencies = false\n'
    (tmp_path / "pjm5.toml").write_text(f'{text}profile = "forecast.csv"\nreal_time_profile = "actual.csv"\n')
    training = em.train(tmp_path / "pjm5.toml", rounds=5, seeds=1, evaluation_rounds=7)
    assert training.evaluation["dispatch"].sum() == pytest.approx(800)
    folder = training.save(tmp_path / "run")
    with pytest.raises(em.InputError, match="another real_time_profile"):
        em.nash_conv(folder, profile=tmp_path / "forecast.csv", real_time_profile=tmp_path / "other.csv")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"outturn": [120, 120]}, r"1 day\(s\) of 2 hour\(s\), and the forecast 1 day\(s\) of 1"),
        ({"outturn": series([120] * 12, 2), "forecast": [80] * 24}, "an hour or less"),
        ({"outturn": series([120], **{"unit 1": [50]})}, "profile has no column for unit 1"),
        ({"profile": None}, "needs its forecast"),
        ({"real_time_profile": "nowhere.csv"}, "real_time_profile: .*nowhere.csv"),
        ({"real_time_minutes": 5}, "less than the 60 minutes"),
        ({"real_time_profile": None, "real_time_minutes": 5}, "needs an outturn"),
        ({"outturn_load_sd": 0.1}, "none is drawn"),
        ({"pricing": "pay_as_bid"}, "buys back"),
        ({"ramp_limits": {"1": 10}}, "ramp_limits cannot hold"),
        ({"virtual_bidders": [{"bus": 7, "mw": 1}]}, "virtual_bidders: bus 7 is not in the grid"),
        ({"virtual_levels": 4}, "must be odd"),
        ({"max_sale_ahead": 1.5}, "no action would sell the forecast"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, words):
    with pytest.raises(em.InputError, match=words):
        one_bus(**settings)


@pytest.mark.parametrize("settings", [{"real_time_profile": [1]}, {"virtual_bidders": [{"bus": 1, "mw": 1}]}])
def test_other_markets_refuse_its_settings(settings):
    with pytest.raises(em.InputError, match="is for two settlements"):
        em.load_scenario("pjm5", market="day_ahead", **settings)


#: The line carries 50 MW, so bus 2 pays 30 $/MWh once its load is above that, and bus 1 pays 10
TWO_BUSES = {
    "buses": [{"number": 1, "load": 10}, {"number": 2, "load": 10}],
    "branches": [{"from_bus": 1, "to_bus": 2, "reactance": 0.1, "limit": 50}],
    "units": [{"bus": 1, "pmax": 200, "intercept": 10}, {"bus": 2, "pmax": 200, "intercept": 30}],
}
BY_BUS = {"bus 1": [80, 20], "bus 2": [20, 80]}


def two_buses(forecast, outturn):
    stated = {"market": "two_settlement", "contingencies": False}
    return em.Game(TWO_BUSES, profile=forecast, real_time_profile=outturn, **stated)


def test_a_total_outturn_is_shared_out_as_the_forecast_is():
    day = two_buses(BY_BUS, {"load": [100, 110]}).play().clearing
    assert_allclose(day.real_time_dispatch, [[100, 0], [22 + 50, 88 - 50]])


def at(*times, **columns):
    return {"time": [f"2024-05-01T{time}" for time in times], "load": [50, 60]} | columns


@pytest.mark.parametrize(
    ("forecast", "outturn", "words"),
    [
        (BY_BUS, {"bus 1": [80, 20]}, "no column for bus 2"),
        ({"load": [100, 50]}, {"bus 1": [50, 25]}, "no column for bus 2"),
        (at("00:00", "01:00"), at("06:00", "07:00"), "06:00 where the forecast has 2024-05-01 00:00"),
        (at("00:00Z", "01:00Z"), at("00:00+02:00", "01:00+02:00"), "in one zone"),
    ],
)
def test_an_outturn_of_other_places_or_times_is_refused(forecast, outturn, words):
    with pytest.raises(em.InputError, match=words):
        two_buses(forecast, outturn)


def test_clear_weights_both_prices_by_the_load(elecmarket, tmp_path):
    (tmp_path / "load.csv").write_text("bus 2,bus 3,bus 4\n300,300,400\n100,500,450\n")
    settings = {"market": "two_settlement", "contingencies": "false", "real_time_profile": "load.csv"}
    printed = elecmarket(
        "clear", "pjm5", "--profile", "load.csv", *(f"--set={k}={v}" for k, v in settings.items())
    )
    rows = [line.split() for line in printed.out.splitlines() if line.startswith("2 ")]
    ahead, real_time = rows[0], rows[-1]
    assert ahead[3] != ahead[4] and real_time[1:3] == [ahead[2]] * 2


def test_a_virtual_bidder_shows_no_markup(elecmarket):
    printed = elecmarket(
        "train", BUNDLED, "--rounds=1", "--seeds=1", "--evaluation-rounds=1", "--set=strategic=['virtual_0']"
    )
    assert next(line for line in printed.out.splitlines() if line.startswith("virtual_0")).split()[2] == "-"
