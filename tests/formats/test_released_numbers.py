"""A seed gives the numbers that release 0.1.0 gave. Running this file on it wrote the stored ones."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import elecmarket_env as em

STORED = Path(__file__).with_name("released-numbers.json")
SCENARIOS = ["pjm5", "pjm5-congested", "ieee9", "ieee9-congested", "ieee30", "rts24", "ieee118", "ac12"]
SCENARIOS += ["rts24-year", "rts24-dayahead"]
CASES = {
    f"{scenario} {agent}": (scenario, agent, {})
    for scenario in SCENARIOS
    for agent in ("q_learning", "r_learning", "roth_erev")
} | {
    f"pjm5-congested {name}": ("pjm5-congested", "q_learning", settings)
    for name, settings in {
        "with random load": {"load_sd": 0.05, "observation": "lmp_and_load_bins", "history": 2},
        "in blocks": {"blocks": 2, "num_actions": 4, "pricing": "pay_as_bid", "price_cap": 60},
        "withholding": {"max_withholding": 0.4, "num_actions": 5, "pricing": "second_price"},
        "shaped": {
            "wrapper": lambda env: em.wrappers.potential_shaping(em.wrappers.add_decomposition(env), 0.5)
        },
        "with a bonus": {"wrapper": em.wrappers.marginal_profit_bonus},
    }.items()
}


def numbers(scenario, agent, settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        rounds = 120 if scenario in ("ac12", "rts24-dayahead") else 600
        training = em.train(scenario, agent, rounds=rounds, seeds=[3, 8], evaluation_rounds=24, **settings)
    means = {name: training.curves[name].mean(axis=1) for name in ("markup", "profit", "mean_lmp")}
    means |= {
        f"evaluation {name}": training.evaluation[name] for name in ("markup", "profit", "welfare_loss")
    }
    return {name: np.ravel(values).tolist() for name, values in means.items()}


@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_the_released_numbers(name):
    stored = json.loads(STORED.read_text())[name]
    for key, values in numbers(*CASES[name]).items():
        assert values == pytest.approx(stored[key], rel=1e-6, abs=1e-4), key


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(numbers(*case))}" for name, case in CASES.items())
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
