"""A day with all that a spot market has: profiles, bid formats, buyers, storage, rules, and days in order."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pettingzoo.test import parallel_api_test

import elecmarket_env as em
from elecmarket_env.analysis.welfare import welfare_of
from elecmarket_env.clearing.commitment import market
from elecmarket_env.markets.arguments import play_once

both_modes = pytest.mark.parametrize("commitment", ["optimal", "fixed"])
WIND = [{"bus": 2, "pmax": 80}]
STORE = {
    "bus": 2,
    "power": 20,
    "energy": 40,
    "charge_efficiency": 1,
    "discharge_efficiency": 0.8,
    "value": 20,
}


def days_of(*loads, **columns):
    """A profile of days that are as short as the lists."""
    profile = em.load_profile({"load": np.ravel(loads)} | columns, period_hours=1)
    day, hour = np.divmod(np.arange(len(profile)), len(loads[0]))
    return replace(profile, day=day, hour=hour)


@both_modes
def test_a_step_is_a_day_of_the_profile(two_units, commitment):
    """Wind takes the place of the dear unit on the second day, and of both early on the third."""
    profile = days_of([60, 150], [70, 150], [50, 120], **{"unit 3": [0, 0, 0, 60, 80, 0]})
    game = em.Game(
        two_units, profile=profile, renewables=WIND, commitment=commitment, days="all", test_share=0
    )
    year = game.play_profile()
    assert_allclose(year.clearing.hourly_lmp[..., 1], [[10, 30], [10, 10], [0, 30]], atol=1e-7)
    assert_allclose(year.clearing.operation_cost, [3500, 1700, 1050 + 900])
    assert_allclose(game.at_cost.hourly_load, [60, 140])
    assert em.clear_day(game.scenario, day=1).operation_cost == pytest.approx(1700)
    env = em.batched_env(game, 2)
    env.reset(seed=0, options={"day": np.array([0, 2])})
    steps = [env.step(np.zeros((2, 3)))[-1] for _ in range(2)]
    assert [info["period"].tolist() for info in steps] == [[0, 2], [1, 0]]
    assert_allclose([info["operation_cost"] for info in steps], [[3500, 1950], [1700, 3500]])


@pytest.mark.parametrize(
    ("commitment", "days", "branches"), [("fixed", 31, True), ("fixed", 32, False), ("fast", 2, False)]
)
def test_a_long_profile_keeps_commitments_of_the_fast_search(
    two_units, monkeypatch, commitment, days, branches
):
    searched, search = [], market.search_patterns
    monkeypatch.setattr(market, "search_patterns", lambda *given: searched.append(search(*given)))
    game = em.Game(two_units, profile=days_of(*[[60, 150]] * days), commitment=commitment)
    assert_allclose(game.at_cost.hourly_lmp[:, 1], [10, 30])
    assert game.at_cost.operation_cost == pytest.approx(3500) and bool(searched) == branches


def test_training_and_test_days_are_apart(two_units):
    game = em.Game(
        two_units,
        profile=days_of(*[[50 + day] * 12 for day in range(5)]),
        periods=[[*range(1, 13)], [], [], []],
        commitment="fixed",
        forecast_periods=1,
        forecast_sd=0,
    )
    env, seen = em.batched_env(game, 16), {}
    for days in ("train", "test"):
        env.reset(seed=0, options={"days": days})
        seen[days] = set(env.step(np.zeros((16, 2)))[-1]["period"].tolist())
    assert seen == {"train": {0, 1, 2, 3}, "test": {4}}
    observations, _ = env.reset(seed=0, options={"days": "train", "day": np.arange(16) % 4})
    assert observations[:4, 0, -1].tolist() == [0, 0, 1, 2]


@both_modes
def test_a_profile_gives_reserve_and_least_outputs(two_units, commitment):
    """Hour 1 must take 50 MW of wind, which leaves the cheap unit 30. Its reserve costs 1 $/MWh."""
    profile = days_of([80, 90], **{"unit 3": [50, 50]})
    profile = replace(profile, minimum=[[50], [0]], reserve=[10, 0])
    dear_wind = [WIND[0] | {"price": 20}]
    day = em.Game(two_units, profile=profile, renewables=dear_wind, reserve=5, commitment=commitment).play()
    assert_allclose(day.clearing.hourly_dispatch, [[30, 0, 50], [90, 0, 0]], atol=1e-7)
    assert_allclose(day.clearing.reserve.sum(axis=1), [15, 5])


def test_any_profile_is_read_in_whole_days_of_hours():
    """Half hours from noon, through the night on which the clocks skip an hour."""
    import pandas as pd

    times = pd.date_range("2024-03-30 12:00", "2024-04-01 23:30", freq="30min", tz="Europe/Berlin")
    load = pd.Series(500 + 10 * times.hour + times.minute / 15, times, name="load")
    with pytest.warns(UserWarning, match="1 partial day"):
        profile = em.load_scenario("pjm5", market="day_ahead", profile=load).profile
    expected = 501 + 10 * np.arange(24)
    assert_allclose(profile.load, [501, 511, 511, *expected[3:], *expected])
    assert profile.label(0) == "2024-03-31 00:00"


FORMATS = [
    {"markup_on": "intercept"},
    {"markup_on": "slope"},
    {"markup_on": "price", "max_price": 90},
    {"markup_on": "curve", "blocks": 3, "pricing": "pay_as_bid"},
    {"markup_on": "none", "max_withholding": 0.3, "pricing": "second_price"},
    {"markup_on": "intercept", "price_cap": 32, "pricing": "uniform"},
    {"markup_on": "curve", "price_sensitive_share": 0.3, "strategic": "all", "owners": [[1, 2], [3]]},
]


class Mitigation(em.Rule):
    def offers(self, played):
        offers, cost = played.offers, played.offers_at_cost
        trial = offers.replace(price=np.minimum(offers.price, 1.3 * cost.price))
        rise = (played.clear(offers).lmp - played.clear(trial).lmp).max(axis=1)
        return offers.replace(price=np.where((rise > 3)[:, None, None], trial.price, offers.price))


class Scarcity(em.Rule):
    def prices(self, played):
        adder = 5.0 * (played.load.sum(axis=1) > 150) + 0.001 * played.profit[:, 0]
        return played.unit_price + adder[:, None] + 1e-4 * played.clearing.cost[:, None]


@both_modes
@pytest.mark.parametrize("settings", [*FORMATS, {"markup_on": "curve", "rules": [Mitigation(), Scarcity()]}])
def test_with_nothing_to_commit_a_day_is_its_hours_as_spot_markets(settings, commitment):
    case = {
        "buses": [{"number": 1, "load": 20}, {"number": 2, "load": 100}],
        "branches": [{"from_bus": 1, "to_bus": 2, "reactance": 0.1, "limit": 90}],
        "units": [
            {"bus": bus, "pmax": 120, "intercept": price, "slope": 0.1}
            for bus, price in ((1, 10), (1, 14), (2, 20))
        ],
    }
    settings = settings | {"max_markup": 1, "demand_curves": [{"intercept": 45, "slope": 0.5}]}
    levels, periods = np.array([0.5, 1.0, 1.6]), [[1], [2], [3], []]
    spot = em.Game(case, **settings)
    day = em.Game(
        spot,
        market="day_ahead",
        hourly_load=levels.tolist(),
        periods=periods,
        commitment=commitment,
        contingencies=False,
        mip_gap=0,
    )
    bids = spot.bids_of(
        np.random.default_rng(0).integers(1, 5, (2, *spot.bid_shape))
        * (1 if spot.scenario.settings.max_withholding else 6)
    )
    whole = day.play(bids)
    for member, bid in enumerate(bids):
        hours = spot.play(bid, load=np.outer(levels, [20, 100]))
        assert_allclose(whole.clearing.hourly_lmp[member], hours.clearing.lmp, atol=1e-5)
        assert_allclose(whole.profit[member], hours.profit.mean(axis=0), atol=1e-3)
    by_day = welfare_of(play_once(day.design, bids[0], None)[0])
    by_hour = welfare_of(play_once(spot.design, bids[0], np.outer(levels, [20, 100]))[0])
    for name, values in by_hour.items():
        assert by_day[name][0] == pytest.approx(values.mean(), abs=1e-2), name


@both_modes
def test_a_price_for_each_hour(two_units, commitment):
    game = em.Game(two_units, commitment=commitment, markup_on="price", markup_per="hour", max_price=50)
    assert_allclose(game.play([[12, 14], [45, 40]]).clearing.hourly_lmp[:, 0], [12, 40])
    assert game.seat("genco_1").at_cost.tolist() == [30, 30]
    assert_allclose(game.play().clearing.hourly_lmp[:, 0], [10, 30])


@both_modes
def test_a_unit_that_is_off_sets_no_price(two_units, commitment):
    """The dear unit's 30 $/MWh would be the first rejected offer in hour 1."""
    outcome = em.Game(two_units, commitment=commitment, pricing="first_rejected").play()
    assert_allclose(2 * outcome.revenue, [600 + 3000, 1500])


