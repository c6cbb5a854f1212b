import json
import pickle
from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pettingzoo.test import parallel_api_test

import elecmarket_env as em
from elecmarket_env.analysis.welfare import welfare_of
from elecmarket_env.markets.arguments import play_once

both_modes = pytest.mark.parametrize("commitment", ["optimal", "fixed"])
FIRM = {"program": "TOU+IC", "regulator": True, "hours_on": [[1, 2], [1, 2]]}


@both_modes
def test_a_day_by_hand(two_units, commitment):
    """Prices are 10 * 1.5 and 30 * 1.2. Profits are per hour."""
    outcome = em.Game(two_units, commitment=commitment).play([0.5, 0.2])
    day = outcome.clearing
    assert_allclose(day.hourly_lmp, [[15, 15], [36, 36]])
    assert_allclose(day.hourly_dispatch, [[60, 0], [100, 50]], atol=1e-7)
    assert day.on.tolist() == [[True, False], [True, True]]
    assert_allclose(2 * outcome.profit, [900 + 3600 - 1600 - 100, 1800 - 1500 - 100 - 200], atol=1e-6)
    assert_allclose(outcome.reward, outcome.profit / 100)
    assert_allclose(outcome.price, [4500 / 160, 36])
    assert_allclose([outcome.mean_lmp, *day.lmp], [6300 / 210, 25.5, 25.5])
    assert_allclose([day.operation_cost, day.uplift], [1700 + 1800, 300])
    assert_allclose(day.swali, (5 / 15 - 15 / 15 + 26 / 36 + 6 / 36) / 2)


@both_modes
def test_uplift_is_paid_on_request(two_units, commitment):
    outcome = em.Game(two_units, commitment=commitment, pay_uplift=True).play([0.5, 0.2])
    assert_allclose(2 * outcome.profit, [2800, 300])


@both_modes
def test_a_markup_per_period(two_units, commitment):
    game = em.Game(two_units, commitment=commitment, markup_per="period")
    assert game.action_spaces["genco_0"] == gymnasium.spaces.MultiDiscrete([3, 3])
    assert_allclose(game.play([[0.5, 0.1], [0.7, 0.2]]).clearing.hourly_lmp[:, 0], [15, 36])
    both = em.Game(two_units, commitment=commitment, markup_per="period", owners=[[1, 2]], per_unit_bids=True)
    assert_allclose(both.play([[0.5, 0.1, 0.7, 0.2]]).clearing.hourly_lmp[:, 0], [15, 36])


def test_only_the_full_mode_commits_anew(two_units):
    full, fast = (em.Game(two_units, commitment=mode).play([9, 0]) for mode in ("optimal", "fixed"))
    assert_allclose(full.clearing.hourly_lmp[:, 0], [30, 100])
    assert_allclose(fast.clearing.hourly_lmp[:, 0], [100, 100])


def test_the_fast_mode_warns_where_a_ramp_binds(two_units):
    """A MW more in hour 1 lets the cheap unit replace one of the dear unit's in hour 2: 10 - 20 $/MWh."""
    two_units.write_text(two_units.read_text().replace("intercept = 10", "intercept = 10\nramp_up = 30"))
    with pytest.warns(RuntimeWarning, match=r"up to 20.00 \$/MWh"):
        em.Game(two_units, commitment="fixed")


@both_modes
def test_reserve_by_hand(two_units, commitment):
    """Hour 1: the cheap unit holds it, at 1. Hour 2: it is full, and the dear one holds it, at 3."""
    outcome = em.Game(two_units, commitment=commitment, reserve=30).play()
    assert_allclose(outcome.clearing.reserve, [[30, 0], [0, 30]], atol=1e-6)
    assert_allclose(outcome.clearing.reserve_price, [1, 3])
    assert_allclose(2 * outcome.revenue, [600 + 3000 + 30, 1500 + 90])


