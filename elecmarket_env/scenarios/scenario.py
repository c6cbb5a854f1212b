"""A scenario: a grid and the rules of the game on it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Union

from .._core.documents import locate_key, read_toml, validate
from .._core.errors import InputError
from ..grid import Case
from ..grid.profiles import Profile
from ..grid.sources import BUNDLED, case_of_scenario, find_file, load_case, load_profile
from .layout import Layout, lay_out
from .rule_sources import load_rules
from .settings import ScenarioSettings
from .time_settings import NEED_A_PROFILE

ScenarioSource = Union[str, os.PathLike[str], Mapping[str, Any], Case, "Scenario"]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A grid and the rules of the game on it. Make one with `load_scenario`.

    Attributes:
        name: the bundled name, or the file's name without its ending.
        settings: every setting, as an attribute.
        case: the grid as it is cleared: with the scenario's line limits and mean load. After its own
            units come renewables, storage, and a buyer for each price-sensitive load.
        profile: the load and capacity through time, or None.
    """

    name: str
    settings: ScenarioSettings
    case: Case
    profile: Profile | None
    layout: Layout = field(metadata={"internal": True})

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.case.buses)} buses, {len(self.agents)} agents>"

    @property
    def agents(self) -> tuple[str, ...]:
        """The names of the participants who bid strategically."""
        return self.layout.ownership.agents

    @property
    def owners(self) -> dict[str, list[int]]:
        """Each participant's rows of `case.units`, whether it is strategic or not."""
        return {name: list(units) for name, units in self.layout.ownership.owners.items()}


def load_scenario(source: ScenarioSource = "pjm5", /, **settings: Any) -> Scenario:
    """Read a scenario. Keywords override its settings, `case=` its grid and `profile=` its profile.

    Args:
        source: a bundled name, a TOML file or a Scenario. Anything else that `load_case` reads
            gets the default settings. A file that names `rules` runs their code.

    Raises:
        InputError: naming the file, the line and the cause.
    """
    if isinstance(source, Scenario) and not settings:
        return source
    name, case, stated, path = _read(source)
    if "case" in settings:
        case = load_case(settings.pop("case"))
    if not case.has_costs:
        raise InputError(
            f"{path or case.name}: the case has no costs, and offers and profits start from them. Add a "
            "gencost table with a row for each unit, such as 2 0 0 2 25 0 for 25 $/MWh; in pandapower, "
            "call create_poly_cost for each."
        )
    if settings.get("pricing") in ("lmp", "pay_as_bid"):  # one keyword is enough to leave a rule with groups
        stated.pop("price_groups", None)
    if settings.get("markup_on", "price") != "price":
        stated = {key: value for key, value in stated.items() if key not in ("min_price", "max_price")}
    origin, inherited = stated.pop("profile", None), source.profile if isinstance(source, Scenario) else None
    if "profile" in settings:  # the old file's options, and without a file all that needs one, no longer hold
        origin, inherited = settings.pop("profile"), None
        for key in NEED_A_PROFILE if origin is None else ("profile_options",):
            stated.pop(key, None)
    whole = str(path) if path else f"scenario {name}"

    def locate(key: str) -> str:
        return locate_key(path, key) if path and key in stated and key not in settings else whole

    values = stated | settings
    if "rules" in values:
        beside = path.parent if path and "rules" not in settings else Path()
        values["rules"] = load_rules(values["rules"], beside, f"{locate('rules')}: rules")
    checked = validate(ScenarioSettings, values, locate)
    profile = _read_profile(
        origin if inherited is None or "profile_options" in settings else inherited, checked
    )
    checked = _with_day_long_episodes(checked, profile)
    try:
        kept = Path(origin).resolve() if isinstance(origin, str | os.PathLike) else profile
        layout = lay_out(case, checked, profile, kept)
        return Scenario(name, checked, layout.case, profile, layout)
    except InputError as error:
        raise InputError(f"{locate(str(error).partition(':')[0])}: {error}") from None


def _read(source: ScenarioSource) -> tuple[str, Case, dict[str, Any], Path | None]:
    """The name, the grid, the settings that are stated, and the user's file that states them."""
    if isinstance(source, Scenario):
        stated = source.settings.model_dump(exclude_unset=True) | {"profile": source.layout.profile_source}
        stated |= {"rules": source.settings.rules} if source.settings.rules else {}
        return source.name, source.layout.given, stated, None
    if not isinstance(source, Case | Mapping):
        source = find_file(source)
        if source.suffix.lower() == ".toml":
            stated = read_toml(source)
            case = case_of_scenario(stated.pop("case", None), source)
            if "profile" in stated:
                if not isinstance(stated["profile"], str):
                    raise InputError(
                        f"{locate_key(source, 'profile')}: profile must be a file's path, in quotes."
                    )
                stated["profile"] = source.parent / os.path.expanduser(stated["profile"])
            return source.stem, case, stated, None if source.parent == BUNDLED else source
    case = load_case(source)
    return case.name, case, {}, None


def _read_profile(source: Any, settings: ScenarioSettings) -> Profile | None:
    if source is None or isinstance(source, Profile):
        return source
    return load_profile(source, **settings.profile_options.model_dump(exclude_unset=True))


def _with_day_long_episodes(settings: ScenarioSettings, profile: Profile | None) -> ScenarioSettings:
    """Unless `max_cycles` is stated. It stays unstated, so that it follows a change of the profile."""
    if profile is None or "max_cycles" in settings.model_fields_set:
        return settings
    settings = settings.model_copy(
        update={"max_cycles": min(max(round(24 / profile.period_hours), 1), len(profile))}
    )
    settings.model_fields_set.discard("max_cycles")
    return settings
