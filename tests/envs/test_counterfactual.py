from functools import partial

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.envs.wrappers import counterfactual_rewards, market_power_penalty
from tests.support.games import BEST_MARKUP, leader_game
from tests.support.grids import make_case


class Levy(em.Rule):
    def payments(self, played):
        return -2.0 * played.dispatch


def step(method, scenario="pjm5-congested", **settings):
    env = counterfactual_rewards(em.batched_env(scenario, 6, **settings), method)
    assert not env.reset(0)[1]["action_weights"].any()
    actions = np.random.default_rng(0).integers(2, size=(6, *env.game.bid_shape))
    return env, actions, env.step(actions)[4]


def test_exact_rewards_are_those_of_each_action_on_the_same_draws():
    settings = {"load_sd": 0.1, "num_actions": 3, "rules": [Levy()], "reward": "revenue"}
    env, actions, info = step("exact", **settings)
    plain = em.batched_env(env.game, 6)
    for agent, action in np.ndindex(5, 3):
        plain.reset(0)
        rewards = plain.step(np.where(np.arange(5) == agent, action, actions))[1]
        assert np.array_equal(info["action_rewards"][:, agent, action], rewards[:, agent])
    assert info["action_weights"].all()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"markup_on": "slope", "load_sd": 0.05, "reward": "revenue"},
        {"markup_on": "curve", "pricing": "pay_as_bid"},
        {"price_sensitive_share": 0.5, "strategic": "all", "max_markdown": 0.001},
        {"max_withholding": 0.001, "withholding_levels": 2},
        {"price_cap": 33.0},
        {"blocks": 2},
        {"owners": [[1, 2], [3, 5], [4]]},
        {"owners": [[1, 2], [3, 5], [4]], "per_unit_bids": True},
    ],
)
def test_the_decomposition_is_exact_for_small_changes(settings):
    small = {"max_markup": 0.002, "num_actions": 3} | settings
    exact, estimate = (step(method, **small)[2] for method in ("exact", "decomposition"))
    known = exact["action_weights"] > 0
    change = abs(exact["action_rewards"] - exact["action_rewards"][..., :1])[known].max()
    np.testing.assert_allclose(estimate["action_rewards"], exact["action_rewards"], atol=0.02 * change)
    assert change > 1e-6 and estimate["action_weights"][known].min() > 0.9


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"markup_on": "price", "price_cap": 50},  # offers often tie
        {"markup_on": "price", "pricing": "pay_as_bid", "load_sd": 0.05},
        {"blocks": 2, "num_actions": 3},
        {"max_withholding": 0.3, "withholding_levels": 2},
        {"owners": [[1, 3], [2, 4]], "per_unit_bids": True},
        {"price_sensitive_share": 0.2, "demand_curves": [{"intercept": 45}], "strategic": "all"},
    ],
)
def test_flat_offers_on_one_bus_are_estimated_exactly_across_every_step(settings):
    case = make_case({1: 137}, units=[(1, 60, 10), (1, 80, 13), (1, 50, 17), (1, 70, 20)])
    exact, estimate = (step(m, case, **{"num_actions": 5} | settings)[2] for m in ("exact", "decomposition"))
    np.testing.assert_allclose(estimate["action_rewards"], exact["action_rewards"], atol=1e-6)
    assert np.ptp(exact["action_rewards"], axis=-1).max() > 0.1


def test_a_step_behind_a_full_line_is_that_of_the_agents_own_side():
    # The line brings 60 of the 150 MW. Unit 2 sells 80 MW at 30 while it undercuts unit 3, and else 10 MW.
    case = {
        "buses": [{"number": 1, "reference": True}, {"number": 2, "load": 150}],
        "branches": [{"from_bus": 1, "to_bus": 2, "reactance": 0.1, "limit": 60}],
        "units": [
            {"bus": b, "pmax": p, "intercept": a} for b, p, a in ((1, 200, 10), (2, 80, 20), (2, 80, 30))
        ],
    }
    env = em.batched_env(case, 3, strategic=["genco_1"], max_markup=0.8, num_actions=3, reward_scale=1)
    env = counterfactual_rewards(env, "decomposition")
    env.reset(0)
    np.testing.assert_allclose(
        env.step([[0], [1], [2]])[4]["action_rewards"], [[[800, 800, 160]]] * 3, atol=1e-3
    )


