"""Suite 2: its budgets, its scales, its tasks, and the results that come with the package."""

import hashlib
import json
import re
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents.registry import find_agent
from elecmarket_env.envs import BatchedEnv
from elecmarket_env.leaderboard.baselines import DEEP, DEEP_2, LIGHT_2, SHIPPED
from elecmarket_env.leaderboard.ranking import on_budget, rank, rankings
from elecmarket_env.leaderboard.stored import StoredBoard
from elecmarket_env.leaderboard.suite_2 import best_reply, self_play
from elecmarket_env.leaderboard.suite_2.budget import train_within
from elecmarket_env.leaderboard.suite_2.definition import Task2
from elecmarket_env.leaderboard.suite_2.rivals import rivals_of
from elecmarket_env.leaderboard.suite_2.tasks import FULL, QUICK
from elecmarket_env.leaderboard.work import enter
from elecmarket_env.plots.leaderboard import performance_profile

#: A digest of the resolved suite. A change to it is a new version, so never edit this
PINNED = "4a0cfb4f5e5b826a"
DOCS = Path(__file__).parents[2] / "docs" / "leaderboard.md"
TASKS = {task.name: task for task in FULL.tasks}
BRIEF = replace(QUICK, seeds=(0, 1), rounds=264, evaluation_rounds=48)


@cache
def shipped():
    return json.loads(SHIPPED.read_text("utf-8"))


class Counting:
    """Bids at cost, and counts the rewards that it is told."""

    def __init__(self, seat):
        self.action, self.rounds, self.rewards = seat.action_for(0), 0, 0

    def act(self, observation, explore):
        return self.action

    def learn(self, observation, action, reward, next_observation, truncated):
        self.rounds += 1


class Asking(Counting):
    def learn(self, observation, action, reward, next_observation, truncated, action_rewards, action_weights):
        self.rounds += 1
        self.rewards += action_weights.sum()


def trained(task, agent, suite=BRIEF):
    game = em.Game(task.load())
    seats = (
        {task.learner: agent} | rivals_of(task, game) if task.learner else dict.fromkeys(game.agents, agent)
    )
    training, spent = train_within(task, suite, game, seats)
    return training.agents[task.learner or game.agents[0]], spent


@pytest.mark.parametrize(
    ("name", "agent", "rounds", "rewards"),
    [
        ("hidden-rivals", Counting, 264, 0),
        ("hidden-rivals", Asking, 24, 264),  # eleven clearings in each round. Rivals learn nothing
        ("local-power", Asking, 8, 88),  # one clearing, and ten more for each of three seats
        ("storage", Asking, 264, 0),
    ],
)
def test_clearings_of_actions_not_taken_count_against_the_budget(name, agent, rounds, rewards):
    runs, spent = trained(TASKS[name], agent)
    assert [(run.rounds, run.rewards) for run in runs.runs] == [(rounds, rewards)] * 2
    assert spent["steps"] == rounds


def test_a_day_counts_as_its_hours():
    task = Task2(
        "day",
        "",
        "pjm5-two-settlement",
        {"strategic": ["virtual_0"], "virtual_bidders": [{"bus": 2, "mw": 40}]},
        "virtual_0",
        hours=24,
    )
    assert trained(task, Counting)[0].runs[0].rounds == 11


def test_every_market_of_a_seed_counts_and_has_rivals_of_its_own(monkeypatch):
    pytest.importorskip("torch")
    played, step = [], BatchedEnv.step

    def spy(env, actions):
        played.append(actions) if env.num_envs > len(BRIEF.seeds) else None
        return step(env, actions)

    monkeypatch.setattr(BatchedEnv, "step", spy)
    _, spent = trained(TASKS["hidden-rivals"], partial(find_agent("ippo"), num_envs=16))
    assert (spent["steps"], np.shape(played)) == (256, (16, 32, 4))
    assert len(np.unique(played[0][:, 1:], axis=0)) > 25


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_rivals_keep_a_markup_for_a_day_and_draw_others_in_evaluation(actions):
    task = TASKS["hidden-rivals"]
    game = em.Game(task.load(actions=actions))
    rival = rivals_of(task, game)["genco_3"](game.seat("genco_3", [5]))

    def markups(explore):
        taken = [rival.act_batch(np.zeros((1, 0)), explore).ravel().repeat(4) for _ in range(24 * 60)]
        return game.bids_of(taken)[:, 1].reshape(60, 24).round(6)

    training, evaluation = markups(True), markups(False)
    assert not np.ptp(training, axis=1).any()
    assert np.unique(training) == pytest.approx(0.2 * np.arange(8))
    assert (training == evaluation).mean() < 0.3
    assert training[:4, 0].tolist() == [1.0, 0.4, 1.4, 1.0]  # the same for both kinds of action


def test_the_scale_on_a_market_solved_by_hand():
    """Paid as bid, the seller can ask up to the next unit's cost: 20.1 below 100 MW of load, and 29.1 above.

    Its 50 MW at a cost of 10 then earn 500 or 950 $/h at best, on bids half a dollar apart.
    """
    costs = [(50, 10), (50, 20.1), (100, 29.1)]
    case = {
        "buses": [{"number": 1, "load": 1}],
        "units": [{"bus": 1, "pmax": mw, "intercept": c} for mw, c in costs],
    }
    settings = {
        "profile": {"load": np.tile([50] * 12 + [150] * 12, 5)},
        "pricing": "pay_as_bid",
        "max_markup": 2,
    }
    task = Task2("by hand", "", case, settings | {"strategic": ["genco_0"], "num_actions": 11}, "genco_0")
    ends = best_reply.anchors(task, BRIEF)
    assert ends["at_cost"] == pytest.approx(0, abs=1e-6)
    assert ends["best"] == pytest.approx((500 + 950) / 2)
    assert best_reply.scores(best_reply.play(task, BRIEF, 1.0, {}), ends)["score"] == pytest.approx(500 / 725)


