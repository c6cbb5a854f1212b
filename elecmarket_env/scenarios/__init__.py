"""Scenarios: their settings, the grid as those shape it, who owns what, and the bundled files."""

from .scenario import Scenario, ScenarioSource, load_scenario
from .settings import ScenarioSettings

__all__ = ["Scenario", "ScenarioSettings", "ScenarioSource", "load_scenario"]
