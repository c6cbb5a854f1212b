import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import elecmarket_env as em
from tests.support.grids import make_case

#: One price, 10 + load / 10 less the wind, tells the load.
CASE = make_case({1: 30, 2: 10, 3: 0}, [(1, 2, 0.1, 0), (2, 3, 0.1, 0)], [(1, 2000, 10, 0.1)])
QUARTERS = {"period_hours": 6}


def market(profile, **settings):
    return em.load_scenario(CASE, profile=profile, **{"profile_options": QUARTERS} | settings)


def play(env, steps):
    return [env.step(np.zeros((env.num_envs, len(env.agents)), int)) for _ in range(steps)]


@pytest.mark.parametrize(
    ("profile", "loads"),
    [
        ({"load": [80, 40]}, [[60, 20, 0], [30, 10, 0]]),
        ({"bus 3": [5, 7]}, [[30, 10, 5], [30, 10, 7]]),
        ({"load": [80, 40], "bus 2": [0, 25]}, [[80, 0, 0], [15, 25, 0]]),
        (np.array([[1, 2, 3], [4, 5, -6]]), [[1, 2, 3], [4, 5, -6]]),
    ],
)
def test_loads_by_hand(profile, loads):
    clearing, loads = em.Game(market(profile, load_scale=2)).play_profile().clearing, 2 * np.array(loads)
    np.testing.assert_allclose(
        clearing.flow, np.column_stack([loads[:, 1:].sum(axis=1), loads[:, 2]]), atol=1e-9
    )
    np.testing.assert_allclose(clearing.lmp[:, 0], 10 + loads.sum(axis=1) / 10)


def test_wind_is_curtailed_at_its_own_negative_price():
    game = em.Game(
        market({"load": [100, 50], "unit 2": [30, 80]}, renewables=[{"bus": 3, "pmax": 90, "price": -4}])
    )
    clearing = game.play_profile().clearing
    np.testing.assert_allclose(clearing.dispatch, [[70, 30], [0, 50]], atol=1e-9)
    np.testing.assert_allclose(clearing.lmp[:, 0], [17, -4])


def test_ramps_carry_from_round_to_round():
    """The cheap unit moves 5 MW an hour, so 30 a period. The dear one fills in, and a surplus is spilled."""
    case = make_case({1: 1}, units=[(1, 200, 10), (1, 200, 50)])
    settings = {"profile_options": QUARTERS, "ramp_limits": {1: 5}, "price_floor": -9}
    clearing = em.Game(case, profile=[40, 100, 90, 20], **settings).play_profile().clearing
    np.testing.assert_allclose(clearing.dispatch, [[40, 0], [70, 30], [90, 0], [60, 0]], atol=1e-9)
    np.testing.assert_allclose([clearing.lmp[:, 0], clearing.spill[:, 0]], [[10, 50, 10, -9], [0, 0, 0, 40]])
    env = em.batched_env(case, profile=[40, 40, 40, 40, 100, 90, 20, 20], days="test", **settings)
    env.reset(seed=0)  # opens at the training days' mean
    assert [step[4]["dispatch"][0, 0] for step in play(env, 3)] == approx([70, 90, 60])