def test_a_rule_on_offers_changes_the_commitment(two_units):
    class Ban(em.Rule):
        def offers(self, played):
            allowed = np.column_stack([played.load.sum(axis=1) > 100, np.ones(len(played.load))])
            return played.offers.replace(pmin=played.offers.pmin * allowed, pmax=played.offers.pmax * allowed)

    em.check_rule(Ban(), two_units)
    assert_allclose(
        em.Game(two_units, rules=[Ban()]).play().clearing.hourly_dispatch, [[0, 60], [100, 50]], atol=1e-7
    )


@both_modes
def test_storage_by_hand(two_units, commitment):
    """It buys 20 MWh at 10 and sells 16 at 30, and ends as it began."""
    strategic = ["genco_0", "genco_1"] if commitment == "fixed" else "sellers"
    outcome = em.Game(two_units, storage=[STORE], commitment=commitment, strategic=strategic).play()
    assert_allclose(outcome.clearing.hourly_dispatch, [[80, 0, -20], [100, 34, 16]], atol=1e-7)
    assert outcome.clearing.operation_cost == pytest.approx(3500 - 280)
    if commitment == "optimal":
        assert 2 * outcome.profit[2] == pytest.approx(280)


def test_commitment_output_and_charge_carry_over(two_units):
    """The dear unit starts in the first day's last hour, and must then run through the second's first."""
    two_units.write_text(two_units.read_text() + "min_up = 2\n")
    profile = days_of([60, 150], [60, 90])
    apart, chained = (
        em.Game(two_units, profile=profile, carry_over=each, days="all") for each in (False, True)
    )
    assert_allclose(apart.play_profile().clearing.operation_cost, [3500, 1600])
    assert_allclose(chained.play_profile().clearing.operation_cost, [3500, 1600 + 100 + 10 * 20])
    slow = em.Game(chained, ramp_limits={1: 25}).play_profile().clearing.hourly_dispatch[..., 0]
    assert abs(np.diff(slow.ravel())).max() == pytest.approx(25)

    env = em.parallel_env(
        two_units, hourly_load=[1.5, 1.5], storage=[STORE | {"energy": 200}], carry_over=True
    )
    _, infos = env.reset(seed=0)
    assert infos["storage_0"]["charge"] == pytest.approx(100 - 2 * 20 / 0.8)
    twin, actions = pickle.loads(pickle.dumps(env)), {"genco_0": 0, "genco_1": 0, "storage_0": 1}
    actions["storage_0"] = 0  # its energy is worth nothing to it, so it sells the rest
    steps = [env.step(actions)[-1] for _ in range(2)]
    assert [infos["storage_0"]["dispatch"] for infos in steps] == pytest.approx([20, 0], abs=1e-7)
    assert steps[0]["genco_1"]["profit"] == pytest.approx(
        -100
    )  # on since the day before, so it does not start
    assert twin.step(actions)[-1] == steps[0]


