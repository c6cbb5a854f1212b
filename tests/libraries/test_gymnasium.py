"""The Gymnasium environments. These run under the oldest Gymnasium too, in a venv without torch."""

import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import elecmarket_env as em
from tests.support.games import BEST_PROFIT, leader_game

ID = "elecmarket_env:ElecMarket-v0"
make, make_vec = partial(gymnasium.make, ID), partial(gymnasium.make_vec, ID)
NOISY = {"agent": "genco_4", "rivals": "random", "load_sd": 0.05}


class Dice:
    """A user's random agent, which must never be asked to explore or to learn."""

    def __init__(self, seat):
        self.rng = np.random.default_rng(seat.seed)

    def act(self, observation, explore):
        assert not explore
        return self.rng.integers(31)

    def learn(self, *lesson):
        raise AssertionError("rivals do not learn")


def rewards(env, seed, steps=6):
    env.reset(seed=seed)
    return [env.step(10)[1] for _ in range(steps)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {},
        NOISY | {"blocks": 2, "max_withholding": 0.5},
        NOISY | {"actions": "continuous", "observation": "continuous", "history": 2},
    ],
)
def test_check_env_passes_without_warnings(settings):
    check_env(make(**settings).unwrapped, skip_render_check=bool(settings))


def test_the_hand_solved_game():
    env = make(scenario=leader_game(max_cycles=2))
    env.reset(seed=0)
    _, reward, terminated, truncated, info = env.step(2)
    assert (reward, info["profit"], info["dispatch"]) == pytest.approx((1.25, BEST_PROFIT, 50))
    assert (terminated, truncated, *env.step(2)[2:4]) == (False, False, False, True)
    with pytest.raises(em.ResetNeeded):
        env.step(2)


@pytest.mark.parametrize(
    ("rivals", "markups"),
    [
        (None, [0, 0, 0, 0]),
        ("at_cost", [0, 0, 0, 0]),
        (0.5, [0.5] * 4),
        (np.int64(1), [1] * 4),
        ("fixed_markup", [0.2] * 4),
        (lambda observation: 7, [0.7] * 4),
        (partial(em.agents.FixedMarkup, markup=0.3), [0.3] * 4),
        ({"genco_0": 2, "genco_2": 1, "genco_4": lambda observation: 4}, [2, 0, 0, 0.4]),
    ],
)
def test_rivals_bid_what_they_are_told(rivals, markups):
    env = make(agent="genco_2", rivals=rivals)
    env.reset(seed=0)
    env.step(1)
    expected = em.Game("pjm5").play(np.insert(np.array(markups, float), 2, 0.1))
    assert env.unwrapped.outcome().profit == pytest.approx(expected.profit)


def test_a_rival_sees_its_own_observation():
    settings, seen = {"scenario": "pjm5-congested", "observed_buses": "own", "lmp_bin_width": 1}, []
    env = make(agent="genco_4", rivals={"genco_2": lambda o: seen.append(o) or 0}, **settings)
    own, _ = env.reset(seed=0)
    own[:] = 0
    env.step(0)
    expected, _ = em.parallel_env(**settings).reset(seed=0)
    assert seen[0].tolist() == expected["genco_2"].tolist() != expected["genco_4"].tolist()


def test_trained_rivals_from_objects_files_and_a_folder(tmp_path):
    training = em.train("pjm5", rounds=300, seeds=1, evaluation_rounds=1)
    folder, agents = training.save(tmp_path / "run"), training.agents
    parallel, expected = em.parallel_env("pjm5"), []
    seen, _ = parallel.reset(seed=0)
    for _ in range(6):
        seen, paid, *_ = parallel.step({n: a.act(seen[n]) for n, a in agents.items()} | {"genco_4": 10})
        expected.append(paid["genco_4"])
    files = {name: str(folder / "agents" / f"{name}.npz") for name in agents}
    for rivals in (agents, files, folder, str(folder)):
        assert rewards(make(agent="genco_4", rivals=rivals), 0) == expected
    with pytest.raises(em.InputError, match="settings that it was trained with"):
        make(rivals=folder, max_markup=1)


@pytest.mark.parametrize("kind", ["name", "class", "object"])
def test_random_rivals_follow_the_seed(kind):
    bidder = em.agents.RandomBidder(em.Game().seat("genco_0"))
    streams = bidder._streams.copy()
    env = make(agent="genco_4", rivals={"name": "random", "class": Dice, "object": bidder}[kind])
    first, going_on = rewards(env, 1), rewards(env, None)
    assert going_on != first != rewards(env, 2)
    assert (rewards(env, 1), rewards(env, None)) == (first, going_on)
    assert bidder._streams == streams


@pytest.mark.parametrize("bad", [31, -1, 1.5, np.nan, "3", None, [1, 2]])
def test_a_bad_action_changes_nothing(bad):
    env = make(**NOISY | {"rivals": {"genco_0": "random", "genco_2": Dice}})
    expected = rewards(env, 3)
    played = rewards(env, 3, steps=2)
    with pytest.raises(em.InputError, match="genco_4"):
        env.step(bad)
    assert played + [env.step(10)[1] for _ in range(4)] == expected


