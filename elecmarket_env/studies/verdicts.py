"""What a study found, in the sentences that open its summary and report."""

from typing import Any

import numpy as np

from .._core.tidy import TidyTable
from ..analysis.nash_share import NO_GAIN
from ..reports.tables import amount, listed
from ..training.verdict import Verdict, held_back
from .result import Rows
from .study_file import Study
from .tables import grouped, labels_of, name_of

Tables = dict[str, TidyTable]


def training_verdict(study: Study, tables: Tables, pieces: list[Any]) -> str:
    """How many cases came near equilibrium, the verdict on the furthest, and which meet a limit on bids."""
    results, by = tables["results"], labels_of(study, tables["results"])
    if "nash_conv" not in results.columns:
        return (
            "The distance from equilibrium was not measured. To measure it, set the option nash_conv = true."
        )
    requests = {tuple(piece.labels[name] for name in by): piece.request for piece in pieces}
    participants = grouped(tables["participants"], by)
    cases = {
        name_of(dict(zip(by, key))): Verdict(rows, participants[key], requests[key])
        for key, rows in grouped(results, by).items()
    }
    is_old = "at_cost_nash_conv" not in results.columns
    remedy = " An earlier release finished these jobs: for NashConv's share, run the study in a new folder."
    if len(cases) == 1:
        return str(*cases.values()) + remedy * is_old
    near = [name for name, case in cases.items() if case.is_near]
    others = {name: case for name, case in cases.items() if name not in near} or cases
    candidates = {name: case for name, case in others.items() if case.has_learners} or others
    furthest = max(candidates, key=lambda name: tuple(np.nan_to_num([cases[name].share, cases[name].gain])))
    which = "furthest" if len(candidates) == len(others) else "furthest learner"
    count = f"Play is near equilibrium in {len(near) or 'none'} of the {len(cases)} cases. " * (not is_old)
    edges = _other_edges({name: case for name, case in cases.items() if name != furthest})
    return f"{count}The {which} is {furthest}. {cases[furthest]}{edges}" + remedy * is_old


def _other_edges(cases: dict[str, Verdict]) -> str:
    """A case whose bids all stop at the end of their range has a NashConv of 0, so is seldom the furthest."""
    held = [name for name, case in cases.items() if case.edge()]
    if not held:
        return ""
    which = "another case (" if len(held) == 1 else f"{len(held)} other cases (the first is "
    return f" The range of bids limits {which}{held[0]}). {cases[held[0]].edge()}"


def equilibrium_verdict(study: Study, tables: Tables, pieces: list[Any]) -> str:
    rows = tables["results"].rows
    missing = [row for row in rows if row["status"] != "equilibrium"]
    held: Rows = [row for row in rows if row.get("bid_at_edge")]
    edge = ""
    if held:
        where = f"In {_cases(study, held)}, a" if len(rows) > 1 else "A"
        edge = f"{where} {held_back(held[0]['bid_at_edge'])}"
    if not missing:
        where = f" in each of the {len(rows)} cases" * (len(rows) > 1)
        return (
            f"An equilibrium was found{where}: no agent gains by changing its bid alone. {_prices(rows)} "
        ) + (edge or "To see whether learners reach it, run the study with task = train.")
    where = f" in {len(missing)} of the {len(rows)} cases ({_cases(study, missing)})" * (len(rows) > 1)
    advice = "To look for one in which agents vary their bids at random, set mixed = true under [options]."
    if "mixed_status" in rows[0]:
        advice = "See the table of equilibria in random bids."
    return (
        f"No equilibrium in fixed bids was found{where}, so those figures are of bids that an agent would "
        f"still change. {advice} {edge}"
    ).strip()


def analysis_verdict(study: Study, tables: Tables, pieces: list[Any]) -> str:
    rows = tables["results"].rows
    lead = f"These figures are of offers at cost. {_prices(rows)}"
    known: Rows = [row for row in rows if row.get("nash_conv") is not None]
    if not known:
        return f"{lead} To see how far agents would move from there, run the study with task = train."
    worst = max(known, key=lambda row: row["nash_conv"])
    if worst["nash_conv"] <= NO_GAIN * max(abs(worst["producer_surplus"]), 1):
        where = "" if len(known) == len(rows) else " in the cases that were measured"
        return f"{lead} They are an equilibrium{where}: no agent was found to gain by another bid."
    where = f", in the case {_cases(study, [worst])}" * (len(rows) > 1)
    return (
        f"{lead} Agents could gain {'up to ' * (len(rows) > 1)}{amount(worst['nash_conv'])} $/h in all by "
        f"each leaving cost alone{where}. To see where that leads, run the study with task = equilibrium."
    )


def _prices(rows: list[dict[str, Any]]) -> str:
    prices = [row["mean_lmp"] for row in rows if row["mean_lmp"] is not None]
    ends = dict.fromkeys(f"{price:z,.2f}" for price in (min(prices), max(prices))) if prices else ["unknown"]
    return f"The mean LMP is {' to '.join(ends)} $/MWh."


def _cases(study: Study, rows: list[dict[str, Any]]) -> str:
    return listed([" and ".join(f"{key} = {row[key]}" for key in study.factors) for row in rows], 2)
