"""ippo, mappo and matd3 in trainings, files and other agents' company."""

import pickle

import gymnasium
import numpy as np
import pytest

import elecmarket_env as em
from elecmarket_env.agents import make_agent
from tests.support.games import BEST_MARKUP, duopoly, leader_game

torch = pytest.importorskip("torch")

from elecmarket_env.agents.stacked.team import StackedTeam  # noqa: E402

KINDS = ["ippo", "mappo", "matd3"]
CONTINUOUS = {"actions": "continuous"}
EAGER = dict.fromkeys(KINDS[:2], {"n_steps": 8, "n_epochs": 2}) | {  # noqa: RUF024
    "matd3": {"learning_starts": 8, "train_freq": 8, "buffer_size": 20}
}


def briefly_trained(kind, scenario="pjm5", agents=None, options=None, **keywords):
    options = {"net_arch": [16], "batch_size": 6} | EAGER[kind] | (options or {})
    keywords = {"rounds": 32, "seeds": 2, "evaluation_rounds": 2} | keywords
    return em.train(scenario, agents or kind, options=options, **keywords)


def arrays(training, run=slice(None)):
    return [{k: v[run] for k, v in agent.state_dict().items()} for agent in training.agents.values()]


def has_learnt(agent):
    return (agent.state_dict()["actor/steps"] > 0).all()


@pytest.mark.parametrize(("kind", "settings"), [("ippo", {}), ("mappo", CONTINUOUS), ("matd3", CONTINUOUS)])
def test_finds_the_known_best_reply(kind, settings):
    """The markups run from 0 to 10, so an untrained network's middle bid of 5 earns nothing."""
    game = leader_game(max_markup=10, num_actions=9, **settings)
    options = {"num_envs": 8} | ({"train_freq": 2} if kind == "matd3" else {"n_steps": 16})
    training = em.train(game, kind, rounds=4000, seeds=1, evaluation_rounds=5, options=options)
    assert training.evaluation["markup"] == pytest.approx(BEST_MARKUP, abs=0.4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sizes", [{"num_envs": 2}, {"num_envs": 4, "net_arch": [32], "batch_size": 32}])
def test_a_seed_alone_fixes_its_run(kind, sizes):
    """With the first sizes each run is updated alone, and with the second all at once."""
    keywords = {"options": sizes, "rounds": 64, "load_sd": 0.05, "observation": "continuous"}
    alone, beside = (briefly_trained(kind, seeds=seeds, **keywords) for seeds in ([7], [3, 4, 7]))
    np.testing.assert_equal(arrays(alone, 0), arrays(beside, 2))
    np.testing.assert_equal(alone.curves["profit"][0], beside.curves["profit"][2])
    assert (beside.curves["profit"][0] != beside.curves["profit"][2]).any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_run_acts_is_scored_and_goes_on_learning(kind, tmp_path):
    training = briefly_trained(kind, strategic=["genco_2", "genco_4"])
    training.save(tmp_path)
    with np.load(tmp_path / "agents/genco_4.npz", allow_pickle=False) as file:
        assert all(file[key].dtype.kind in "iuf" for key in file)
    stored, live = (em.nash_conv(each, rounds=4, budget=500) for each in (tmp_path, training))
    np.testing.assert_equal(stored.gain, live.gain)

    again = {"rounds": 16, "evaluation_rounds": 2}
    from_files, in_memory = (em.train(training.game, each, **again) for each in (tmp_path, training.agents))
    np.testing.assert_equal(arrays(from_files), arrays(in_memory))
    saved = em.load_agent(tmp_path / "agents/genco_4.npz").state_dict()
    assert (arrays(from_files)[1]["actor/steps"] > saved["actor/steps"]).all()

    fewer = em.train(training.game, tmp_path, seeds=1, **again)
    np.testing.assert_equal(arrays(fewer, 0), arrays(from_files, 0))
    np.testing.assert_equal(arrays(fewer, 1)[1], {name: array[1] for name, array in saved.items()})


@pytest.mark.parametrize("kind", KINDS)
def test_serves_as_a_rival_on_its_own_observation(kind):
    training = briefly_trained(kind)
    rival = pickle.loads(pickle.dumps(training.agents["genco_4"]))
    settings = {"actions": training.game.scenario.settings.actions}
    env = gymnasium.make("elecmarket_env:ElecMarket-v0", rivals={"genco_4": rival}, **settings)
    seen, _ = env.reset(seed=0)  # all agents of pjm5 see the same prices
    actions = np.full(5, training.game.seat("genco_0").action_for(0.0), float)
    env.step(training.game.seat("genco_0").action_for(0.0))
    actions[4] = np.ravel(rival.act(seen))[0]
    expected = training.game.play(training.game.bids_of(actions))
    assert env.unwrapped.outcome().profit == pytest.approx(expected.profit)
    assert expected.profit != pytest.approx(training.game.play(np.zeros(5)).profit)


class Steady:
    def __init__(self, seat):
        self.action = seat.action_for(0.5)

    def act(self, observation, explore):
        return self.action


class Levy(em.Rule):
    def payments(self, played):
        return -2.0 * played.dispatch


@pytest.mark.parametrize("last", ["q_learning", "matd3"])
def test_learns_beside_other_kinds_under_a_rule(last):
    seats = {"genco_0": "ippo", "genco_1": Steady, "genco_2": "mappo", "genco_3": 0.2, "genco_4": last}
    calls = []
    training = em.train(
        "pjm5",
        seats,
        rounds=300,
        seeds=2,
        evaluation_rounds=2,
        rules=[Levy()],
        callback=lambda played, figures: calls.append(played) or played >= 270,
    )
    assert training.rounds == calls[-1] == 270
    assert all(has_learnt(training.agents[name]) for name, kind in seats.items() if kind in KINDS)


@pytest.mark.filterwarnings("ignore:.*even at cost the prices")
@pytest.mark.parametrize("kind", ["mappo", "matd3"])
@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("pjm5", {"owners": [[1, 2], [3], [5]], "per_unit_bids": True, "max_withholding": 0.5}),
        ("pjm5", {"market": "day_ahead"}),
        ("pjm5", {"markup_on": "price", "max_price": 60, "observation": "none"}),
        ("ieee9", {"strategic": "all", "observation": "last_bids"}),
        ("rts24-year", {"storage_bids": "prices"}),
        ("ac12", {"strategic": ["genco_1", "genco_7"]}),
    ],
)
def test_learns_in_every_kind_of_market(kind, scenario, settings):
    training = briefly_trained(kind, scenario, options={"num_envs": 2}, **settings)
    assert all(map(has_learnt, training.agents.values()))
    assert np.isfinite(training.evaluation["profit"]).all()


