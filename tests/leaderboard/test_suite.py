"""The suite's definition, its scales, and the stored results."""

import hashlib
import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.leaderboard import best_reply, self_play
from elecmarket_env.leaderboard.baselines import DEEP, LIGHT
from elecmarket_env.leaderboard.bootstrap import interval, resampled_iqms
from elecmarket_env.leaderboard.ranking import rank
from elecmarket_env.leaderboard.scripted import rival_bids, rivals_of, scripted
from elecmarket_env.leaderboard.stored import StoredBoard, differences
from elecmarket_env.leaderboard.suite import FULL, QUICK, VERSION
from elecmarket_env.leaderboard.work import TRACKS, enter
from elecmarket_env.scenarios.settings import ScenarioSettings

ROOT = Path(__file__).parents[2]
STORED = ROOT / "benchmarks" / "leaderboard" / "leaderboard.json"
#: A digest of each version's resolved suite. Add a line for a new version, and never edit one
PINNED = {1: "c174e2bd15df47f1"}
TASKS = {task.name: task for task in FULL.tasks}
BRIEF = replace(QUICK, rounds=24, search_draws=8)


@cache
def stored():
    return json.loads(STORED.read_text("utf-8"))


@cache
def anchors(name):
    return TRACKS[1][TASKS[name].track].anchors(TASKS[name], BRIEF)


def scores(agent, name):
    task = TASKS[name]
    return TRACKS[1][task.track].scores(enter(agent, task, BRIEF, None)["figures"], anchors(name))


def test_a_change_to_the_suite_needs_a_new_version():
    pinned = stored()["suite"]
    assert hashlib.sha256(json.dumps(pinned, sort_keys=True).encode()).hexdigest()[:16] == PINNED[VERSION]
    assert list(differences(pinned, FULL.describe())) == []
    smaller = {
        "name": "quick",
        "seeds": [*range(5)],
        "rounds": 960,
        "evaluation_rounds": 120,
        "search_draws": 16,
    }
    assert list(differences(pinned | smaller, QUICK.describe())) == []
    for task, old in zip(FULL.tasks, pinned["tasks"]):  # settings that were added since keep their defaults
        settings, defaults = task.load().settings, ScenarioSettings()
        added = (
            ScenarioSettings.model_fields.keys()
            - old["settings"].keys()
            - {"description", "source", "profile"}
        )
        assert [key for key in added if getattr(settings, key) != getattr(defaults, key)] == []


def test_a_changed_setting_or_grid_is_a_difference():
    first = FULL.tasks[0]
    for task, place in [
        (replace(first, settings=first.settings | {"price_cap": 50}), "congestion settings price_cap"),
        (replace(first, scenario="pjm5"), "congestion grid_digest"),
        (replace(first, learner="genco_2"), "congestion learner"),
    ]:
        assert place in differences(FULL.describe(), replace(FULL, tasks=(task, *FULL.tasks[1:])).describe())


def test_the_suite_spans_the_market_designs():
    games = [em.Game(task.load()) for task in FULL.tasks]
    rules = [game.scenario.settings for game in games]
    assert {each.flow for each in rules} == {"dc", "ac"}
    assert {each.pricing for each in rules} == {
        "lmp",
        "pay_as_bid",
        "uniform",
        "second_price",
        "first_rejected",
    }
    assert {name.split("_")[0] for game in games for name in game.agents} == {"genco", "buyer", "storage"}
    assert max(len(game.scenario.case.buses) for game in games) == 118
    assert np.ptp(games[0].at_cost.lmp) > 10
    assert all(game.scenario.settings.has_random_load or game.scenario.profile for game in games)


@pytest.mark.parametrize("name", TASKS)
def test_each_task_separates_random_bidding_from_the_best(name):
    assert interval(resampled_iqms(scores("random", name)["score"][None]))[1] < 0.6
    assert scores("at_cost", name)["score"] == pytest.approx(0, abs=1e-9)
    ends = anchors(name)
    if TASKS[name].learner:
        assert (ends["best"] > ends["at_cost"] + 5).all()
    else:
        assert (ends["nash_nash_conv"] < 0.02 * ends["at_cost_nash_conv"]).all()
        assert (ends["joint_profit"] > ends["nash_profit"] + 5).all()


