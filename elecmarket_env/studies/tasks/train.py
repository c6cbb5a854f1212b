"""Train each agent in each cell."""

from collections.abc import Callable
from functools import partial

from ..._core.documents import Settings, validate
from ...markets import shown_by_designs
from ...training.distance import distance_of
from ...training.result import Training
from ...training.summary import BY_MARKET, training_rows
from ..study_file import Study
from ..verdicts import training_verdict as verdict  # noqa: F401
from . import Piece, Rows
from .trainings import Trainings, labelled

METRICS = (
    *BY_MARKET,
    *shown_by_designs(),
    "nash_conv",
    "nash_conv_share",
    "at_cost_nash_conv",
    "foresight_gain",
    "still_changing",
)
SHOWN = ("mean_lmp", "welfare_loss", "mean_lerner", "nash_conv", "nash_conv_share")


class Options(Settings):
    nash_conv: bool = True
    until_stable: int | None = None
    fresh_draws: bool = False


def plan(study: Study) -> list[Piece]:
    options = validate(Options, study.file.options, lambda key: f"{study.path}: options")
    return plan_trainings(study, options, partial(_rows, options.nash_conv))


def plan_trainings(
    study: Study, options: Options, rows: Callable[[Training], dict[str, Rows]]
) -> list[Piece]:
    file, pieces = study.file, list[Piece]()
    for label, agent, entrant in labelled(study, file.agents):
        rounds = file.rounds if entrant.rounds is None else entrant.rounds
        trainings = Trainings(
            agent,
            rounds,
            file.evaluation_rounds,
            entrant.options,
            rows,
            {"nash_conv": options.nash_conv},
            options.until_stable,
            options.fresh_draws,
        )
        scenarios = [study.scenario_of(cell, entrant.settings) for cell in study.cells]
        pieces += trainings.plan(study, {"agent": label}, scenarios, {})
        study.check_jobs(len(pieces))
    return pieces


def _rows(with_nash_conv: bool, training: Training) -> dict[str, Rows]:
    return training_rows(training, distance_of(training) if with_nash_conv else None)
