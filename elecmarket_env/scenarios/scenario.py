"""A scenario: a grid and the rules of the game on it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Union

import numpy as np

from .._core.arrays import Ints
from .._core.documents import locate_key, read_toml, validate
from .._core.errors import InputError, brief
from ..grid import Case, rts_gmlc
from ..grid.pglib_uc import is_pglib_uc, read_pglib_uc
from ..grid.profiles import Profile
from ..grid.profiles.whole_days import in_whole_days
from ..grid.pypsa_net import is_pypsa, read_pypsa
from ..grid.sources import BUNDLED, case_of_scenario, find_file, load_case, load_profile
from ..grid.unit_table import apply_unit_table
from .day_settings import BY_DAY, hours_of_a_day
from .inheritance import for_market, for_owners
from .layout import Layout, lay_out
from .outturn import UNSTATED, new_outturn, outturn_source
from .rts_gmlc import settings_of_folder
from .rule_sources import load_rules
from .settings import ScenarioSettings
from .time_settings import NEED_A_PROFILE, TimeSettings

Values = dict[str, Any]
ScenarioSource = Union[str, os.PathLike[str], Mapping[str, Any], Case, "Scenario"]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A grid and the rules of the game on it. Make one with `load_scenario`.

    Attributes:
        name: the bundled name, or the file's name without its ending.
        settings: every setting, as an attribute.
        case: the grid as it is cleared: with the scenario's line limits and mean load. After its own
            units come renewables, storage, and a buyer for each price-sensitive load.
        profile: the load and capacity through time, or None. For a day ahead, it is in whole days of hours.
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
    def real_time_profile(self) -> Profile | None:
        """The outturn of two settlements, in whole days. `profile` is then its forecast."""
        return self.layout.outturn.profile if self.layout.outturn else None

    @property
    def draws_outturn(self) -> bool:
        """Whether the outturn is the forecast with random errors."""
        stated = self.settings
        has_errors = bool(stated.outturn_load_sd or stated.outturn_capacity_sd)
        return stated.market == "two_settlement" and self.layout.outturn is None and has_errors

    @property
    def is_random(self) -> bool:
        """Whether each round's conditions are drawn."""
        return self.settings.has_random_load or self.draws_outturn

    def buses_of(self, participant: str) -> Ints:
        """The rows of the buses at which it trades. A regulator has none."""
        ownership = self.layout.ownership
        if participant in ownership.virtual_buses:
            return np.array([ownership.virtual_buses[participant]])
        return np.unique(self.case.units.bus[list(ownership.owners[participant])])

    @property
    def owners(self) -> dict[str, list[int]]:
        """Each participant's rows of `case.units`, whether it is strategic or not."""
        return {name: list(units) for name, units in self.layout.ownership.owners.items()}


