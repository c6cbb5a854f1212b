"""PSS/E .raw files. powerio parses them, and converts impedances and taps to the system's base.

Its own export to MATPOWER drops three-winding transformers and DC lines, and counts loads that are out of
service. So the tables are made here, from its elements.
"""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.extras import import_extra
from .._core.text import printable, read_text
from .case import Case
from .tables import case_from_tables

_BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
#: The sections of versions 31 to 33, in order
_SECTIONS = (
    "BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "TRANSFORMER", "AREA", "TWO-TERMINAL DC",
    "VSC DC LINE", "IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE",
    "INTER-AREA TRANSFER", "OWNER", "FACTS DEVICE", "SWITCHED SHUNT", "GNE DEVICE", "INDUCTION MACHINE",
)  # fmt: skip
_VERSION = re.compile(r"^[\s\ufeff]*\d+[ ,\t]+[\d.eE+]+[ ,\t]+(\d+)", re.MULTILINE)
_RATINGS = ("rate_a", "rate_b", "rate_c")
_WITHOUT_EFFECT = re.compile(r"PSS/E (OWNER|ZONE|INTER-AREA TRANSFER|MULTI-SECTION LINE|SUBSTATION)\b")
_PD, _QD, _GS, _BS = 2, 3, 4, 5  # columns of MATPOWER's bus table


def read_psse(path: Path) -> Case:
    """The case has no costs, as the format holds none."""
    net = _parse(path)
    grid = _Grid(net)
    for branch in net.branches:
        grid.add_branch(branch)
    for transformer in net.transformers_3w:
        grid.add_star(transformer)
    limits = ("qmax", "qmin", "vg", "mbase", "in_service", "pmax", "pmin")
    fields = {
        "version": "2",
        "baseMVA": net.base_mva,
        "bus": np.array(list(grid.buses.values()), float),
        "branch": np.array(grid.branches, float),
        "gen": np.array([[unit["bus"], 0, 0, *map(unit.get, limits)] for unit in net.generators], float),
        "dcline": np.array([_dc_line(line) for line in net.hvdc], float),
    }
    case = case_from_tables(path.stem, fields, lambda field, row: str(path))
    return replace(case, buses=replace(case.buses, is_internal=np.arange(len(case.buses)) >= net.n_buses))


def _parse(path: Path) -> Any:
    powerio = import_extra("powerio", "psse", "A PSS/E file")
    text = _with_sections_named(read_text(path, any_code_page=True), path)
    try:
        module = powerio.parse(io.StringIO(text), format="psse")
    except ValueError as error:
        raise InputError(f"{path}: this is not a PSS/E .raw file that can be read ({error}).") from None
    for finding in module.diagnostics:
        cause = finding.message.partition(": ")[0]
        if finding.code.endswith("RETAINED_SOURCE_ONLY") or _WITHOUT_EFFECT.match(cause):
            continue
        if finding.code.endswith("SECTION_UNSUPPORTED"):
            raise InputError(f"{path}: {cause}. Remove its records to clear the grid without them.")
        warnings.warn(printable(f"{path}: {finding.message}"), stacklevel=5)
    for name in ("switches", "static_var_compensators", "storage"):
        if getattr(module.value, name):
            raise InputError(
                f"{path}: it has {name.replace('_', ' ')}, which this package does not model. Save the "
                "grid in version 33, as buses and branches."
            )
    return module.value


