"""Each piece of a verdict's advice, followed."""

import re
from pathlib import Path

import pytest

import elecmarket_env as em
from tests.support.games import duopoly, leader_game

TUNED = {"options": {"preset": "tuned"}, "rounds": 200_000}


def summary(*arguments, **keywords):
    return em.train(*arguments, **{"seeds": 4, "evaluation_rounds": 20} | keywords).summary()


@pytest.mark.parametrize("agent", ["q_learning", "r_learning", "random"])
def test_the_tuned_preset_comes_closer(agent):
    before = summary("ieee9-congested", agent)
    assert "preset=tuned" in before["verdict"]
    after = summary("ieee9-congested", agent.replace("random", "q_learning"), **TUNED)
    assert after["nash_conv_share"] < before["nash_conv_share"] / 2


def test_more_rounds_come_closer_while_nash_conv_falls():
    class Climber:
        """Raises its markup by one action in every hundred rounds, up to the best."""

        def __init__(self, seat):
            self.rounds = 0

        def act(self, observation, explore):
            return min(self.rounds // 100, 20)

        def learn(self, *lesson):
            self.rounds += 1

    before = summary(leader_game(num_actions=51), Climber, rounds=1200, seeds=1)
    rounds = int(re.search(r"coming closer. Try ([\d,]+) rounds", before["verdict"])[1].replace(",", ""))
    after = summary(leader_game(num_actions=51), Climber, rounds=rounds, seeds=1)
    assert after["verdict"].startswith("Play is at equilibrium") and "more seeds" in after["verdict"]


def test_learners_are_judged_alone_once_only_they_are_strategic():
    assert (
        "name only them in the setting strategic"
        in summary(duopoly(), {"genco_0": "q_learning"}, **TUNED)["verdict"]
    )
    assert summary(duopoly(strategic=["genco_0"]), **TUNED)["nash_conv_share"] < 0.01
    assert (
        "let them learn too"
        in summary(duopoly(), {"genco_0": "q_learning", "genco_1": 0.5}, **TUNED)["verdict"]
    )
    assert summary(duopoly(), **TUNED)["nash_conv_share"] < 0.1


def test_shaped_rewards_explain_a_distance_that_goes_without_them():
    class Altruist(em.wrappers.Wrapper):
        def rewards(self, rewards, played):
            return played.dispatch

    shaped, plain = (
        summary(leader_game(observation="none"), rounds=1000, wrapper=each) for each in (Altruist(), None)
    )
    assert "compare without it" in shaped["verdict"] and shaped["nash_conv_share"] > 0.9
    assert plain["nash_conv_share"] < 0.1


def test_a_study_names_its_furthest_case_and_its_next_task_runs(tmp_path):
    def verdict(task, more=""):
        path = Path(tmp_path, f"{task}.toml")
        path.write_text(
            f'format = 1\ntask = "{task}"\nscenario = "ieee9"\nsweep = {{max_markup = [0.6, 0.02]}}\n{more}'
        )
        return em.run_study(path, tmp_path / task, workers=1).verdict

    assert verdict("analyze").endswith("task = equilibrium.")
    assert verdict("equilibrium").endswith("holds that price back: raise max_markup.")
    trained = verdict("train", 'agents = ["at_cost", "random"]\nrounds = 0\nseeds = 2')
    assert trained.startswith(
        "Play is near equilibrium in none of the 4 cases. The furthest is random, max_markup = 0.6."
    )
