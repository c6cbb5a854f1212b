"""Roth-Erev learners, stepped by hand through the PettingZoo environment.

python baselines/roth_erev.py [ROUNDS]
"""

import sys

import elecmarket_env as em

env = em.parallel_env("pjm5", max_cycles=int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
agents = {name: em.agents.RothErev(env.game.seat(name, seeds=0)) for name in env.possible_agents}
observations, _ = env.reset(seed=0)
while env.agents:
    actions = {name: agent.act(observations[name], explore=True) for name, agent in agents.items()}
    following, rewards, _, truncated, _ = env.step(actions)
    for name, agent in agents.items():
        agent.learn(observations[name], actions[name], rewards[name], following[name], truncated[name])
    observations = following

markups = env.game.bids_of([agent.act(observations[name]) for name, agent in agents.items()])
print(f"markups {markups.round(2)} give a mean LMP of {env.game.play(markups).mean_lmp:.2f} $/MWh")
