"""Train each agent in each cell."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._core.documents import Settings, validate
from ..._core.errors import InputError
from ...agents.registry import BUILT_IN, agent_beside, is_saved
from ...game import Game, Scenario
from ...markets.day_ahead.settlement import SHOWN as BY_DAY
from ...runs.checkpoints import Checkpoint
from ...runs.generators import seed_generators
from ...runs.worker import ask_worker
from ...training.defaults import SEEDS, as_seeds, default_seeds, with_default_settings
from ...training.distance import distance_of
from ...training.loop import Trainer, as_rounds
from ...training.summary import BY_MARKET, training_rows
from ..study_file import Study
from ..verdicts import training_verdict as verdict  # noqa: F401
from . import Piece, Rows

METRICS = (*BY_MARKET, *BY_DAY, "nash_conv", "nash_conv_share", "at_cost_nash_conv", "still_changing")
SHOWN = ("mean_lmp", "welfare_loss", "mean_lerner", "nash_conv", "nash_conv_share")


class Options(Settings):
    nash_conv: bool = True


def plan(study: Study) -> list[Piece]:
    file, pieces = study.file, list[Piece]()
    try:
        seeds = as_seeds(file.seeds)
    except InputError as error:
        raise study.fault("seeds", str(error)) from None
    options = validate(Options, file.options, lambda key: f"{study.path}: options")
    study.check_jobs(len(file.agents) * len(study.cells) * math.ceil(len(seeds) / SEEDS))
    labels = [entrant.label or entrant.name for entrant in file.agents]
    if len(set(labels)) < len(labels):
        raise study.fault("agents", "two have the same name. Give each a label.")
    for entrant, label in zip(file.agents, labels):
        rounds = file.rounds if entrant.rounds is None else entrant.rounds
        agent = agent_beside(entrant.name, study.path.parent)
        task = _Task(agent, rounds, file.evaluation_rounds, entrant.options, options.nash_conv)
        scenarios = [study.scenario_of(cell, entrant.settings) for cell in study.cells]
        try:
            as_rounds(rounds, file.evaluation_rounds)
            if agent in BUILT_IN:  # here, so that the request and the workers cannot disagree
                scenarios = [
                    with_default_settings(scenario, agent, entrant.options) for scenario in scenarios
                ]
            check = partial(task.check, scenarios, seeds[0])
            batch, requests = ask_worker(check) if ":" in agent and not is_saved(agent) else check()
        except InputError as error:
            raise study.fault("agents", str(error)) from None
        batches = [seeds[first : first + batch] for first in range(0, len(seeds), batch)]
        study.check_jobs(len(pieces) + len(scenarios) * len(batches))
        for cell, scenario, request in zip(study.cells, scenarios, requests):
            for some in batches:
                work = partial(task.train, scenario, some, _from_files(agent, request))
                asked = request | {"seeds": some, "nash_conv": options.nash_conv}
                pieces.append(Piece({"agent": label} | cell.levels, asked, work))
    return pieces


@dataclass(frozen=True)
class _Task:
    """One agent's part in a study. Only workers import a user's class, so it cannot change another's part."""

    agent: str
    rounds: int
    evaluation_rounds: int
    options: dict[str, Any]
    with_nash_conv: bool

    def check(self, scenarios: list[Scenario], seed: int) -> tuple[int, list[dict[str, Any]]]:
        """How many seeds share a job, and the request in each scenario."""
        batch = SEEDS if default_seeds(self.agent) >= SEEDS else 1  # slow learners gain nothing from a batch
        return batch, [self._trainer(scenario, (seed,)).request for scenario in scenarios]

    def train(
        self, scenario: Scenario, seeds: tuple[int, ...], planned: set[str], checkpoint: Checkpoint
    ) -> dict[str, Rows]:
        seed_generators(seeds[0])
        trainer = self._trainer(scenario, seeds)
        if _from_files(self.agent, trainer.request) != planned:
            raise InputError(
                "The agent's files are not as they were when the run began. Put them back to resume it."
            )
        training = trainer.run(checkpoint=checkpoint)
        return training_rows(training, distance_of(training) if self.with_nash_conv else None)

    def _trainer(self, scenario: Scenario, seeds: tuple[int, ...]) -> Trainer:
        game = Game(with_default_settings(scenario, self.agent, self.options))
        return Trainer(game, self.agent, self.rounds, seeds, self.evaluation_rounds, self.options)


def _from_files(agent: Any, request: dict[str, Any]) -> set[str]:
    """The digests of the agents that each worker reads for itself."""
    return {each["digest"] for each in request["agents"].values() if ":" in each["agent"] or is_saved(agent)}
