"""Our VecEnv, against SB3's own and under its learners."""

import pickle

import gymnasium
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

import elecmarket_env as em

ID = "elecmarket_env:ElecMarket-v0"


def share_of_best_gain(seed):
    """What stock PPO gains over offering at cost, as a share of the best fixed markup's gain."""
    model = PPO("MlpPolicy", em.sb3_env("pjm5", 8, agent="genco_4"), n_steps=64, seed=seed)
    model.learn(23 * 8 * 64)  # whole rollouts: one more would pass 12,000 steps
    assert model.num_timesteps <= 12_000
    env, profits = gymnasium.make(ID, agent="genco_4"), []
    observation, _ = env.reset(seed=0)
    for _ in range(100):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        profits.append(info["profit"])
    fixed = em.Game("pjm5").play(np.outer(np.linspace(0, 3, 301), [0, 0, 0, 0, 1])).profit[:, 4]
    return (np.mean(profits) - fixed[0]) / (fixed.max() - fixed[0])


def test_stock_ppo_takes_most_of_the_best_gain():
    assert share_of_best_gain(seed=0) >= 0.8


def test_it_matches_sb3s_own_vec_env():
    keywords = {"agent": "genco_4", "rivals": "random", "load_sd": 0.05, "max_cycles": 3}
    ours, theirs = (
        em.sb3_env("pjm5", 3, **keywords),
        DummyVecEnv([lambda: gymnasium.make(ID, **keywords)] * 3),
    )
    ours.seed(4), theirs.seed(4)
    assert (ours.reset() == theirs.reset()).all()
    for step, actions in enumerate(np.random.default_rng(0).integers(0, 31, (7, 3)), 1):
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        for got, wanted in zip(arrays, expected):
            assert got.dtype == wanted.dtype and np.allclose(got, wanted)
        for got, wanted in zip(infos, expected_infos, strict=True):
            assert got.keys() == wanted.keys()
            assert all(np.allclose(got[key], wanted[key]) for key in got)
            assert got["TimeLimit.truncated"] == ("terminal_observation" in got) == (step % 3 == 0)


@pytest.mark.parametrize(("observation", "ids"), [("lmp_bins", [[0], [1]]), ("continuous", [[1, 0], [0, 1]])])
def test_rows_of_a_shared_policy(observation, ids):
    settings = {"observation": observation, "observed_buses": "own", "load_sd": 0.05}
    env = em.sb3_env("pjm5-congested", 3, agent=["genco_4", "genco_2"], rivals=0.5, **settings)
    batch = em.batched_env("pjm5-congested", 3, **settings)
    env.seed(0), env.reset(), batch.reset(seed=0)
    actions = np.full((3, 5), 5)
    actions[:, [4, 2]] = [[1, 2], [9, 4], [20, 0]]
    seen, paid, _, _, info = batch.step(actions)
    rows, rewards, _, infos = env.step(np.array([1, 2, 9, 4, 20, 0]))
    assert rows.tolist() == np.hstack([seen[:, [4, 2]].reshape(6, -1), ids * 3]).tolist()
    assert all(row in env.observation_space for row in rows)
    assert rewards == pytest.approx(paid[:, [4, 2]].ravel())
    assert [row["profit"] for row in infos] == info["profit"][:, [4, 2]].ravel().tolist()


def test_seeded_self_play_repeats_itself():
    def weights(seed):
        env = VecMonitor(em.sb3_env("pjm5", 2, agent="all", load_sd=0.05, max_cycles=8))
        model = PPO("MlpPolicy", env, n_steps=32, n_epochs=1, seed=seed).learn(320)
        assert [episode["l"] for episode in model.ep_info_buffer] == [8] * 40
        return model.policy.parameters_to_vector().tolist()

    assert weights(0) == weights(0) != weights(1)


def test_sac_trains_and_then_serves_as_a_rival():
    design = {"actions": "continuous", "observation": "continuous", "max_cycles": 5}
    env = VecNormalize(em.sb3_env("pjm5", 2, agent="genco_4", **design), norm_obs=False)
    model = SAC("MlpPolicy", env, learning_starts=10, buffer_size=100, seed=0).learn(20)
    assert model.replay_buffer.timeouts.sum() == model.replay_buffer.dones.sum() == 4
    duel = gymnasium.make(ID, agent="genco_0", rivals={"genco_4": model}, **design)
    duel.reset(seed=0), duel.step([-1])
    (action,), _ = model.predict(em.parallel_env(**design).reset(seed=0)[0]["genco_4"], deterministic=True)
    expected = em.Game().play([0, 0, 0, 0, 1.5 * (float(action) + 1)])
    assert duel.unwrapped.outcome().profit == pytest.approx(expected.profit)


def test_refusals():
    with pytest.raises(em.InputError, match="cannot share a policy"):
        em.sb3_env(agent="all", owners=[[1, 2], [3]], per_unit_bids=True)
    with pytest.raises(em.InputError, match="none twice"):
        em.sb3_env(agent=["genco_0", "genco_0"])
    with pytest.raises(em.InputError, match="5 rows"):
        em.sb3_env(agent="all").step(np.zeros(1))
    with pytest.raises(em.InputError, match="some rows alone"):
        em.sb3_env(agent="all").set_attr("max_cycles", 3, indices=0)


def test_a_deep_agent_is_a_rival_that_pickles():
    rival = em.agents.make_agent("ppo", em.Game().seat("genco_4"))
    env = pickle.loads(pickle.dumps(gymnasium.make(ID, rivals={"genco_4": rival})))
    observation, _ = env.reset(seed=0)  # in pjm5, all agents see the same
    env.step(0)
    expected = em.Game().play([0, 0, 0, 0, rival.act(observation) / 10])
    assert env.unwrapped.outcome().profit == pytest.approx(expected.profit)


@pytest.mark.parametrize("agents", [["genco_4"], ["genco_3", "genco_4"]])
def test_each_market_starts_on_the_day_of_its_own_options(agents):
    env = em.sb3_env("pjm5", 2, agent=agents, profile=400.0 + np.arange(72), days="all")

    def first_periods(options):
        env.set_options(options)
        env.reset()
        return [info["period"] for info in env.step(np.zeros(env.num_envs))[3]][:: len(agents)]

    assert first_periods([{"day": day} for day in (2, 1) for _ in agents]) == [48, 24]
    assert first_periods({"day": [1, 2]}) == [24, 48]
    assert first_periods({"days": "test"}) == [48, 48]
    for option in ({"day": 2}, {"days": "all"}):
        with pytest.raises(em.InputError, match="every row"):
            first_periods([{}] * (env.num_envs - 1) + [option])
