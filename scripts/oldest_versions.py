"""Print the lowest version of each dependency that pyproject.toml allows, as pins for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    lowest = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if lowest is None:
        raise SystemExit(f'pyproject.toml: "{requirement}" must start with its lowest version, as name>=1.2')
    print(*lowest.groups(), sep="==")
