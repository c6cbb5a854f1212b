"""An agent's result is the same alone and beside one that changes all it can."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

import elecmarket_env as em
from elecmarket_env.agents import FixedMarkup, QLearning
from elecmarket_env.leaderboard.board import BoardRun
from elecmarket_env.leaderboard.suite import QUICK
from elecmarket_env.runs.generators import seed_generators
from elecmarket_env.runs.jobs import Resources
from elecmarket_env.runs.worker import ask_worker

PLAIN = """
import numpy as np
import config

class Agent:
    built = 0

    def __init__(self, seat):
        Agent.built += 1
        self.seat = seat

    def act(self, observation, explore):
        import late
        return self.seat.action_for(config.MARKUP + late.MORE * Agent.built)

class Noisy(Agent):
    def act(self, observation, explore):
        return np.random.randint(self.seat.action_space.n)
"""
UNRULY = """
import elecmarket_env as em
em.agents.FixedMarkup.default_settings["max_markup"] = 0.1
em.agents.FixedMarkup.act_batch = lambda self, seen, explore=False: np.zeros(len(seen), int)
"""
STUDY = """format = 1
rounds = 0
evaluation_rounds = 2
options = {nash_conv = false}
settings = {strategic = ["genco_4"]}
"""


@pytest.fixture(autouse=True)
def _folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, markup, code in (("a", 0.1, PLAIN + UNRULY), ("b", 0.4, PLAIN)):
        Path(name).mkdir()
        Path(name, "agent.py").write_text(code)
        Path(name, "config.py").write_text(f"MARKUP = {markup}")
        Path(name, "late.py").write_text(f"MORE = {markup / 4}")


def markups(study):
    Path("study.toml").write_text(STUDY + study)
    return em.run_study("study.toml", workers=1).tables["participants"]["markup"]


def test_a_study():
    study = "agents = ['a/agent:Agent', 'b/agent:Agent', 'fixed_markup']\nseeds = 1\n"
    assert markups(study + "sweep = {load_scale = [1, 1.1]}") == pytest.approx([0.1, 0.1, 0.5, 0.5, 0.2, 0.2])
    assert not any(
        str(Path.cwd()) in str(getattr(each, "__file__", "")) for each in list(sys.modules.values())
    )


def test_jobs_that_draw_from_the_global_generator_repeat_and_differ():
    found = markups("agents = ['b/agent:Noisy']\nseeds = 20")
    assert found[:10] != found[10:]
    assert markups(f"agents = ['b/agent:Noisy']\nseeds = {list(range(10, 20))}") == found[10:]


def test_a_leaderboard():
    def entries(*names):
        _, board = BoardRun(suite, names).run(None, Resources(workers=1))
        return {entry["name"]: entry for entry in board["entries"]}

    suite = replace(QUICK, tasks=(QUICK.tasks[0], QUICK.tasks[7]), seeds=(0, 1), rounds=24, search_draws=2)
    suite = replace(suite, evaluation_rounds=24)
    alone, beside = entries("b/agent:Agent"), entries("a/agent:Agent", "b/agent:Agent")
    assert beside.pop("a/agent:Agent")["tasks"] != alone["b/agent:Agent"]["tasks"]
    assert beside == alone


def test_two_folders_in_one_training():
    Path("a/agent.py").write_text(PLAIN)
    seats = {"genco_0": "a/agent.py:Agent", "genco_1": "b/agent.py:Agent"}
    training = em.train("pjm5", seats, rounds=0, seeds=1, evaluation_rounds=1)
    assert training.evaluation["markup"][0, :2] == pytest.approx([0.1, 0.5])
    assert training.request["agents"]["genco_1"]["agent"] == "agent:Agent"


def test_default_settings_belong_to_one_class():
    class Inherits(QLearning):
        pass

    class Borrows(QLearning):
        default_settings = QLearning.default_settings
        default_settings["history"] = 3

    Inherits.default_settings["history"] = 2
    Path("edits.py").write_text(
        "from elecmarket_env.agents import FixedMarkup\nFixedMarkup.default_settings['history'] = 4\n"
        "class Edits(FixedMarkup): pass\nFixedMarkup.default_settings['history'] = 5"
    )
    agents = (Inherits, Borrows, "edits:Edits", "q_learning", FixedMarkup)
    trainings = [em.train(agent=agent, rounds=0, seeds=1, evaluation_rounds=1) for agent in agents]
    assert [each.game.scenario.settings.history for each in trainings] == [2, 3, 4, 1, 1]


def test_torch_is_seeded_when_it_is_imported():
    pytest.importorskip("torch")
    assert ask_worker(lambda: seed_generators(7) or __import__("torch").initial_seed()) == 7