def _with_sections_named(text: str, path: Path) -> str:
    """The format tells sections apart by their order. powerio goes by the comments on the zeros between them.

    It skips, without a word, a section whose comment is missing or worded otherwise.
    """
    lines = text.split("\n")
    stated = _VERSION.search("\n".join(lines[:2]))
    if stated is None or int(stated[1]) < 31:
        raise InputError(f"{path}: this is not a PSS/E .raw file of version 31 or later, by its first line.")
    records = ["title"] * 3 + [line.partition("/")[0].strip(" ,\t\r\x1a").upper() for line in lines[3:]]
    last = records.index("Q") if "Q" in records else len(lines)
    ends = [row for row in range(last) if records[row] == "0"]
    if "Q" not in records and len(ends) <= _SECTIONS.index("SWITCHED SHUNT"):
        raise InputError(
            f"{path}: it ends before the end of its data, which a line with Q marks. Is it complete?"
        )
    if int(stated[1]) <= 33:
        for row, ended, begun in zip(ends, _SECTIONS, _SECTIONS[1:]):
            lines[row] = f"0 / END OF {ended} DATA, BEGIN {begun} DATA"
    for row, following in zip(ends, [*ends[1:], last]):
        if "BEGIN" not in lines[row].upper() and any(records[row + 1 : following]):
            raise InputError(
                f"{path}: line {row + 1} does not say which section begins, as in "
                '"0 / END OF BUS DATA, BEGIN LOAD DATA".'
            )
    return "\n".join(lines)


class _Grid:
    """Rows of MATPOWER's bus and branch tables."""

    def __init__(self, net: Any) -> None:
        self.base_mva, self.branches = net.base_mva, list[list[float]]()
        self.buses = {
            bus["id"]: _bus_row(bus["id"], _BUS_TYPES[bus["kind"]], bus["vmin"], bus["vmax"])
            for bus in net.buses
        }
        self._last_number = max(self.buses, default=0)
        for elements, columns in ((net.loads, {"p": _PD, "q": _QD}), (net.shunts, {"g": _GS, "b": _BS})):
            for element in elements:
                for key, column in columns.items():
                    self.buses[element["bus"]][column] += element[key] * element["in_service"]

    def add_branch(self, branch: dict[str, Any]) -> None:
        """Shunts at its ends go to its buses, but for the charging that the two ends share."""
        ends, on, tap = (branch["from_id"], branch["to_id"]), branch["in_service"], branch["tap"]
        shared = 0.0 if tap else min(branch["b_fr"], branch["b_to"])
        series = [branch["r"], branch["x"], 2 * shared, *map(branch.__getitem__, _RATINGS)]
        self.branches.append([*ends, *series, tap, branch["shift"], on])
        if on and all(self.buses[bus][1] != 4 for bus in ends):
            self._add_shunt(ends[0], complex(branch["g_fr"], branch["b_fr"] - shared) / (tap or 1) ** 2)
            self._add_shunt(ends[1], complex(branch["g_to"], branch["b_to"] - shared))

    def add_star(self, transformer: dict[str, Any]) -> None:
        """Three branches to a new bus, with z1 = (z12 + z31 - z23) / 2 and so on."""
        z = [complex(pair["r"], pair["x"]) for pair in transformer["z"]]  # 1-2, 2-3 and 3-1
        each_on = (transformer.get("extras") or {}).get("winding_in_service", [True] * 3)
        on, windings = [transformer["in_service"] and each for each in each_on], transformer["windings"]
        self._last_number = star = self._last_number + 1
        self.buses[star] = _bus_row(star, 1 if any(on) else 4, 0.5, 1.5)
        for i, winding in enumerate(windings):
            own = (z[i] + z[i - 1] - z[i - 2]) / 2
            series = [own.real, own.imag, 0.0, *map(winding.__getitem__, _RATINGS)]
            self.branches.append([winding["bus"], star, *series, winding["tap"], winding["shift"], on[i]])
        if on[0]:
            self._add_shunt(windings[0]["bus"], complex(transformer["mag_g"], transformer["mag_b"]))

    def _add_shunt(self, bus: int, admittance: complex) -> None:
        self.buses[bus][_GS] += self.base_mva * admittance.real
        self.buses[bus][_BS] += self.base_mva * admittance.imag


def _bus_row(number: int, kind: int, vmin: float, vmax: float) -> list[float]:
    return [number, kind, 0, 0, 0, 0, 1, 1, 0, 0, 1, vmax, vmin]


def _dc_line(line: dict[str, Any]) -> list[float]:
    """The format gives no rating. A line carries up to its schedule, and loses the same share as there."""
    loss_rate = 1 - line["pt"] / line["pf"] if line["pf"] else 0.0
    return [line["from"], line["to"], line["in_service"], *[0] * 4, 1, 1, 0, line["pf"], *[0] * 5, loss_rate]
