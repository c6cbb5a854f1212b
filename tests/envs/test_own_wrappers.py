"""Wrappers written from outside the package."""

import json

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from numpy.testing import assert_allclose

import elecmarket_env as em
from elecmarket_env.envs import BatchedEnv
from tests.support.games import duopoly


class Constant(em.wrappers.Wrapper):
    """Keeps the space, so that losing it would raise no error."""

    def __init__(self, level=4):
        self.level = level

    def observations(self, observations, played):
        return np.full(observations.shape, self.level)


class Counter(em.wrappers.Wrapper):
    """Shows how many rounds of training it has seen, and doubles the rewards."""

    rounds = 0

    def observation_space(self, space):
        return spaces.Discrete(9)

    def observations(self, observations, played):
        return np.full(played.profit.shape, self.rounds)

    def rewards(self, rewards, played):
        self.rounds += self.training
        return 2 * rewards

    def info(self, played):
        return {"top_price": played.clearing.lmp.max(axis=1)}


class Echo:
    """Takes the action that it sees."""

    def __init__(self, seat):
        pass

    def act(self, observation, explore):
        return observation[0]


def test_observations_hold_in_evaluation():
    training = em.train(duopoly(), Echo, rounds=5, seeds=2, wrapper=Constant(5))
    assert_allclose(training.evaluation["markup"], 2.5)
    assert training.summary()["nash_conv"] == pytest.approx(0, abs=1e-6)
    assert_allclose(em.forced_deviation(training, deviator="genco_0", bid=0).unforced["markup"], 2.5)


def test_evaluation_keeps_what_a_wrapper_learned():
    given = Counter()
    training = em.train(duopoly(), Echo, rounds=5, seeds=1, wrapper=given)
    assert (given.rounds, training.wrappers[0].rounds) == (0, 5)
    assert_allclose(training.evaluation["profit"], 1875)


def test_every_interface_takes_one():
    parallel = Counter()(em.parallel_env(duopoly(reward_scale=1)))
    single = gymnasium.make("ElecMarket-v0", scenario=parallel.game, rivals=2.5, wrapper=[Constant, Counter])
    aec = Counter()(em.env(parallel.game))
    for env in (parallel, single, aec):
        env.reset(seed=0)
    aec.step(5)
    aec.step(5)
    _, rewards, _, _, infos = parallel.step({"genco_0": 5, "genco_1": 5})
    assert [rewards["genco_0"], single.step(5)[1], aec.last()[1]] == pytest.approx([3750] * 3)
    assert [infos["genco_0"][key] for key in ("profit", "top_price")] == pytest.approx([1875, 60])


def test_a_run_records_its_wrappers(tmp_path):
    def train(wrapper):
        return em.train("pjm5", rounds=8, seeds=1, wrapper=wrapper)

    folder = (training := train(Constant(4))).save(tmp_path / "a")
    assert json.loads((folder / "run.json").read_text())["request"]["wrappers"][0]["options"] == {
        "level": "4"
    }
    for other in (None, Constant(5)):
        with pytest.raises(em.InputError, match=r"different run \(other wrappers"):
            train(other).save(folder)
    with pytest.raises(em.InputError, match=r"observed through the wrappers \['Constant'\]"):
        em.nash_conv(folder)
    assert_allclose(em.nash_conv(folder, wrapper=Constant(4)).gain, em.nash_conv(training).gain)
    folder = (training := train(Counter())).save(tmp_path / "b")
    with pytest.warns(UserWarning, match="differ from those that training left"):
        em.nash_conv(folder, wrapper=Counter())
    assert_allclose(em.nash_conv(folder, wrapper=training.wrappers).gain, em.nash_conv(training).gain)


class Paying(BatchedEnv):
    def step(self, actions):
        observations, rewards, *rest = super().step(actions)
        return observations, rewards + 1, *rest


class Stepping(Constant):
    def step(self, actions):
        pass


class Wide(em.wrappers.Wrapper):
    def observations(self, observations, played):
        return np.dstack([observations, observations])


def patched(env):
    env.step = lambda actions: None
    return env


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (lambda env: Paying(env.game, env.num_envs), r"Paying steps in its own way.*em.Rule"),
        (lambda env: Constant()(Paying(env.game, env.num_envs)), "Paying steps in its own way"),
        (patched, "steps in its own way"),
        (lambda env: em.batched_env("ieee9", env.num_envs), "another game"),
        (Stepping(), "Stepping.step would never be called"),
        (lambda env: Wide(env), r"Wide\(\)\(env\)"),
        (Wide(), r"Wide.observations returned shape"),
        (Constant(99), r"Constant.observations returned 99"),
    ],
)
def test_what_cannot_be_honoured_is_refused_before_training(wrapper, message):
    rounds = []
    with pytest.raises(em.InputError, match=message):
        em.train(wrapper=wrapper, progress=rounds.append)
    assert not rounds
