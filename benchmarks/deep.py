"""ippo, mappo and matd3: their speed beside SB3 and TorchRL, and what they learn. Times are CPU time.

python -m benchmarks.deep [speed] [torchrl] [self_play] [storage] [tabular]
"""

import runpy
import sys
import time
import warnings

import numpy as np
import torch
from scipy import stats
from torchrl.envs import PettingZooWrapper

import elecmarket_env as em

from .common import ROOT, print_header, print_machine, print_row, race

LIKE_PPO = {
    "net_arch": [64, 64],
    "ent_coef": 0.0,
    "normalize_advantage": True,
    "anneal": False,
    "n_epochs": 10,
}
FOR_STORAGE = {"gamma": 0.97, "gae_lambda": 0.9, "learning_rate": 0.003, "ent_coef": 0.02}
FOR_STORAGE |= {"num_envs": 32, "n_steps": 24, "batch_size": 256, "n_epochs": 8}


def timed(work, *arguments, **keywords):
    start = time.process_time()
    result = work(*arguments, **keywords)
    return result, time.process_time() - start


def interval(values):
    half = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return f"{np.mean(values):.1%} ± {half:.1%}"


def nash_conv_shares(training):
    """The load is fixed, so a few rounds of play show a policy's whole cycle."""
    at_cost = em.nash_conv(training.game, "at_cost", rounds=20).total
    return em.nash_conv(training, rounds=20).total / at_cost


def speed(rounds=1280):
    print_header(f"pjm5, 10 seeds, {rounds:,} rounds", "s", "times as fast", "NashConv share")
    entries, times = {"ppo": {}, "ippo, as ppo": LIKE_PPO, "ippo": {}}, {}
    for name, options in entries.items():
        agent = name.partition(",")[0]
        em.train("pjm5", agent, rounds=128, seeds=1, evaluation_rounds=1)
        training, times[name] = timed(
            em.train, "pjm5", agent, rounds=rounds, seeds=10, evaluation_rounds=1, options=options
        )
        print_row(name, times[name], times["ppo"] / times[name], interval(nash_conv_shares(training)))
    training, seconds = timed(em.train, "pjm5", "ippo", seeds=5)
    print_row("ippo, 5 seeds, 10,000 rounds", seconds, "", interval(nash_conv_shares(training)))


def torchrl(rounds=1280):
    settings = {"observation": "continuous"}
    with warnings.catch_warnings(action="ignore"):
        wrapped = PettingZooWrapper(em.parallel_env("pjm5", **settings), return_state=True, seed=0)

    def steps_per_second(env):
        rollout, seconds = timed(env.rollout, 96, break_when_any_done=False)
        return rollout.numel() / seconds

    native = em.torchrl_env("pjm5", 256, **settings)
    rates = race(3, wrapper=lambda: steps_per_second(wrapped), native=lambda: steps_per_second(native))
    print_header("market steps/s: PettingZooWrapper", "torchrl_env, 256 copies", "ratio")
    print_row(rates["wrapper"], rates["native"], rates["native"] / rates["wrapper"])

    script = runpy.run_path(str(ROOT / "baselines" / "torchrl_mappo.py"))
    options = LIKE_PPO | {"num_envs": script["MARKETS"], "n_steps": script["STEPS"], "ent_coef": 0.01}
    env = em.torchrl_env("pjm5", script["MARKETS"], **settings)

    def ours(seeds):
        keywords = {"rounds": rounds, "seeds": seeds, "evaluation_rounds": 1, "options": options}
        return timed(em.train, "pjm5", "mappo", **keywords, **settings)[1] / seeds

    times = race(
        3, theirs=lambda: timed(script["train"], env, rounds)[1], one=lambda: ours(1), ten=lambda: ours(10)
    )
    print()
    print_header(f"s per seed for {rounds:,} rounds: TorchRL's MAPPO", "mappo, 1 seed", "mappo, 10 seeds")
    print_row(*times.values())


def self_play(scenarios=("pjm5-congested", "ieee9-congested"), agents=("ippo", "mappo", "matd3")):
    print_header("5 seeds", "agent", "rounds", "s", "mean NashConv share", "by seed")
    for scenario in scenarios:
        for agent in agents:
            rounds, options = (10_000, {}) if agent == "matd3" else (32_000, {"num_envs": 16, "n_steps": 8})
            training, seconds = timed(em.train, scenario, agent, rounds=rounds, seeds=5, options=options)
            shares = nash_conv_shares(training)
            by_seed = " ".join(f"{share:.1%}" for share in shares)
            print_row(scenario, agent, rounds, seconds, f"{shares.mean():.1%}", by_seed)


def _on_storage(agent, rounds, options=None, **settings):
    keywords = {"rounds": rounds, "seeds": 5, "evaluation_rounds": 1728, "options": options}
    training, seconds = timed(em.train, "rts24-year", agent, **keywords, **settings)
    shares = training.evaluation["profit"] / training.evaluation["foresight_profit"]
    print_row(agent, f"{rounds:,}", seconds, interval(shares.ravel()))


def storage():
    print_header("rts24-year, 5 seeds", "rounds", "s", "share of the foresight profit")
    _on_storage("ippo", 384_000, FOR_STORAGE, observation="continuous")
    _on_storage("at_cost", 0)


def tabular():
    print_header("rts24-year, 5 seeds, tuned", "rounds", "s", "share of the foresight profit")
    for agent in ("q_learning", "r_learning"):
        _on_storage(agent, 96_000, {"preset": "tuned"})


if __name__ == "__main__":
    torch.set_num_threads(1)
    print_machine("torch", "torchrl", "stable-baselines3")
    parts = {part.__name__: part for part in (speed, torchrl, self_play, storage, tabular)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
