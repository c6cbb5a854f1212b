"""Train each agent in each cell."""

from functools import partial
from typing import Any

import numpy as np

from ..._core.documents import Settings, validate
from ..._core.errors import InputError
from ...agents.registry import agent_beside, is_saved
from ...analysis.indices import IDLE
from ...game import Game, Scenario
from ...game.day_ahead.settlement import SHOWN as BY_DAY
from ..checkpoints import Checkpoint
from ..defaults import SEEDS, default_seeds, with_default_settings
from ..study_file import Study
from ..summary import BY_AGENT, BY_MARKET
from ..training import Trainer, Training, _as_seeds
from . import Piece, Rows

METRICS = (*BY_MARKET, *BY_DAY, "nash_conv")
SHOWN = ("mean_lmp", "welfare_loss", "mean_lerner", "nash_conv")


class Options(Settings):
    nash_conv: bool = True


def plan(study: Study) -> list[Piece]:
    file, pieces = study.file, []
    try:
        seeds = _as_seeds(file.seeds)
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
    return training_rows(trainer.run(checkpoint=checkpoint), with_nash_conv)


def _from_files(agent: Any, request: dict[str, Any]) -> set[str]:
    """The digests of the agents that each worker reads for itself."""
    return {each["digest"] for each in request["agents"].values() if ":" in each["agent"] or is_saved(agent)}


def training_rows(training: Training, with_nash_conv: bool) -> dict[str, Rows]:
    means, seeds = training.evaluation, list(enumerate(training.seeds))
    market = {key: means[key] for key in (*BY_MARKET, *BY_DAY) if key in means}
    agents = {key: means[source] for key, source in BY_AGENT.items()}
    agents["weighted_price"] = means["revenue"] / np.where(
        abs(means["dispatch"]) > IDLE, means["dispatch"], np.nan
    )
    agents |= {"foresight_profit": means["foresight_profit"]} if "foresight_profit" in means else {}
    if with_nash_conv:
        market["nash_conv"], agents["nash_conv"] = training._nash_conv.total, training._nash_conv.gain
    market |= training._troubles
    return {
        "results": [{"seed": seed} | {key: values[i] for key, values in market.items()} for i, seed in seeds],
        "participants": [
            {"seed": seed, "participant": name} | {key: values[i, j] for key, values in agents.items()}
            for i, seed in seeds
            for j, name in enumerate(training.game.agents)
        ],
        "curves": [
            {"seed": seed, "round": end}
            | {key: training.curves[key][i, k] for key in ("mean_lmp", "mean_price")}
            for i, seed in seeds
            for k, end in enumerate(training.curve_rounds)
        ],
    }
