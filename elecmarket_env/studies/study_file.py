"""A study file, and the cells of its sweep."""

import itertools
import math
import pickle
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from .._core.documents import Settings, locate_key, read_toml, validate
from .._core.errors import InputError, suggest
from ..game import Scenario, load_scenario
from ..grid import Profile
from ..grid.sources import find_file
from ..scenarios.rule_sources import load_rules, rules_label, with_option
from ..scenarios.settings import ScenarioSettings

MAX_CELLS = 10_000
MAX_JOBS = 20_000  #: the command holds about 0.13 MB for each
FILE_SETTINGS = (
    "scenario",
    "case",
    "profile",
    "real_time_profile",
    "unit_table",
)  #: paths start from the study file


class Entrant(Settings):
    """An agent with options or settings of its own."""

    #: A built-in agent, or a `module:Class` beside the study file. Naming a class runs its code.
    name: str
    #: What tables call it.
    label: str | None = None
    #: The agent's options, as in `{preset = "tuned"}`.
    options: dict[str, Any] = Field(default_factory=dict)
    #: They override the study's, and a cell's override them.
    settings: dict[str, Any] = Field(default_factory=dict)
    #: In place of the study's.
    rounds: int | None = Field(default=None, ge=0)


class StudyFile(Settings):
    """The keys of a study file, after `format = 1`. docs/studies.md explains studies."""

    #: Text for the report.
    description: str = ""
    #: What to do in each cell: `"train"`, find an `"equilibrium"`, `"analyze"` market power at cost, test for
    #: `"collusion"`, or `"regulate"` demand response.
    task: Literal["train", "equilibrium", "analyze", "regulate", "collusion", "redispatch"] = "train"
    #: A bundled name, or a path from the study file.
    scenario: str = "pjm5"
    #: The scenario's settings for every cell.
    settings: dict[str, Any] = Field(default_factory=dict)
    #: The factors. Each is a list of values of one setting, of `scenario` or of a rule's option, or a table
    #: of named levels with their settings.
    sweep: dict[str, Any] = Field(default_factory=dict, max_length=100)
    #: The task's own options.
    options: dict[str, Any] = Field(default_factory=dict)
    #: Names, or [tables](#an-agent-of-a-study). The default is `q_learning`.
    agents: list[Entrant] = Field(default_factory=lambda: [Entrant(name="q_learning")], min_length=1)
    #: A count from 0, or a list. Every cell has the same seeds.
    seeds: Annotated[int, Field(ge=1, le=100_000)] | list[int] = 10
    #: Rounds of training.
    rounds: int = Field(10_000, ge=0)
    #: Rounds on which the frozen agents are judged.
    evaluation_rounds: int = Field(200, ge=1)
    #: The columns of `results.csv` that the report shows. Each task has its default.
    metrics: list[str] | None = Field(None, min_length=1)
    #: Columns to run a factorial ANOVA on, for each agent, with the seeds as blocks.
    anova: list[str] = Field(default_factory=list)
    #: Effects, such as `"load:congestion"`, to use as the error of a second ANOVA on the cells' means.
    anova_pooled: list[str] = Field(default_factory=list)

    @field_validator("agents", mode="before")
    @classmethod
    def _names_as_tables(cls, agents: Any) -> Any:
        return (
            [{"name": each} if isinstance(each, str) else each for each in agents]
            if isinstance(agents, list)
            else agents
        )


@dataclass(frozen=True)
class Cell:
    """One combination of the sweep's levels."""

    levels: dict[str, Any]  #: by factor: its value, or the name of its level
    settings: dict[str, Any]


class Study:
    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.stem
        self.file = validate(StudyFile, read_toml(path), lambda key: locate_key(path, key))
        self.factors = {name: self._levels(name, stated) for name, stated in self.file.sweep.items()}
        if math.prod(map(len, self.factors.values())) > MAX_CELLS:
            raise self.fault("sweep", f"it has more than {MAX_CELLS:,} combinations. Split the study.")
        self._profiles: dict[bytes, Any] = {}  # cells share equal profiles, which can be large
        self.cells = [self._cell(levels) for levels in itertools.product(*self.factors.values())]

    @property
    def profiles(self) -> list[Profile]:
        """The distinct profiles of the scenarios that were made so far."""
        return [profile for profile in self._profiles.values() if profile is not None]

    def fault(self, key: str, cause: str) -> InputError:
        return InputError(f"{locate_key(self.path, key)}: {key}: {cause}")

    def check_jobs(self, count: int) -> None:
        if count > MAX_JOBS:
            raise InputError(
                f"{self.path}: it has at least {count:,} jobs, and the limit is {MAX_JOBS:,}. "
                "Use fewer agents, cells or seeds, or split the study."
            )

    def scenario_of(self, cell: Cell, more: dict[str, Any] | None = None) -> Scenario:
        """`more` overrides the study's own settings, and the cell overrides both."""
        settings = {"scenario": self.file.scenario} | self.file.settings | (more or {}) | cell.settings
        try:
            for key in FILE_SETTINGS:
                if isinstance(settings.get(key), str):
                    settings[key] = (
                        self.path.parent / settings[key]
                        if key in ("profile", "real_time_profile", "unit_table")
                        else find_file(settings[key], self.path.parent)
                    )
            for key in [key for key in settings if "." in key]:
                settings["rules"] = with_option(settings.get("rules"), key, settings.pop(key))
            if "rules" in settings:
                settings["rules"] = load_rules(settings["rules"], self.path.parent, "rules")
            scenario = load_scenario(settings.pop("scenario"), **settings)
        except InputError as error:
            where = "".join(f", {factor} = {level}" for factor, level in cell.levels.items())
            raise InputError(f"{self.path}{where}: {error}") from None
        shared = self._profiles.setdefault(pickle.dumps(scenario.profile), scenario.profile)
        return replace(scenario, profile=shared)

    def _levels(self, name: str, stated: Any) -> list[tuple[Any, dict[str, Any]]]:
        """A list gives the values of one setting. A table gives named levels, each with its settings."""
        if isinstance(stated, dict) and stated and all(isinstance(each, dict) for each in stated.values()):
            return list(stated.items())
        if not isinstance(stated, list) or not stated:
            raise self.fault(
                name,
                "a factor is a list of values, or a table of named levels that each hold settings. "
                'Put the option of a rule in quotes, as in "Levy.rate" = [1, 2].',
            )
        if "." not in name and name not in (known := [*ScenarioSettings.model_fields, *FILE_SETTINGS]):
            raise self.fault(name, f"there is no such setting to sweep. {suggest(name, known)}")
        labels = [each if isinstance(each, int | float | str) else str(each) for each in stated]
        if name == "rules" and len(set(map(rules_label, stated))) == len(stated):
            labels = list(map(rules_label, stated))
        if len(set(labels)) < len(labels):
            raise self.fault(name, "a value is listed twice.")
        return [(label, {name: value}) for label, value in zip(labels, stated)]

    def _cell(self, levels: tuple[tuple[Any, dict[str, Any]], ...]) -> Cell:
        keys = Counter(key for _, settings in levels for key in settings)
        if twice := [key for key, count in keys.items() if count > 1]:
            raise self.fault("sweep", f"two factors both set {twice[0]}. Keep it in one.")
        settings = {key: value for _, each in levels for key, value in each.items()}
        return Cell(dict(zip(self.factors, (label for label, _ in levels))), settings)
