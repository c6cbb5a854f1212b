import copy
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest

import elecmarket_env as em
from tests.support.games import random_actions, trajectory
from tests.support.grids import make_case


def test_a_seed_fixes_a_run_whatever_runs_beside_it():
    def make(num_envs, **more):
        return em.batched_env("ieee30", num_envs, load_sd=0.1, system_load_sd=0.05, max_cycles=4, **more)

    many = trajectory(make(40, threads=2), 100, 10)
    np.testing.assert_allclose(trajectory(make(1), 117, 10)[0], many[17], atol=1e-10)
    np.testing.assert_allclose(trajectory(make(2), [139, 100], 10), many[[39, 0]], atol=1e-10)
    assert len(np.unique(many, axis=0)) == 40


def test_global_random_state_is_untouched():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    em.train(load_sd=0.1, rounds=20)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_random_load_has_the_stated_spread():
    env = em.batched_env("pjm5", 20_000, load_sd=0.03, load_sd_mw=4, system_load_sd=0.05)
    env.reset(seed=0)
    load, mean = env.episodes.opening.conditions.demand[:, 1:4], np.array([200.98, 172.27, 143.56])
    np.testing.assert_allclose(load.mean(axis=0), mean, rtol=2e-3)
    covariance = np.diag((0.03 * mean) ** 2 + 16) + 0.05**2 * np.outer(mean, mean)
    np.testing.assert_allclose(np.cov(load.T), covariance, rtol=0.05)
    np.testing.assert_allclose(env.outcome().clearing.dispatch.sum(axis=1), load.sum(axis=1))


def test_money_balances():
    env = em.batched_env("pjm5-congested", 500, reward_scale=1)
    env.reset(seed=0)
    _, rewards, _, _, info = env.step(random_actions(env, np.random.default_rng(0)))
    clearing, case = env.outcome().clearing, env.game.scenario.case
    rent = (clearing.line_multiplier * clearing.flow).sum(axis=1)
    assert rent.max() > 100
    np.testing.assert_allclose(clearing.lmp @ case.buses.load, info["revenue"].sum(axis=1) + rent)
    cost = (case.units.intercept + case.units.slope * clearing.dispatch / 2) * clearing.dispatch
    np.testing.assert_allclose(rewards, info["revenue"] - cost, atol=1e-8)


def test_autoreset_modes():
    high = np.full((2, 5), 30)
    same, following, disabled = (
        em.batched_env(num_envs=2, max_cycles=1, autoreset=mode)
        for mode in ("same_step", "next_step", "disabled")
    )
    first = same.reset(seed=0)[0]
    following.reset(seed=0), disabled.reset(seed=0)
    last, rewards, terminated, truncated, _ = following.step(high)
    assert truncated.all() and not terminated.any() and (last > first).all()

    observations, earned, _, truncated, info = same.step(high)
    assert truncated.all() and (observations == first).all() and (info["final_obs"] == last).all()
    assert (earned == rewards).all() and (same.outcome().reward == rewards).all()

    observations, earned, _, truncated, _ = following.step(high)
    assert (observations == first).all() and not earned.any() and not truncated.any()

    disabled.step(high)
    with pytest.raises(em.ResetNeeded):
        disabled.step(high)


def test_results_are_not_written_over():
    env, rng = em.batched_env(num_envs=3), np.random.default_rng(0)
    env.reset(seed=0)
    observations, rewards, _, _, info = env.step(random_actions(env, rng))
    held = [observations, rewards, *info.values(), env.outcome().clearing.lmp]
    copies = [array.copy() for array in held]
    env.step(random_actions(env, rng))
    for array, before in zip(held, copies):
        np.testing.assert_array_equal(array, before)


def test_a_round_that_does_not_clear_pays_nothing_and_warns_once():
    """A seller and a buyer without limits trade without end once the seller marks down below the bid."""
    case = make_case({1: 10}, units=[(1, np.inf, 20), (1, 0, 15, 0, -np.inf)])
    env = em.batched_env(case, 2, min_markup=-0.5, max_markup=0.5, num_actions=2, reward_scale=1)
    first = env.reset(seed=0)[0]
    with pytest.warns(RuntimeWarning, match="UNBOUNDED") as warned:
        env.step([[0], [1]])
        observations, rewards, _, _, info = env.step([[0], [1]])
    assert len(warned) == 1
    assert info["status"].tolist() == [em.Status.UNBOUNDED, em.Status.OPTIMAL]
    np.testing.assert_allclose(rewards, [[0], [100]])
    assert (observations[0] == first[0]).all() and np.isfinite(env.state()).all()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda env: env.step(np.zeros((5, 4))), r"shape \(5, 4\), but 4 environments with 5 agents"),
        (lambda env: env.step(np.diag([0, 0, 40, 0, 0])[:4]), "genco_2 in batch member 2 is 40"),
        (lambda env: env.reset(seed=-1), "seed must be a whole number"),
        (lambda env: env.reset(seed=[1, 2]), "2 seeds for 4 environments"),
        (lambda env: env.action_space("genko_1"), "Did you mean 'genco_1'"),
        (lambda env: em.batched_env(num_envs=0), "num_envs must be"),
        (lambda env: em.batched_env(num_envs=10**9), "over the size limit"),
        (lambda env: em.batched_env(autoreset="samestep"), "Did you mean 'same_step'"),
    ],
)
def test_bad_input(use, message):
    env = em.batched_env(num_envs=4)
    env.reset(seed=0)
    with pytest.raises(em.InputError, match=message):
        use(env)


def test_a_step_loads_no_heavy_library():
    code = (
        "import sys, elecmarket_env as em; env = em.parallel_env(); env.reset();"
        "env.step(dict.fromkeys(env.agents, 0)); print({'torch', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_a_copy_goes_on_as_the_original(clone):
    """The load and the limits are shared between the parts of a round, and must stay so."""
    env = em.batched_env("pjm5-congested", 2, load_sd=0.1, price_sensitive_share=0.3, max_cycles=3)
    env.reset(seed=0)
    twin, rng = env, np.random.default_rng(0)
    for _ in range(5):
        twin, actions = clone(twin), random_actions(env, rng)
        np.testing.assert_array_equal(twin.step(actions)[1], env.step(actions)[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_envs": 10**7}, "10,000,000 copies of pjm5 need about .* Use fewer copies"),
        ({"num_envs": 10**30}, "over the size limit"),
        ({"num_envs": 10**5, "history": 1000, "observed_buses": "all"}, "or a shorter history"),
        ({"history": 10**9}, "history should be less than or equal to 1000"),
    ],
)
def test_a_huge_batch_is_refused(arguments, message):
    with pytest.raises(em.InputError, match=message):
        em.batched_env("pjm5", **arguments)
