"""The regulator's problem: each cell's front of operation cost against SWALI.

Sellers offer at cost, or schedule themselves and iterate on prices.
A job searches the program's rates at one level of extra commitment. The fronts are drawn from all of them.
"""

from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from ..._core.arrays import Bools, Floats
from ..._core.documents import Settings, validate
from ..._core.errors import InputError
from ...analysis.fronts import compromise, epsilon_front, satisfaction, undominated
from ...clearing.commitment.ac_check import AcCheck
from ...clearing.commitment.price_taking import Stopping
from ...game import Scenario, load_scenario
from ...markets.day_ahead.day import Day, Operator
from ...markets.day_ahead.programs import INCENTIVE, rates_of
from ...reports.request import describe_scenario
from ...runs.checkpoints import Checkpoint
from ...scenarios.day_settings import Amount, Program, Share
from ..rate_search import SOUND, Search, ac_excess, load_cut, search_rates
from ..regulation_report import RATES, points_of, sections, summary, verdict
from ..study_file import Cell, Study
from ..tables import grouped
from . import Piece, Rows

__all__ = ["METRICS", "SHOWN", "combine", "plan", "sections", "summary", "verdict"]

METRICS = ("operation_cost", "swali", "customer_benefit", "uplift", "mean_lmp")
SHOWN = ("operation_cost", "swali", "mean_lmp", "customer_benefit")
COLUMNS = (
    *RATES, "origin", "fuel", "reserve_cost", "incentive_paid", "penalty_paid", "shortage", "energy",
    "load_cut", "gap", "rtp_gap", "points", "points_within_limits", "within_limits", "satisfaction",
    "compromise", "overall_compromise", "hour", "load", "base_load", "tariff", "price", "output", "share",
    "profit", "settled", "iterations", "price_gap", "max_price_gap", "reserve_gap", "ac_shed",
)  # fmt: skip


class Rates(Settings):
    program: Program
    tariff: list[float] | None = None
    incentive: float | None = None
    penalty: float | None = None


class Options(Settings):
    """docs/studies.md says what each one does."""

    extra_commitment: list[Amount] | None = Field(None, min_length=1, max_length=1000)
    steps: int = Field(11, ge=2, le=21)
    budget: int = Field(10, ge=0)
    max_load_cut: Share = 1.0
    rates: list[Rates] = Field(default_factory=list)
    points: int = Field(20, ge=2, le=1000)
    max_operation_cost: float | None = None
    max_swali: float | None = None
    price_iteration: bool = False
    tolerance: Amount = 0.5
    max_rounds: int = Field(20, ge=1, le=1000)
    ac_check: bool = False


def _options(study: Study) -> Options:
    return validate(Options, study.file.options, lambda key: f"{study.path}: options")


def plan(study: Study) -> list[Piece]:
    options, pieces = _options(study), []
    study.check_jobs(len(study.cells) * len(set(options.extra_commitment or ())))
    scenarios = list(map(study.scenario_of, study.cells))
    study.check_jobs(sum(len(_levels(options, scenario)) for scenario in scenarios))
    if options.ac_check:
        scenarios = [_changed(study, "ac_check", each, {"ac_check": True}) for each in scenarios]
    _check(study, options, scenarios)
    stop = Stopping(options.tolerance, options.max_rounds) if options.price_iteration else None
    for cell, scenario in zip(study.cells, scenarios):
        stated = _stated_rates(study, options, scenario)
        search = Search(stated, options.steps, options.budget, options.max_load_cut, stop, options.ac_check)
        for extra in _levels(options, scenario):
            committed = _changed(study, "extra_commitment", scenario, {"extra_commitment": extra})
            request = describe_scenario(committed) | search.request()
            labels = cell.levels | {"extra_commitment": extra}
            pieces.append(Piece(labels, request, partial(_search, committed, search)))
    return pieces


