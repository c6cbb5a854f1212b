"""Other libraries' wrappers of the PettingZoo environment."""

import numpy as np
import pytest
import supersuit
from stable_baselines3 import PPO
from torchrl.envs import PettingZooWrapper, check_env_specs

import elecmarket_env as em


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
@pytest.mark.parametrize("design", [{}, {"actions": "continuous", "observation": "continuous"}])
def test_torchrl_rolls_out_an_episode(design):
    env = PettingZooWrapper(em.parallel_env("pjm5", max_cycles=4, **design), return_state=True, seed=0)
    check_env_specs(env)
    rollout, game = env.rollout(10), em.Game("pjm5", **design)
    expected, after = game.play(game.bids_of(rollout["genco", "action"].numpy())), rollout["next"]
    assert after["genco", "reward"].numpy()[..., 0] == pytest.approx(expected.reward, abs=1e-5)
    assert after["genco", "info", "profit"].numpy() == pytest.approx(expected.profit, abs=0.01)
    assert after["truncated"].ravel().tolist() == [False, False, False, True]
    assert not after["terminated"].any()


def test_supersuit_stacks_vectorises_and_trains():
    env = supersuit.frame_stack_v1(em.parallel_env("pjm5", observation="continuous", max_cycles=8), 2)
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    env = supersuit.concat_vec_envs_v1(env, 2, base_class="stable_baselines3")
    env.reset()
    actions = np.arange(10)
    assert env.step(actions)[1] == pytest.approx(em.Game().play(actions.reshape(2, 5) / 10).reward.ravel())
    model = PPO("MlpPolicy", env, n_steps=32, n_epochs=1)
    before = model.policy.parameters_to_vector()
    assert (model.learn(320).policy.parameters_to_vector() != before).any()