def test_all_markets_count_and_critics_read_the_state_before_a_reset(monkeypatch):
    seen, remember = [], StackedTeam.remember
    monkeypatch.setattr(
        StackedTeam, "remember", lambda team, now: seen.append(pickle.dumps(now)) or remember(team, now)
    )
    training = briefly_trained("mappo", options={"num_envs": 4}, rounds=24, max_cycles=4, load_sd=0.05)
    assert has_learnt(training.agents["genco_0"])  # from a rollout that the end cut short
    assert (len(seen), training.rounds, training.curve_rounds[-1]) == (6, 24, 24)

    env = em.batched_env(training.game, 8, autoreset="disabled")
    env.reset([seed + market * 2**128 for market in range(4) for seed in (0, 1)])
    for step, played in enumerate(map(pickle.loads, seen)):
        np.testing.assert_equal(played.state, env.state())
        observations, _, _, truncated, info = env.step(played.actions)
        np.testing.assert_equal([played.next_state, played.next_observations], [env.state(), observations])
        assert training.curves["profit"][1, step] == pytest.approx(info["profit"][1::2].mean(axis=0))
        assert played.truncated == truncated[0] == (step == 3)
        if played.truncated:
            env.reset()
    assert len(np.unique(env.outcome().clearing.dispatch.sum(axis=1))) == 8


@pytest.mark.parametrize("kind", KINDS)
def test_shared_weights_differ_only_in_the_first_bias(kind):
    first, *_, last = arrays(briefly_trained(kind, options={"share_weights": True}))
    for name in ("actor/weights", "critic/weights"):
        np.testing.assert_equal(first[name][:, 16:], last[name][:, 16:])
        assert (first[name][:, :16] != last[name][:, :16]).any()
        assert (first[name][0, 16:] != first[name][1, 16:]).any()