def test_a_learner_on_ac_finds_its_best_flat_offer_and_keeps_it():
    game = em.Game("ac12", pricing="lmp", load_sd_mw=0, observation="none", strategic=["genco_3"])
    estimated = partial(counterfactual_rewards, method="decomposition")
    for rounds in (2, 50):
        training = em.train(game, rounds=rounds, seeds=6, wrapper=estimated, evaluation_rounds=1)
        np.testing.assert_allclose(training.evaluation["profit"], game.action_profits([0]).max())


def test_large_moves_of_the_price_are_trusted_less():
    exact, estimate = (step(method)[2] for method in ("exact", "decomposition"))
    error, weights = abs(exact["action_rewards"] - estimate["action_rewards"]), estimate["action_weights"]
    assert np.average(error, weights=weights) < 0.5 * error.mean()


@pytest.mark.parametrize("agent", ["q_learning", "r_learning", "roth_erev", "regret_matching"])
def test_one_round_of_exact_rewards_shows_the_best_reply(agent):
    game = leader_game(observation="none")
    training = em.train(game, agent, rounds=1, wrapper=counterfactual_rewards, evaluation_rounds=1)
    np.testing.assert_allclose(training.evaluation["markup"], BEST_MARKUP)


def test_an_agent_of_ones_own_can_ask_for_them():
    class Greedy:
        def __init__(self, seat):
            self.best = 0

        def act(self, observation, explore):
            return self.best

        def learn(self, observation, action, reward, next_observation, truncated, action_rewards):
            assert action_rewards[action] == reward
            self.best = action_rewards.argmax()

    training = em.train(leader_game(), Greedy, rounds=2, seeds=2, evaluation_rounds=1)
    np.testing.assert_allclose(training.evaluation["markup"], BEST_MARKUP)
    with pytest.warns(UserWarning, match="No agent learns from counterfactual_rewards"):
        em.train(leader_game(), "random", rounds=1, evaluation_rounds=1, wrapper=counterfactual_rewards)


def test_pettingzoo_gives_each_agent_its_own_row():
    env = counterfactual_rewards(em.parallel_env("pjm5"), "decomposition")
    env.reset(seed=0)
    _, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, 4))
    assert {name: info["action_rewards"][4] for name, info in infos.items()} == pytest.approx(rewards)


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("decompose", {}, "Did you mean 'decomposition'"),
        ("exact", {"actions": "continuous"}, "needs discrete actions"),
        ("exact", {"scenario": "rts24-year", "strategic": "storage"}, "cannot score storage agents"),
        ("decomposition", {"pricing": "uniform"}, "pricing = 'uniform'"),
        ("decomposition", {"rules": [Levy()]}, "Levy.payments changes"),
        ("decomposition", {"contracts": [{"agent": "genco_0", "mw": 1, "strike": 1}]}, "contracts"),
        ("decomposition", {"market": "day_ahead", "commitment": "fixed"}, "decomposition"),
    ],
)
def test_what_cannot_be_scored_is_refused_by_name(method, settings, message):
    with pytest.raises(em.InputError, match=message):
        counterfactual_rewards(em.batched_env(**settings), method)


def test_shaped_rewards_do_not_mix_with_unshaped_ones():
    with pytest.raises(em.InputError, match="MarketPowerPenalty changes the reward"):
        em.train(wrapper=[partial(counterfactual_rewards, method="exact"), market_power_penalty])