@pytest.mark.parametrize("name", ["outage", "new-loads"])
def test_a_transfer_task_trains_on_one_market_and_is_judged_on_another(name):
    task = TASKS[name]
    usual = replace(task, outage=None, evaluation_settings={})
    seen = {True: [], False: []}

    class Watching(Counting):
        def act(self, observation, explore):
            seen[explore].append(observation.tolist())
            return self.action

    profits = [best_reply.play(each, BRIEF, Watching, {})["profit"] for each in (task, usual)]
    assert seen[True][: len(seen[True]) // 2] == seen[True][len(seen[True]) // 2 :]
    assert (abs(profits[0] - profits[1]) > 0.1).all()
    assert profits[0] == pytest.approx(best_reply.anchors(task, BRIEF)["at_cost"])
    lost = ~task.game_for_evaluation().scenario.case.branches.in_service
    assert (np.flatnonzero(lost) + 1).tolist() == [task.outage] * (name == "outage")


def test_higher_loads_look_higher_to_an_entry_with_continuous_observations():
    task = TASKS["new-loads"]
    games = (task.game(observation="continuous"), task.game_for_evaluation(observation="continuous"))
    envs = [BatchedEnv(game) for game in games]
    usual, higher = (env.reset(0, {"day": 10})[0][0, 0] for env in envs)
    prices = [env.outcome().clearing.lmp[0, env.game.scenario.buses_of("genco_0")[0]] for env in envs]
    assert higher[-2] / usual[-2] == pytest.approx(1.12)
    assert higher[0] / usual[0] == pytest.approx(prices[1] / prices[0])


def test_the_mixed_task_has_no_pure_equilibrium_and_rewards_random_bids():
    task = TASKS["mixed"]
    game = em.Game(task.load(system_load_sd=0))
    assert len(em.analysis.pure_equilibria(game)) == 0
    chances = em.analysis.mixed_equilibrium(game).probabilities

    class Mixing:
        def __init__(self, seat):
            index = game.agent_index(seat.name)
            self.draw = partial(np.random.default_rng([seat.seed, index]).choice, 21, p=chances[index])

        def act(self, observation, explore):
            return self.draw()

    suite = replace(BRIEF, rounds=0, evaluation_rounds=960)
    scores = self_play.scores(self_play.play(task, suite, Mixing, {}), self_play.anchors(task, suite))
    assert (scores["score"] > 0.8).all()


def test_no_entry_sees_its_rivals_bids(monkeypatch):
    monkeypatch.setattr(
        Counting, "default_settings", {"observation": "last_bids", "history": 2}, raising=False
    )
    monkeypatch.setattr("elecmarket_env.leaderboard.work.find_agent", lambda name: Counting)
    result = enter("mine", TASKS["hidden-rivals"], BRIEF, None)
    assert (result["settings"], result["ignored_settings"]) == ({"history": 2}, ["observation"])


def test_a_performance_profile_is_the_share_of_runs_above_each_score():
    figure = performance_profile({"a": np.array([-3, 0.2, 0.2, 0.9])}, ["a"], [])
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[-0.25, 0.75], [0.2, 0.25], [0.9, 0], [1, 0]]


def test_the_included_results_are_whole_and_ranked_as_they_say():
    assert hashlib.sha256(json.dumps(shipped()["suite"], sort_keys=True).encode()).hexdigest()[:16] == PINNED
    assert not any(task.from_data for task in QUICK.tasks)
    assert len(StoredBoard(SHIPPED, QUICK).entries_beside([])) == len(LIGHT_2 + DEEP_2)
    pytest.importorskip("dispatches_data")
    entries = StoredBoard(SHIPPED, FULL).entries_beside([])
    names = {budget: [entry["name"] for entry in on_budget(entries, budget)] for budget in FULL.budgets}
    assert names["small"] == [*LIGHT_2, *DEEP_2] == [*names["large"], *DEEP]
    assert rank(entries, FULL) == shipped()["ranking"]
    assert FULL.budgets["large"] >= 100 * FULL.budgets["small"]


def test_the_docs_give_the_included_results():
    rows = re.findall(r"(?m)^\| `([\w-]+)` \| (.*) \|$", DOCS.read_text("utf-8"))
    for _, _, ranked in rankings(shipped(), FULL):
        for row in ranked:
            assert "{iqm:z.2f} ({low:z.2f} to {high:z.2f})".format_map(row["score"]) in " ".join(
                cells for name, cells in rows if name == row["name"]
            )


@pytest.mark.parametrize("task", QUICK.tasks, ids=lambda task: task.name)
def test_the_included_results_are_what_this_code_gives(task):
    """A random bidder's figures do not turn on a processor's rounding, as a learner's may."""
    entry = next(each for each in on_budget(shipped()["entries"], "small") if each["name"] == "random")
    figures = enter("random", task, replace(QUICK, seeds=(3,)), None)["figures"]
    for key in figures.keys() & {"profit", "nash_conv"}:
        assert figures[key][0] == pytest.approx(entry["tasks"][task.name][key][3], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("task", [task for task in QUICK.tasks if task.name in ("congestion", "outage")])
def test_a_reference_policy_beats_the_best_constant_bid(task):
    from benchmarks.leaderboard_tasks import best_reply_row

    constant, reference = best_reply_row(task, FULL)
    assert constant < 0.7 and reference > constant + 0.2
    assert re.search(rf"`{task.name}` \|.*\| {constant:.2f} \| {reference:.2f} \|", DOCS.read_text("utf-8"))