def load_scenario(source: ScenarioSource = "pjm5", /, **settings: Any) -> Scenario:
    """Read a scenario. Keywords override its settings, `case=` its grid and `profile=` its profile.

    `unit_table=` names a CSV file of the units' costs and owners, and `real_time_profile=` the outturn.

    Args:
        source: a bundled name, a TOML file or a Scenario. A folder in RTS-GMLC's layout gets the
            settings of rts-gmlc, and a PyPSA network brings its series and storage. Anything else
            that `load_case` reads gets the default settings.
            A file that names `rules` runs their code.

    Raises:
        InputError: naming the file, the line and the cause.
    """
    if isinstance(source, Scenario) and not settings:
        return source
    name, case, brought, stated, path = _read(source, settings.get("case"))
    if "case" in settings:
        case = load_case(settings.pop("case"))
    case = _with_unit_table(case, brought, stated, settings, path)
    stated = _inherited(case, brought, stated, settings)
    if not case.has_costs:
        raise InputError(
            f"{path or case.name}: the case has no costs, and offers and profits start from them. Set "
            "unit_table to a CSV file with the columns unit and intercept ($/MWh). Or add a gencost table "
            "with a row for each unit, such as 2 0 0 2 25 0 for 25 $/MWh; in pandapower, call "
            "create_poly_cost for each."
        )
    if settings.get("pricing") in ("lmp", "pay_as_bid"):  # one keyword is enough to leave a rule with groups
        stated.pop("price_groups", None)
    if settings.get("markup_on", "price") != "price":
        stated = {key: value for key, value in stated.items() if key not in ("min_price", "max_price")}
    origin, inherited = stated.pop("profile", None), source.profile if isinstance(source, Scenario) else None
    if "profile" in settings:  # the old file's options, and without a file all that needs one, no longer hold
        origin, inherited = settings.pop("profile"), None
        for key in NEED_A_PROFILE if origin is None else ("profile_options", "hourly_load"):
            stated.pop(key, None)
    whole = str(path) if path else f"scenario {name}"

    def locate(key: str) -> str:
        return locate_key(path, key) if path and key in stated and key not in settings else whole

    values = stated | settings
    actual = values.pop("real_time_profile", UNSTATED)
    if "rules" in values:
        beside = path.parent if path and "rules" not in settings else Path()
        values["rules"] = load_rules(values["rules"], beside, f"{locate('rules')}: rules")
    is_reread = inherited is None or bool({"profile_options", "market"} & settings.keys())
    origin = rts_gmlc.find_series(origin) or origin
    profile = _read_profile(origin if is_reread else inherited, values, locate)
    kept = (
        Path(origin).resolve() if isinstance(origin, str | os.PathLike) else profile if is_reread else origin
    )
    if profile is not None and str(values.get("market")) in BY_DAY:
        profile = in_whole_days(profile)
        checked = _with_hours_of(profile, values, locate)
    else:
        checked = _with_day_long_episodes(validate(ScenarioSettings, values, locate), profile)
    try:
        layout = lay_out(case, checked, profile, kept)
        known = source.layout.outturn if isinstance(source, Scenario) else None
        source_read = outturn_source(actual, kept, checked)
        outturn = new_outturn(source_read, profile, layout.case, checked, known)
        layout = replace(
            layout, outturn=outturn, outturn_source=actual if actual is UNSTATED else source_read
        )
        return Scenario(name, checked, layout.case, profile, layout)
    except InputError as error:
        raise InputError(f"{locate(str(error).partition(':')[0])}: {error}") from None


def _inherited(case: Case, brought: Values, stated: Values, keywords: Values) -> Values:
    """Keywords override what a file states, and that overrides what its data brings."""
    every = brought | stated | keywords
    brought, market = for_owners(every.get("owners"), brought), str(every.get("market", "spot"))
    if "market" in keywords:
        return for_market(market, brought | stated, case)
    return for_market(market, brought, case) | stated


def _read(source: ScenarioSource, other_case: object) -> tuple[str, Case, Values, Values, Path | None]:
    """The name, the grid, the settings that its data brings, those stated, and the user's file of these."""
    if isinstance(source, Scenario):
        stated = source.settings.model_dump(exclude_unset=True) | {"profile": source.layout.profile_source}
        stated["real_time_profile"] = source.layout.outturn_source
        stated |= {"rules": source.settings.rules} if source.settings.rules else {}
        return source.name, source.layout.given, {}, stated, None
    if not isinstance(source, Case | Mapping) and (isinstance(source, Path) or not is_pypsa(source)):
        source = find_file(source)
    if is_pypsa(source):
        case, brought = read_pypsa(source)
        return case.name, case, brought, {}, None
    if isinstance(source, Path):
        if source.is_dir():
            case, brought, stated = _read_file(BUNDLED / f"{rts_gmlc.NAME}.toml", source)
            return case.name, case, brought, stated | {"description": ""}, None
        if is_pglib_uc(source):
            case, profile = read_pglib_uc(source)
            return case.name, case, {"market": "day_ahead", "profile": profile}, {}, None
        if source.suffix.lower() == ".toml":
            case, brought, stated = _read_file(source, rts_gmlc.find_tables(other_case))
            return source.stem, case, brought, stated, None if source.parent == BUNDLED else source
    case = load_case(source)
    return case.name, case, {}, {}, None


