"""Results as tidy tables, in the file's own numbering."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.tidy import TidyTable
from ..clearing import Clearing
from ..clearing.result import added_columns
from ..scenarios.scenario import Scenario
from .outcome import Outcome


def clearing_tables(scenario: Scenario, result: Clearing, times: Sequence[str] = ()) -> dict[str, TidyTable]:
    """With `times`, each member of the batch has its own beside its `round`."""
    when = {"time": np.array(times)[:, None]} if times else {}
    case, number = scenario.case, scenario.case.buses.number
    on_ac = ("loss", "voltage", "angle") * (scenario.settings.flow == "ac")
    buses = {name: getattr(result, name) for name in ("lmp", "energy", "congestion", *on_ac, "shed", "spill")}
    units = {"unit": np.arange(len(case.units)) + 1, "bus": number[case.units.bus]}
    ends = {"from_bus": number[case.branches.from_bus], "to_bus": number[case.branches.to_bus]}
    flows = {"flow": result.flow, "line_multiplier": result.line_multiplier}
    whole = {name: values[..., None] for name, values in added_columns(result, "market").items()}
    return ({"market": _table(result, when | whole)} if whole else {}) | {
        "buses": _table(result, when | {"bus": number} | buses | added_columns(result, "bus")),
        "units": _table(result, when | units | {"dispatch": result.dispatch} | added_columns(result, "unit")),
        "branches": _table(result, when | {"branch": np.arange(len(case.branches)) + 1} | ends | flows),
    }


def outcome_tables(scenario: Scenario, outcome: Outcome) -> dict[str, TidyTable]:
    accounts = {name: getattr(outcome, name) for name in ("dispatch", "price", "revenue", "profit")}
    agents = _table(outcome.clearing, {"agent": np.array(scenario.agents)} | accounts)
    return clearing_tables(scenario, outcome.clearing) | {"agents": agents}


def _table(result: Clearing, columns: dict[str, Any]) -> TidyTable:
    rounds = {"round": np.arange(len(result.lmp))[:, None]} if result.lmp.ndim > 1 else {}
    return TidyTable.of_arrays(rounds | columns)
