"""pandapower networks, with the meaning that pandapower's own optimal power flow gives them.

pandapower works out the branches and the fixed loads. Its converter drops and renumbers rows and fuses
buses, so the buses, units, costs and DC lines are taken from the network's own tables.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, brief
from ..case import MAX_BUSES, Case
from ..table import matpower_label
from ..tables import case_from_tables
from .costs import cost_tables
from .elements import UNIT_TABLES, Unit, unit_rows
from .files import read_network
from .network import convert_network
from .units import dcline_table, gen_table, unit_columns

_UNSUPPORTED = ("tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc")
_MAX_INDEX = 10_000_000  # pandapower allocates arrays as long as the largest index


def is_pandapower(source: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)


def read_pandapower(path: Path) -> Case:
    return case_from_pandapower(read_network(path), path.stem, str(path))


def case_from_pandapower(net: Any, name: str | None = None, place: str = "the pandapower network") -> Case:
    """The network is left unchanged."""
    try:
        with warnings.catch_warnings(action="ignore"):
            _check(net)
            units = [Unit(table, element) for table in UNIT_TABLES for element in unit_rows(net, table).index]
            network, gen, dcline = convert_network(net), gen_table(net), dcline_table(net)
            costs, columns = cost_tables(net, units, dcline, network.ac_refusals), unit_columns(net, gen)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:  # pandapower has no error of its own for a faulty network
        raise InputError(
            f"{place}: pandapower cannot convert it ({brief(error, 200)}). "
            "Check that pandapower.rundcpp runs on it."
        ) from error
    unit_names = [f"{table} {element}" for table, element in units]
    names = {"gen": unit_names, "gencost": 2 * unit_names, "branch": network.names}
    names["bus"] = [f"bus {number:.0f}" for number in network.bus[:, 0]]
    names["dcline"] = names["dclinecost"] = [f"dcline {element}" for element in net.dcline.index]

    def label(field: str, row: int | None) -> str:
        return matpower_label(field, row) if row is None else names[field][row]

    fields = {"version": "2", "baseMVA": net.sn_mva, "bus": network.bus, "branch": network.branch}
    fields |= {"gen": gen, "dcline": dcline, **costs}
    case = case_from_tables(name or str(net.name or "network"), fields, lambda field, row: place, label)
    return replace(
        case,
        buses=replace(case.buses, is_internal=np.arange(len(case.buses)) >= len(net.bus)),
        branches=replace(case.branches, **network.columns),
        units=replace(case.units, **columns),
        ac_refusals=(*case.ac_refusals, *(f"{place}: {refusal}" for refusal in network.ac_refusals)),
    )


def _check(net: Any) -> None:
    if len(net.bus) > MAX_BUSES:
        raise InputError(f"it has {len(net.bus):,} buses, and the size limit is {MAX_BUSES:,}.")
    for table in ("bus", "line", "trafo", "trafo3w", *UNIT_TABLES):
        index = net[table].index
        if len(index) and not (index.is_unique and 0 <= index.min() <= index.max() < _MAX_INDEX):
            raise InputError(
                f"the {table} indices must be distinct, from 0 to {_MAX_INDEX:,}. "
                "Renumber them with pandapower.toolbox.create_continuous_elements_index."
            )
    for table in _UNSUPPORTED:
        if table in net and len(net[table]) and net[table].in_service.any():
            raise InputError(f"it has a {table}, which this package does not model. Take it out of service.")
