"""Train in nodal and zonal markets, compare what load pays, and look for the inc-dec game."""

from typing import Any

import numpy as np

from ..._core.arrays import Floats
from ..._core.documents import validate
from ..._core.tidy import TidyTable
from ...reports.glossary import terms_of
from ...reports.tables import Table, amount, number
from ...training.distance import distance_of
from ...training.result import Training
from ...training.summary import training_rows
from ..study_file import Study
from ..tables import grouped, labels_of, name_of, table_of_means, values_of
from ..verdicts import training_verdict
from . import Piece, Rows, train

METRICS = (*train.METRICS, "inc_dec_volume", "finds_inc_dec")
SHOWN = (
    "mean_lmp",
    "load_payment",
    "redispatch_volume",
    "redispatch_cost",
    "finds_inc_dec",
    "nash_conv_share",
)
COMPARED = ("load_payment", "redispatch_volume", "redispatch_cost", "congestion_rent", "producer_surplus")
LEAST_VOLUME = 1e-3  #: of all agents' output. Less does not count as playing the game
MOST_LEFT = 0.1  #: of what an agent gains over offers at cost. With more left to gain, it has not learned


def plan(study: Study) -> list[Piece]:
    options = validate(train.Options, study.file.options, lambda key: f"{study.path}: options")
    if not options.nash_conv:
        raise study.fault("options", "'redispatch' needs nash_conv, to tell a learned bid from a lucky one.")
    markets = {
        study.scenario_of(cell, entrant.settings).settings.market
        for cell in study.cells
        for entrant in study.file.agents
    }
    if "zonal" not in markets or markets - {"spot", "zonal"}:
        raise study.fault(
            "task", "'redispatch' needs a zonal market, such as scenario = 'inc-dec', beside spot ones alone."
        )
    return train.plan_trainings(study, options, _rows)


def _rows(training: Training) -> dict[str, Rows]:
    """A nodal market has no redispatch, so its figures are 0."""
    distance, learned, at_cost = distance_of(training), training.evaluation, training.at_cost
    tables, nothing = training_rows(training, distance), np.zeros(len(training.seeds))
    more_back = _bought_back(learned) - _bought_back(at_cost)
    volume = np.clip(more_back, 0.0, learned.get("inc_dec", 0.0))
    gained = learned["profit"] - at_cost["profit"]
    is_large = volume > LEAST_VOLUME * abs(learned["dispatch"]).sum(axis=1, keepdims=True)
    plays = is_large & (gained > 0) & (distance.deviations.gain <= MOST_LEFT * gained)
    by_seed = {key: learned.get(key, nothing) for key in COMPARED}
    by_seed |= {f"at_cost_{key}": at_cost.get(key, nothing) for key in COMPARED}
    by_seed |= {"inc_dec_volume": volume.sum(axis=1), "finds_inc_dec": plays.any(axis=1) * 1.0}
    by_agent = {"inc_dec_volume": volume, "finds_inc_dec": plays * 1.0, "at_cost_profit": at_cost["profit"]}
    for name, columns in (("results", by_seed), ("participants", by_agent)):
        for index, row in enumerate(tables[name]):
            row |= {key: values.flat[index] for key, values in columns.items()}
    return tables


def _bought_back(means: dict[str, Floats]) -> Floats:
    """MW by [seed, agent]"""
    return np.maximum(means.get("schedule", means["dispatch"]) - means["dispatch"], 0.0)


def verdict(study: Study, tables: dict[str, TidyTable], pieces: list[Any]) -> str:
    by = labels_of(study, tables["results"])
    cases = {name_of(dict(zip(by, key))): rows for key, rows in grouped(tables["results"], by).items()}
    counts = {name: int(values_of(rows, "finds_inc_dec").sum()) for name, rows in cases.items()}
    found = [f"{name} ({count} of {len(cases[name])} seeds)" for name, count in counts.items() if count]
    game = "No seller finds the inc-dec game: none has learned to sell below cost and buy back at a profit."
    if found:
        where = "; ".join(found[:4]) + " and others" * (len(found) > 4)
        game = f"Sellers find the inc-dec game in {len(found)} of the {len(cases)} cases: {where}."
    paid = {name: each.mean() for name, rows in cases.items() if len(each := values_of(rows, "load_payment"))}
    if len(paid) > 1:
        dearest = max(paid, key=paid.__getitem__)
        game += f" Load pays most under {dearest}: {amount(paid[dearest])} $/h."
    return f"{game} {training_verdict(study, tables, pieces)}"


def summary(study: Study, tables: dict[str, TidyTable]) -> tuple[str, list[Table]]:
    results, by = tables["results"], labels_of(study, tables["results"])
    at_cost = TidyTable([row | {key: row[f"at_cost_{key}"] for key in COMPARED} for row in results])
    is_shared = study.factors and not any(entrant.settings for entrant in study.file.agents)
    cells = list(study.factors) if is_shared else by
    first = TidyTable([rows[0] for rows in grouped(at_cost, [*cells, "seed"]).values()])
    note = "What load pays includes the congestion rent, which the operator keeps."
    shown = [table_of_means("With offers at cost", first, cells, list(COMPARED), note)]
    players = {
        key: rows
        for key, rows in grouped(tables["participants"], [*by, "participant"]).items()
        if values_of(rows, "finds_inc_dec").any()
    }
    if players:
        shown.append(_player_table([*by, "participant"], players))
    return "In a zonal market, the LMP is the zone's price.", shown


def _player_table(by: list[str], players: dict[tuple[Any, ...], Rows]) -> Table:
    columns = {"schedule": "schedule MW", "output": "output MW", "profit": "profit $/h"}
    columns |= {"at_cost_profit": "profit at cost"}
    rows = []
    for key, seeds in players.items():
        found = [row for row in seeds if row["finds_inc_dec"]]
        means = [number(values_of(found, name).mean(), ",.1f") for name in columns]
        rows.append([*map(str, key), f"{len(found)} of {len(seeds)}", *means])
    note = "Means over the seeds in which the seller plays it."
    return Table(
        "Who plays the inc-dec game",
        [*by, "seeds", *columns.values()],
        rows,
        note,
        len(by),
        terms_of(["inc_dec"]),
    )