def test_a_bad_action_of_a_rival_changes_nothing():
    script = [0] * 6 + [99] + [0] * 6
    env = make(agent="genco_4", rivals={"genco_2": "random", "genco_3": lambda _: script.pop(0)})
    expected = rewards(env, 3)
    with pytest.raises(em.InputError, match="genco_3 is 99"):
        rewards(env, 3)
    assert [env.step(10)[1] for _ in range(6)] == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"agent": "genco4"}, "Did you mean 'genco_4'"),
        ({"rivals": {"genco_9": 0.1}}, "no agent 'genco_9'"),
        ({"rivals": "randon"}, "Did you mean 'random'"),
        ({"rivals": "no/such/run"}, "cannot be read"),
        ({"rivals": "."}, "holds no agents/genco_1.npz"),
        ({"rivals": 7}, "cannot bid a markup of 7"),
        ({"rivals": [0.1]}, "must be a name"),
        ({"wrapper": 3}, "wrapper must take"),
        ({"autoreset_mode": "same"}, "same_step"),
        ({"max_episode_steps": 0}, "max_episode_steps"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(em.InputError, match=message):
        make_vec(2, **keywords)


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("design", [{}, {"actions": "continuous", "blocks": 2, "rivals": "random"}])
def test_the_vector_env_matches_gymnasiums_own(mode, design):
    keywords = NOISY | {"rivals": {"genco_0": "random", "genco_2": Dice}, "max_episode_steps": 3} | design
    ours = make_vec(3, autoreset_mode=mode, **keywords)
    theirs = make_vec(3, "sync", {"autoreset_mode": mode}, **keywords)
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    assert ours.metadata["autoreset_mode"] is mode
    assert_same(ours.reset(seed=5), theirs.reset(seed=5))
    ours.action_space.seed(0)
    endings = 0
    for _ in range(8):
        actions = ours.action_space.sample()
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        endings += result[3].all()
        if result[3].any() and mode is AutoresetMode.DISABLED:
            assert_same(*(env.reset(options={"reset_mask": result[3]}) for env in (ours, theirs)))
    assert endings == 2


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        assert_same(tuple(ours.values()), tuple(theirs[key] for key in ours))
    elif isinstance(ours, tuple) or ours.dtype == object:
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert (ours.shape, ours.dtype.kind) == (theirs.shape, theirs.dtype.kind)
        assert np.allclose(ours, theirs, atol=1e-6)


def test_vector_wrappers_and_refusals():
    envs = gymnasium.wrappers.vector.RecordEpisodeStatistics(
        make_vec(256, scenario=leader_game(), max_episode_steps=120)
    )
    envs.reset(seed=0)
    with pytest.raises(em.InputError, match=r"256 environments need \(256,\)"):
        envs.step(np.zeros(3))
    with pytest.raises(em.InputError, match="reset_mask"):
        envs.unwrapped.reset(options={"reset_mask": np.arange(256) < 3})
    for _ in range(120):
        info = envs.step(np.full(256, 2))[4]
    assert info["episode"]["r"] == pytest.approx(np.full(256, 120 * 1.25))


class Halved:
    """A wrapper that halves the rewards and keeps two entries of each observation."""

    def __init__(self, env):
        self.env, self.game, self.action_space = env, env.game, env.action_space

    def observation_space(self, agent):
        return self.env.observation_space(agent)[:2]

    def reset(self, seed=None, options=None):
        observations, info = self.env.reset(seed, options)
        return observations[..., :2], info

    def step(self, actions):
        observations, rewards, *rest = self.env.step(actions)
        return observations[..., :2], rewards / 2, *rest


def test_a_wrapper_changes_spaces_observations_and_rewards():
    plain, wrapped = make(**NOISY), make(wrapper=Halved, **NOISY)
    assert wrapped.observation_space.shape == (2,)
    assert data_equivalence(wrapped.reset(seed=0)[0], plain.reset(seed=0)[0][:2])
    assert rewards(wrapped, 0) == [reward / 2 for reward in rewards(plain, 0)]


def test_rendering():
    env, envs = make(render_mode="ansi"), make_vec(2, render_mode="ansi")
    env.reset(seed=0), envs.reset(seed=0)
    env.step(3), envs.step([3, 0])
    assert "30%" in env.render()
    assert envs.render() == (env.render(),)


def test_sb3_env_names_the_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(em.InputError, match=r'pip install "stable-baselines3>=2.7" "torch"'):
        em.sb3_env()


def test_frames_are_collected():
    env = make(render_mode="rgb_array_list")
    env.reset(seed=0)
    env.step(3)
    assert [frame.ndim for frame in env.render()] == [3, 3]


def test_a_copy_without_a_seed_goes_on():
    """As in Gymnasium's own vector of single environments."""
    seen = []
    for mode in ("vector_entry_point", "sync"):
        envs = gymnasium.make_vec("ElecMarket-v0", 2, vectorization_mode=mode, load_sd=0.1, rivals="random")
        envs.reset(seed=[1, None])
        for seeds in ([5, 6], [1, None], [None, 2]):
            envs.reset(seed=seeds)
            seen.append([envs.step(np.array([3, 3]))[4]["mean_lmp"] for _ in range(3)])
    np.testing.assert_allclose(seen[:3], seen[3:])
