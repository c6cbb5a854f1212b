"""Each piece of a verdict's advice, followed."""

import re
from pathlib import Path

import pytest

import elecmarket_env as em
from tests.support.games import duopoly, leader_game
from tests.support.grids import make_case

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


def capped_duopoly(pricing):
    """Either unit can ask the cap for the last 30 MW. Under pay-as-bid they undercut each other for ever."""
    case = make_case({1: 90}, units=[(1, 60, 10), (1, 60, 20)])
    return em.Game(case, pricing=pricing, markup_on="price", price_cap=100, num_actions=21)


@pytest.mark.parametrize(
    ("stop", "remedy"),
    [({"until_stable": 500}, "leave out until_stable"), ({"callback": lambda *_: True}, "train longer")],
)
def test_a_stop_during_exploration_is_not_called_settled(stop, remedy):
    early, whole = (summary(capped_duopoly("uniform"), **TUNED, **each) for each in (stop, {}))
    assert early["rounds"] < 30_000 and early["by_seed"]["still_exploring"] == [1] * 4
    assert "stopped changing" not in early["verdict"] and remedy in early["verdict"]
    assert whole["nash_conv"] == 0 and whole["by_seed"]["still_exploring"] == [0] * 4


def test_a_market_without_a_pure_equilibrium_is_not_blamed_on_the_learners():
    game = capped_duopoly("pay_as_bid")
    assert em.analysis.find_equilibrium(game).status == "none"
    assert "no equilibrium in fixed bids" in summary(game, "regret_matching", rounds=300)["verdict"]


def test_a_short_training_that_still_changes_is_told_to_go_on():
    assert summary("pjm5", "roth_erev", rounds=200)["verdict"].endswith("Try 10,000 rounds.")
    assert summary("pjm5", "roth_erev", rounds=0)["verdict"].endswith("give rounds above 0.")


def test_an_option_given_as_a_setting_is_pointed_to_its_place(elecmarket):
    with pytest.raises(em.InputError, match=re.escape("Use options={'preset': 'tuned'}.")):
        em.train("pjm5", preset="tuned")
    assert "Use --option preset=tuned." in elecmarket("train", "--set", "preset=tuned").err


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


def test_a_study_warns_of_a_narrow_range_in_a_case_that_is_not_the_furthest(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        'format = 1\nscenario = "ieee9"\nsweep = {max_markup = [0.6, 0.02]}\nrounds = 0\nseeds = 2\n'
        'agents = [{name = "fixed_markup", options = {markup = 0.02}}]'
    )
    verdict = em.run_study(path, tmp_path / "out", workers=1).verdict
    assert "The furthest is fixed_markup, max_markup = 0.6." in verdict
    assert "another case (fixed_markup, max_markup = 0.02)" in verdict
    assert verdict.endswith("raise max_markup.")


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
