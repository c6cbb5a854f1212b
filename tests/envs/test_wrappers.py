import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as conformance
from pytest import approx

import elecmarket_env as em
from elecmarket_env.analysis.shares import PARTS
from tests.support.games import leader_game, random_actions

W = em.wrappers
pytestmark = pytest.mark.filterwarnings("ignore:::pettingzoo.test")


def everything(env):
    env = W.add_decomposition(W.add_decomposition(env), to="info")
    return W.marginal_profit_bonus(W.market_power_penalty(W.potential_shaping(env, 0.9)))


@pytest.mark.parametrize("observation", ["lmp_bins", "continuous"])
def test_wrapped_environments_conform(observation):
    settings = {"scenario": "pjm5-congested", "load_sd": 0.05, "max_cycles": 4, "observation": observation}
    conformance.parallel_api_test(everything(em.parallel_env(**settings)), 10)
    conformance.api_test(everything(em.env(**settings)), 10)
    check_env(
        gymnasium.make("ElecMarket-v0", wrapper=everything, **settings).unwrapped, skip_render_check=True
    )


def test_the_interfaces_agree_and_profit_is_unshaped():
    settings = {"scenario": "rts24", "load_sd": 0.02, "max_cycles": 3}
    plain, batch = em.batched_env(**settings), everything(em.batched_env(**settings))
    parallel, rng = everything(em.parallel_env(**settings)), np.random.default_rng(0)
    for env in (plain, batch, parallel):
        env.reset(seed=3)
    for step in range(7):
        actions = random_actions(batch, rng)
        batch = pickle.loads(pickle.dumps(batch))
        _, rewards, _, _, info = batch.step(actions)
        _, earned, _, _, infos = parallel.step(dict(zip(batch.agents, actions[0])))
        _, unshaped, _, _, plain_info = plain.step(actions)
        assert list(earned.values()) == approx(rewards[0]) and not np.allclose(rewards, unshaped)
        assert infos["genco_1"]["lmp_share"] == approx(info["lmp_share"][0, 1])
        np.testing.assert_array_equal(info["profit"], plain_info["profit"])
        if step % 3 == 2:
            parallel.reset()


def test_info_holds_hajiabadis_company_shares():
    _, info = W.add_decomposition(em.batched_env("rts24"), to="info").reset()
    assert info["lmp_share"][0, :3] == approx([1.2055, 1.0464, 1.2979], abs=1e-4)
    assert sum(info[f"lmp_{part}"][0, 1] for part in PARTS) == approx(32.666, abs=1e-3)
    assert info["lmp_constant"][0, 1] == approx(58.758, abs=1e-3)


def test_by_hand():
    """At a markup of 1.25 the agent sets the whole price and earns 937.5, with a marginal profit of 500."""

    def step(wrap, **settings):
        env = wrap(em.batched_env(leader_game(**settings)))
        env.reset()
        (first, reward, *_), (_, again, *_) = env.step([[1]]), env.step([[1]])
        return first[0, 0], [reward.item(), again.item()]

    assert step(partial(W.market_power_penalty, weight=0.5))[1] == approx([0.4375] * 2)
    assert step(partial(W.marginal_profit_bonus, weight=2))[1] == approx([0.9375 + 2 * 0.5 * 1.25, 0.9375])
    assert step(W.add_decomposition)[0][1:].tolist() == [4, 2, 2, 2, 2, 2, 2, 4]
    assert step(W.add_decomposition, observation="continuous")[0][3:] == approx([1, 0, 0, 0, 0, 0, 0, 1])


def test_shaping_leaves_the_best_policy_unchanged():
    """The state is the last action. Value iteration runs on the rewards that the environments really pay."""
    discount, pairs = 0.9, np.indices((31, 31)).reshape(2, -1, 1)

    def values(wrap):
        env = wrap(em.batched_env("pjm5-congested", 31 * 31, strategic=["genco_4"]))
        env.reset()
        env.step(pairs[0])
        rewards = q = env.step(pairs[1])[1].reshape(31, 31)
        for _ in range(400):
            q = rewards + discount * q.max(axis=1)
        return rewards, q

    plain_rewards, plain = values(lambda env: env)
    rewards, shaped = values(partial(W.potential_shaping, discount=discount, weight=-5))
    assert (rewards.argmax(axis=1) != plain_rewards.argmax(axis=1)).all()  # it is no idle change
    np.testing.assert_allclose(
        shaped - shaped.max(axis=1)[:, None], plain - plain.max(axis=1)[:, None], atol=1e-9
    )


def test_training_with_wrappers(tmp_path):
    training = em.train(rounds=50, seeds=2, wrapper=everything)
    assert len(training.agents["genco_0"].seat.observation_space.nvec) == 13
    training.save(tmp_path)
    with pytest.raises(em.InputError, match="different run"):
        em.train(rounds=50, seeds=2, wrapper=lambda env: W.market_power_penalty(everything(env))).save(
            tmp_path
        )


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda env: W.add_decomposition(env, to="infos"), "Did you mean 'info'"),
        (lambda env: W.potential_shaping(env, 1.5), "from 0 to 1"),
        (lambda env: W.market_power_penalty(env, np.nan), "finite number"),
        (lambda env: W.market_power_penalty(gymnasium.make("ElecMarket-v0")), "wrapper="),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(em.InputError, match=message):
        use(em.parallel_env())