def _read_file(path: Path, tables: Path | None) -> tuple[Case, Values, Values]:
    """A folder in the layout of RTS-GMLC brings settings too. `tables` replaces the file's own."""
    stated = read_toml(path)
    named = stated.pop("case", None)
    brought: dict[str, Any] = {}
    if (
        isinstance(named, str)
        and named
        and "\0" not in named
        and is_pypsa(network := path.parent / os.path.expanduser(named))
    ):
        case, brought = read_pypsa(network)
    else:
        case = load_case(tables) if tables else case_of_scenario(named, path)
    if isinstance(stated.get("unit_table"), str):
        stated["unit_table"] = path.parent / os.path.expanduser(stated["unit_table"])
    for key in stated.keys() & {"profile", "real_time_profile"}:
        if not isinstance(profile := stated[key], str):
            raise InputError(f"{locate_key(path, key)}: {key} must be a file's path, in quotes.")
        stated[key] = rts_gmlc.find_series(profile, path.parent) or path.parent / os.path.expanduser(profile)
    tables = tables or rts_gmlc.find_tables(named, path.parent)
    brought |= settings_of_folder(tables) if tables else {}
    return case, brought, stated


def _with_unit_table(
    case: Case, brought: Values, stated: Values, keywords: Values, path: Path | None
) -> Case:
    """Takes the key out of the settings, and puts the table's owners and emission rates into `stated`."""
    is_keyword, table = "unit_table" in keywords, keywords.pop("unit_table", stated.pop("unit_table", None))
    if table is None:
        return case
    place = locate_key(path, "unit_table") if path and not is_keyword else case.name
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"{place}: unit_table must be the path of a CSV file, got {brief(table)}.")
    is_by_day = str((brought | stated | keywords).get("market")) in BY_DAY
    case, listed = apply_unit_table(case, Path(table).expanduser(), is_by_day)
    for key in listed.keys() & stated.keys() if not is_keyword else ():
        raise InputError(f"{place}: both unit_table and the scenario give {key}. Keep one of them.")
    rates = (brought | stated).get("emission_rates")
    if "emission_rates" in listed and isinstance(rates, dict):  # an empty cell keeps the rate
        merged = (*rates.items(), *listed["emission_rates"].items())
        listed["emission_rates"] = {str(unit): rate for unit, rate in merged}
    stated |= listed
    return case


def _read_profile(source: Any, values: dict[str, Any], locate: Callable[[str], str]) -> Profile | None:
    if source is None or isinstance(source, Profile):
        return source
    stated = {key: value for key, value in values.items() if key == "profile_options"}
    options = validate(TimeSettings, stated, locate).profile_options
    return load_profile(source, **options.model_dump(exclude_unset=True))


def _with_hours_of(
    profile: Profile, values: dict[str, Any], locate: Callable[[str], str]
) -> ScenarioSettings:
    """The profile sets the length of a day. What that implies stays unstated, to follow a change."""
    implied = hours_of_a_day(len(profile) // (int(profile.day[-1]) + 1))
    if values.get("hourly_load", implied["hourly_load"]) != implied["hourly_load"]:
        raise InputError(
            f"{locate('hourly_load')}: hourly_load: the profile gives each hour's load. Leave it out."
        )
    settings = validate(ScenarioSettings, implied | values, locate)
    settings.model_fields_set.difference_update(implied.keys() - values.keys())
    return settings


def _with_day_long_episodes(settings: ScenarioSettings, profile: Profile | None) -> ScenarioSettings:
    """Unless `max_cycles` is stated. It stays unstated, so that it follows a change of the profile."""
    if profile is None or "max_cycles" in settings.model_fields_set:
        return settings
    settings = settings.model_copy(
        update={"max_cycles": min(max(round(24 / profile.period_hours), 1), len(profile))}
    )
    settings.model_fields_set.discard("max_cycles")
    return settings
