import numpy as np
from pytest import approx

import elecmarket_env as em
from tests.support.grids import make_case

#: At cost, bus 1 exports 20 MW at 10 $/MWh, and bus 2 has a price of 42.
CASE = make_case({1: 30, 2: 70}, [(1, 2, 0.1, 20)], [(1, 100, 10), (2, 100, 42)])


def started(case=CASE, **settings):
    env = em.parallel_env(case, **{"lmp_bin_width": 5} | settings)
    return env, {name: seen.tolist() for name, seen in env.reset(seed=0)[0].items()}


def test_own_buses_or_all():
    assert started()[1] == {"genco_0": [2], "genco_1": [8]}
    assert started(observed_buses="all", lmp_bins=6)[1] == {"genco_0": [2, 5], "genco_1": [2, 5]}
    assert started(owners=[[1, 2]])[1] == {"genco_0": [2, 8]}


def test_history_is_newest_first_and_starts_anew():
    env, first = started(history=3)
    assert first["genco_0"] == [2, 2, 2]
    env.step({"genco_0": 10, "genco_1": 0})
    assert env.step({"genco_0": 20, "genco_1": 0})[0]["genco_0"].tolist() == [6, 4, 2]
    assert env.reset()[0]["genco_0"].tolist() == [2, 2, 2]


def test_continuous():
    """Prices are over 26, the median at cost."""
    env, _ = started(observation="continuous")
    seen = env.step({"genco_0": 10, "genco_1": 0})[0]
    assert seen["genco_0"] == approx([20 / 26, 1, 0.5]) and seen["genco_0"].dtype == np.float32


def test_load_bins_are_equally_likely_and_tell_of_the_past_round_only():
    env = em.batched_env(CASE, 9000, observation="load_bins", load_sd=0.05)
    before = env.reset(seed=0)[0][:, 0, 0]
    after, _, _, _, info = env.step(np.zeros((9000, 2), int))
    total, edge = info["dispatch"].sum(axis=1), 0.4307273 * 0.05 * np.hypot(30, 70)
    np.testing.assert_array_equal(after[:, 0, 0], np.digitize(total, [100 - edge, 100 + edge]))
    assert np.bincount(after[:, 0, 0]) == approx([3000] * 3, rel=0.05)
    assert abs(np.corrcoef(before, total)[0, 1]) < 0.04


def test_a_rivals_cost_and_bid_show_only_through_the_market():
    """The rival is never dispatched, so nothing that the agent gets may depend on it."""

    def view(cost, action):
        case = make_case({1: 50}, units=[(1, 100, 10), (1, 100, cost)])
        env, _ = started(case, observation="continuous", observed_buses="all", history=2)
        observations, rewards, _, _, infos = env.step({"genco_0": 3, "genco_1": action})
        return [*observations["genco_0"], rewards["genco_0"], *infos["genco_0"].values()], env.state()

    (one, state), (other, other_state) = view(50, 0), view(80, 25)
    assert one == approx(other)
    assert (state != other_state).any()
