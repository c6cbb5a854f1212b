"""`elecmarket scenarios`"""

from ..game import load_scenario
from ..grid.sources import BUNDLED, bundled_names
from ..studies.tables import Table
from .options import AsJson
from .printing import print_json, print_tables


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
        for scenario in map(load_scenario, bundled_names())
    ]
    if as_json:
        return print_json(listing)
    columns = ["name", "buses", "agents", "description"]
    rows = [[str(entry[column]) for column in columns] for entry in listing]
    note = f"To write your own, copy one from {BUNDLED}."
    print_tables("Bundled scenarios", [Table("Scenarios", columns, rows, note, text_columns=4)])
