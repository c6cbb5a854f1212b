"""`elecmarket scenarios`"""

from .._core.documents import read_toml
from ..game import Scenario, load_scenario
from ..grid.sources import BUNDLED, bundled_names
from ..reports.tables import Table
from .options import AsJson
from .printing import print_json, print_tables


def _without_clearing(name: str) -> Scenario:
    """A store's default value takes a clearing, and a listing should not wait for kernels to compile."""
    stores = read_toml(BUNDLED / f"{name}.toml").get("storage", [])
    return load_scenario(name, storage=[store | {"value": 1} for store in stores])


def scenarios(as_json: AsJson = False) -> None:
    """List the bundled scenarios."""
    listing = [
        {
            "name": scenario.name,
            "buses": len(scenario.case.buses),
            "agents": len(scenario.agents),
            "description": scenario.settings.description,
            "source": scenario.settings.source,
            "file": str(BUNDLED / f"{scenario.name}.toml"),
        }
        for scenario in map(_without_clearing, bundled_names())
    ]
    if as_json:
        return print_json(listing)
    columns = ["name", "buses", "agents", "description"]
    rows = [[str(entry[column]) for column in columns] for entry in listing]
    note = f"To write your own, copy one from {BUNDLED}."
    print_tables("Bundled scenarios", [Table("Scenarios", columns, rows, note, text_columns=4)])