@pytest.mark.parametrize("settings", [{"commitment": "fixed"}, {"carry_over": True, "storage": [STORE]}])
def test_environments_learners_and_reports_follow_the_days(two_units, settings, tmp_path):
    profile = days_of([60, 150], [70, 140], [50, 160])
    game = em.Game(
        two_units, profile=profile, load_sd=0.02, max_cycles=2, observation="continuous", **settings
    )
    env = em.parallel_env(game, render_mode="ansi")
    parallel_api_test(env, num_cycles=3)
    assert env.state().shape == env.state_space.shape and "means over the day" in env.render()
    training = em.train(game, 0.5, rounds=2, seeds=1, evaluation_rounds=2)
    assert "A round is a day" in (training.save(tmp_path / "run") / "report.html").read_text("utf-8")
    assert training.summary()["mean_lmp"] > training.summary()["at_cost_mean_lmp"]


def test_best_responses_are_over_the_days(two_units):
    """The cheap unit sets the price of 60 MWh on each day, and the dear one that of 50 or 30."""
    game = em.Game(two_units, profile=days_of([60, 150], [60, 130]), days="all", commitment="fixed")
    found = em.analysis.nash_conv(game)
    assert found.gain[0] == pytest.approx(300) and 450 < found.gain[1] < 750