@pytest.mark.parametrize("max_cycles", [4, 11])
def test_training_and_test_days_never_mix(max_cycles):
    env = em.batched_env(market(100 + np.arange(80.0), max_cycles=max_cycles), 400)
    for days, expected in (("train", set(range(20)) - {4, 9, 14, 19}), ("test", {4, 9, 14, 19})):
        opening = env.reset(seed=0, options={"days": days})[1]["period"]
        steps = play(env, 2 * max_cycles)
        periods = np.array([step[4]["period"] for step in steps])
        assert (
            set(periods[0] // 4) == expected == set(periods.ravel() // 4) >= set(opening[opening >= 0] // 4)
        )
        assert not (periods[[0, max_cycles]] % 4).any() and (periods[0] != periods[max_cycles]).any()
        np.testing.assert_allclose([step[4]["mean_lmp"] for step in steps], 20 + periods / 10)


def test_training_is_judged_on_test_days():
    load = np.where(np.arange(80) // 4 % 5 == 4, 300.0, 100.0)
    training = em.train(market(load), "at_cost", rounds=40, seeds=2, evaluation_rounds=6)
    np.testing.assert_allclose(training.curves["mean_lmp"], 20)
    np.testing.assert_allclose([training.evaluation["mean_lmp"], training.at_cost["mean_lmp"]], 40)


@pytest.mark.parametrize("observation", ["lmp_and_load_bins", "continuous"])
@pytest.mark.parametrize("ahead", [0, 1])
def test_observations_never_leak_the_future(observation, ahead):
    """Two profiles differ from the third period of a test day on."""

    def seen(later):
        load = np.random.default_rng(0).uniform(50, 150, 40)
        load[18:20] = load[36:] = later
        storage = [{"bus": 1, "power": 5, "energy": 60}]
        env = em.batched_env(market(load, observation=observation, forecast_periods=ahead, storage=storage))
        first = env.reset(seed=1, options={"days": "test", "day": 4})[0]
        return [first, *(step[0] for step in play(env, 3))]

    same = [np.array_equal(*pair) for pair in zip(seen(10), seen(900))]
    assert same == [True, True, not ahead, False]


def test_the_forecast_has_the_stated_error_and_keeps_it():
    profile = {"load": [100, 200, 300, 200], "unit 2": [10, 20, 30, 20]}
    settings = {"forecast_periods": 2, "forecast_sd": 0.1, "renewables": [{"bus": 1, "pmax": 50}]}
    env = em.batched_env(market(profile, observation="continuous", **settings), 5000)
    first, second = env.reset(seed=0)[0][:, 0, 3:], play(env, 1)[0][0][:, 0, 3:]
    assert first[0, :2] == approx([0, 1]) and second[0, :2] == approx([1, 0], abs=1e-6)
    errors = first[:, 2:] / [0.5, 1, 0.5, 1] - 1
    np.testing.assert_allclose(np.cov(errors.T), 0.01 * np.eye(4), atol=7e-4)
    assert abs(errors.mean()) < 0.004
    np.testing.assert_array_equal(first[:, [3, 5]], second[:, [2, 4]])


def test_environments_share_one_copy_and_follow_their_own_seed():
    scenario = em.load_scenario("rts24-year", load_sd=0.01)
    many, one = em.batched_env(scenario, 6), em.batched_env(scenario, history=1)
    assert np.shares_memory(
        many.episodes.timeline.chronology.series.capacity, one.episodes.timeline.chronology.series.capacity
    )
    many.reset(seed=10), one.reset(seed=14)
    for ours, alone in zip(play(many, 30), play(one, 30)):
        assert ours[1][4] == approx(alone[1][0]) and (ours[0][4] == alone[0][0]).all()


def test_a_best_response_meets_all_the_periods():
    """Against a fringe at 10 + q / 2, markup m earns 10 m (load - 20 m). The best is mean load / 40."""
    case = make_case({1: 1}, units=[(1, 500, 10), (1, 500, 10, 0.5)])
    game = em.Game(case, profile=[80, 120] * 12, strategic=["genco_0"], num_actions=7)
    assert em.analysis.best_response(game, "genco_0").bid == approx(2.5)
    assert em.nash_conv(game, 2.5).total < 320  # by the time of day, 2 and 3 gain 50 $/h


def test_paths_start_from_the_scenario_file(tmp_path, elecmarket):
    (tmp_path / "study" / "data").mkdir(parents=True)
    (tmp_path / "study/data/load.csv").write_text("load\n100\n516.81\n")
    (tmp_path / "study/mine.toml").write_text('format = 1\ncase = "pjm5"\nprofile = "data/load.csv"\n')
    result = json.loads(elecmarket("clear", "study/mine.toml", "--json").out)
    assert np.array(result["lmp"])[:, 0] == approx([11.4, 15.3209], abs=1e-4) and result["status"] == [0, 0]
    text = elecmarket("clear", "pjm5", "--profile", "study/data/load.csv", "--out", "out").out
    assert "11.40" in text and Path("out/buses.csv").read_text().splitlines()[6].startswith(
        "1,day 0 01:00,1,15.32"
    )


def test_rts24_year():
    profile = em.load_scenario("rts24-year").profile
    assert len(profile) == 8736 and profile.load.sum() / 2e3 == approx(15297.07, abs=0.05)
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "make_rts24_year.py"))
    np.testing.assert_allclose(profile.capacity, script["wind_shares"](8736) * [500, 400], atol=0.501)
    outcome = em.Game("rts24-year").play_profile()
    binding = (outcome.clearing.line_multiplier != 0).mean(axis=0)
    assert ((binding > 0.1) & (binding < 0.9)).sum() >= 2 and not outcome.shed.any()
    assert outcome.clearing.dispatch[:, -1].min() == approx(-25)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: market({"bus 7": [1, 2]}), "profile: bus 7 is not in the grid"),
        (lambda: market({"unit 2": [1, 2]}), "there is no unit 2"),
        (lambda: market({"unit 1": [1, 3000]}), "3000 MW in period 2, above its pmax"),
        (lambda: market({"load": [9, 9], "bus 1": [5, 20]}), "period 2, the total load of 9 MW is less"),
        (lambda: market(np.ones((4, 2))), "2 columns, but the grid has 3 buses"),
        (lambda: em.load_scenario("pjm5", forecast_periods=2), "needs a profile"),
        (lambda: em.load_scenario("pjm5", ramp_limits={9: 1}), "no unit '9'"),
        (lambda: em.load_scenario("pjm5", renewables=[{"bus": 9, "pmax": 1}]), "renewables: bus 9"),
        (lambda: em.Game("pjm5").play_profile(), "has no profile"),
        (lambda: em.batched_env("rts24-year").reset(options={"day": 4}), "Day 4 is not among the train days"),
        (lambda: em.batched_env("rts24-year").reset(options={"days": "tests"}), "Did you mean 'test'"),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(em.InputError, match=message):
        use()


@pytest.mark.parametrize(
    ("hours", "first", "count"), [(97, 72, 24), (49, 24, 24), (108, 96, 12), (25, 0, 24)]
)
def test_a_stub_of_a_last_day_is_not_the_test_set(hours, first, count):
    env = em.batched_env("pjm5", profile=400.0 + np.arange(hours))
    env.reset(0, {"days": "test", "day": first // 24})
    periods = {int(env.step(np.zeros((1, 5)))[4]["period"][0]) for _ in range(23)}
    assert periods == set(range(first, first + min(count, 23)))


def test_cleared_tables_name_the_time(tmp_path, elecmarket):
    (tmp_path / "load.csv").write_text("time,load\n2024-03-01 06:00,400\n2024-03-01 06:30,500\n")
    elecmarket("clear", "pjm5", "--profile", "load.csv", "--out", "out")
    for name in ("buses", "units", "branches"):
        rows = (tmp_path / "out" / f"{name}.csv").read_text("utf-8-sig").splitlines()
        assert rows[0].startswith("round,time,")
        assert rows[-1].startswith("1,2024-03-01 06:30,")
