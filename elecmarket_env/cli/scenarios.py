"""`elecmarket scenarios`"""

from typing import Any

from .._core.documents import read_toml
from ..game import load_scenario
from ..grid import rts_gmlc
from ..grid.sources import BUNDLED, bundled_names
from ..reports.tables import Table
from .options import AsJson
from .printing import print_json, print_tables

RTS_GMLC_SIZE = {"buses": 73, "agents": 9}  #: of the published data, which need not be installed


def _entry(name: str) -> dict[str, Any]:
    """A store's default value takes a clearing, and a listing should not wait for kernels to compile."""
    stated, size = read_toml(file := BUNDLED / f"{name}.toml"), RTS_GMLC_SIZE
    if name != rts_gmlc.NAME:
        scenario = load_scenario(name, storage=[store | {"value": 1} for store in stated.get("storage", [])])
        size = {"buses": len(scenario.case.buses), "agents": len(scenario.agents)}
    return {
        "name": name,
        **size,
        **{key: stated[key] for key in ("description", "source")},
        "file": str(file),
    }


def scenarios(as_json: AsJson = False) -> None:
    """List the bundled scenarios."""
    listing = [_entry(name) for name in bundled_names()]
    if as_json:
        return print_json(listing)
    columns = ["name", "buses", "agents", "description"]
    rows = [[str(entry[column]) for column in columns] for entry in listing]
    note = f"To write your own, copy one from {BUNDLED}."
    print_tables("Bundled scenarios", [Table("Scenarios", columns, rows, note, text_columns=4)])
