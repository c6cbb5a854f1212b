"""NashConv over whole episodes, against brute force through the environment."""

import itertools

import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.reports.training import training_tables
from tests.support.grids import make_case

STORE = {"bus": 1, "power": 10, "energy": 120, "charge_efficiency": 0.9, "value": 25}


def market(loads, **settings):
    """Days of three periods. Prices rise with output, so that every agent moves them."""
    case = make_case({1: 1}, units=[(1, 150, 10, 0.3), (1, 150, 15, 0.4)])
    defaults = {"max_markup": 1.5, "num_actions": 4, "profile_options": {"period_hours": 8}}
    return em.Game(case, profile={"load": loads}, **defaults | settings)


class Follower:
    """Bids by the last price that it saw."""

    def __init__(self, seat):
        pass

    def act(self, observation, explore):
        return int(observation[0]) % 4


class Counter(Follower):
    """Bids by a count of its own."""

    calls = 0

    def act(self, observation, explore):
        self.calls += 1
        return self.calls % 3


def every_sequence(game, agent, day):
    """The agent's mean profit and its observations for each sequence of actions, against Followers."""
    sequences = np.array(list(itertools.product(range(4), repeat=3)))
    env = em.batched_env(game, len(sequences) + 1)
    seen, _ = env.reset(0, {"days": "all", "day": day})
    profit, views = 0, []
    for period in range(3):
        actions = seen[:, :, 0] % 4
        actions[:-1, agent] = sequences[:, period]  # the last copy does not deviate
        views.append(seen[:-1, agent])
        seen, *_, info = env.step(actions)
        profit = profit + info["profit"][:, agent] / 3
    return profit[:-1] - profit[-1], sequences, np.stack(views, axis=1)


@pytest.mark.parametrize(
    "settings",
    [
        {"storage": [STORE], "strategic": "storage"},
        {"storage": [STORE], "strategic": "all"},
        {"storage": [STORE, STORE | {"power": 5}], "strategic": "all", "ramp_limits": {1: 3}, "history": 2},
        {"ramp_limits": {1: 2}},
        {"ramp_limits": {1: 2, 2: 6}, "contracts": [{"agent": "genco_0", "mw": 70, "strike": 30}]},
    ],
)
def test_a_known_day_by_brute_force(settings):
    """With one day and a clock, a policy can do all that foresight can."""
    game = market([60, 110, 150], **settings)
    best = [every_sequence(game, agent, 0)[0].max() for agent in range(len(game.agents))]
    found = em.nash_conv(game, Follower, seeds=2)
    assert max(best) > 1 and found.exhaustive.all() and found.follows_policy.all() and not found.error.any()
    assert found.foresight_gain[0] == pytest.approx(best) and found.gain[1] == pytest.approx(best)


def test_a_policy_cannot_tell_days_apart_that_foresight_can():
    """Both days start alike. It pays to charge first on one, and to discharge on the other."""
    loads = [100, 180, 160, 100, 100, 100, 100, 20, 30, 100, 100, 100]
    game = market(loads, storage=[STORE], strategic="storage", days="all", observation="none")
    gains = np.array([every_sequence(game, 0, day)[0] for day in range(4)])
    _, sequences, _ = every_sequence(game, 0, 0)
    found = em.nash_conv(game, Follower, rounds=1200)
    views = [every_sequence(game, 0, day)[2] for day in range(4)]

    def agree(picks):
        """Whether one policy can make these sequences, one on each day."""
        policy = {}
        steps = ((v.tobytes(), a) for day, k in enumerate(picks) for v, a in zip(views[day][k], sequences[k]))
        return all(policy.setdefault(view, action) == action for view, action in steps)

    triples = itertools.product(range(64), repeat=3)  # the second and the last day are the same
    ranked = sorted(triples, key=lambda k: -(gains[0, k[0]] + 2 * gains[1, k[1]] + gains[2, k[2]]))
    picks = next(k for k in ((*each, each[1]) for each in ranked) if agree(k))
    best_policy, foresight = gains[range(4), picks].mean(), gains.max(axis=1).mean()
    assert best_policy < 0.9 * foresight and not found.exhaustive.any() and found.foresight_exhaustive.all()
    assert found.gain[0, 0] == pytest.approx(best_policy, abs=3 * found.error[0, 0])
    assert found.foresight_gain[0, 0] == pytest.approx(foresight, rel=0.1)


def test_the_deviation_is_scored_on_held_out_days():
    """The training day ends on its peak and the test day in its trough, so what was fitted fails there."""
    game = market([30, 100, 180, 100, 180, 30], storage=[STORE], strategic="storage", observation="none")
    found = em.nash_conv(game, Follower)
    assert found.foresight_gain[0, 0] == pytest.approx(every_sequence(game, 0, 1)[0].max())
    assert found.gain[0, 0] < 0.5 * found.foresight_gain[0, 0]


def test_policies_that_cannot_be_asked_again_repeat_their_bids():
    game = market([60, 110, 150], storage=[STORE], strategic="all")
    agents = {"genco_0": "random", "genco_1": Counter, "storage_0": Follower}
    found = em.nash_conv(game, agents, rounds=30)
    assert found.follows_policy.tolist() == [[False, False, True]] and found.gain.min() > 0

    class Same(em.wrappers.Wrapper):
        def observations(self, observations, played):
            return observations

    wrapped = em.nash_conv(game, {"genco_0": Follower}, wrapper=Same())
    assert wrapped.follows_policy.tolist() == [[False, True, True]]


def test_a_seed_gets_the_same_figures_alone():
    game = market([60, 110, 150, 90, 70, 140], ramp_limits={1: 2}, load_sd=0.05, max_withholding=0.2)
    together, alone = (em.nash_conv(em.train(game, rounds=300, seeds=s), budget=9000) for s in (3, [2]))
    assert together.gain[2] == pytest.approx(alone.gain[0]) and together.error.max() > 0
    assert together.foresight_gain[2] == pytest.approx(alone.foresight_gain[0])
    assert (together.foresight_gain >= together.gain).all()


def test_rules_and_continuous_actions():
    class Fine(em.Rule):
        def payments(self, played):
            return -1e4 * abs(played.bids - 0.75) - played.profit

    game = market([60, 110, 150], ramp_limits={1: 2}, actions="continuous", rules=[Fine()])
    found = em.nash_conv(game, 0.0)
    assert found.gain == pytest.approx(7500, rel=0.01) and not found.foresight_exhaustive.any()


def test_the_summary_has_both_figures():
    game = market([60, 110, 150], storage=[STORE], strategic="storage")
    training = em.train(game, Follower, rounds=0, seeds=2)
    summary, best = training.summary(), every_sequence(game, 0, 0)[0].max()
    assert [summary["nash_conv"], summary["agents"]["storage_0"]["foresight_gain"]] == pytest.approx(
        [best] * 2
    )
    assert training.tables()["results"]["foresight_gain"] == pytest.approx([best] * 2)
    assert "in advance" in summary["verdict"] and "with foresight" in training_tables(summary)[1].columns


def test_very_long_episodes_are_refused():
    with pytest.raises(em.InputError, match="Lower max_cycles"):
        em.nash_conv("pjm5", "random", ramp_limits={3: 50}, max_cycles=10**6)