def _check(study: Study, options: Options, scenarios: list[Scenario]) -> None:
    if not all(scenario.settings.market == "day_ahead" for scenario in scenarios):
        raise study.fault(
            "task", "'regulate' needs a day-ahead market alone, such as scenario = 'rts24-dayahead'."
        )
    for key in ("rules", "contracts"):
        if any(getattr(each.settings, key) for each in scenarios):
            raise study.fault(key, "'regulate' clears days without agents, so it cannot count these.")
    if "extra_commitment" in study.factors or any(each.settings.extra_commitment for each in scenarios):
        raise study.fault(
            "extra_commitment", "the search chooses it. List its levels under [options] instead."
        )
    for factor in study.factors:
        if factor in COLUMNS:
            raise study.fault(
                "sweep", f"{factor!r} is a column of the results. Use a factor with named levels."
            )
    for key in sorted(options.model_fields_set & {"tolerance", "max_rounds"}):
        if not options.price_iteration:
            raise study.fault(key, "it ends the price iteration. Set price_iteration = true, or drop it.")
    programs = {scenario.settings.program for scenario in scenarios}
    for rates in options.rates:
        if rates.program not in programs:
            raise study.fault(
                "rates", f"no cell has program = {rates.program!r}. Sweep it, or drop its rates."
            )
    for scenario in scenarios:
        Operator(scenario)  # refuses contradictory unit data
        if scenario.settings.ac_check:
            AcCheck(scenario.case)  # and a grid without AC data


def _changed(study: Study, key: str, scenario: Scenario, settings: dict[str, Any]) -> Scenario:
    try:
        return load_scenario(scenario, **settings)
    except InputError as error:
        raise study.fault(key, str(error)) from None


def _stated_rates(study: Study, options: Options, scenario: Scenario) -> Floats:
    """The scenario's own, then those listed for its program."""
    listed = [
        _changed(study, "rates", scenario, rates.model_dump(exclude_none=True))
        for rates in options.rates
        if rates.program == scenario.settings.program
    ]
    return np.array(list(dict.fromkeys(tuple(rates_of(each.settings)) for each in (scenario, *listed))))


def _levels(options: Options, scenario: Scenario) -> list[float]:
    if options.extra_commitment is not None:
        return sorted(set(options.extra_commitment))
    if scenario.settings.hours_on is not None:
        return [0.0]
    units = scenario.case.units
    capacity = float(np.maximum(units.pmax, 0) @ units.in_service)
    return sorted({capacity * percent / 100 for percent in range(0, 31, 5)})


def _search(scenario: Scenario, search: Search, checkpoint: Checkpoint) -> dict[str, Rows]:
    origins, rows = ["scenario"] + ["listed"] * (len(search.stated) - 1), []
    for index, (rates, day) in enumerate(search_rates(Operator(scenario), search, checkpoint)):
        head = {"origin": origins[index] if index < len(origins) else "grid"} | dict(zip(RATES, rates))
        if "RTP" in scenario.settings.program_parts:
            head |= dict.fromkeys(RATES[:INCENTIVE])
        details = {"hours": _hours(day), "participants": _sellers(scenario, day)}
        rows.append(
            head | _figures(day) | _of_loop(search, day) | {"status": search.status_of(day)} | details
        )
    return {"candidates": rows}


def _figures(day: Day) -> dict[str, Any]:
    energy = day.load.sum()
    return {
        "operation_cost": day.operation_cost,
        "swali": day.swali,
        "fuel": day.fuel,
        "reserve_cost": day.reserve_cost,
        "incentive_paid": day.incentive,
        "penalty_paid": day.penalty,
        "shortage": day.shortage,
        "customer_benefit": day.customer_benefit,
        "uplift": day.schedule.uplift.sum(),
        "energy": energy,
        "load_cut": float(load_cut(day.load, day.base_load)),
        "mean_lmp": day.price @ day.load / energy if energy > 0 else day.price.mean(),
        "gap": day.schedule.gap,
        "rtp_gap": day.rtp_gap,
    }


