"""Files as each format version stored them. They are never edited, and must open whole in every release."""

import json
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em

FIRST = Path(__file__).parent / "1"
ACTIONS = {
    f"{folder}/{file}": actions
    for folder in ("1", "0.2.0-agents")  # the second has the kinds that 0.2.0 added to format 1
    for file, actions in json.loads((FIRST.parent / folder / "actions.json").read_text()).items()
}


def test_a_scenario_with_its_profile():
    """The store fills up in the first twelve hours. At the peaks the line is full."""
    clearing = em.Game(FIRST / "scenario.toml").play_profile().clearing
    assert clearing.lmp[[1, 3], 1] == pytest.approx([30, 30])
    assert clearing.dispatch[0, 2] == pytest.approx(-10 / 0.95 / 12)


def test_a_study(tmp_path):
    results = em.run_study(FIRST / "study.toml", tmp_path, workers=1).results
    assert results["agent"] == ["q_learning"] * 4 + ["fixed_markup"] * 4 and min(results["mean_lmp"]) > 10


@pytest.mark.parametrize("file", ACTIONS)
def test_a_saved_agent_acts_as_it_did(file):
    seen = np.array([[level] * 5 for level in range(2, 14)])
    agent = em.load_agent(FIRST.parent / file)
    np.testing.assert_allclose(agent.act_batch(seen, False), ACTIONS[file], atol=1e-6)


def test_a_run_folder():
    stored = json.loads((FIRST / "run" / "summary.json").read_text())
    result = em.nash_conv(FIRST / "run")
    assert (
        result.agents == tuple(stored["agents"]) and result.gain.shape == (2, 5) and (result.total > 0).all()
    )


def test_a_leaderboard_of_format_2(elecmarket):
    stored = FIRST.parent / "2" / "leaderboard.json"
    done = elecmarket("leaderboard", "--suite", 2, "--quick", "--against", stored, "--workers", 1, "--json")
    assert json.loads(done.out) == json.loads(stored.read_text())["ranking"]
