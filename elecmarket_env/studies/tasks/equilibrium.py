"""Find a Nash point in each cell."""

from functools import partial
from typing import Any

from pydantic import Field

from ..._core.documents import Settings, validate
from ...analysis import find_equilibrium, nash_conv
from ...analysis.equilibria import TOLERANCE
from ...analysis.nash_share import share_of, without_rounding
from ...game import Game, Scenario
from ...markets import DESIGNS
from ...reports.request import describe_scenario
from ...runs.checkpoints import Checkpoint
from ...training.summary import BY_MARKET
from ..study_file import Study
from ..verdicts import equilibrium_verdict as verdict  # noqa: F401
from . import Piece, Rows
from .analyze import rows_at

METRICS = (*BY_MARKET, "nash_conv", "nash_conv_share", "at_cost_nash_conv")
SHOWN = ("mean_lmp", "welfare", "welfare_loss", "nash_conv", "nash_conv_share")


class Options(Settings):
    continuous: bool = True
    tolerance: float = Field(TOLERANCE, gt=0)
    max_sweeps: int = Field(100, ge=1)
    budget: int | None = None


def plan(study: Study) -> list[Piece]:
    options = validate(Options, study.file.options, lambda key: f"{study.path}: options").model_dump()
    scenarios = [study.scenario_of(cell) for cell in study.cells]
    for scenario in scenarios:
        DESIGNS[scenario.settings.market].check_one_clearing("The market power that this task reports")
    return [
        Piece(cell.levels, describe_scenario(scenario) | options, partial(_search, scenario, options))
        for cell, scenario in zip(study.cells, scenarios)
    ]


def _search(scenario: Scenario, options: dict[str, Any], checkpoint: Checkpoint) -> dict[str, Rows]:
    game = Game(scenario)
    found = find_equilibrium(game, **options)
    rows = rows_at(game, found.bids)
    total = found.nash_conv.total
    budget = options["budget"] and max(options["budget"] // 5, 16 * len(game.agents))
    at_cost = without_rounding(nash_conv(game, continuous=options["continuous"], budget=budget))
    rows["results"][0] |= {"status": found.status, "nash_conv": total, "at_cost_nash_conv": at_cost}
    rows["results"][0]["nash_conv_share"] = share_of(total, at_cost)
    return {"results": rows["results"], "participants": rows["participants"]}
