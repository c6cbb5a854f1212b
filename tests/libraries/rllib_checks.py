"""RLlib's wrappers, without starting Ray. `make test-rllib` runs this file in a venv of its own."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
import ray
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv, PettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import elecmarket_env as em
from tests.support.pages import blocks

ACTIONS = {f"genco_{i}": 2 * i for i in range(5)}


@pytest.fixture(autouse=True)
def ray_stays_off():
    yield
    assert not ray.is_initialized()


def test_this_is_the_oldest_gymnasium_that_we_declare():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    assert f'"gymnasium>={gymnasium.__version__}"' in project


@pytest.mark.parametrize("design", [{}, {"actions": "continuous", "observation": "continuous", "blocks": 2}])
def test_rllibs_own_check_passes(design):
    check_multiagent_environments(ParallelPettingZooEnv(em.parallel_env("pjm5", **design)))


def test_the_parallel_wrapper_plays_episodes():
    env = ParallelPettingZooEnv(em.parallel_env("pjm5", max_cycles=3))
    expected = em.Game("pjm5").play(np.arange(5) / 5).reward
    for step in range(6):
        if step % 3 == 0:
            env.reset(seed=0)
        _, rewards, terminated, truncated, _ = env.step(ACTIONS)
        assert [rewards[name] for name in ACTIONS] == pytest.approx(expected)
        assert (terminated["__all__"], truncated["__all__"]) == (False, step % 3 == 2)


def test_the_turn_based_wrapper_plays_an_episode():
    env, earned = PettingZooEnv(em.env("pjm5", max_cycles=2)), dict.fromkeys(ACTIONS, 0.0)
    observations, _ = env.reset(seed=0)
    for _ in range(10):
        observations, rewards, _, truncated, _ = env.step({name: ACTIONS[name] for name in observations})
        for name, reward in rewards.items():
            earned[name] += reward
    assert truncated["__all__"]
    assert list(earned.values()) == pytest.approx(2 * em.Game("pjm5").play(np.arange(5) / 5).reward)


def test_the_example_in_the_docs_runs():
    (example,) = blocks(Path(__file__).parents[2] / "docs" / "libraries.md", "python rllib")
    names = {}
    exec(example, names)
    assert names["truncated"]["__all__"]
