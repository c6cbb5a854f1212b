import json
import pickle
import random
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents import make_agent
from tests.support.games import BEST_MARKUP, BEST_PROFIT, leader_game

torch = pytest.importorskip("torch")
pytest.importorskip("stable_baselines3")

CONTINUOUS = {"actions": "continuous"}
SEEN_EXACTLY = {"observation": "continuous", "load_sd": 0.05}
KINDS = [("ppo", {}), ("ppo", CONTINUOUS), ("dqn", {}), ("sac", CONTINUOUS)]
SHAPES = [
    *KINDS,
    ("ppo", {"blocks": 2}),
    ("dqn", SEEN_EXACTLY),
    ("sac", CONTINUOUS | SEEN_EXACTLY | {"blocks": 2}),
]
EAGER = {
    "ppo": {"n_steps": 20, "n_epochs": 2},
    "dqn": {"learning_starts": 20},
    "sac": {"learning_starts": 20},
}


def briefly_trained(kind, settings, seeds=2):
    return em.train(
        "pjm5",
        {"genco_4": kind},
        rounds=80,
        seeds=seeds,
        evaluation_rounds=2,
        options=EAGER[kind],
        **settings,
    )


def some_observations(agent, rows):
    agent.seat.observation_space.seed(0)
    return np.array([agent.seat.observation_space.sample() for _ in range(rows)])


def weights(agent, run=0):
    return torch.nn.utils.parameters_to_vector(agent.models[run].policy.parameters()).detach().numpy()


@pytest.mark.parametrize(("kind", "settings"), KINDS)
def test_finds_the_known_best_reply(kind, settings):
    """The markups run from 0 to 10, so an untrained network's middle bid of 5 earns nothing."""
    game = leader_game(max_markup=10, num_actions=9, **settings)
    training = em.train(game, kind, rounds=4000, seeds=1, evaluation_rounds=5)
    np.testing.assert_allclose(training.evaluation["markup"], BEST_MARKUP, atol=0.5)
    np.testing.assert_allclose(training.evaluation["profit"], BEST_PROFIT, rtol=0.04)


@pytest.mark.parametrize(
    ("kind", "settings", "options"),
    [
        ("ppo", {}, {"n_steps": 16, "n_epochs": 20}),
        ("dqn", {}, {"train_freq": 2, "target_update_interval": 10, "learning_starts": 20}),
        ("sac", CONTINUOUS, {"train_freq": 2, "tau": 0.5, "learning_starts": 20, "ent_coef": 0}),
    ],
)
def test_a_truncated_round_bootstraps_from_its_own_next_observation(kind, settings, options):
    """Episodes of one round alternate between two states that lead to themselves and pay 1 and 0.

    They are worth 1 / (1 - 0.5) and 0. Termination would give 1 and 0, and running on 4/3 and 2/3.
    """
    seat = em.Game(leader_game(num_actions=2, **settings)).seat("genco_0")
    agent, states = make_agent(kind, seat, normalize_reward=False, **options), np.array([[31], [0]])
    for state, reward in [(states[0], 1.0), (states[1], 0.0)] * 150:
        agent.learn(state, agent.act(state, explore=True), reward, state, truncated=True)
    policy, inputs = agent.models[0].policy, torch.tensor(agent.inputs(states))
    values = {
        "ppo": lambda: policy.predict_values(inputs),
        "dqn": lambda: policy.q_net(inputs).max(dim=1).values,
        "sac": lambda: policy.critic(inputs, torch.tensor(agent.act_batch(states)))[0],
    }[kind]()
    np.testing.assert_allclose(values.detach().ravel(), [2, 0], atol=0.2)


@pytest.mark.parametrize(("kind", "settings"), SHAPES)
def test_acts_as_sb3_would_and_so_does_the_loaded_agent(kind, settings, tmp_path):
    agent = briefly_trained(kind, settings).agents["genco_4"]
    seen = some_observations(agent, 51)
    actions = agent.act_batch(seen)
    for run, model in enumerate(agent.models):
        expected = model.predict(agent.inputs(seen[run::2]), deterministic=True)[0]
        np.testing.assert_allclose(actions[run::2], expected, atol=1e-5)
    agent.save(tmp_path / "agent.npz")
    copies = em.load_agent(tmp_path / "agent.npz"), pickle.loads(pickle.dumps(agent))
    explored = agent.act_batch(seen, explore=True)
    assert all(action in agent.seat.action_space for action in explored)
    for copy in copies:
        np.testing.assert_array_equal(copy.act_batch(seen), actions)
        np.testing.assert_array_equal(copy.act_batch(seen, explore=True), explored)


@pytest.mark.parametrize(("kind", "settings"), [("ppo", {}), ("ppo", CONTINUOUS), ("sac", CONTINUOUS)])
def test_explores_with_the_distribution_of_sb3(kind, settings):
    from scipy.stats import ks_2samp

    agent = briefly_trained(kind, settings, seeds=1).agents["genco_4"]
    seen = some_observations(agent, 1).repeat(20_000, axis=0)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        expected = agent.models[0].predict(agent.inputs(seen), deterministic=False)[0]
    drawn = agent.act_batch(seen, explore=True)
    assert ks_2samp(drawn.ravel().round(4), expected.ravel().round(4), method="asymp").statistic < 0.02