def test_the_best_profit_is_that_of_a_plain_loop_over_bids():
    """With the load fixed, nothing is left to chance, and a fine grid of bids is the reference."""
    task = replace(TASKS["congestion"], settings=TASKS["congestion"].settings | {"system_load_sd": 1e-12})
    game = em.Game(task.load())
    profit = []
    for line_up in rival_bids(task, BRIEF, game)[1]:
        bids = np.tile(line_up, (2001, 1))
        bids[:, 4] = np.linspace(0, 2, 2001)
        profit.append(game.play(bids).profit[:, 4])
    ends = best_reply.anchors(task, BRIEF)
    assert ends["at_cost"] == pytest.approx(np.mean(profit, axis=0)[0])
    assert ends["best"] == pytest.approx(np.max(profit, axis=1).mean(), rel=2e-3)


def test_self_play_figures_are_those_of_the_analysis():
    task, bids = TASKS["oligopoly"], [0.3, 0.0, 0.48]
    game = em.Game(task.load(actions="continuous"))
    played = self_play.play(task, BRIEF, game, dict(zip(game.agents, map(scripted, bids))))
    assert played["nash_conv"].mean() == pytest.approx(
        em.analysis.nash_conv(game, bids, draws=16).total, rel=0.02
    )
    steady = em.Game(game.scenario, system_load_sd=0)
    expected = em.analysis.collusion(steady, steady.play(bids).profit, budget=100_000).gain
    assert self_play.scores(played, anchors(task.name))["collusion_gain"] == pytest.approx(expected, abs=0.01)


def test_what_an_entry_observes_does_not_change_its_judge():
    task = TASKS["oligopoly"]
    plain, fine = (
        self_play.play(task, replace(BRIEF, evaluation_rounds=240), em.Game(task.load(**own)), "random")
        for own in ({}, {"observation": "continuous", "history": 3})
    )
    assert plain["nash_conv"].tolist() == fine["nash_conv"].tolist()


@pytest.mark.parametrize("name", [name for name, task in TASKS.items() if task.learner and name != "storage"])
def test_no_seed_trains_against_a_held_out_line_up(name):
    training, held_out = rival_bids(TASKS[name], FULL, em.Game(TASKS[name].load()))
    met = {tuple(line_up) for episode in training for line_up in episode}
    assert len(met) > 500
    assert len(held_out) == 20
    assert met.isdisjoint(map(tuple, held_out))


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_rivals_bid_their_line_ups(actions):
    task, suite = TASKS["buyer"], replace(BRIEF, rounds=2400, seeds=(3, 4))
    game = em.Game(task.load(actions=actions))
    training = em.train(
        game.scenario, rivals_of(task, suite, game), rounds=2400, seeds=(3, 4), evaluation_rounds=120
    )
    in_training, held_out = rival_bids(task, suite, game)
    assert training.curves["markup"] == pytest.approx(in_training.swapaxes(0, 1))
    assert training.evaluation["markup"] == pytest.approx(np.tile(held_out.mean(axis=0), (2, 1)))


def test_the_stored_results_are_whole_and_ranked_as_they_say():
    entries = StoredBoard(STORED, FULL).entries_beside([])
    assert [entry["name"] for entry in entries] == [*LIGHT, *DEEP]
    assert rank(entries, FULL) == stored()["ranking"]
    page = (ROOT / "docs" / "leaderboard.md").read_text("utf-8")
    for rows in stored()["ranking"].values():
        for row in rows:
            assert "| `{name}` | {iqm:.3f} | {low:.3f} to {high:.3f} |".format_map(row | row["score"]) in page


@pytest.mark.parametrize("name", ["congestion", "storage", "two-sided"])
def test_the_stored_results_are_what_this_code_gives(name):
    """A random bidder's figures do not turn on a processor's rounding, as a learner's may."""
    entry = next(entry for entry in stored()["entries"] if entry["name"] == "random")
    figures = enter("random", TASKS[name], replace(FULL, seeds=(7,)), None)["figures"]
    for key in figures.keys() & {"profit", "nash_conv", "welfare_loss"}:
        assert figures[key][0] == pytest.approx(entry["tasks"][name][key][7], rel=1e-4)
