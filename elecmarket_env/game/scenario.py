"""A scenario: a grid and the rules of the game on it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Union

from .._core.documents import locate_key, read_toml, validate
from .._core.errors import InputError
from ..grid import Case
from ..grid.sources import BUNDLED, case_of_scenario, find_file, load_case
from .demand import split_load
from .roster import Roster, draw_up_roster
from .settings import Rules

ScenarioSource = Union[str, os.PathLike[str], Mapping[str, Any], Case, "Scenario"]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A grid and the rules of the game on it. Make one with `load_scenario`.

    Attributes:
        name: the bundled name, or the file's name without its ending.
        settings: every setting, as an attribute.
        case: the grid as it is cleared: with the scenario's line limits and load, and with a buyer
            after the last unit for each price-sensitive load.
    """

    name: str
    settings: Rules
    case: Case
    _given: Case = field()  # the grid before the settings changed it
    _roster: Roster = field()

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.case.buses)} buses, {len(self.agents)} agents>"

    @property
    def _loaded(self) -> Case:
        """The given grid with the stated loads, before any scale or buyers."""
        return _set_loads(self._given, self.settings.loads)

    @property
    def agents(self) -> tuple[str, ...]:
        """The names of the participants who bid strategically."""
        return self._roster.agents

    @property
    def owners(self) -> dict[str, list[int]]:
        """Each participant's rows of `case.units`, whether it is strategic or not."""
        return {name: list(units) for name, units in self._roster.owners.items()}


def load_scenario(source: ScenarioSource = "pjm5", /, **settings: Any) -> Scenario:
    """Read a scenario. Keywords override its settings, and `case=` replaces its grid.

    Args:
        source: a bundled name, a TOML file or a Scenario. Anything else that `load_case` reads
            gets the default rules.

    Raises:
        InputError: naming the file, the line and the cause.
    """
    if isinstance(source, Scenario) and not settings:
        return source
    name, case, stated, path = _read(source)
    if "case" in settings:
        case = load_case(settings.pop("case"))
    if settings.get("pricing") in ("lmp", "pay_as_bid"):  # one keyword is enough to leave a rule with groups
        stated.pop("price_groups", None)
    whole = str(path) if path else f"scenario {name}"

    def locate(key: str) -> str:
        return locate_key(path, key) if path and key in stated and key not in settings else whole

    rules = validate(Rules, stated | settings, locate)
    try:
        shaped = split_load(_limit_lines(_set_loads(case, rules.loads), rules.line_limits), rules)
        _check_price_groups(case, rules)
        return Scenario(name, rules, shaped, case, draw_up_roster(shaped, rules))
    except InputError as error:
        raise InputError(f"{locate(str(error).partition(':')[0])}: {error}") from None


def _read(source: ScenarioSource) -> tuple[str, Case, dict[str, Any], Path | None]:
    """The name, the grid, the settings that are stated, and the user's file that states them."""
    if isinstance(source, Scenario):
        return source.name, source._given, source.settings.model_dump(exclude_unset=True), None
    if not isinstance(source, Case | Mapping):
        source = find_file(source)
        if source.suffix.lower() == ".toml":
            stated = read_toml(source)
            case = case_of_scenario(stated.pop("case", None), source)
            return source.stem, case, stated, None if source.parent == BUNDLED else source
    case = load_case(source)
    return case.name, case, {}, None


def _set_loads(case: Case, loads: dict[str, float]) -> Case:
    """A bus keeps its power factor."""
    load, reactive = case.buses.load.copy(), case.buses.reactive_load.copy()
    row_of_bus = {str(number): row for row, number in enumerate(case.buses.number)} if loads else {}
    for bus, megawatts in loads.items():
        if bus not in row_of_bus:
            raise InputError(f"loads: bus {bus} is not in the grid.")
        row = row_of_bus[bus]
        load[row], reactive[row] = megawatts, reactive[row] * (megawatts / load[row] if load[row] else 1)
    return replace(case, buses=replace(case.buses, load=load, reactive_load=reactive)) if loads else case


def _limit_lines(case: Case, limits: dict[str, float]) -> Case:
    limit = case.branches.limit.copy()
    for key, megawatts in limits.items():
        if not (key.isascii() and key.isdigit() and len(key) < 10 and 1 <= int(key) <= len(limit)):
            raise InputError(f"line_limits: there is no branch {key!r}. They count from 1 to {len(limit)}.")
        limit[int(key) - 1] = megawatts
    return replace(case, branches=replace(case.branches, limit=limit)) if limits else case


def _check_price_groups(case: Case, rules: Rules) -> None:
    free = set(case.buses.number.tolist())
    for bus in (bus for group in rules.price_groups or () for bus in group):
        if bus not in free:
            cause = "is in two groups" if bus in case.buses.number else "is not in the grid"
            raise InputError(f"price_groups: bus {bus} {cause}.")
        free.remove(bus)
