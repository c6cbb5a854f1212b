"""Learners that should end near an equilibrium, their schedules, and the scripts that spell them out."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents import QLearning, RegretMatching
from tests.support.games import BEST_MARKUP, leader_game

BASELINES = Path(__file__).parents[2] / "baselines"


def share_of(training):
    return em.training.nash_conv(training, rounds=4).total / em.analysis.nash_conv(training.game).total


@pytest.mark.parametrize("agent", ["q_learning", "r_learning"])
@pytest.mark.parametrize("scenario", ["pjm5", "pjm5-congested", "ieee9-congested"])
def test_tuned_learners_end_near_an_equilibrium(agent, scenario):
    training = em.train(scenario, agent, rounds=200_000, seeds=5, options={"preset": "tuned"})
    assert share_of(training).mean() < 0.1


@pytest.mark.parametrize(("caution", "greedy"), [(0, 1), (4, 0)])
def test_a_cautious_learner_is_not_won_over_by_one_lucky_round(caution, greedy, tmp_path):
    seat = em.Game(observation="none").seat("genco_0")
    agent = QLearning(seat, visit_exponent=1, learning_rate=1e-4, discount=0, initial=0, caution=caution)
    for number in range(6400):
        agent.learn([0], 0, 10.0 + (-1) ** number, [0])  # a noise of 1
    agent.save(tmp_path / "agent.npz")
    agent = em.load_agent(tmp_path / "agent.npz")
    agent.learn([0], 1, 12.0, [0])
    assert agent.values([0])[1] == pytest.approx(12 - caution, abs=0.05)
    assert agent.act([0], False) == greedy
    with pytest.raises(em.InputError, match="caution falls with"):
        QLearning(seat, caution=1)


def test_tuned_learners_observe_only_where_that_tells_of_the_next_round(tmp_path):
    plain, hourly = (em.Game(name) for name in ("pjm5", "rts24-year"))
    for game, states in ((plain, 1), (hourly, 2)):
        QLearning(game.seat(game.agents[0]), preset="tuned").save(tmp_path / "agent.npz")
        agent = em.load_agent(tmp_path / "agent.npz")
        for seen in (0, 1):
            agent.act(np.full(agent.seat.observation_space.shape, seen))
        assert agent.num_states == states


@pytest.mark.parametrize("scenario", ["pjm5", "pjm5-congested", "ieee9-congested"])
def test_regret_matching_reaches_a_nash_point(scenario):
    training = em.train(scenario, "regret_matching", rounds=1000, seeds=2, evaluation_rounds=1)
    assert share_of(training).max() < 1e-9


def test_regret_matching_mixes_in_matching_pennies_and_is_saved_whole(tmp_path):
    seat = em.Game("pjm5", num_actions=2, observation="none").seat
    matcher, hider = RegretMatching(seat("genco_0")), RegretMatching(seat("genco_1"))
    stakes = np.array([[2.0, 0.0], [0.0, 1.0]])  # each mixes 1/3 and 2/3
    for _ in range(4000):
        mine, theirs = matcher.act([0], True), hider.act([0], True)
        matcher.learn([0], mine, stakes[mine, theirs], [0], action_rewards=stakes[:, theirs])
        hider.learn([0], theirs, -stakes[mine, theirs], [0], action_rewards=-stakes[mine])
    np.testing.assert_allclose([matcher.probabilities[0, 0], hider.probabilities[0, 0]], 1 / 3, atol=0.05)
    matcher.save(tmp_path / "agent.npz")
    np.testing.assert_equal(em.load_agent(tmp_path / "agent.npz").state_dict(), matcher.state_dict())
    with pytest.raises(em.InputError, match="counterfactual_rewards"):
        matcher.learn([0], 0, 1.0, [0])


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"epsilon_decay": 0.01}, 0.1 + 0.7 * np.exp(-1)), ({"exploration_fraction": 0.4}, 0.1 + 0.7 * 0.75)],
)
def test_exploration_falls_as_stated(options, expected):
    seat = em.Game(observation="none").seat("genco_0", rounds=1000)
    agent, seen = QLearning(seat, epsilon=0.8, final_epsilon=0.1, **options), np.zeros((50_000, 1), int)
    for _ in range(100):
        agent.learn([0], 3, 1.0, [0])
    assert (agent.act_batch(seen, explore=True) != 3).mean() == pytest.approx(expected * 30 / 31, abs=0.01)


def test_steps_of_one_over_n_give_the_mean():
    seat = em.Game(observation="none").seat("genco_0")
    agent = QLearning(seat, visit_exponent=1, learning_rate=0.25, discount=0, initial=7)
    for reward in (1.0, 2.0, 6.0, 7.0, 8.0):
        agent.learn([0], 0, reward, [0])
    assert agent.values([0])[:2].tolist() == pytest.approx([4 + 0.25 * (8 - 4), 7])
    with pytest.raises(em.InputError, match="final_epsilon needs"):
        QLearning(seat, final_epsilon=0.05)


def test_calvanos_values_start_at_the_discounted_profit_against_a_random_rival(tmp_path):
    settings = {"strategic": ["genco_2", "genco_4"], "num_actions": 4, "observation": "last_bids"}
    training = em.train("pjm5", rounds=0, seeds=1, options={"preset": "calvano"}, **settings)
    game = training.game
    profit = game.play(game.bids_of(list(np.ndindex(4, 4)))).profit.reshape(4, 4, 2) / game.reward_scale
    training.agents["genco_4"].save(tmp_path / "agent.npz")
    np.testing.assert_allclose(
        training.agents["genco_2"].values([3, 1]), profit[..., 0].mean(axis=1) / 0.05, atol=1e-12
    )
    np.testing.assert_allclose(
        em.load_agent(tmp_path / "agent.npz").values([3, 2]), profit[..., 1].mean(0) / 0.05, atol=1e-12
    )
    assert game.scenario.settings.max_cycles == 10**12
    with pytest.warns(UserWarning, match="needs the game"):
        QLearning(game.seat("genco_2"), preset="calvano").act([0, 0])


@pytest.mark.parametrize("name", ["q_learning", "r_learning", "regret_matching"])
def test_the_baseline_scripts_learn_the_best_reply(name):
    train = runpy.run_path(str(BASELINES / f"{name}.py"))["train"]
    np.testing.assert_allclose(train(em.Game(leader_game()), 1500), BEST_MARKUP)
