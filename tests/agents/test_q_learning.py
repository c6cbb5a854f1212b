import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents import QLearning
from tests.support.games import BEST_MARKUP, BEST_PROFIT, leader_game


def test_finds_the_known_best_reply():
    training = em.train(leader_game(max_cycles=5), rounds=4000, seeds=20)
    np.testing.assert_allclose(training.evaluation["markup"], BEST_MARKUP)
    np.testing.assert_allclose(training.evaluation["profit"], BEST_PROFIT)


def test_matches_a_plain_dictionary_of_values():
    """Enough states that the table grows several times."""
    agent, rng = (
        QLearning(em.Game().seat("genco_0"), learning_rate=0.5, discount=0.8),
        np.random.default_rng(0),
    )
    values, state = {}, (0,) * 5
    for _ in range(3000):
        action, reward, after = int(rng.integers(31)), rng.normal(), tuple(rng.integers(0, 3, 5).tolist())
        for seen in (state, after):
            values.setdefault(seen, agent.values(seen))
        values[state][action] += 0.5 * (reward + 0.8 * values[after].max() - values[state][action])
        agent.learn(state, action, reward, after)
        state = after
    assert agent.num_states == len(values) > 200
    for state, expected in values.items():
        np.testing.assert_allclose(agent.values(state), expected, atol=1e-12)
        assert agent.act(state) == expected.argmax()


def test_explores_at_the_stated_rate():
    agent = QLearning(em.Game().seat("genco_0"), epsilon=0.31)
    actions = agent.act_batch(np.zeros((50_000, 5), int), explore=True)
    expected = np.where(np.arange(31) == agent.act([0] * 5), 0.7, 0.01)
    np.testing.assert_allclose(np.bincount(actions) / 50_000, expected, rtol=0.02, atol=0.002)


def test_a_run_does_not_depend_on_the_other_seeds():
    many, one = (em.train(rounds=300, seeds=seeds, load_sd=0.05) for seeds in (8, [5]))
    np.testing.assert_allclose(one.curves["profit"][0], many.curves["profit"][5], atol=1e-7)
    assert len(np.unique(many.curves["profit"][:, -1], axis=0)) == 8


def test_the_table_grows_only_with_the_states_visited():
    training = em.train("ieee118", rounds=200, seeds=2, evaluation_rounds=1, observed_buses="all")
    assert 50 < training.agents["genco_0"].num_states <= 2 * 203


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda agent: agent.learn([0] * 5, 31, 0.0, [0] * 5), "one action in Discrete"),
        (lambda agent: agent.learn([0] * 5, 1.5, 0.0, [0] * 5), "one action in Discrete"),
        (lambda agent: agent.learn([0] * 5, 3, np.nan, [0] * 5), "finite reward"),
        (lambda agent: agent.act([0] * 4), r"observation of shape \(4,\)"),
        (lambda agent: agent.values([0] * 5, run=1), "no run 1"),
        (lambda agent: QLearning(agent.seat, epsilom=0.1), "Did you mean 'epsilon'"),
        (lambda agent: em.train(actions="continuous"), "needs discrete actions"),
        (lambda agent: em.train(observation="continuous"), "needs observations in bins"),
        (lambda agent: em.train(blocks=5), "28,629,151 actions"),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(em.InputError, match=message):
        use(QLearning(em.Game().seat("genco_0")))
