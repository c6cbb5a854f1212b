"""TD3 with central critics, in self-play on pjm5. Needs the extra `deep`.

python baselines/matd3.py [ROUNDS]
"""

import sys

import elecmarket_env as em

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
training = em.train("pjm5", "matd3", rounds=rounds, seeds=1)

markups, profits = training.evaluation["markup"][0], training.evaluation["profit"][0]
for name, markup, profit, at_cost in zip(training.agents, markups, profits, training.at_cost["profit"][0]):
    print(f"{name}: markup {markup:.2f}, profit {profit:,.0f} $/h ({at_cost:,.0f} if all offer at cost)")