@both_modes
def test_a_limit_on_reserve_holds_output_back(two_units, commitment):
    """The dear unit holds only 20 MW, so the cheap one gives up 10 MW at 30 - 10, and asks 1 on top."""
    two_units.write_text(
        two_units.read_text().replace("intercept = 10", "intercept = 10\nslope = 0.01") + "max_reserve = 20\n"
    )
    day = em.Game(two_units, commitment=commitment, reserve=30).play().clearing
    assert_allclose([*day.hourly_dispatch[1], *day.reserve[1]], [90, 60, 10, 20], atol=1e-4)
    assert_allclose([day.hourly_lmp[1, 0], day.reserve_price[1]], [30, 30 - 10.9 + 1], atol=1e-5)


@both_modes
def test_a_given_commitment_sheds_what_it_cannot_serve(two_units, commitment):
    outcome = em.Game(two_units, commitment=commitment, hours_on=[[1, 2], []]).play()
    assert_allclose([outcome.shed, outcome.clearing.operation_cost], [25, 1700 + 50_000])


@both_modes
def test_the_regulator_earns_what_it_saves(two_units, commitment):
    game = em.Game(two_units, commitment=commitment, swali_weight=500, **FIRM)
    assert game.agents == ("genco_0", "genco_1", "regulator")
    actions = np.zeros((3, 4))
    actions[2] = 0, 1, 1, 2
    outcome = game.play(game.bids_of(actions))
    settings = FIRM | {"regulator": False}
    chosen = em.clear_day(two_units, tariff=[5, 15, 45, 45], incentive=10, penalty=10, **settings)
    usual = em.clear_day(two_units, **settings)
    assert_allclose(outcome.clearing.hourly_load, chosen.load)
    assert_allclose(outcome.clearing.customer_benefit, chosen.customer_benefit)
    saved = usual.operation_cost - chosen.operation_cost + 500 * (usual.swali - chosen.swali)
    assert saved and 2 * outcome.profit[2] == pytest.approx(saved)
    assert game.play().profit[2] == pytest.approx(0, abs=1e-9)
    with pytest.raises(em.InputError, match="bid of regulator"):
        game.play(np.full((3, 4), 0.9))


def test_the_fast_mode_commits_for_any_choice_of_the_regulator(two_units):
    """Under the scenario's rates the cheap unit covers the peak alone, but not under the flat tariff."""
    game = em.Game(two_units, commitment="fixed", program="TOU", regulator=True, hourly_load=[0.6, 1.02])
    actions = [[[0, 0], [0, 0], rates] for rates in product(range(3), repeat=2)]
    assert not game.play(game.bids_of(actions)).shed.any()


def test_the_fast_mode_warns_where_the_regulator_can_force_a_spill(two_units):
    """With all customers taking part, the highest rates cut 35 MW to 14, and the units make at least 30."""
    with pytest.warns(RuntimeWarning, match="prices then fall to price_floor"):
        em.Game(two_units, commitment="fixed", participation=1, hourly_load=[0.6, 0.35], **FIRM)


@both_modes
def test_real_time_tariffs_follow_the_markups(two_units, commitment):
    """The mean price at cost is 20, so the tariffs are 15 / 20 of the prices."""
    day = em.Game(two_units, commitment=commitment, program="RTP", rtp_rounds=25).play([0.5, 1]).clearing
    assert_allclose(day.tariff, [11.25, 45])
    signal = np.array([-0.25, 2])
    factor = 1 + 0.2 * np.array([[-0.1, 0.012], [0.012, -0.1]]) @ signal
    assert_allclose(day.hourly_load, [60, 150] * factor)
    assert_allclose(day.hourly_dispatch.sum(axis=1), day.hourly_load)


