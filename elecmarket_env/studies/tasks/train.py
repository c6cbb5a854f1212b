"""Train each agent in each cell."""

from functools import partial
from typing import Any

from ..._core.documents import Settings, validate
from ..._core.errors import InputError
from ...agents.registry import agent_beside, is_saved
from ...game import Game, Scenario
from ...game.day_ahead.settlement import SHOWN as BY_DAY
from ...runs.checkpoints import Checkpoint
from ...training.defaults import SEEDS, as_seeds, default_seeds, with_default_settings
from ...training.loop import Trainer
from ...training.policies import quick_nash_conv
from ...training.summary import BY_MARKET, training_rows
from ..study_file import Study
from . import Piece, Rows

METRICS = (*BY_MARKET, *BY_DAY, "nash_conv")
SHOWN = ("mean_lmp", "welfare_loss", "mean_lerner", "nash_conv")


class Options(Settings):
    nash_conv: bool = True


def plan(study: Study) -> list[Piece]:
    file, pieces = study.file, []
    try:
        seeds = as_seeds(file.seeds)
    except InputError as error:
        raise study.fault("seeds", str(error)) from None
    options = validate(Options, file.options, lambda key: f"{study.path}: options")
    labels = [entrant.label or entrant.name for entrant in file.agents]
    if len(set(labels)) < len(labels):
        raise study.fault("agents", "two have the same name. Give each a label.")
    for entrant, label in zip(file.agents, labels):
        rounds = file.rounds if entrant.rounds is None else entrant.rounds
        for cell in study.cells:
            scenario = study.scenario_of(cell, entrant.settings)
            try:
                agent = agent_beside(entrant.name, study.path.parent)
                scenario = with_default_settings(scenario, agent)
                request = Trainer(
                    Game(scenario), agent, rounds, seeds[:1], file.evaluation_rounds, entrant.options
                ).request
            except InputError as error:
                raise study.fault("agents", str(error)) from None
            batch = SEEDS if default_seeds(agent) >= SEEDS else 1  # slow learners gain nothing from a batch
            for first in range(0, len(seeds), batch):
                arguments = (rounds, seeds[first : first + batch], file.evaluation_rounds, entrant.options)
                work = partial(
                    _train, scenario, agent, arguments, options.nash_conv, _from_files(agent, request)
                )
                asked = request | {"seeds": arguments[1], "nash_conv": options.nash_conv}
                pieces.append(Piece({"agent": label} | cell.levels, asked, work))
    return pieces


def _train(
    scenario: Scenario,
    agent: Any,
    arguments: tuple[Any, ...],
    with_nash_conv: bool,
    planned: set[str],
    checkpoint: Checkpoint,
) -> dict[str, Rows]:
    trainer = Trainer(Game(scenario), agent, *arguments)
    if _from_files(agent, trainer.request) != planned:
        raise InputError(
            "The agent's files are not as they were when the run began. Put them back to resume it."
        )
    training = trainer.run(checkpoint=checkpoint)
    return training_rows(training, quick_nash_conv(training) if with_nash_conv else None)


def _from_files(agent: Any, request: dict[str, Any]) -> set[str]:
    """The digests of the agents that each worker reads for itself."""
    return {each["digest"] for each in request["agents"].values() if ":" in each["agent"] or is_saved(agent)}
