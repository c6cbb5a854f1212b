import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents import RothErev
from tests.support.games import BEST_MARKUP, leader_game

SEEN = [0] * 5


def test_finds_the_known_best_reply():
    np.testing.assert_allclose(em.train(leader_game(), "roth_erev").evaluation["markup"], BEST_MARKUP)


def test_one_update_by_hand():
    agent = RothErev(em.Game(num_actions=3).seat("genco_0"), recency=0.2, experimentation=0.1, initial=10)
    agent.learn(SEEN, 1, 10, SEEN)
    np.testing.assert_allclose(agent.propensities, [[8.5, 17, 8.5]])
    shares = np.bincount(agent.act_batch(np.zeros((40_000, 5), int), explore=True)) / 40_000
    np.testing.assert_allclose(shares, [0.25, 0.5, 0.25], atol=0.01)
    agent.learn(SEEN, 1, -1000, SEEN)
    assert 0 < agent.propensities[0, 1] < 1e-9 and agent.act(SEEN) != 1


def test_rates_that_reward_the_unchosen_are_refused():
    with pytest.raises(em.InputError, match="gain by not being chosen"):
        RothErev(em.Game(num_actions=3).seat("genco_0"), experimentation=0.2)
