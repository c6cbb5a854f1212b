"""Every way through a training gives a seed the same numbers, to the last bit."""

import numpy as np
import pytest
from gymnasium import spaces

import elecmarket_env as em
from elecmarket_env.clearing.engine import Engine
from elecmarket_env.clearing.job import mark_unsolved
from elecmarket_env.markets import compiled as compiled_round
from elecmarket_env.runs.checkpoints import Checkpoint
from elecmarket_env.training import compiled, loop
from elecmarket_env.training.defaults import game_for


class Levy(em.Rule):
    def payments(self, played):
        return -0.01 * played.dispatch * played.mean_lmp[:, None]


class SeesOutput(em.Rule):
    def observation_space(self, game):
        return spaces.MultiDiscrete([20])

    def observe(self, played):
        return np.clip(played.dispatch // 50, 0, 19)[..., None]


def fail_high_offers(engine, job, run=Engine.run):
    run(engine, job)
    for member in np.flatnonzero(job.offers.price[:, 2, 0] > 3.1 * engine.case.units.intercept[2]):
        mark_unsolved(engine.case, job, member, em.Status.FAILED)


TWO = {"strategic": ["genco_2", "genco_4"], "num_actions": 5}
NOISY = {"load_sd": 0.05}
MIXED = {"genco_0": "r_learning", "genco_1": "random", "genco_2": "roth_erev", "genco_3": 0.5}
FALLING = {"epsilon": 0.5, "epsilon_decay": 0.02, "visit_exponent": 0.7, "initial": 0.3}
CASES = {
    "random load": ("q_learning", NOISY | {"history": 2, "observation": "lmp_and_load_bins"}, {}),
    "a small table": ("q_learning", TWO | {"observation": "last_bids"}, {"options": {"preset": "calvano"}}),
    "a hashed table": ("r_learning", {}, {"options": FALLING | {"exploration_fraction": 0.9}}),
    "one state": ("r_learning", NOISY, {"options": {"preset": "tuned", "initial": "random_rivals"}}),
    "all kinds": (MIXED, {"max_withholding": 0.2, "num_actions": 7, "system_load_sd": 0.1}, {}),
    "payments": ("q_learning", TWO | {"rules": [Levy()], "markup_on": "price", "history": 3}, {}),
    "payments at random load": ("r_learning", TWO | NOISY | {"rules": [Levy()]}, {}),
    "an observe hook": ("q_learning", TWO | {"rules": [SeesOutput()]}, {}),
    "failures": ("q_learning", TWO | {"rules": [Levy()], "observation": "last_bids"}, {}),
    "failures in prices": ("q_learning", TWO | {"rules": [Levy()], "history": 2}, {}),
    "failures under a hook": ("q_learning", TWO | {"rules": [SeesOutput()]}, {}),
    "stable": ("q_learning", TWO | NOISY, {"until_stable": 12, "options": FALLING}),
    "stable beside others": (MIXED, {"num_actions": 7}, {"until_stable": 15}),
}


def trainer(name, seeds=(3, 4, 5), threads=1):
    agent, settings, more = CASES[name]
    game = game_for("pjm5-congested", agent, threads, max_cycles=17, **settings)
    return loop.Trainer(game, agent, 150, seeds, 5, record=2, **more)


def everything(training):
    agents = {name: agent.state_dict() for name, agent in training.agents.items()}
    record = {column: training.record[column] for column in training.record.columns}
    return [
        training.curves,
        training.curve_rounds,
        training.evaluation,
        training.round_counts,
        agents,
        record,
    ]


@pytest.mark.filterwarnings("ignore:A round did not clear")
@pytest.mark.parametrize("name", CASES)
def test_all_paths_agree(name, monkeypatch, tmp_path):
    def resumed(folder):
        def save_once(_):
            checkpoint.seconds = 0 if not path.parent.exists() and next(calls) >= 5 else np.inf

        path, calls = tmp_path / folder / "checkpoints/a.pickle", iter(range(999))
        path.parent.parent.mkdir()
        checkpoint = Checkpoint(path)
        trainer(name).run(save_once, checkpoint)
        assert path.with_suffix(".arrays").exists()
        return trainer(name).run(None, Checkpoint(path))

    if name.startswith("failures"):
        monkeypatch.setattr(Engine, "run", fail_high_offers)
    fast = trainer(name)
    assert isinstance(fast.loop, compiled.CompiledLoop)
    results = [fast.run(), resumed("compiled")]
    with monkeypatch.context() as patch:
        patch.setattr(compiled, "WORTH_THREADS", -(10**9))
        patch.setattr(compiled, "usable_cores", lambda: 2)
        patch.setattr(compiled, "TABLE_BYTES", 4000)  # so that outcomes replace one another
        results.append(trainer(name, threads=2).run())
        patch.setattr(compiled_round, "IS_TUNED", False)
        results.append(trainer(name).run())
    monkeypatch.setattr(loop, "can_compile", lambda *_: False)
    stepped = trainer(name).run()
    for result in [*results, resumed("stepped")]:
        np.testing.assert_equal(everything(result), everything(stepped))
    assert (stepped.unsolved_rounds > 0) == name.startswith("failures")


@pytest.mark.parametrize("name", ["stable", "stable beside others"])
def test_seeds_end_one_by_one(name):
    together = trainer(name).run()
    rounds = together.round_counts["rounds"]
    assert len(set(rounds)) > 1 and together.rounds == rounds.max() == together.curve_rounds[-1]
    assert np.isfinite(together.curves["profit"]).all()
    alone = trainer(name, [together.seeds[first := rounds.argmin()]]).run()
    assert alone.rounds == rounds[first] and alone.round_counts["stable"].all()
    assert np.array_equal(alone.evaluation["profit"][0], together.evaluation["profit"][first])
    assert np.array_equal(alone.curves["profit"][0, -1], together.curves["profit"][first, -1])


def test_a_seed_ends_when_its_greedy_actions_have_stood_for_that_long():
    game = em.Game("pjm5", strategic=["genco_4"], num_actions=5, observation="none")
    options = {"learning_rate": 0.1, "epsilon": 0.5}
    ended = em.train(game, rounds=5000, seeds=1, options=options, until_stable=40).rounds
    env, agent = em.batched_env(game), em.agents.QLearning(game.seat("genco_4"), **options)
    env.reset(0)
    calm = played = 0
    while calm < 40:
        greedy, action = agent.act([0]), agent.act([0], explore=True)
        agent.learn([0], action, env.step([[action]])[1].item(), [0])
        calm, played = (calm + 1) * (agent.act([0]) == greedy), played + 1
    assert ended == played > 40


def test_what_the_kernel_would_pass_over_runs_in_python():
    class Stubborn(em.agents.QLearning):
        def act_batch(self, observations, explore=False):
            return np.full(len(observations), 2)

    class Still:
        def __init__(self, seat):
            pass

        def act(self, observation, explore):
            return 0

    assert (em.train("pjm5", Stubborn, rounds=20, seeds=1).curves["markup"] == 0.2).all()
    with pytest.raises(em.InputError, match="until_stable follows the greedy actions"):
        em.train("pjm5", Still, until_stable=5)
