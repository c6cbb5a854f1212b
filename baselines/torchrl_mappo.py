"""MAPPO from TorchRL's own parts, in self-play on pjm5. Needs the extra `torchrl`.

python baselines/torchrl_mappo.py [ROUNDS]
"""

import sys

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import ExplorationType, set_exploration_type
from torchrl.modules import MultiAgentMLP, ProbabilisticActor
from torchrl.objectives import MAPPOLoss

import elecmarket_env as em

MARKETS, STEPS, EPOCHS = 32, 4, 10  # each update is on MARKETS x STEPS rounds, in one batch


def networks(env):
    """Each seller has its own actor on its own observation, and its own critic on the market's state."""
    agents, inputs = env.observation_spec["genco", "observation"].shape[1:]
    actions, state = env.full_action_spec["genco", "action"].n, env.observation_spec["state"].shape[-1]
    shape = {"n_agents": agents, "share_params": False, "depth": 2, "num_cells": 64}
    logits = MultiAgentMLP(inputs, actions, centralized=False, **shape)
    actor = ProbabilisticActor(
        TensorDictModule(logits, [("genco", "observation")], [("genco", "logits")]),
        in_keys={"logits": ("genco", "logits")},
        out_keys=[("genco", "action")],
        distribution_class=torch.distributions.Categorical,
        return_log_prob=True,
    )
    values = torch.nn.Sequential(ForEachAgent(agents), MultiAgentMLP(state, 1, centralized=False, **shape))
    return actor, TensorDictModule(values, ["state"], [("genco", "value")])


class ForEachAgent(torch.nn.Module):
    def __init__(self, agents):
        super().__init__()
        self.agents = agents

    def forward(self, state):
        return state.unsqueeze(-2).expand(*state.shape[:-1], self.agents, -1)


def train(env, rounds):
    actor, critic = networks(env)
    loss = MAPPOLoss(actor, critic, entropy_coeff=0.01, loss_critic_type="l2")
    loss.set_keys(**{key: ("genco", key) for key in ("action", "reward", "value")})
    loss.make_value_estimator(gamma=0.5, lmbda=0.8)
    optimiser, latest = torch.optim.Adam(loss.parameters(), 1e-3), env.reset()
    for _ in range(max(rounds // (MARKETS * STEPS), 1)):
        with torch.no_grad(), set_exploration_type(ExplorationType.RANDOM):
            batch = env.rollout(STEPS, actor, auto_reset=False, break_when_any_done=False, tensordict=latest)
            latest = env.maybe_reset(env.step_mdp(batch[:, -1]))
            loss.value_estimator(batch)
        for _ in range(EPOCHS):
            terms = loss(batch.reshape(-1))
            optimiser.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            torch.nn.utils.clip_grad_norm_(loss.parameters(), 0.5)
            optimiser.step()
    return actor


def profits(env, actor):
    """$/h by agent, over an episode of the likeliest actions."""
    with torch.no_grad(), set_exploration_type(ExplorationType.MODE):
        return env.rollout(24, actor)["next", "genco", "info", "profit"].mean(dim=(0, 1, 3))


if __name__ == "__main__":
    torch.manual_seed(0)
    market = em.torchrl_env("pjm5", MARKETS, seed=0, observation="continuous")
    trained = train(market, int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
    for name, profit in zip(market.group_map["genco"], profits(market, trained)):
        print(f"{name}: profit {profit:,.0f} $/h")
