"""What was asked of a training. Two trainings with the same request give the same result."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .._core.files import plain
from .._core.fingerprint import describe_object
from .._core.source_files import source_of
from .._core.user_code import name_of
from ..agents import BatchAgent
from ..agents.lineup import Lineup, Runs
from ..reports.request import describe_scenario, digest_of


def describe_request(
    lineup: Lineup,
    seeds: tuple[int, ...],
    rounds: int,
    evaluation_rounds: int,
    options: Mapping[str, Any] | None,
) -> dict[str, Any]:
    request = describe_scenario(lineup.game.scenario) | {
        "agents": {name: _describe_agent(agent, options) for name, agent in lineup.agents.items()},
        "seeds": seeds,
        "rounds": rounds,
        "evaluation_rounds": evaluation_rounds,
        "wrappers": [describe_wrapper(wrapper) for wrapper in lineup.wrappers],
    }
    return cast(dict[str, Any], plain(request))


def describe_wrapper(wrapper: Any) -> str | dict[str, Any]:
    if type(wrapper).__module__.startswith("elecmarket_env."):
        return repr(wrapper)
    return describe_object(wrapper) | {"hooks": list(wrapper.hooks())}


def _describe_agent(agent: Any, options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The digest tells apart saved agents that start out differently, or edits to a user's code."""
    own = agent.runs[0] if isinstance(agent, Runs) else agent
    if isinstance(own, BatchAgent) and type(own).__module__.startswith("elecmarket_env."):
        return {
            "agent": own.kind,
            "options": own.options.model_dump(),
            "digest": digest_of(own.state_dict().values()),
        }
    return {
        "agent": name_of(type(own)),
        "options": {key: repr(value) for key, value in (options or {}).items()},
        "digest": digest_of(map(np.array, source_of(type(own)))),
    }
