"""The competitive benchmark: everyone offers at cost.

python baselines/at_cost.py [ROUNDS]
"""

import sys

import elecmarket_env as em

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
result = em.train("pjm5-congested", "at_cost", rounds=0, evaluation_rounds=rounds, load_sd=0.05).evaluation
print("LMP by bus, $/MWh:", result["lmp"].mean(axis=0).round(2))
print("profit by agent, $/h:", result["profit"].mean(axis=0).round())
