"""Measure market power in each cell, with offers at cost."""

from functools import partial

from ..._core.arrays import Floats
from ..._core.documents import Settings, validate
from ...analysis.payoffs import as_profile
from ...game import Game, Scenario
from ...reports.price_analysis import analysis_figures, distance_of_bids
from ...reports.request import describe_scenario
from ...runs.checkpoints import Checkpoint
from ...training.means import markup_and_withheld
from ...training.summary import BY_MARKET
from ..study_file import Study
from ..verdicts import analysis_verdict as verdict  # noqa: F401
from . import Piece, Rows

METRICS = (*BY_MARKET, "nash_conv")
SHOWN = ("mean_lmp", "congestion_rent", "hhi", "hhi_star", "nash_conv")
BY_UNIT = ("state", "dispatch", "capacity_share", "generation_share", "lmp_share", "coalition_profitability")


def plan(study: Study) -> list[Piece]:
    validate(Settings, study.file.options, lambda key: f"{study.path}: options")
    scenarios = map(study.scenario_of, study.cells)
    return [
        Piece(cell.levels, describe_scenario(scenario), partial(_analyze, scenario))
        for cell, scenario in zip(study.cells, scenarios)
    ]


def _analyze(scenario: Scenario, checkpoint: Checkpoint) -> dict[str, Rows]:
    game = Game(scenario)
    rows = rows_at(game, None)
    found = distance_of_bids(game, None)
    rows["results"][0]["nash_conv"] = found[0].total if found else None
    return rows


def rows_at(game: Game, bids: Floats | None) -> dict[str, Rows]:
    summary, outcome = analysis_figures(game, bids), game.play(bids)
    shares = dict(zip(summary["companies"], summary["company_lmp_share"]))
    agents = {
        key: values[0] for key, values in markup_and_withheld(game, as_profile(game, bids)[None]).items()
    }
    agents |= {"output": outcome.dispatch, "price": outcome.price, "profit": outcome.profit}
    rates = game.scenario.layout.emission_rates
    emissions = {"emissions": outcome.clearing.dispatch @ rates} if rates.any() else {}
    least = summary["minimum_generation"] or [None] * len(summary["state"])
    return {
        "results": [{key: summary[key] for key in BY_MARKET if key != "emissions"} | emissions],
        "participants": [
            {"participant": name}
            | {key: values[i] for key, values in agents.items()}
            | {"lmp_share": shares.get(name)}
            for i, name in enumerate(game.agents)
        ],
        "units": [
            {"unit": unit + 1, "bus": bus, "minimum_generation": least[unit]}
            | {key: summary[key][unit] for key in BY_UNIT}
            for unit, bus in enumerate(summary["unit_bus"])
        ],
        "buses": [
            {"bus": bus, "lmp": summary["lmp"][row]}
            | {key: part[row] for key, part in summary["parts"].items()}
            for row, bus in enumerate(summary["bus"])
        ],
    }
