"""NashConv's share, its curve and the verdict. The advice is followed in test_advice.py."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.reports.glossary import TERMS
from elecmarket_env.training import distance, snapshots
from tests.support.games import duopoly, leader_game
from tests.support.grids import make_case


def flat_duopoly(load, **settings):
    """Two units of 60 MW that cost 10."""
    return em.Game(make_case({1: load}, units=[(1, 60, 10), (1, 60, 10)]), **settings)


class Switch:
    """Offers at cost for half of its training, and then makes its best bid in `leader_game`."""

    calls = 0

    def __init__(self, seat):
        self.left = seat.rounds // 2

    def act(self, observation, explore):
        Switch.calls += 1
        return 0 if self.left > 0 else 2

    def learn(self, *lesson):
        self.left -= 1


def test_a_price_that_the_range_of_bids_holds_back_is_named_until_the_range_is_raised():
    def summary(markup):
        seats = {"genco_0": float(markup), "genco_1": 0.0}
        return em.train(
            flat_duopoly(90, price_cap=100, max_markup=markup), seats, rounds=0, seeds=1
        ).summary()

    held, free = summary(3), summary(9)
    assert held["mean_lmp"] == pytest.approx(40) and held["verdict"].endswith("raise max_markup.")
    assert [edge["agent"] for edge in held["edge_bids"]] == ["genco_0"]
    assert free["mean_lmp"] == pytest.approx(100) and "edge" not in free["verdict"]


def test_the_share_by_hand():
    # Against an offer of b, an offer of a earns (a - 10) q + q^2 / 4 with q = 50 + b - a. At cost that is
    # 625, and the best action, a = 25, earns 831.25. At a = b = 20 it is 1,125, and a = 30 earns 1,200.
    summary = em.train(duopoly(), 1.0, rounds=0, seeds=1).summary()
    assert summary["at_cost_nash_conv"] == pytest.approx(2 * 206.25)
    assert summary["nash_conv_share"] == pytest.approx(75 / 206.25)
    assert summary["equilibrium_mean_lmp"] == pytest.approx(60, abs=5.01)  # an action is worth 5 $/MWh
    assert next(iter(summary)) == "verdict"
    assert summary["verdict"].startswith("Play is some way from equilibrium: agents could gain 150 $/h")
    assert "36% of what" in summary["verdict"] and "No agent was learning" in summary["verdict"]


@pytest.mark.parametrize(
    "settings",
    [{}, {"load_sd": 0.1}, {"actions": "continuous"}, {"profile": 700 + 100 * np.sin(np.arange(240))}],
)
def test_offers_at_cost_have_a_share_of_one_in_every_seed(settings):
    settings |= {"max_markup": 2, "strategic": ["genco_0", "genco_4"]}
    summary = em.train("pjm5", "at_cost", rounds=0, seeds=2, evaluation_rounds=24, **settings).summary()
    assert summary["by_seed"]["nash_conv_share"] == pytest.approx([1, 1])


def test_a_cost_outside_the_range_of_prices_is_still_the_yardstick():
    # At cost, each unit earns nothing, and would earn 30 MW * 90 at the cap.
    game = flat_duopoly(90, markup_on="price", min_price=40, max_price=100, price_cap=100)
    assert em.train(game, "random", rounds=0, seeds=1).summary()["at_cost_nash_conv"] == pytest.approx(5400)


def test_there_is_no_share_where_cost_is_an_equilibrium():
    at_cost, above = (em.train(flat_duopoly(50), bid, rounds=0, seeds=2).summary() for bid in (0.0, 1.0))
    assert at_cost["nash_conv_share"] is above["nash_conv_share"] is None
    assert at_cost["verdict"].startswith("Play is at equilibrium")
    assert above["verdict"].startswith("Play is not at equilibrium, although offers at cost would be")


@pytest.mark.parametrize("wrapper", [None, em.wrappers.market_power_penalty])
def test_each_point_of_the_curve_is_a_shorter_training(wrapper):
    def summary(rounds):
        return em.train(duopoly(), rounds=rounds, seeds=2, wrapper=wrapper, evaluation_rounds=20).summary()

    curve = summary(1000)["nash_conv_curve"]
    assert len(curve["round"]) > 6 and curve["round"][-1] == 1000 and not curve["with_exploration"]
    shorter = [summary(curve["round"][point])["nash_conv"] for point in (0, 3, -1)]
    assert [curve["nash_conv"][point] for point in (0, 3, -1)] == pytest.approx(shorter)
    assert np.ptp(shorter) > 10


def test_a_users_agent_is_measured_as_it_played_and_never_asked_for_more():
    Switch.calls = 0
    training = em.train(leader_game(), Switch, rounds=1000, seeds=1, evaluation_rounds=5)
    assert Switch.calls == 1005
    summary = training.summary()
    curve = summary["nash_conv_curve"]
    assert curve["with_exploration"] and len(curve["round"]) > 6
    assert curve["nash_conv"] == pytest.approx([1250 * (end <= 500) for end in curve["round"]])
    assert "at equilibrium" in summary["verdict"] and "had stopped changing" in summary["verdict"]


def test_ramp_limits_get_a_share_and_a_curve_too():
    game = duopoly(num_actions=3, ramp_limits={"1": 5}, max_cycles=3)
    assert em.train(game, "at_cost", rounds=0, seeds=1).summary()["nash_conv_share"] == pytest.approx(1)
    summary = em.train(game, rounds=600, seeds=1, evaluation_rounds=3).summary()
    assert len(summary["nash_conv_curve"]["round"]) == 4
    assert summary["nash_conv_curve"]["nash_conv"][-1] == pytest.approx(summary["nash_conv"], rel=0.1, abs=1)


def test_a_curve_never_shows_equilibrium_where_the_full_search_finds_a_gain():
    # Prices are 30 and then 70, and 10 MW move them by 5. Buying 20 MWh at 35 and selling them at 65 earns
    # 25 $/h over the day. A store that sells all it has, and must buy 20 MWh back at 75, earns 200 $ less.
    store = {"bus": 1, "power": 10, "energy": 40, "charge_efficiency": 1, "discharge_efficiency": 1}
    case = {
        "buses": [{"number": 1, "load": 100}],
        "units": [{"bus": 1, "pmax": 300, "intercept": 10, "slope": 0.5}],
    }
    game = em.Game(case, profile=np.tile(np.repeat([40, 120], 12), 10), storage=[store], strategic="storage")
    summary = em.train(
        game, rounds=4800, seeds=1, options={"preset": "tuned"}, evaluation_rounds=24
    ).summary()
    assert summary["nash_conv"] == pytest.approx(200 / 24)
    assert summary["nash_conv_curve"]["nash_conv"][-1] == pytest.approx(200 / 24)


def test_a_curve_whose_search_misses_the_gain_is_left_out(monkeypatch):
    def blind(*arguments, **keywords):
        found = em.nash_conv(*arguments, **keywords)
        return replace(found, gain=0 * found.gain)

    monkeypatch.setattr(distance, "nash_conv", blind)
    training = em.train(duopoly(), rounds=100, seeds=2, evaluation_rounds=20)
    assert training.summary()["nash_conv_share"] > 0.1
    assert training.summary()["nash_conv_curve"]["round"] == []
    assert "NashConv" not in [axes.get_title("left") for axes in training.plot().axes]


def test_a_late_change_is_noticed():
    class Late(Switch):
        def __init__(self, seat):
            self.left = seat.rounds * 0.85

    assert "was still changing" in em.train(leader_game(), Late, rounds=1000, seeds=1).summary()["verdict"]
    settled = em.train(leader_game(observation="none"), rounds=3000, seeds=3).summary()
    assert settled["by_seed"]["still_changing"] == [0, 0, 0]
    assert "was still changing" in em.train("pjm5", rounds=500, seeds=3).summary()["verdict"]


def test_the_summary_leaves_the_agents_as_they_were_and_snapshots_keep_to_their_memory(monkeypatch):
    whole = em.train(duopoly(load_sd=0.1), rounds=500, seeds=2)
    size = sum(each.nbytes for each in whole.snapshots.kept[max(whole.snapshots.kept)].values())
    monkeypatch.setattr(snapshots, "MAX_BYTES", 3 * size)
    thinned = em.train(duopoly(load_sd=0.1), rounds=500, seeds=2)
    assert 0 < len(thinned.snapshots.kept) <= 4 < len(whole.snapshots.kept)
    first, second = whole.summary(), thinned.summary()
    assert first["nash_conv"] == second["nash_conv"] == em.nash_conv(whole, budget=20_000).total.mean()


def test_the_terminal_and_the_page_open_with_the_verdict_and_explain_each_index(elecmarket):
    for command in (("train", "--rounds=200", "--seeds=2"), ("analyze",), ("equilibrium", "--discrete")):
        printed = " ".join(elecmarket(*command, "--out", command[0]).out.splitlines()[1:])
        summary = json.loads(Path(command[0], "summary.json").read_text())
        page = Path(command[0], "report.html").read_text()
        assert next(iter(summary)) == "verdict" and " ".join(printed.split()).startswith(summary["verdict"])
        assert page.partition("</h1>")[2].lstrip().startswith(f'<p class="verdict">{summary["verdict"][:20]}')
        for term in ("NashConv", "HHI", "HHI*", "QMPI", "RMPI", "SWALI", "Lerner index", "LMP"):
            if term in printed:
                assert dict(TERMS.values())[term][:25] in " ".join(printed.split()), (command, term)
                assert f"<dfn>{term}:" in page


def test_an_analysis_says_how_far_its_bids_are_from_equilibrium(elecmarket):
    at_cost = json.loads(elecmarket("analyze", "--json").out)
    assert at_cost["nash_conv_share"] == 1 and "not an equilibrium" in at_cost["verdict"]
    bids = em.analysis.find_equilibrium("pjm5").bids
    found = json.loads(elecmarket("analyze", "--json", "--bids", ",".join(map(str, bids))).out)
    assert found["nash_conv_share"] < 1e-9 and "are an equilibrium" in found["verdict"]
