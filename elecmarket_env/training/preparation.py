"""What a training works out before its first round: initial values, load draws and the stretches."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Floats, Ints, as_count
from .._core.errors import InputError
from .._core.random import new_streams
from ..agents import BatchAgent, FixedMarkup, RandomBidder
from ..agents.action_values import awaits_start
from ..agents.lineup import Lineup, needs_action_rewards
from ..agents.tabular import DiscreteLearner
from ..envs.wrapper import ScoresAllActions
from ..game import Game
from ..game.alternatives import Alternatives
from ..rules.settlement import REWARD

CURVE_POINTS = 100
GROWTH = 25  #: in a training that may end early, a stretch is the rounds so far over this
CLEARINGS, DRAWS = 300_000, 1000  #: the most for the means against random rivals


def set_initial_values(lineup: Lineup) -> None:
    waiting = {i: agent for i, agent in enumerate(lineup.agents.values()) if awaits_start(agent)}
    means = rewards_against_random(lineup.game) if waiting else np.zeros(0)
    for i, agent in waiting.items():
        agent.start_from(means[i][~np.isnan(means[i])])


def rewards_against_random(game: Game) -> Floats:
    """[agent, action]: the mean reward at the mean load, over all joint actions or an even sample of them."""
    alternatives = Alternatives(game.design, "initial='random_rivals'")
    counts, effort = (
        alternatives.counts.tolist(),
        game.design.effort * (50 if game.market.flow == "ac" else 1),
    )
    affordable = max(int(CLEARINGS / effort / sum(counts)), 4)
    if math.prod(counts) <= affordable:
        choices = np.indices(counts).reshape(len(counts), -1).T
    else:
        draws = new_streams(range(min(affordable, DRAWS) * len(counts)), "random rivals")
        choices = (draws >> np.uint64(1)).astype(np.int64).reshape(-1, len(counts)) % counts
    bids = alternatives.bids[np.arange(len(counts)), choices].reshape(len(choices), -1)
    return alternatives.play(bids, None, REWARD, as_episode=True).mean(axis=0)


def lacks_action_rewards(lineup: Lineup) -> bool:
    """Whether an agent cannot learn without `counterfactual_rewards`, and no wrapper gives them."""
    is_given = any(isinstance(each, ScoresAllActions) for each in lineup.wrappers)
    if is_given and not lineup.wants_action_rewards:
        warnings.warn(
            "No agent learns from counterfactual_rewards. Tabular learners do, and so does a class whose "
            "`learn` has the parameter action_rewards.",
            stacklevel=4,
        )
    return not is_given and any(map(needs_action_rewards, lineup.agents.values()))


def as_stable_rounds(until_stable: int | None, lineup: Lineup, rounds: int) -> int:
    """0 stands for None."""
    if until_stable is None:
        return 0
    count = as_count(until_stable, "until_stable", 1, 10**12)
    for name, agent in lineup.agents.items():
        if not isinstance(agent, DiscreteLearner | FixedMarkup | RandomBidder):
            raise InputError(
                f"until_stable follows the greedy actions of tabular learners, and the agent of {name} is "
                "neither one of those nor a fixed bidder. Stop its training with callback= instead."
            )
    if count > rounds:
        warnings.warn(
            f"No seed can be stable for {count:,} of only {rounds:,} rounds. Raise rounds.", stacklevel=4
        )
    return count


def fresh_seeds(lineup: Lineup, seeds: Sequence[int]) -> list[int]:
    """Seeds of the load that differ after any training, since they follow from where each run has got to."""
    learners = [each for each in lineup.agents.values() if not isinstance(each, FixedMarkup | RandomBidder)]
    if not any(isinstance(each, BatchAgent) for each in learners):
        raise InputError(
            "fresh_draws follows from the state of built-in learners, and there is none here. "
            "For other draws of the load, give other seeds."
        )
    states = [each.state_dict() for each in learners if isinstance(each, BatchAgent)]
    marks = [
        np.ravel(state[key]).tolist() for state in states for key in ("streams", "steps") if key in state
    ]
    places = [f"{seed} {[each[i % len(each)] for each in marks]}" for i, seed in enumerate(seeds)]
    return [seed + (int(new_streams([0], place)[0]) << 192) for seed, place in zip(seeds, places)]


def ends_of_stretches(rounds: int, step: int, until_stable: int) -> Ints:
    """From 0 to `rounds`, in multiples of `step`. If training may end early, the first ones are short."""
    ends = np.round(np.linspace(0, rounds / step, CURVE_POINTS + 1)[:-1]).astype(np.int64)
    if until_stable:
        longest, growing = max(rounds // step // CURVE_POINTS, 1), [0]
        while growing[-1] * step < rounds:
            length = max(growing[-1] // GROWTH, until_stable // step // 4, 1)
            growing.append(growing[-1] + min(length, longest))
        ends = np.array(growing)
    return np.unique(np.append(step * ends[step * ends <= rounds - step], [0, rounds]))