@pytest.mark.parametrize(("kind", "settings"), KINDS)
def test_a_loaded_agent_keeps_its_optimisers_and_goes_on_learning(kind, settings, tmp_path):
    agent = briefly_trained(kind, settings, seeds=1).agents["genco_4"]
    agent.save(tmp_path / "agent.npz")
    loaded, before = em.load_agent(tmp_path / "agent.npz"), weights(agent)
    for name, saved in agent.models[0].get_parameters().items():
        restored = loaded.models[0].get_parameters()[name]
        torch.testing.assert_close(restored.get("state", restored), saved.get("state", saved), rtol=0, atol=0)
    for each in (agent, loaded):
        em.train("pjm5", {"genco_4": each}, rounds=40, seeds=1, evaluation_rounds=1, **settings)
    assert not np.array_equal(weights(loaded), before)
    if kind == "ppo":  # it has no replay buffer to lose
        np.testing.assert_array_equal(weights(loaded), weights(agent))


@pytest.mark.parametrize(("kind", "settings"), KINDS)
def test_a_seed_fixes_its_run_and_nothing_global_changes(kind, settings, tmp_path, monkeypatch, request):
    def global_state():
        generators = random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()  # noqa: NPY002
        return pickle.dumps(generators), torch.get_num_threads()

    many = briefly_trained(kind, settings, seeds=3).agents["genco_4"]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    torch.rand(3), np.random.rand(3)  # noqa: NPY002
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)
    before = global_state()
    with torch.no_grad():
        one = briefly_trained(kind, settings, seeds=[2]).agents["genco_4"]
    assert global_state() == before
    assert not list(tmp_path.iterdir())
    np.testing.assert_array_equal(weights(one), weights(many, 2))
    assert not np.array_equal(weights(many, 1), weights(many, 2))


def test_ppo_keeps_apart_the_markets_of_one_run():
    """Two markets that stay in their states and pay 1 and 0, as rows of one batch."""
    seat, states = em.Game(leader_game()).seat("genco_0"), np.array([[31], [0]])
    agent = make_agent("ppo", seat, normalize_reward=False, n_steps=16, n_epochs=20)
    for _ in range(120):
        agent.learn_batch(states, agent.act_batch(states, True), np.array([1.0, 0.0]), states, False)
    values = agent.models[0].policy.predict_values(torch.tensor(agent.inputs(states)))
    np.testing.assert_allclose(values.detach().ravel(), [2, 0], atol=0.2)


def test_a_class_states_defaults_that_the_user_can_override(tmp_path, monkeypatch, capsys):
    from elecmarket_env.cli.train import train

    training = em.train("pjm5", {"genco_4": em.agents.SAC}, rounds=0, evaluation_rounds=1)
    assert (training.seeds, training.game.scenario.settings.actions) == ((0, 1, 2), "continuous")
    monkeypatch.chdir(tmp_path)
    train(agent="sac", rounds=2, evaluation_rounds=1, overrides=['strategic=["genco_4"]'], as_json=True)
    request = json.loads(capsys.readouterr().out)["request"]
    assert (request["seeds"], request["settings"]["actions"]) == ([0, 1, 2], "continuous")


def test_options_reach_the_model():
    options = {"gamma": 0.9, "net_arch": (7,), "learning_rate": 0.02, "clip_range": 0.1}
    model = em.agents.PPO(em.Game().seat("genco_0"), **options).models[0]
    assert (model.gamma, model.clip_range(1), model.policy.action_net.in_features) == (0.9, 0.1, 7)
    assert model.policy.optimizer.param_groups[0]["lr"] == 0.02


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda agent: agent.learn([0] * 5, 31, 0.0, [0] * 5), "one action in Discrete"),
        (lambda agent: agent.learn([0] * 5, -1, 0.0, [0] * 5), "one action in Discrete"),
        (lambda agent: agent.learn([0] * 5, 1.5, 0.0, [0] * 5), "one action in Discrete"),
        (lambda agent: agent.learn([0] * 5, 3, np.nan, [0] * 5), "finite reward"),
        (lambda agent: agent.act([0] * 4), r"observation of shape \(4,\)"),
        (lambda agent: agent.act([np.nan] * 5), "not finite"),
        (lambda agent: em.train(agent="ppo", options={"n_step": 5}), "Did you mean 'n_steps'"),
        (lambda agent: em.train(agent="dqn", options={"gamma": 1}), "less than 1"),
        (lambda agent: em.train(agent="sac", options={"ent_coef": "auto_0"}), "sac: ent_coef: give a number"),
        (lambda agent: em.train(agent="sac", actions="discrete"), "Set actions = 'continuous'"),
        (lambda agent: em.train(agent="dqn", actions="continuous"), "Set actions = 'discrete'"),
        (lambda agent: em.train(agent="dqn", blocks=2), "Choose ppo"),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(em.InputError, match=message):
        use(make_agent("dqn", em.Game().seat("genco_0")))


@pytest.mark.parametrize("wrong", [np.zeros(1), np.full(31, np.nan)])
def test_damaged_weights_are_refused(wrong, tmp_path):
    path = tmp_path / "agent.npz"
    make_agent("ppo", em.Game().seat("genco_0")).save(path)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"0/action_net.bias": wrong})
    with pytest.raises(em.InputError, match="damaged"):
        em.load_agent(path)


def test_a_missing_extra_names_the_install_command():
    script = """
import sys
import elecmarket_env as em, elecmarket_env.cli
em.train, em.agents.QLearning
assert "torch" not in sys.modules
sys.modules["stable_baselines3"] = None
try:
    em.train("pjm5", "ppo")
except em.InputError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert 'pip install "stable-baselines3>=2.7" "torch"' in done.stdout
