"""A scenario's course and cues."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..._core.arrays import Floats
from ..observation import Sight
from ..roster import NOBODY
from ..scenario import Scenario
from .course import Course, new_course, new_series, periods_of
from .cues import NO_STORE, Cues, new_cues, quantile_edges, usual_totals


def course_of(scenario: Scenario, mean: Floats) -> Course | None:
    """None for a market in which each round stands alone and is like any other."""
    profile, rules, shape = scenario.profile, scenario.settings, scenario._shape
    if profile is None and not scenario._carries_state:
        return None
    series = new_series(profile, shape.placement, rules.load_scale)
    return new_course(
        scenario.case, rules, series, profile.period_hours if profile else 1.0, mean, scenario._roster
    )


def cues_of(scenario: Scenario, course: Course, sight: Sight, space: Any) -> tuple[Cues, spaces.Space[Any]]:
    """Also gives `sight` the load bins of the training days."""
    profile, rules = scenario.profile, scenario.settings
    training = periods_of(profile, rules.test_share, "train") if profile else np.zeros(0, np.int64)
    if profile and len(sight.load_edges):
        sight.load_edges = quantile_edges(usual_totals(course, training)[0], rules.load_bins)
    store_of_agent, bidding = np.full(len(scenario.agents), NO_STORE), course.stores.agent != NOBODY
    store_of_agent[course.stores.agent[bidding]] = np.flatnonzero(bidding)
    return new_cues(course, rules, training, store_of_agent, space, rules.load_bins)
