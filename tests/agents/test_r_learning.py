from dataclasses import replace

import numpy as np
import pytest
from gymnasium import spaces

import elecmarket_env as em
from elecmarket_env.agents import RLearning
from tests.support.games import BEST_MARKUP, leader_game

STEADY = {"beta": 1.0, "tau_alpha": 1e9, "tau_beta": 1e12, "tau_epsilon": 1e9}


def seat(states, actions, seeds=0):
    place = em.Game().seat("genco_0", seeds)
    return replace(
        place, observation_space=spaces.MultiDiscrete([states]), action_space=spaces.Discrete(actions)
    )


@pytest.mark.parametrize("preset", ["paper", "long_run"])
def test_each_preset_finds_the_best_of_three_markups(preset):
    game = leader_game(num_actions=3, max_markup=5, max_cycles=5)
    training = em.train(game, "r_learning", rounds=3000, options={"preset": preset})
    np.testing.assert_allclose(training.evaluation["markup"], BEST_MARKUP)


def test_steady_rates_find_the_best_of_six():
    training = em.train(leader_game(max_cycles=5), "r_learning", options=STEADY)
    np.testing.assert_allclose(training.evaluation["markup"], BEST_MARKUP)


def test_finds_the_optimal_average_reward_of_a_chain():
    """Action 0 pays 1 and returns to the start. Action 1 moves on, and pays 6 at the end of three steps."""

    def step(state, action):
        return np.where(action == 0, 0, (state + 1) % 3), np.where(action == 0, 1.0, 6.0 * (state == 2))

    agent, state = RLearning(seat(3, 2, range(20)), epsilon=0.2, **STEADY), np.zeros(20, np.int64)
    for _ in range(5000):
        action = agent.act_batch(state[:, None], explore=True)
        after, reward = step(state, action)
        agent.learn_batch(state[:, None], action, reward, after[:, None], False)
        state = after
    earned = 0
    for _ in range(300):
        state, reward = step(state, agent.act_batch(state[:, None]))
        earned += reward
    np.testing.assert_allclose(earned / 300, 2)


def test_follows_the_papers_equations():
    agent, rng = RLearning(seat(4, 3), preset="paper"), np.random.default_rng(0)
    values, rho, state = np.zeros((4, 3)), 0.0, 0
    for m in range(1001):
        action, reward, after = rng.integers(3), rng.uniform(0, 2), rng.integers(4)
        decay = 1 / (1 + m**2 / (1e4 + m))
        policy = np.where(np.arange(3) == values[after].argmax(), 1 - 0.4 * decay, 0.2 * decay)
        values[state, action] += (
            0.01 * decay * (reward - rho + policy @ values[after] - values[state, action])
        )
        rho += 0.01 * decay * ((m * rho + reward) / (m + 1) - rho)
        agent.learn([state], action, reward, [after])
        state = after
    np.testing.assert_allclose([agent.values([s]) for s in range(4)], values, atol=1e-12)
    assert agent.rho == pytest.approx([rho])


@pytest.mark.parametrize(("steps", "decay"), [(0, 1), (100, 0.50249), (250, 0.14089)])
def test_explores_the_other_actions_at_a_decaying_rate(steps, decay):
    agent = RLearning(seat(1, 3), preset="paper")
    for _ in range(steps):
        agent.learn([0], 1, 1.0, [0])
    shares = np.bincount(agent.act_batch(np.zeros((100_000, 1), int), explore=True)) / 100_000
    assert sorted(shares) == pytest.approx([0.2 * decay, 0.2 * decay, 1 - 0.4 * decay], abs=0.005)


def test_ties_are_broken_at_random():
    actions = RLearning(seat(1, 3, range(3000))).act_batch(np.zeros((3000, 1), int))
    assert np.bincount(actions) == pytest.approx([1000] * 3, rel=0.1)