@both_modes
def test_welfare_by_hand(two_units, commitment):
    """A limit of 80 MW splits the prices of hour 2 into 10 and 30."""
    played, _ = play_once(em.Game(two_units, commitment=commitment, line_limits={1: 80}).design, None, None)
    parts = {name: 2 * value[0] for name, value in welfare_of(played).items()}
    cost = 1400 + 100 + 2100 + 300
    assert parts == pytest.approx(
        {
            "welfare": 210_000 - cost,
            "producer_surplus": -400,
            "congestion_rent": 20 * 80,
            "consumer_surplus": 210_000 - 600 - 4500,
        }
    )


@pytest.mark.parametrize("settings", [{}, FIRM | {"program": "RTP+IC"}])
def test_a_batch_is_its_days_one_by_one(two_units, settings):
    game, rng = em.Game(two_units, commitment="fixed", reserve=10, **settings), np.random.default_rng(0)
    bids, load = rng.uniform(0, 0.3, (150, *game.bid_shape)), rng.uniform(0, 60, (150, 2))
    batch = game.play(bids, load=load)
    for member in (0, 63, 64, 149):
        alone = game.play(bids[member], load=load[member])
        assert_allclose(batch.profit[member], alone.profit, atol=1e-7)
        assert_allclose(batch.clearing.hourly_lmp[member], alone.clearing.hourly_lmp)


@both_modes
def test_the_interfaces(two_units, commitment):
    settings = {
        "commitment": commitment,
        "max_cycles": 3,
        "load_sd": 0.05,
        "program": "TOU",
        "regulator": True,
    }
    env = em.parallel_env(two_units, render_mode="ansi", **settings)
    parallel_api_test(env, num_cycles=4)
    env.reset(seed=1)
    twin = pickle.loads(pickle.dumps(env))
    actions = {name: env.action_space(name).sample() for name in env.agents}
    _, rewards, _, _, infos = env.step(actions)
    assert twin.step(actions)[1] == rewards
    assert infos["regulator"]["operation_cost"] == env.outcome().clearing.operation_cost
    assert "means over the day" in env.render()
    single = gymnasium.make(
        "elecmarket_env:ElecMarket-v0", scenario=two_units, agent="regulator", **settings | {"load_sd": 0}
    )
    single.reset(seed=1)
    assert single.step(np.array([2, 0]))[1] < 0  # the flat tariff costs more than the scenario's rates


@both_modes
def test_best_responses(two_units, commitment):
    """Each sets the price in one hour, so each bids its most: +10 on 60 MWh, and +30 on 50 MWh."""
    found = em.analysis.nash_conv(em.Game(two_units, commitment=commitment))
    assert_allclose(found.gain, [300, 750])
    assert found.best_bids.tolist() == [1, 1] and found.exhaustive.all()


def test_training_takes_the_fast_mode_and_says_so(two_units, tmp_path):
    training = em.train(
        two_units, rounds=1000, lmp_bins=1, strategic=["genco_0"], seeds=2, evaluation_rounds=5
    )
    summary = training.summary()
    assert summary["request"]["settings"]["commitment"] == "fixed"
    assert summary["mean_lmp"] == pytest.approx((60 * 20 + 150 * 30) / 210) and summary["nash_conv"] == 0
    assert summary["at_cost_operation_cost"] == pytest.approx(3500)
    assert "commitment is fixed" in (training.save(tmp_path / "run") / "report.html").read_text("utf-8")
    full = em.train(two_units, 0.5, rounds=0, seeds=1, evaluation_rounds=2, commitment="optimal")
    assert full.game.scenario.settings.commitment == "optimal"


def test_the_command_prints_the_day(two_units, elecmarket):
    printed = json.loads(elecmarket("clear", str(two_units), "--json").out)
    assert_allclose(printed["lmp"], [[10, 10], [30, 30]])
    assert printed["totals"]["operation_cost"] == pytest.approx(3500) and printed["status"] == 0
    assert "3,500 $ for the day" in elecmarket("clear", str(two_units)).out


