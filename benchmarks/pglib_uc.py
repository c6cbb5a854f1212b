"""The twelve rts_gmlc days of PGLib-UC beside Egret, both on HiGHS, and a day of 610 units.

python -m benchmarks.pglib_uc [GAP] [SECONDS] [PYTHON]

Each side reads the file, builds its model and solves it to GAP, or for SECONDS at most. Egret runs in its
own process, under PYTHON if it is installed elsewhere. Neither side's cost may be below the other's bound.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import elecmarket_env as em

from .common import PGLIB, geometric_mean, print_header, print_machine, print_row

FILES = PGLIB.parent / "uc"
EGRET = """
import json, sys, time
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData
from pyomo.contrib.appsi.solvers import Highs
import highspy

start = time.process_time()
model, solver = create_tight_unit_commitment_model(create_ModelData(sys.argv[1])), Highs()
solver.config.mip_gap, solver.config.time_limit = map(float, sys.argv[2:])
solver.config.load_solution, solver.highs_options = False, {"parallel": "off"}
found = solver.solve(model)
seconds = time.process_time() - start
print(json.dumps([found.best_feasible_objective or 1e99, found.best_objective_bound, seconds]))
"""


def by_egret(path: Path, gap: float, limit: float, python: str) -> list[float]:
    """The cost, the bound, and seconds of processor time."""
    printed = subprocess.check_output([python, "-c", EGRET, path, str(gap), str(limit)], text=True)
    return json.loads(printed.splitlines()[-1])


def ours(path: Path, gap: float, limit: float) -> list[float]:
    start = time.process_time()
    day = em.clear_day(path, mip_gap=gap, time_limit=limit).schedule
    assert not (day.shed.any() or day.spill.any() or day.reserve_shortfall.any())
    return [day.cost, day.cost * (1 - day.gap), time.process_time() - start]


def main(gap: str = "0.01", limit: str = "600", python: str = sys.executable) -> None:
    print_machine("highspy")
    days, ratios = sorted((FILES / "rts_gmlc").glob("*.json")), []
    ours(days[0], 1.0, 600)  # compiles
    print_header("Day", "Egret, $", "bound", "s", "Ours, $", "bound", "s", "x")
    for path in days:
        peer, own = by_egret(path, float(gap), float(limit), python), ours(path, float(gap), float(limit))
        ratios.append(peer[2] / own[2])
        print_row(path.stem, *peer, *own, ratios[-1])
        assert max(peer[1], own[1]) <= min(peer[0], own[0]) * (1 + 1e-6)
    print_row("geometric mean", *[""] * 6, geometric_mean(ratios))
    large = FILES / "ca" / "2014-09-01_reserves_3.json"
    print_row(f"ca/{large.stem}", "", "", "", *ours(large, 0.01, float(limit)), "")


if __name__ == "__main__":
    main(*sys.argv[1:])
