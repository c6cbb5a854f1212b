"""Random bids: the control for any claim about what learning does to prices.

python baselines/random_bidder.py [ROUNDS]
"""

import sys

import elecmarket_env as em

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
for pricing in ("lmp", "uniform", "pay_as_bid", "second_price"):
    summary = em.train("pjm5", "random", rounds=0, evaluation_rounds=rounds, pricing=pricing).summary()
    print(f"{pricing:>12}: sellers are paid {summary['mean_price']:.2f} $/MWh")
