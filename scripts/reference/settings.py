"""The page of settings, from the models that check them."""

import inspect
import json
from collections.abc import Iterator

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from elecmarket_env.grid.profiles import ProfileOptions
from elecmarket_env.scenarios import day_settings, real_time_settings, settings, time_settings, zonal_settings
from elecmarket_env.studies.study_file import Entrant, StudyFile

from .markdown import comments_of, table, with_links

INTRODUCTION = """\
A setting is a key of a [scenario file](scenarios.md), a keyword such as `em.train("pjm5", load_sd=0.05)`,
or `--set load_sd=0.05` on the command line. The defaults below are those of a bare grid. Each bundled
scenario states some of its own, such as its scarcity prices. Units and branches count from 1, and buses go by
their numbers in the grid's file."""
#: Keys that name data. They are read before the settings are checked, so no model holds them.
DATA = {
    "case": "The grid: a bundled name, a path, or a `[case]` table. See [Cases](cases.md).",
    "unit_table": "A [CSV file of the units' costs and owners](cases.md#costs-and-owners-in-a-table).",
    "profile": "Load and capacity through time: a path, or as a keyword anything that `load_profile` takes.",
    "real_time_profile": "With two settlements, what really happens. `profile` is then the forecast.",
}
SECTIONS: dict[str, type[BaseModel]] = {
    "## General": settings.ScenarioSettings,
    "## Market design": day_settings.DesignSettings,
    "## Network": settings.NetworkSettings,
    "## Demand": settings.DemandSettings,
    "### A demand curve": settings.DemandCurve,
    "## Participants": settings.ParticipantSettings,
    "## Bids": settings.BidSettings,
    "## Settlement": settings.SettlementSettings,
    "### A contract": settings.Contract,
    "## Observations": settings.ObservationSettings,
    "## Time": time_settings.TimeSettings,
    "### A renewable unit": time_settings.Renewable,
    "### A store": time_settings.Storage,
    "### Reading a profile": ProfileOptions,
    "## Day-ahead markets": day_settings.DayAheadSettings,
    "## Real time": real_time_settings.RealTimeSettings,
    "### A virtual bidder": real_time_settings.VirtualBidder,
    "## Zonal markets": zonal_settings.ZonalSettings,
    "## Study files": StudyFile,
    "### An agent of a study": Entrant,
}


def settings_page() -> Iterator[str]:
    yield from ("# Settings", INTRODUCTION, "## Data", "A path starts from the scenario file's folder.")
    yield table(["Key", "Meaning"], [(f"`{key}`", meaning) for key, meaning in DATA.items()])
    for model in {*settings.ScenarioSettings.__bases__} - {*SECTIONS.values()}:
        raise SystemExit(f"Give {model.__name__} a section in {__file__}.")
    for heading, model in SECTIONS.items():
        yield from (heading, with_links(" ".join(inspect.getdoc(model).split())))
        yield table(["Key", "Default", "Meaning"], _rows(model))


def _rows(model: type[BaseModel]) -> Iterator[tuple[str, str, str]]:
    meanings = comments_of(model)
    for name in inspect.get_annotations(model):
        if name not in meanings:
            raise SystemExit(f"The setting {model.__name__}.{name} has no `#:` comment above it.")
        yield f"`{name}`", _default(model.model_fields[name]), meanings[name]


def _default(field: FieldInfo) -> str:
    """As TOML writes it. One that is absent or long is left to the meaning."""
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "") or len(text := json.dumps(field.default)) > 20:
        return ""
    return f"`{text.removesuffix('.0')}`"