def _of_loop(search: Search, day: Day) -> dict[str, Any]:
    """The gaps are those of the last round. A day that does not clear at cost has no iteration."""
    figures: dict[str, Any] = {"ac_shed": ac_excess(day)} if search.ac_check else {}
    if search.price_iteration:
        found = day.iteration
        figures |= {"settled": found and found.converged, "iterations": found and len(found.mean_gap)}
        gaps = {"price_gap": "mean_gap", "max_price_gap": "max_gap", "reserve_gap": "reserve_gap"}
        figures |= {key: found and getattr(found, name)[-1] for key, name in gaps.items()}
    return figures


def _hours(day: Day) -> Rows:
    hourly = {name: getattr(day, name) for name in ("load", "base_load", "tariff", "price")}
    return [{"hour": t + 1} | {name: each[t] for name, each in hourly.items()} for t in range(len(day.load))]


def _sellers(scenario: Scenario, day: Day) -> Rows:
    """Output and profit are means over the hours, as in the other tasks."""
    schedule, sells = day.schedule, scenario.case.units.pmax > 0
    output = schedule.dispatch.mean(axis=0) * sells
    profit = schedule.revenue - schedule.fuel_cost - schedule.startup_cost - schedule.reserve_cost
    profit = (profit + scenario.settings.pay_uplift * schedule.uplift) / len(day.load)
    by_unit = {"output": output, "share": output / max(output.sum(), 1e-9), "profit": profit}
    return [
        {"participant": name} | {key: values[units].sum() for key, values in by_unit.items()}
        for name, units in scenario.owners.items()
        if sells[units].any()
    ]


def combine(study: Study, found: dict[str, Rows]) -> dict[str, Rows]:
    """The limits and the number of points act only here, so changing them needs no new search."""
    options, candidates = _options(study), grouped(found["candidates"], list(study.factors))
    tables: dict[str, Rows] = {"results": [], "front": [], "hours": [], "participants": []}
    for cell in study.cells:
        front = _front(study, cell, options, candidates[tuple(cell.levels.values())])
        chosen = next(row for row in front if row["compromise"])
        counts = {"points": len(front), "points_within_limits": sum(row["within_limits"] for row in front)}
        tables["results"].append(cell.levels | counts | _without(chosen, "compromise", "status"))
        tables["front"] += map(_without, front)
        for name in ("hours", "participants"):
            tables[name] += [cell.levels | row for row in chosen[name]]
    if "program" in study.factors:
        for rivals in grouped(
            tables["front"], [name for name in study.factors if name != "program"]
        ).values():
            joint = [rivals[index] for index in undominated(points_of(rivals))]
            best = joint[compromise(points_of(joint), _within(options, joint))]
            for row in rivals:
                row["overall_compromise"] = row is best
    return tables | {"candidates": list(map(_without, found["candidates"]))}


def _front(study: Study, cell: Cell, options: Options, candidates: Rows) -> Rows:
    sound = [row for row in candidates if row["status"] in SOUND]
    if not sound:
        where = "".join(f", {factor} = {level}" for factor, level in cell.levels.items())
        statuses = " or ".join(sorted({row["status"] for row in candidates}))
        raise InputError(
            f"{study.path}{where}: there is no front, as every candidate's status is {statuses}. Check the "
            "lowest load against the units' minimum outputs, the lines' limits, and the options."
        )
    front = [sound[index] for index in epsilon_front(points_of(sound), options.points)]
    points, within = points_of(front), _within(options, front)
    chosen = compromise(points, within)
    return [
        row | {"within_limits": bool(within[index]), "satisfaction": level, "compromise": index == chosen}
        for index, (row, level) in enumerate(zip(front, satisfaction(points)))
    ]


def _within(options: Options, rows: Rows) -> Bools:
    limits = [np.inf if each is None else each for each in (options.max_operation_cost, options.max_swali)]
    return np.asarray((points_of(rows) <= limits).all(axis=1))


def _without(row: dict[str, Any], *more: str) -> dict[str, Any]:
    return {key: value for key, value in row.items() if key not in ("hours", "participants", *more)}
