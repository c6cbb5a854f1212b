import itertools
import shutil

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.grid.sources import BUNDLED
from tests.support.games import BEST_PROFIT, duopoly, leader_game


class Trigger:
    """Bids the top markup, at a price of 75, unless the last price was 68 to 73. Then it bids 250%."""

    def __init__(self, seat):
        self.seat = seat

    def act(self, observation, explore):
        return self.seat.action_for(2.5 if 68 <= observation[0] <= 73 else 4)


class Seesaw(Trigger):
    """Against a rival at cost, it bids 400% and 0% in turn, so that the price is 55 and 35."""

    def act(self, observation, explore):
        return self.seat.action_for(4 if observation[0] < 45 else 0)


def watched(**settings):
    return duopoly(lmp_bin_width=1, lmp_bins=100, **settings)


def profit(own, other):
    """Of a duopolist, by its formula."""
    sold = 50 + 10 * (other - own)
    return 10 * own * sold + sold**2 / 4


MARKUPS = np.linspace(0, 4, 9)


def test_a_fixed_markup_by_hand():
    result = em.nash_conv(leader_game(), 1.25, seeds=2)
    np.testing.assert_allclose([result.total, result.best_profit[:, 0]], [[312.5] * 2, [BEST_PROFIT] * 2])
    assert result.exhaustive.all() and not result.error.any()
    summary = em.train(leader_game(), 1.25, rounds=0, seeds=2).summary()
    assert [summary["nash_conv"], summary["agents"]["genco_0"]["nash_conv"]] == pytest.approx([312.5] * 2)


def test_a_deviation_may_use_the_agents_observation():
    result = em.nash_conv(watched(), {"genco_0": Seesaw})
    expected = np.mean([profit(MARKUPS, other).max() - profit(0, other) for other in (0, 4)])
    assert result.gain[0, 1] == pytest.approx(expected)


def test_a_deviation_does_not_see_a_random_rivals_action():
    table = profit(MARKUPS[:, None], MARKUPS) - profit(2, MARKUPS)
    blind, seeing = table.mean(axis=1).max(), table.max(axis=0).mean()
    result = em.nash_conv(watched(), {"genco_0": 2.0, "genco_1": "random"}, seeds=10)
    assert seeing > blind + 10 and result.gain[:, 0].mean() < blind + 3
    far = em.nash_conv(watched(), {"genco_1": "random"}, seeds=10)
    best = (profit(MARKUPS[:, None], MARKUPS) - profit(0, MARKUPS)).mean(axis=1).max()
    assert far.gain[:, 0].mean() == pytest.approx(best, rel=0.1)


def test_a_policy_is_not_charged_for_the_load_that_it_cannot_see():
    """A bid per draw would gain 28."""
    result = em.nash_conv(leader_game(load_sd=0.15, actions="continuous"), 2.5, seeds=5, budget=5000)
    assert result.total.mean() < 1


def test_a_training_its_folder_and_its_agents_agree(tmp_path):
    seats = {"genco_4": "q_learning", "genco_2": "random"}
    training = em.train("pjm5", seats, rounds=300, seeds=[3, 7], load_sd=0.05, line_limits={"2": np.inf})
    first = em.nash_conv(training, budget=20_000)
    training.save(tmp_path)
    assert first.total.min() > 0 and training.summary()["by_seed"]["nash_conv"] == first.total.tolist()
    assert "NashConv" in (tmp_path / "report.html").read_text()
    for source in [(tmp_path,), (training.game, training.agents)]:
        np.testing.assert_array_equal(em.nash_conv(*source, budget=20_000).gain, first.gain)
    alone = em.train(training.game.scenario, seats, rounds=300, seeds=[7])
    np.testing.assert_allclose(em.nash_conv(alone, budget=20_000).gain[0], first.gain[1])


def test_a_folder_needs_the_grid_that_it_was_trained_on(tmp_path):
    file = shutil.copy(BUNDLED / "ieee9.toml", tmp_path / "mine.toml")
    training = em.train(file, rounds=50, seeds=1)
    folder = training.save(tmp_path / "run")
    assert em.nash_conv(folder, case=file).total == pytest.approx(training.summary()["nash_conv"])
    with pytest.raises(em.InputError, match="does not hold its grid"):
        em.nash_conv(folder)
    with pytest.raises(em.InputError, match="another grid"):
        em.nash_conv(folder, case="ieee30")
    (folder / "summary.json").write_text("[]")
    with pytest.raises(em.InputError, match="not a training's"):
        em.nash_conv(folder)


def test_a_trigger_strategy_punishes_and_returns():
    """The deviator bids 300%, which takes the price to 70. Both then play Nash for one round."""
    result = em.forced_deviation(watched(), Trigger, deviator="genco_0", rounds=3)
    assert result.rounds.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    assert result.forced["markup"][0, 2:].tolist() == [[4, 4], [3, 4], [2.5, 2.5], [4, 4], [4, 4]]
    assert result.deviated.all() and result.punished.all() and result.returned.all()
    assert result.net_gain == pytest.approx(profit(3, 4) + profit(2.5, 2.5) - 2 * profit(4, 4))
    deviator, rival = (line.get_ydata() for line in result.plot().axes[0].get_lines()[1:])
    assert deviator.tolist() == [0, 0, 0, -100, -150, 0, 0] and rival.tolist() == [0, 0, 0, 0, -150, 0, 0]


def test_a_grudge_never_returns():
    class Grim(Trigger):
        def act(self, observation, explore):
            return self.seat.action_for(2.5 if 50 <= observation[0] <= 73 else 4)

    result = em.forced_deviation(watched(), Grim, deviator="genco_0")
    assert result.punished.all() and not result.returned.any()


@pytest.mark.parametrize(("rival", "blocks"), list(itertools.product([4.0, "random"], [1, 2])))
def test_rivals_that_ignore_prices_do_not_punish(rival, blocks):
    seats = {"genco_0": 4.0, "genco_1": rival}
    result = em.forced_deviation(
        watched(load_sd=0.1, blocks=blocks), seats, deviator="genco_0", bid=1, seeds=3
    )
    assert result.deviated.all() and result.returned.all() and not result.punished.any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: em.nash_conv("pjm5"), "needs its agents"),
        (lambda: em.nash_conv(em.train(rounds=0, seeds=1), "random"), "has its own agents"),
        (lambda: em.nash_conv(em.Game(), "random", load_sd=0.1), "cannot be changed"),
        (lambda: em.forced_deviation("pjm5", "random", deviator="genco_9"), "no agent 'genco_9'"),
        (lambda: em.forced_deviation("pjm5", "random", deviator="genco_0", bid=7), "from 0 to 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(em.InputError, match=message):
        call()


def test_a_deviations_dollars_count_the_length_of_a_period():
    game = em.Game("pjm5", profile=[500] * 4, profile_options={"period_hours": 0.25})
    load = game.scenario.case.buses.load
    rate = game.play([0, 0, 0, 0, 0.5], load=load).profit[4] - game.play(load=load).profit[4]
    result = em.forced_deviation(game, "at_cost", deviator="genco_4", bid=0.5)
    assert rate > 1 and result.net_gain == pytest.approx(0.25 * rate)


def test_a_store_cannot_be_the_deviator():
    game = em.Game("pjm5", storage=[{"bus": 2, "power": 5, "energy": 500}])
    with pytest.raises(em.InputError, match="leaves out the energy"):
        em.forced_deviation(game, "at_cost", deviator="storage_0", bid=-1)
