"""What a training shows of itself, and training that goes on."""

import csv

import numpy as np
import pytest

import elecmarket_env as em

SHORT = {"seeds": 2, "evaluation_rounds": 2}


def test_the_record_holds_what_its_bids_earn():
    training = em.train("pjm5-congested", rounds=30, record=7, blocks=2, num_actions=4, **SHORT)
    record = training.record
    assert len(record) == 2 * 4 * 5 and record["round"][::5] == [7, 14, 21, 28] * 2
    played = training.game.play(np.transpose([record["bid_0"], record["bid_1"]]).reshape(8, 5, 2))
    for name in ("price", "dispatch", "profit"):
        assert record[name] == getattr(played, name).ravel().tolist()
    assert record["mean_lmp"][::5] == played.mean_lmp.tolist()
    assert record.to_pandas().iloc[6].to_dict() == record.rows[6]
    assert len(training.plot().axes) >= 4


def test_the_command_writes_the_record_and_each_seeds_end(elecmarket, monkeypatch):
    monkeypatch.setattr("elecmarket_env.training.result.training_report", lambda *_: "")
    asked = "--rounds=400", "--seeds=2", "--evaluation-rounds=2", "--set=num_actions=2", "--out=out"
    assert elecmarket("train", "pjm5", *asked, "--record=1", "--until-stable=5").status == 0
    with open("out/results.csv") as results, open("out/rounds.csv") as rounds:
        ends, rows = ([*csv.DictReader(each)] for each in (results, rounds))
    assert {row["stable"] for row in ends} == {"True"}
    assert len(rows) == 5 * sum(int(row["rounds"]) for row in ends) < 4000


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"record": True, "rounds": 10**6}, "record=5 or more"),
        ({"record": 50, "rounds": 10}, "would keep none"),
        ({"record": -1}, "record must be"),
        ({"until_stable": 0}, "until_stable must be"),
        ({"agent": "random", "fresh_draws": True}, "give other seeds"),
    ],
)
def test_bad_requests(asked, message):
    with pytest.raises(em.InputError, match=message):
        em.train("pjm5", **asked)


@pytest.mark.parametrize("fresh", [False, True])
def test_training_that_goes_on_can_meet_new_draws(fresh):
    def loads(training):
        return np.reshape(training.record["dispatch"], (2, -1, 5)).sum(axis=2).round(6)

    asked = {"rounds": 20, "record": True, "load_sd": 0.05, "fresh_draws": fresh} | SHORT
    first = em.train("pjm5", options={"epsilon": 0.0}, **asked)
    second = em.train("pjm5", first.agents, **asked)
    assert np.isin(loads(second), loads(first)).mean() == (not fresh)
    alone = em.train("pjm5", options={"epsilon": 0.0}, **asked | {"seeds": [1]})
    assert alone.record["profit"] == first.record["profit"][100:]
