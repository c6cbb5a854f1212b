"""The agents that an entry is ranked beside. Any other built-in agent enters with --agent."""

from importlib.util import find_spec
from pathlib import Path

from .suite import Suite
from .suite_2.definition import LARGE

#: The results of suite 2's baselines, as `elecmarket leaderboard --suite 2 --retrain` wrote them
SHIPPED = Path(__file__).parent / "suite_2" / "baselines.json"

LIGHT = ("at_cost", "fixed_markup", "random", "q_learning", "r_learning", "roth_erev")
DEEP = ("ppo", "dqn", "sac")  #: they train one seat and seed at a time, which is too slow for a large budget
LIGHT_2 = (*LIGHT, "q_learning-tuned", "r_learning-tuned", "regret_matching")
DEEP_2 = ("ippo", "mappo", "matd3", *DEEP)


def has_deep_learners() -> bool:
    return find_spec("stable_baselines3") is not None


def baselines_of(suite: Suite) -> tuple[list[str], list[str]]:
    """Those that can be trained here, and those that could with the extra `deep`."""
    light, deep = (LIGHT, DEEP) if suite.version == 1 else (LIGHT_2, DEEP_2)
    if suite.name == "quick":
        return [*light], []
    return ([*light, *deep], []) if has_deep_learners() else ([*light], [*deep])


def can_afford(baseline: str, budget: str) -> bool:
    return not (budget == LARGE and baseline in DEEP)
