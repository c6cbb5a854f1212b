"""Q-learners in self-play, as more of the demand responds to price (Sadr et al., 2016).

python baselines/q_learning.py [ROUNDS]
"""

import sys

import elecmarket_env as em

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
for share in (0, 0.25, 0.5, 0.75):
    summary = em.train("pjm5-congested", "q_learning", rounds=rounds, price_sensitive_share=share).summary()
    learned = f"{summary['mean_lmp']:.2f} +- {summary['mean_lmp_ci']:.2f}"
    print(f"R = {share:.2f}: mean LMP {learned} $/MWh, against {summary['at_cost_mean_lmp']:.2f} at cost")