def test_the_command_clears_chosen_days(two_units, elecmarket, tmp_path):
    (tmp_path / "load.csv").write_text(
        "time,load\n"
        + "".join(f"2024-05-0{1 + h // 24} {h % 24:02}:00,{50 + h // 24 * 10}\n" for h in range(72))
    )
    two_units.write_text(two_units.read_text().replace("periods =", "# "))
    command = "clear", str(two_units), "--profile", str(tmp_path / "load.csv")
    assert "13,200 $ for 2024-05-01" in elecmarket(*command).out
    printed = json.loads(elecmarket(*command, "--day", "2024-05-02:2", "--json").out)
    assert [(day["day"], day["cost"]) for day in printed["days"]] == [
        ("2024-05-02", pytest.approx(15600)),
        ("2024-05-03", pytest.approx(18000)),
    ]
    assert "46,800 $ for 3 days" in elecmarket(*command, "--day", "all", "--out", str(tmp_path / "out")).out
    assert (tmp_path / "out" / "units.csv").read_text().count("\n") == 1 + 72 * 2


def test_what_cannot_combine_is_refused(two_units):
    class Asked(em.Rule):
        def payments(self, played):
            return played.offers.pmax

    profile = days_of([60, 150])
    for settings, complaint in (
        ({"commitment": "fixed", "storage": [STORE]}, "stores keep their schedule"),
        ({"commitment": "fixed", "carry_over": True}, "carry_over needs a commitment"),
        ({"profile": profile, "hourly_load": [1, 2]}, "the profile gives each hour's load"),
        ({"profile": profile, "observe_time": False}, "observe_time has no meaning"),
        ({"price_sensitive_share": 0.1, "program": "TOU"}, "two models of how the load responds"),
        ({"rules": [Asked()]}, "played.offers differs by hour"),
    ):
        with pytest.raises(em.InputError, match=complaint):
            em.Game(two_units, **settings).play()
    with pytest.raises(em.InputError, match="from 0 to 0"):
        em.clear_day(two_units, profile=profile, day=1)
    with pytest.raises(em.InputError, match="carry over from round to round"):
        em.analysis.nash_conv(em.Game(two_units, carry_over=True))
    with pytest.raises(em.InputError, match="too slow to search"):
        em.nash_conv(two_units, 0.5, carry_over=True)
