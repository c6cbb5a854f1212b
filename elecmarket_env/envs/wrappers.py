"""Wrappers change what agents observe or learn from, and never the game.

Each takes a batched, parallel or AEC environment and returns a new one of the same kind, which needs
a `reset`. They can be stacked. Subclass `Wrapper` for one of your own.
"""

from .._core.arrays import as_floats
from .._core.errors import InputError, brief, suggest
from . import shaping
from .counterfactual import METHODS, CounterfactualRewards
from .wrapper import Env, Wrapper

__all__ = [
    "Wrapper",
    "add_decomposition",
    "counterfactual_rewards",
    "marginal_profit_bonus",
    "market_power_penalty",
    "potential_shaping",
]


def add_decomposition(env: Env, to: str = "observation") -> Env:
    """Show each agent the seven parts of the last LMP at its buses, and its own share in it.

    Args:
        to: "observation" appends the parts, as fractions of the price, and the share. "info" adds
            `lmp_share` and each part in $/MWh, such as `lmp_marginal_units`.
    """
    kinds = {"observation": shaping.DecompositionInObservations, "info": shaping.DecompositionInInfo}
    if not isinstance(to, str) or to not in kinds:
        raise InputError(f"to cannot be {brief(to)}. {suggest(to, kinds)}")
    return kinds[to]()(env)


def counterfactual_rewards(env: Env, method: str = "exact") -> Env:
    """Tell each agent what each of its actions would have earned, had the others bid as they did.

    The info gains `action_rewards`, in units of reward, and `action_weights`, which say from 0 to 1 how far
    to trust each. Both are by [copy, agent, action], numbered as in `Game.action_profits`. In `train`, the
    tabular learners learn from them, as does any agent whose `learn` has parameters of those names.

    Args:
        method: "exact" clears the market again for each action. "decomposition" estimates all from the one
            clearing, and trusts an estimate less the further it would move the price.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method cannot be {brief(method)}. {suggest(method, METHODS)}")
    return CounterfactualRewards(method)(env)


def potential_shaping(env: Env, discount: float, weight: float = 0.1) -> Env:
    """Add discount * P(s') - P(s) to the reward, where P is `weight` times the agent's LMP share.

    With the learner's own discount, this leaves the best policy as it was (Ng, Harada and Russell, 1999).
    """
    if not 0 <= _number("discount", discount) <= 1:
        raise InputError(f"discount must be from 0 to 1, got {discount:g}.")
    return shaping.PotentialShaping(_number("weight", weight), float(discount))(env)


def market_power_penalty(env: Env, weight: float = 0.1) -> Env:
    """Take `weight` times the agent's LMP share off its reward. The best policy can change."""
    return shaping.MarketPowerPenalty(_number("weight", weight))(env)


def marginal_profit_bonus(env: Env, weight: float = 1.0) -> Env:
    """Reward moves uphill: `weight` times the marginal profit at the new bid, times the change of the bid.

    It is in units of reward. It is 0 for a bid that stays put, and where profit jumps or bends.
    """
    return shaping.MarginalProfitBonus(_number("weight", weight))(env)


def _number(name: str, value: object) -> float:
    number = as_floats(value, name)
    if number.ndim or not abs(number) <= 1e12:
        raise InputError(f"{name} must be one finite number, got {brief(value)}.")
    return float(number)
