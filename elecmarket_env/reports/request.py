"""A scenario in plain values, as every run folder and report records it."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.fingerprint import describe_object
from ..game import Scenario
from ..grid import Case
from ..grid.identity import columns_in_effect

PROFILES = ("profile", "real_time_profile")
COLUMNS = ("day", "hour", "load", "buses", "bus_load", "units", "capacity", "minimum", "reserve")


def describe_scenario(scenario: Scenario) -> dict[str, Any]:
    ac = scenario.settings.flow == "ac" or scenario.settings.ac_check
    grid = {"scenario": scenario.name, "grid_digest": digest_of_case(scenario.layout.given, ac)}
    for key in PROFILES:
        if (profile := getattr(scenario, key)) is not None:
            columns = [getattr(profile, name) for name in ("period_hours", *COLUMNS)]
            grid[f"{key}_digest"] = digest_of(np.asarray(each) for each in columns if each is not None)
    rules = [describe_object(rule) for rule in scenario.settings.rules]
    return grid | {"settings": scenario.settings.record()} | ({"rules": rules} if rules else {})


def digest_of_case(case: Case, ac: bool) -> str:
    return digest_of(columns_in_effect(case, ac))


def digest_of(arrays: Iterable[Array]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()[:16]
