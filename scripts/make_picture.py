"""Draw the README's picture: trained Q-learners on the congested five-bus market.

python scripts/make_picture.py docs/round.png
"""

import sys

from matplotlib.image import imsave

import elecmarket_env as em

agents = em.train("pjm5-congested", seeds=1).agents
env = em.parallel_env("pjm5-congested", render_mode="rgb_array")
observations, _ = env.reset(seed=0)
for _ in range(20):
    observations, *_ = env.step({name: agent.act(observations[name]) for name, agent in agents.items()})
imsave(sys.argv[1], env.render())