def test_what_needs_one_clearing_is_refused(two_units):
    game = em.Game(two_units)
    for analyse in (em.analysis.market_power, em.analysis.decompose, em.analysis.minimum_generation):
        with pytest.raises(em.InputError, match="day-ahead round is many hours"):
            analyse(game)
    with pytest.raises(em.InputError, match="day-ahead round is many hours"):
        em.wrappers.market_power_penalty(em.batched_env(two_units))


def test_bad_input(two_units):
    for call, complaint in (
        (lambda: em.clear_day("pjm5"), "spot market"),
        (lambda: em.Game(two_units, hours_on=[[1]]), "each of the 2 units"),
        (lambda: em.Game(two_units, markup_per="period").play([[0, -2], [0, 0]]), r"genco_0 \(entry 1\)"),
        (
            lambda: em.Game(two_units, program="TOU", regulator=True, tariff=[6, 15, 30, 40]),
            "one peak tariff",
        ),
    ):
        with pytest.raises(em.InputError, match=complaint):
            call()


def test_a_day_that_does_not_clear_spoils_no_other(two_units, monkeypatch):
    """The solver is made to fail one hour of the second day."""
    game = em.Game(two_units, commitment="fixed")
    run = game.market.engine.run

    def fail_an_hour(job):
        run(job)
        job.status[3], job.lmp[3] = em.Status.FAILED, np.nan

    monkeypatch.setattr(game.market.engine, "run", fail_an_hour)
    outcome = game.play(np.zeros((3, 2)))
    assert outcome.clearing.status.tolist() == [0, em.Status.FAILED, 0]
    assert_allclose(outcome.clearing.operation_cost, [3500, np.nan, 3500])
    assert np.isnan(outcome.profit[1]).all() and np.isnan(outcome.clearing.hourly_lmp[1]).all()
    assert np.isnan(outcome.clearing.dispatch[1]).all()


@both_modes
def test_contracts_carbon_and_rules_by_hand(two_units, commitment):
    """The prices are 10 and 30, so 10 MW at a strike of 25 earn 150 $ and lose 50 $ in the two hours."""

    class PeakTax(em.Rule):
        def payments(self, played):
            return -0.1 * played.clearing.hourly_dispatch[:, 1] @ played.game.ownership

    plain = em.Game(two_units, commitment=commitment)
    contracts = [{"agent": "genco_0", "mw": 10, "strike": 25}]
    outcome = em.Game(plain, contracts=contracts, rules=[PeakTax()]).play()
    prices = plain.play().clearing.hourly_lmp[:, 0]
    assert_allclose(prices, [10, 30])
    assert_allclose(outcome.profit - plain.play().profit, [50 - 10, -5])
    carbon = em.Game(plain, carbon_price=5, emission_rates={1: 1}).play()
    assert_allclose(carbon.clearing.hourly_lmp[:, 0], [15, 30])


def test_the_costs_of_a_dc_line_count_in_a_days_cost():
    """In each hour, 10 MW come at 10 + 3 $/MWh and 20 MW at 30. The line's fixed cost is 5."""
    units = [{"bus": 1, "pmax": 50, "intercept": 10}, {"bus": 2, "pmax": 50, "intercept": 30}]
    case = em.load_case({"buses": [{"number": 1}, {"number": 2, "load": 30}], "units": units})
    ends = {"from_bus": [0], "to_bus": [1], "in_service": [True], "fixed_loss": [0], "loss_rate": [0]}
    link = type(case.dc_lines)(**ends, pmin=[0], pmax=[10], intercept=[3], fixed_cost=[5])
    case = replace(case, dc_lines=link)
    assert em.clear_day(case, market="day_ahead").operation_cost == pytest.approx(24 * 735)
    for market, commitment in (("day_ahead", "fixed"), ("day_ahead", "optimal"), ("two_settlement", "fast")):
        cleared = em.Game(case, market=market, commitment=commitment).play().clearing
        assert [cleared.operation_cost, cleared.cost] == pytest.approx([24 * 735, 735])
