"""The batched TorchRL environment."""

import copy
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from torchrl.collectors import Collector
from torchrl.envs import RewardSum, TransformedEnv, check_env_specs

import elecmarket_env as em

DESIGNS = {
    "bins": ("pjm5", {}),
    "continuous": ("pjm5", {"actions": "continuous", "observation": "continuous"}),
    "blocks": ("pjm5", {"blocks": 2}),
    "buyers": ("ieee9-congested", {"strategic": "all"}),
    "unequal bids": ("pjm5", {"owners": [[1, 2], [3]], "per_unit_bids": True}),
    "storage": ("rts24-year", {}),
    "wrapped": ("pjm5", {"observation": "continuous", "wrapper": em.wrappers.add_decomposition}),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("num_envs", [1, 3])
def test_it_passes_check_env_specs(design, num_envs):
    scenario, settings = DESIGNS[design]
    env = em.torchrl_env(scenario, num_envs, **settings)
    check_env_specs(env)
    assert sorted(name for names in env.group_map.values() for name in names) == sorted(env.batch.agents)


def test_each_copy_plays_as_a_pettingzoo_environment_with_its_seed():
    settings = {"strategic": "all", "max_cycles": 3, "loads": {5: 20}, "load_sd": 0.1}
    env = em.torchrl_env("ieee9-congested", 2, seed=7, **settings)
    rollout = env.rollout(5, break_when_any_done=False)
    assert list(env.group_map) == ["genco", "buyer"]
    assert rollout["next", "truncated"][1].ravel().tolist() == [False, False, True, False, False]
    assert torch.equal(rollout["next", "done"], rollout["next", "truncated"])
    assert not rollout["next", "terminated"].any()

    single = em.parallel_env("ieee9-congested", **settings)
    seats = {name: (group, i) for group, names in env.group_map.items() for i, name in enumerate(names)}
    single.reset(seed=8)
    for step in rollout[1]:
        assert step["state"].numpy() == pytest.approx(single.state())
        seen, rewards, _, _, infos = single.step(
            {n: step[g, "action"][i].item() for n, (g, i) in seats.items()}
        )
        assert step["next", "state"].numpy() == pytest.approx(single.state())
        for name, (group, i) in seats.items():
            own = step["next", group][i]
            assert own["observation"].tolist() == seen[name].tolist()
            assert own["reward"].item() == pytest.approx(rewards[name], abs=1e-6)
            assert own["info", "profit"].item() == pytest.approx(infos[name]["profit"], rel=1e-5, abs=1e-6)
        if not single.agents:
            single.reset()


def test_seeds_repeat_and_a_copy_goes_on_identically():
    env = em.torchrl_env("pjm5", 2, load_sd=0.1)

    def first_state(seed):
        env.set_seed(seed)
        return env.reset()["state"]

    assert torch.equal(first_state(1), first_state(1))
    assert not torch.equal(first_state(1), first_state(2))
    assert not torch.equal(first_state(1), env.reset()["state"])
    assert torch.equal(copy.deepcopy(env).reset()["state"], env.reset()["state"])


def test_a_collector_sums_the_rewards_of_each_episode():
    total = RewardSum([("genco", "reward")], [("genco", "total")], reset_keys=["_reset"])
    env = TransformedEnv(em.torchrl_env("pjm5", 4, max_cycles=3), total)
    (batch,) = Collector(env, None, frames_per_batch=24, total_frames=24)
    after = batch["next", "genco"]
    assert after["total"][:, 5].numpy() == pytest.approx(after["reward"][:, 3:].sum(1).numpy())


def test_bad_actions_and_partial_resets_are_refused():
    env = em.torchrl_env("pjm5", 2)
    start = env.reset()
    with pytest.raises(em.InputError, match="genco_0"):
        env.step(start.clone().set(("genco", "action"), torch.full((2, 5), 99)))
    with pytest.raises(em.InputError, match="start and end together"):
        env.reset(start.set("_reset", torch.tensor([[True], [False]])))


def test_the_mappo_script_learns_a_best_reply():
    script = runpy.run_path(str(Path(__file__).parents[2] / "baselines" / "torchrl_mappo.py"))
    env = em.torchrl_env("pjm5", script["MARKETS"], seed=0, observation="continuous", strategic=["genco_4"])
    game = env.batch.game
    profits = game.play(game.bids_of(np.arange(31)[:, None])).profit
    with torch.random.fork_rng():
        torch.manual_seed(0)
        earned = script["profits"](env, script["train"](env, 1500)).item()
    assert (earned - profits[0]) / (profits.max() - profits[0]) > 0.9
