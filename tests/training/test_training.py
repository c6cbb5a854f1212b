import json
import re

import numpy as np
import pytest
from scipy import stats

import elecmarket_env as em
from tests.support.games import leader_game


def test_the_summary_of_a_fixed_bid_by_hand():
    """At a markup of 125% the price is 22.5, the fringe gives 25 MW and the agent 75."""
    summary = em.train(leader_game(), 1.25, rounds=10, seeds=2).summary()
    agent = summary["agents"]["genco_0"]
    assert [agent[key] for key in ("markup", "output", "profit")] == pytest.approx([1.25, 75, 937.5])
    assert [agent["at_cost_profit"], summary["mean_lmp"], summary["at_cost_mean_lmp"]] == pytest.approx(
        [0, 22.5, 10]
    )


def test_the_interval_is_students():
    training = em.train(rounds=200, seeds=5)
    low, high = stats.ttest_1samp(training.evaluation["mean_lmp"], 0).confidence_interval()
    assert training.summary()["mean_lmp_ci"] == pytest.approx((high - low) / 2)


def test_evaluation_is_on_held_out_draws_that_the_baseline_shares():
    training = em.train(agent="at_cost", rounds=20, evaluation_rounds=20, seeds=3, load_sd=0.1)
    np.testing.assert_allclose(training.evaluation["lmp"], training.at_cost["lmp"])
    assert (abs(training.evaluation["mean_lmp"] - training.curves["mean_lmp"].mean(axis=1)) > 1e-4).all()


def test_a_saved_run(tmp_path):
    training = em.train("pjm5-congested", rounds=200, seeds=2, description="<script>alert(1)</script> $x^$")
    training.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == training.summary()
    assert training.summary()["congested"][0]["branch"] == 1
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert [link[:10] for link in re.findall(r'(?:src|href)="([^"]*)"', page)] == [
        "data:,",
        "data:image",
        "data:image",
    ]
    again = em.train(
        "pjm5-congested",
        {name: tmp_path / "agents" / f"{name}.npz" for name in training.agents},
        rounds=0,
        seeds=2,
    )
    np.testing.assert_allclose(again.evaluation["profit"], training.evaluation["profit"])


def test_a_different_run_never_writes_over_a_folder(tmp_path):
    em.train(rounds=0, seeds=1).save(tmp_path)
    stored = (tmp_path / "summary.json").read_bytes()
    em.train(rounds=0, seeds=1).save(tmp_path)
    for other in (
        {"rounds": 1},
        {"load_scale": 1.1},
        {"options": {"epsilon": 0.2}},
        {"case": "pjm5-congested"},
    ):
        with pytest.raises(em.InputError, match="holds a different run"):
            em.train(**{"rounds": 0, "seeds": 1} | other).save(tmp_path)
    assert (tmp_path / "summary.json").read_bytes() == stored


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent": "qlearning"}, "Did you mean 'q_learning'"),
        ({"agent": {"genco_7": "random"}}, "no agent 'genco_7'"),
        ({"agent": None}, "must be a name"),
        ({"seeds": [1, 1]}, "different seeds"),
        ({"rounds": -1}, "rounds must be"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(em.InputError, match=message):
        em.train(**arguments)