def test_a_duopoly_with_shared_weights_reaches_its_nash_point():
    options = {"share_weights": True, "num_envs": 8, "n_steps": 16}
    training = em.train(duopoly(), "mappo", rounds=8000, seeds=1, evaluation_rounds=5, options=options)
    assert training.evaluation["markup"] == pytest.approx(2.5, abs=0.51)


def test_ippo_learns_in_a_loop_of_ones_own_as_in_train():
    options, game = {"n_steps": 8, "anneal": False}, em.Game("pjm5", strategic=["genco_4"])
    agent, env = make_agent("ippo", game.seat("genco_4"), **options), em.parallel_env(game)
    seen = env.reset(seed=0)[0]["genco_4"]
    for _ in range(16):
        action = agent.act(seen, explore=True)
        after, rewards, *_ = env.step({"genco_4": action})
        agent.learn(seen, action, rewards["genco_4"], seen := after["genco_4"])
    training = em.train(game, "ippo", rounds=16, seeds=1, evaluation_rounds=1, options=options)
    np.testing.assert_equal(agent.state_dict(), training.agents["genco_4"].state_dict())


def test_leaves_torch_as_it_was():
    threads, state = torch.get_num_threads(), torch.get_rng_state()
    torch.set_num_threads(2)
    torch.set_default_dtype(torch.float64)
    try:
        assert has_learnt(briefly_trained("matd3", options={"device": "cpu:0"}).agents["genco_0"])
        assert torch.get_num_threads() == 2 and torch.equal(state, torch.get_rng_state())
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [
        ("matd3", {"actions": "discrete"}, "matd3 needs continuous actions"),
        ("ippo", {"options": {"num_envs": 5}}, "multiple of num_envs = 5, such as 35"),
        ("ippo", {"options": {"device": "abacus"}}, "cannot use the device 'abacus'"),
        ("mappo", {"options": {"n_steps": 10**6}, "rounds": 10**6, "seeds": 100}, "size limit of 8 GiB"),
        ("ippo", {"seeds": 1001}, "number of seeds"),
    ],
)
def test_bad_requests_are_refused(kind, keywords, message):
    with pytest.raises(em.InputError, match=message):
        briefly_trained(kind, **keywords)


def test_agents_that_cannot_learn_together_are_refused():
    trained, game = briefly_trained("mappo", options={"num_envs": 2}).agents, em.Game("pjm5")
    shared = [briefly_trained("ippo", options={"share_weights": True}, rounds=n).agents for n in (8, 16)]
    for seats, keywords, message in [
        ({"genco_0": trained["genco_0"], "genco_1": Steady}, {}, "genco_1 follows only one"),
        ({"genco_0": trained["genco_0"], "genco_1": "ippo"}, {}, r"different num_envs, \[1, 2\]"),
        (trained, {"seeds": 1}, "all the 2 runs"),
        (trained["genco_0"], {}, "cannot learn in two seats"),
        ({"genco_0": trained["genco_0"]}, {"strategic": ["genco_0"]}, "critic of genco_0 was built for"),
        (shared[0] | {"genco_4": shared[1]["genco_4"]}, {}, "must start with the same weights"),
    ]:
        with pytest.raises(em.InputError, match=message):
            em.train("pjm5", seats, rounds=8, **keywords)
    seen = game.observation_spaces["genco_0"].sample()
    with pytest.raises(em.InputError, match=r"mappo learns only in em\.train"):
        trained["genco_0"].learn(seen, 0, 0.0, seen)


@pytest.mark.parametrize("name", ["actor/weights", "critic/weights", "observations"])
def test_a_file_with_damaged_arrays_is_refused(name, tmp_path):
    agent = briefly_trained("ippo", rounds=8).agents["genco_0"]
    agent.state_dict()[name][0, 0] = np.nan
    agent.save(tmp_path / "agent.npz")
    with pytest.raises(em.InputError, match=f"damaged.*{name}"):
        em.load_agent(tmp_path / "agent.npz")
