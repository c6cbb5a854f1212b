"""What all agents share: the protocol, seating and saved files."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents import make_agent
from elecmarket_env.agents.registry import BUILT_IN

SIMPLE = ["at_cost", "fixed_markup", "random", "q_learning", "r_learning", "roth_erev"]
BASELINES = Path(__file__).parents[2] / "baselines"


@pytest.mark.parametrize("name", SIMPLE)
@pytest.mark.parametrize("settings", [{}, {"max_withholding": 0.5, "num_actions": 16}])
def test_a_loaded_agent_acts_and_learns_the_same(name, settings, tmp_path):
    agent = em.train("pjm5-congested", name, rounds=300, seeds=3, **settings).agents["genco_4"]
    agent.save(tmp_path / "agent.npz")
    loaded, rng = em.load_agent(tmp_path / "agent.npz"), np.random.default_rng(0)
    for step in range(200):
        seen, rewards = rng.integers(3, 6, (3, 5)), rng.random(3)
        actions = agent.act_batch(seen, step % 2 == 0)
        np.testing.assert_array_equal(loaded.act_batch(seen, step % 2 == 0), actions)
        for each in (agent, loaded):
            each.learn_batch(seen, actions, rewards, seen, False)
    assert loaded.act(seen[0]) in agent.seat.action_space
    with np.load(tmp_path / "agent.npz", allow_pickle=False) as file:
        assert json.loads(file["header"].tobytes())["format"] == 1
        assert all(file[key].dtype.kind in "iuf" for key in file)


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_fixed_bidders(actions):
    seats = {"genco_0": "at_cost", "genco_1": 0.7, "genco_2": "random"}
    result = em.train(
        agent=seats, rounds=0, evaluation_rounds=1000, actions=actions, max_withholding=0.4
    ).evaluation
    np.testing.assert_allclose(result["markup"].mean(axis=0), [0, 0.7, 1.5, 0, 0], rtol=0.02, atol=1e-12)
    np.testing.assert_allclose(result["withheld"].mean(axis=0), [0, 0, 0.2, 0, 0], rtol=0.03, atol=1e-12)


class Recorder:
    def __init__(self, seat, markup=0.5):
        self.seat, self.action, self.lessons, self.explored = seat, seat.action_for(markup), [], []

    def act(self, observation, explore):
        self.explored.append(explore)
        return self.action

    def learn(self, *lesson):
        self.lessons.append(lesson)


def test_a_users_class_is_told_of_its_own_rounds():
    """Unit 5 offers 20 + 0.014 q, and the price goes from bin 3 to bin 4."""
    arguments = {"rounds": 3, "evaluation_rounds": 1, "max_cycles": 2, "options": {"markup": 1.0}}
    runs = em.train(agent={"genco_4": Recorder}, seeds=[7, 9], **arguments).agents["genco_4"].runs
    assert [(run.seat.name, run.seat.seed, run.seat.rounds) for run in runs] == [
        ("genco_4", 7, 3),
        ("genco_4", 9, 3),
    ]
    assert runs[1].explored == [True, True, True, False]
    reward = pytest.approx((10 + 0.007 * 306.81) * 306.81 / 10_000)
    lessons = [(seen[0], action, earned, then[0], end) for seen, action, earned, then, end in runs[1].lessons]
    assert lessons == [(3, 10, reward, 4, False), (4, 10, reward, 4, True), (3, 10, reward, 4, False)]


def test_a_users_class_on_the_command_line(elecmarket):
    Path("my_bidder.py").write_text(
        "class Mine:\n    def __init__(self, seat, action): self.action = action\n"
        "    def act(self, observation, explore): return self.action\n"
    )
    run = ["train", "--agent", "my_bidder:Mine", "--rounds", 2, "--json"]
    assert json.loads(elecmarket(*run, "--option", "action=4").out)["agents"]["genco_0"][
        "markup"
    ] == pytest.approx(0.4)
    assert "genco_0 in batch member 0 is 44" in elecmarket(*run, "--option", "action=44").err
    assert "genco_0 has shape (2,)" in elecmarket(*run, "--option", "action=[1, 2]").err
    assert "cannot be built as Mine(seat)" in elecmarket(*run).err
    assert "Did you mean 'Mine'" in elecmarket("train", "--agent", "my_bidder:mine").err


def test_a_module_that_another_one_hides_is_refused(elecmarket):
    Path("json.py").write_text("class JSONDecoder: pass\n")
    assert "another module is called 'json'" in elecmarket("train", "--agent", "json:JSONDecoder").err


def test_an_agent_of_another_game_is_refused():
    agent = make_agent("q_learning", em.Game().seat("genco_0"))
    for settings in ({"num_actions": 5}, {"max_markup": 1}, {"history": 2}, {"lmp_bin_width": 2}):
        with pytest.raises(em.InputError, match="settings that it was trained with"):
            em.train(agent={"genco_0": agent}, rounds=0, **settings)


def test_damaged_files_are_refused(tmp_path):
    path = tmp_path / "agent.npz"
    em.train(rounds=50, seeds=2).agents["genco_0"].save(path)
    whole, arrays = path.read_bytes(), dict(np.load(path))
    newer = np.frombuffer(arrays["header"].tobytes().replace(b'"format": 1', b'"format": 2'), np.uint8)
    for change, message in [
        ({"header": newer}, "upgrade"),
        ({"run": arrays["run"] + 5}, "damaged"),
        ({"values": arrays["values"][:, :3]}, "damaged"),
        ({"values": np.array([print], object)}, "damaged"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(em.InputError, match=message):
            em.load_agent(path)
    for content in (b"", b"text", whole[: len(whole) // 2], whole[:200] + bytes(50) + whole[250:]):
        path.write_bytes(content)
        with pytest.raises(em.InputError, match="not a saved agent"):
            em.load_agent(path)
    with pytest.raises(em.InputError, match="cannot be read"):
        em.load_agent(tmp_path / "missing.npz")


@pytest.mark.parametrize("name", SIMPLE)
def test_the_command_runs_each(name, elecmarket, monkeypatch):
    monkeypatch.setattr("elecmarket_env.training.result.training_report", lambda *_: "")
    summary = json.loads(elecmarket("train", "--agent", name, "--rounds", 20, "--json").out)
    assert summary["agents"]["genco_0"]["agent"] == name


@pytest.mark.parametrize("name", sorted({*BUILT_IN, *(script.stem for script in BASELINES.glob("*.py"))}))
def test_each_has_a_baseline_script(name, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name, "30"])
    runpy.run_path(
        str(BASELINES / f"{'random_bidder' if name == 'random' else name}.py"), run_name="__main__"
    )
    assert any(character.isdigit() for character in capsys.readouterr().out)


def test_a_markup_between_actions_is_not_rounded_silently(recwarn):
    def markup(**settings):
        return em.train(agent=np.float32(0.27), rounds=0, evaluation_rounds=1, **settings).evaluation[
            "markup"
        ]

    np.testing.assert_allclose([markup(num_actions=301), markup(actions="continuous")], 0.27, rtol=1e-6)
    assert not recwarn
    with pytest.warns(UserWarning, match="markup of 0.27, so the fixed bidder bids 0.3"):
        np.testing.assert_allclose(markup(), 0.3)


def test_methods_with_other_parameters_are_refused():
    class NoExplore(Recorder):
        def act(self, observation): ...

    class NoTruncated(Recorder):
        def learn(self, observation, action, reward, next_observation): ...

    for agent, call in ((NoExplore, r"act\(observation, explore"), (NoTruncated, r"learn\(.*, truncated")):
        with pytest.raises(em.InputError, match=call):
            em.train(agent=agent, rounds=1)


def test_a_run_folder_is_seated_run_for_run(elecmarket):
    trained = em.train(rounds=100, seeds=3)
    trained.save("first")
    again = json.loads(elecmarket("train", "--agent", "first", "--rounds", 0, "--json").out)
    assert again["seeds"] == [0, 1, 2] and again["agents"] == trained.summary()["agents"]
    assert em.train(agent={"genco_4": "first/agents/genco_4.npz"}, rounds=5).seeds == (0, 1, 2)
    assert "holds 3 run(s)" in elecmarket("train", "--agent", "first", "--seeds", 4).err
    assert "option 'epsilon'" in elecmarket("train", "--agent", "first", "--option", "epsilon=0.5").err
    assert "markup_on intercept" in elecmarket("train", "--agent", "first", "--set", "markup_on=slope").err
