import numpy as np
import pettingzoo
import pytest
from pettingzoo import test as conformance

import elecmarket_env as em
from elecmarket_env.grid.sources import bundled_names

pytestmark = pytest.mark.filterwarnings("ignore:::pettingzoo.test")

QUICK = {
    "pjm5-reserve": {"commitment": "fixed"},
    "pjm5-two-settlement": {"commitment": "fixed"},
    "rts24-dayahead": {"commitment": "fixed", "mip_gap": 0.05},
}
DESIGNS = [
    {"load_sd": 0.1},
    {"actions": "continuous", "observation": "continuous", "history": 3, "system_load_sd": 0.05},
    {"blocks": 2, "max_withholding": 0.5, "owners": [[1, 2], [3], [4, 5]], "per_unit_bids": True},
    {"price_sensitive_share": 0.5, "strategic": "all", "pricing": "pay_as_bid"},
]


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [(name, QUICK.get(name, {})) for name in bundled_names() if name != "rts-gmlc"]
    + [("pjm5", d) for d in DESIGNS],
)
def test_conformance(scenario, settings):
    def parallel():
        return em.parallel_env(scenario, max_cycles=5, **settings)

    def aec():
        return em.env(scenario, max_cycles=5, **settings)

    conformance.parallel_api_test(parallel(), num_cycles=12)
    conformance.api_test(aec(), num_cycles=12)
    conformance.parallel_seed_test(parallel, num_cycles=12)
    conformance.seed_test(aec, num_cycles=12)
    conformance.state_test(aec(), parallel(), num_cycles=5)


def test_max_cycles():
    conformance.max_cycles_test(em)


def test_registry():
    assert pettingzoo.make("parallel", "elecmarket_env/ElecMarket-v0", scenario="ieee30").max_num_agents == 6
    assert isinstance(pettingzoo.make("aec", "elecmarket_env/ElecMarket-v0"), pettingzoo.AECEnv)


def test_a_round_by_hand():
    """Unit 5 offers 20 + 0.014 q. Units 1 and 2 run in full, and leave it 306.81 of the 516.81 MW."""
    env = em.parallel_env("pjm5", reward_scale=1)
    env.reset(seed=0)
    observations, rewards, terminated, truncated, infos = env.step(dict(zip(env.agents, [0, 0, 0, 0, 10])))
    price = 20 + 0.014 * 306.81
    assert rewards["genco_4"] == pytest.approx((price - 10 - 0.007 * 306.81) * 306.81)
    assert rewards["genco_0"] == pytest.approx((price - 14 - 0.005 * 110) * 110)
    assert infos["genco_4"]["price"] == pytest.approx(price)
    assert infos["genco_4"]["dispatch"] == pytest.approx(306.81)
    assert observations["genco_2"].tolist() == [4] * 5
    assert not any(terminated.values()) and not any(truncated.values())
    np.testing.assert_allclose(env.outcome().clearing.lmp, price)


def test_the_three_interfaces_agree():
    settings = {"scenario": "pjm5-congested", "load_sd": 0.1, "max_cycles": 6}
    parallel, aec, batch = (
        em.parallel_env(**settings),
        em.env(**settings),
        em.batched_env(**settings, num_envs=3),
    )
    parallel.reset(seed=12), aec.reset(seed=12), batch.reset(seed=10)
    for actions in np.random.default_rng(0).integers(0, 31, (5, 5)):
        observations, rewards, _, _, infos = parallel.step(dict(zip(parallel.agents, actions)))
        for action in actions:
            aec.step(action)
        seen, earned, _, _, info = batch.step([actions] * 3)
        assert aec.rewards == rewards and aec.infos == infos
        np.testing.assert_allclose(earned[2], list(rewards.values()), atol=1e-12)
        np.testing.assert_array_equal(seen[2], list(observations.values()))
        assert set(info) == set(infos["genco_0"])


def test_bids_stay_sealed_until_the_last_one():
    env = em.env()
    env.reset(seed=0)
    before, state = env.observe("genco_4"), env.state()
    for _ in range(4):
        env.step(30)
    np.testing.assert_array_equal(env.observe("genco_4"), before)
    np.testing.assert_array_equal(env.state(), state)
    env.step(30)
    assert (env.observe("genco_4") > before).all()


GOOD = {f"genco_{i}": 3 for i in range(5)}


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        (GOOD | {"genco_2": 31}, "genco_2 is 31: it must be a whole number from 0 to 30"),
        (GOOD | {"genco_2": -1}, "genco_2 is -1"),
        (GOOD | {"genco_2": 1.5}, "genco_2 is 1.5"),
        (GOOD | {"genco_2": float("nan")}, "genco_2 is nan"),
        (GOOD | {"genco_2": 10**400}, "genco_2 must hold real numbers"),
        (GOOD | {"genco_2": "3"}, "genco_2 must hold real numbers"),
        (GOOD | {"genco_2": None}, "genco_2 must hold real numbers"),
        (GOOD | {"genco_2": [1, 2]}, r"genco_2 has shape \(2,\)"),
        (GOOD | {"genco2": 3}, "no agent 'genco2'. Did you mean 'genco_2'"),
        ({"genco_0": 3, "genco_1": 3, "genco_2": 3}, "no action for genco_3, genco_4"),
        ([3] * 5, "must be a dict"),
        (np.full(5, 3), "must be a dict"),
    ],
)
def test_a_bad_action_changes_nothing(actions, message):
    env, twin = em.parallel_env(load_sd=0.1), em.parallel_env(load_sd=0.1)
    env.reset(seed=1), twin.reset(seed=1)
    with pytest.raises(em.InputError, match=message):
        env.step(actions)
    assert env.step(GOOD)[1:] == twin.step(GOOD)[1:]
    np.testing.assert_array_equal(env.state(), twin.state())


def test_aec_refuses_a_bad_action_in_its_own_turn():
    env = em.env()
    env.reset()
    env.step(0)
    with pytest.raises(em.InputError, match="genco_1 is 99"):
        env.step(99)
    assert env.agent_selection == "genco_1"


def test_use_before_reset_or_after_the_end():
    parallel, aec = em.parallel_env(max_cycles=1), em.env()
    for use in (lambda: parallel.step(GOOD), parallel.state, lambda: aec.step(0), aec.last, aec.agent_iter):
        with pytest.raises(em.ResetNeeded, match="reset"):
            use()
    parallel.reset()
    parallel.step(GOOD)
    with pytest.raises(em.ResetNeeded, match="ended after 1 steps"):
        parallel.step(GOOD)
