"""What was asked of a training. Two trainings with the same request give the same result."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from .._core.arrays import Array
from .._core.files import plain
from ..agents import BatchAgent
from ..agents.lineup import Lineup, Runs
from ..game import Scenario
from ..grid.case import Case, columns_in_effect
from .agent_source import source_of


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
        "wrappers": [repr(addition) for addition in lineup.additions],
    }
    return cast(dict[str, Any], plain(request))


def describe_scenario(scenario: Scenario) -> dict[str, Any]:
    ac = scenario.settings.flow == "ac" or scenario.settings.ac_check
    grid = {"scenario": scenario.name, "grid_digest": digest_of_case(scenario._given, ac)}
    if (profile := scenario.profile) is not None:
        columns = (
            getattr(profile, name)
            for name in ("day", "hour", "load", "buses", "bus_load", "units", "capacity")
        )
        grid["profile_digest"] = _digest(
            [np.array(profile.period_hours), *(each for each in columns if each is not None)]
        )
    return grid | {"settings": scenario.settings.model_dump(exclude=scenario.settings._idle)}


def digest_of_case(case: Case, ac: bool) -> str:
    return _digest(columns_in_effect(case, ac))


def _describe_agent(agent: Any, options: Mapping[str, Any] | None) -> dict[str, Any]:
    """The digest tells apart saved agents that start out differently, or edits to a user's code."""
    own = agent.runs[0] if isinstance(agent, Runs) else agent
    if isinstance(own, BatchAgent) and type(own).__module__.startswith("elecmarket_env."):
        return {
            "agent": own.kind,
            "options": own.options.model_dump(),
            "digest": _digest(own._arrays().values()),
        }
    return {
        "agent": f"{type(own).__module__}:{type(own).__qualname__}",
        "options": {key: repr(value) for key, value in (options or {}).items()},
        "digest": _digest(map(np.array, source_of(type(own)))),
    }


def _digest(arrays: Iterable[Array]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()[:16]
