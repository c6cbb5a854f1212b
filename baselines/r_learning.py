"""Average-reward R-learners under three pricing rules (Nanduri and Das, 2007).

python baselines/r_learning.py [ROUNDS]
"""

import sys

import elecmarket_env as em

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
market = em.load_scenario("pjm5", num_actions=6, max_markup=0.5, load_sd=0.03, observation="load_bins")
for pricing in ("uniform", "pay_as_bid", "second_price"):
    training = em.train(market, "r_learning", rounds=rounds, options={"preset": "long_run"}, pricing=pricing)
    print(f"{pricing:>12}: sellers are paid {training.summary()['mean_price']:.2f} $/MWh")
