"""A training's state as named arrays, for checkpoints that need no pickle."""

from collections.abc import Mapping
from typing import Any

from .._core.arrays import Array
from ..agents import FixedMarkup, RandomBidder
from ..agents.lineup import Lineup
from ..agents.tabular import DiscreteLearner
from ..agents.teams import TeamAgent
from ..envs.counterfactual import CounterfactualRewards


def is_all_in_arrays(lineup: Lineup) -> bool:
    """A user's agent or wrapper, or a model of another library, may keep state that no `state_dict` shows."""
    kinds = (FixedMarkup, RandomBidder, DiscreteLearner, TeamAgent)
    return all(isinstance(each, CounterfactualRewards) for each in lineup.wrappers) and all(
        isinstance(agent, kinds) and type(agent).__module__.startswith("elecmarket_env.")
        for agent in lineup.agents.values()
    )


def gathered(parts: Mapping[str, Any]) -> dict[str, Array]:
    """Each part's `state_dict`, under "part/name"."""
    return {
        f"{part}/{name}": array for part, each in parts.items() for name, array in each.state_dict().items()
    }


def hand_out(arrays: Mapping[str, Array], parts: Mapping[str, Any]) -> None:
    """The opposite of `gathered`."""
    for part, each in parts.items():
        own = (name for name in arrays if name.startswith(f"{part}/"))
        each.load_state_dict({name.removeprefix(f"{part}/"): arrays[name] for name in own})
