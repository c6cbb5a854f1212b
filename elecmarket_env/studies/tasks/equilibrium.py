"""Find a Nash point in each cell."""

from functools import partial
from typing import Any

from pydantic import Field

from ..._core.arrays import Floats
from ..._core.documents import Settings, validate
from ..._core.tidy import TidyTable
from ...analysis import EdgeBid, correlated_equilibrium, find_equilibrium, mixed_equilibrium, nash_conv
from ...analysis.equilibria import TOLERANCE
from ...analysis.nash_share import share_of, without_rounding
from ...game import Game, Scenario
from ...markets import shown_by_designs
from ...markets.arguments import play_once
from ...reports.request import describe_scenario
from ...reports.tables import Table
from ...runs.checkpoints import Checkpoint
from ...training.defaults import with_default_settings
from ...training.means import RoundMeans
from ...training.summary import BY_AGENT, BY_MARKET
from ..study_file import Study
from ..tables import labels_of, table_of_means
from ..verdicts import equilibrium_verdict as verdict  # noqa: F401
from . import Piece, Rows
from .analyze import rows_at

RANDOM_BIDS = (
    "mixed_price",
    "mixed_nash_conv",
    "correlated_price",
    "correlated_gap",
    "lowest_price",
    "highest_price",
)
METRICS = (*BY_MARKET, *shown_by_designs(), "nash_conv", "nash_conv_share", "at_cost_nash_conv")
SHOWN = ("mean_lmp", "welfare", "welfare_loss", "nash_conv", "nash_conv_share")


class Options(Settings):
    continuous: bool = True
    tolerance: float = Field(TOLERANCE, gt=0)
    max_sweeps: int = Field(100, ge=1)
    budget: int | None = None
    mixed: bool = False


def plan(study: Study) -> list[Piece]:
    options = validate(Options, study.file.options, lambda key: f"{study.path}: options").model_dump()
    if not options["mixed"]:
        del options["mixed"]  # folders of format 1 do not list it
    scenarios = [with_default_settings(study.scenario_of(cell), None) for cell in study.cells]
    return [
        Piece(cell.levels, describe_scenario(scenario) | options, partial(_search, scenario, options))
        for cell, scenario in zip(study.cells, scenarios)
    ]


def _search(scenario: Scenario, options: dict[str, Any], checkpoint: Checkpoint) -> dict[str, Rows]:
    game = Game(scenario)
    found = find_equilibrium(game, **{key: value for key, value in options.items() if key != "mixed"})
    rows = (rows_at if game.design.is_one_clearing else _rows_of_round)(game, found.bids)
    total = found.nash_conv.total
    budget = options["budget"] and max(options["budget"] // 5, 16 * len(game.agents))
    at_cost = without_rounding(nash_conv(game, continuous=options["continuous"], budget=budget))
    rows["results"][0] |= {"status": found.status, "nash_conv": total, "at_cost_nash_conv": at_cost}
    rows["results"][0]["nash_conv_share"] = share_of(total, at_cost)
    edges = found.edges
    if options.get("mixed"):
        mixed_edges = _add_random_bids(game, options, rows)
        edges = edges if found.found else mixed_edges
    rows["results"][0] |= {"bid_at_edge": edges[0].setting} if edges else {}
    return {"results": rows["results"], "participants": rows["participants"]}


def _rows_of_round(game: Game, bids: Floats) -> dict[str, Rows]:
    """As `rows_at`, without the LMP shares that only a single clearing has."""

    def figures(bids: Floats | None) -> dict[str, Any]:
        means = RoundMeans(game, play_once(game.design, bids, None)[0], with_grid=True)
        means.add()
        return {key: values[0] for key, values in means.means().items()}

    found = figures(bids)
    found["welfare_loss"] = figures(None)["welfare"] - found["welfare"]
    by_agent = {key: found[source] for key, source in BY_AGENT.items() if source in found}
    return {
        "results": [{key: found[key] for key in (*BY_MARKET, *game.design.shown) if key in found}],
        "participants": [
            {"participant": name} | {key: values[i] for key, values in by_agent.items()}
            for i, name in enumerate(game.agents)
        ],
    }


def _add_random_bids(game: Game, options: dict[str, Any], rows: dict[str, Rows]) -> tuple[EdgeBid, ...]:
    """Columns for a mixed and a correlated equilibrium. Returns the mixed one's edge bids."""
    search = {key: options[key] for key in ("tolerance", "budget")}
    mixed, lottery = mixed_equilibrium(game, **search), correlated_equilibrium(game, **search)
    figures = mixed.mean_price, mixed.nash_conv.total, lottery.mean_price, lottery.gap
    rows["results"][0] |= {"mixed_status": mixed.status, "correlated_status": lottery.status}
    rows["results"][0] |= dict(zip(RANDOM_BIDS, (*figures, *(lottery.price_range or (None, None)))))
    for row, alone, together in zip(rows["participants"], mixed.profit, lottery.profit):
        row |= {"mixed_profit": alone, "correlated_profit": together}
    return mixed.edges


def summary(study: Study, tables: dict[str, TidyTable]) -> tuple[str, list[Table]]:
    results = tables["results"]
    if "mixed_status" not in results.columns:
        return "", []
    note = (
        "On the discrete actions. Prices are the means paid to sellers, in $/MWh. The lowest and highest are "
        "over all coarse correlated equilibria, in games that are small enough to tabulate."
    )
    by = [*labels_of(study, results), "mixed_status"]
    return "", [table_of_means("Equilibria in random bids", results, by, list(RANDOM_BIDS), note)]
