"""One seller tries several fixed markups against rivals at cost.

python baselines/fixed_markup.py [ROUNDS]
"""

import sys

import elecmarket_env as em

rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
for markup in (0.0, 0.5, 1.0, 1.5, 2.0):
    result = em.train(
        "pjm5", {"genco_4": markup}, rounds=0, evaluation_rounds=rounds, load_sd=0.05
    ).evaluation
    print(f"markup {markup:4.0%}: genco_4 earns {result['profit'][:, 4].mean():5,.0f} $/h")
