"""The jobs that train one agent in every cell of a study."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..._core.errors import InputError
from ...agents.registry import BUILT_IN, agent_beside, is_saved
from ...game import Game, Scenario
from ...runs.checkpoints import Checkpoint
from ...runs.generators import seed_generators
from ...runs.worker import ask_worker
from ...training.defaults import SEEDS, as_seeds, default_seeds, with_default_settings
from ...training.loop import Trainer, as_rounds
from ...training.result import Training
from ..result import Rows
from ..study_file import Entrant, Study
from . import Piece


@dataclass(frozen=True)
class Trainings:
    """One agent's part in a study. Only workers import a user's class, so it cannot change another's part.

    Attributes:
        rows: what a job keeps of its training, by table.
        request: what those rows depend on, beside the training.
    """

    agent: str
    rounds: int
    evaluation_rounds: int
    options: dict[str, Any]
    rows: Callable[[Training], dict[str, Rows]]
    request: dict[str, Any] = field(default_factory=dict)
    until_stable: int | None = None
    fresh_draws: bool = False

    def plan(
        self, study: Study, labels: dict[str, Any], scenarios: list[Scenario], more: dict[str, Any]
    ) -> list[Piece]:
        """A job for each cell's scenario and batch of seeds. `more` labels follow the cell's."""
        seeds = seeds_of(study)
        try:
            as_rounds(self.rounds, self.evaluation_rounds)
            if self.agent in BUILT_IN:  # here, so that the request and the workers cannot disagree
                scenarios = [with_default_settings(each, self.agent, self.options) for each in scenarios]
            check = partial(self.check, scenarios, seeds[0])
            batch, requests = ask_worker(check) if ":" in self.agent and not is_saved(self.agent) else check()
        except InputError as error:
            raise study.fault("agents", str(error)) from None
        batches = [seeds[first : first + batch] for first in range(0, len(seeds), batch)]
        study.check_jobs(len(scenarios) * len(batches))
        return [
            Piece(
                labels | cell.levels | more,
                request | {"seeds": some} | self.request,
                partial(self.train, scenario, some, _from_files(self.agent, request)),
            )
            for cell, scenario, request in zip(study.cells, scenarios, requests)
            for some in batches
        ]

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
        return self.rows(trainer.run(checkpoint=checkpoint))

    def _trainer(self, scenario: Scenario, seeds: tuple[int, ...]) -> Trainer:
        game = Game(with_default_settings(scenario, self.agent, self.options))
        asked = self.rounds, seeds, self.evaluation_rounds, self.options
        return Trainer(game, self.agent, *asked, until_stable=self.until_stable, fresh_draws=self.fresh_draws)


def seeds_of(study: Study) -> tuple[int, ...]:
    try:
        return as_seeds(study.file.seeds)
    except InputError as error:
        raise study.fault("seeds", str(error)) from None


def labelled(study: Study, entrants: list[Entrant]) -> list[tuple[str, str, Entrant]]:
    """Each entrant's label, and its agent with any path in full."""
    study.check_jobs(len(entrants) * len(study.cells) * math.ceil(len(seeds_of(study)) / SEEDS))
    labels = [entrant.label or entrant.name for entrant in entrants]
    if len(set(labels)) < len(labels):
        raise study.fault("agents", "two have the same name. Give each a label.")
    return [
        (label, agent_beside(each.name, study.path.parent), each) for label, each in zip(labels, entrants)
    ]


def _from_files(agent: Any, request: dict[str, Any]) -> set[str]:
    """The digests of the agents that each worker reads for itself."""
    return {each["digest"] for each in request["agents"].values() if ":" in each["agent"] or is_saved(agent)}
