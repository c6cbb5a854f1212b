"""`elecmarket train`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..agents.registry import BUILT_IN
from ..game import Game
from ..reports.training import training_heading, training_tables
from ..runs.checkpoints import Checkpoint
from ..runs.folder import claim_folder, default_folder, working_in
from ..runs.generators import seed_generators
from ..training.defaults import as_seeds, default_seeds, refuse_options_as_settings, with_default_settings
from ..training.loop import Trainer, as_rounds
from .options import AsJson, CheckpointSeconds, Flow, Overrides, ScenarioName, parse_pairs, scenario_of
from .printing import print_json, print_paragraph, print_profiles, print_tables, progress_bar


def train(
    name: ScenarioName = "pjm5",
    agent: Annotated[
        str, typer.Option(metavar="NAME", help=f"{', '.join(BUILT_IN)}, your module:Class, or a run folder.")
    ] = "q_learning",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: runs/SCENARIO-AGENT]")
    ] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="Rounds of training per run.")] = 10_000,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many independent runs: 10, or 3 of ppo, dqn or sac."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the first run.")] = 0,
    evaluation_rounds: Annotated[int, typer.Option(metavar="N", help="Frozen rounds per run.")] = 200,
    options: Annotated[
        list[str] | None,
        typer.Option("--option", metavar="KEY=VALUE", help="An option of the agent. May be repeated."),
    ] = None,
    until_stable: Annotated[
        int | None,
        typer.Option(metavar="N", help="End a run once no greedy action has changed for N rounds."),
    ] = None,
    record: Annotated[
        int | None, typer.Option(metavar="N", help="Write every Nth round to rounds.csv.")
    ] = None,
    fresh_draws: Annotated[
        bool, typer.Option("--fresh-draws", help="Let saved agents go on with new draws of the load.")
    ] = False,
    flow: Flow = None,
    profile: Annotated[Path | None, typer.Option(metavar="CSV", help="A load or capacity profile.")] = None,
    overrides: Overrides = None,
    threads: Annotated[
        int, typer.Option(metavar="N", help="Threads that share the runs or the clearings.")
    ] = 1,
    checkpoint_seconds: CheckpointSeconds = 60.0,
    as_json: AsJson = False,
) -> None:
    """Train bidders in self-play, and write summary.json, CSV tables, report.html and the agents."""
    seed_generators(seed)  # before a user's module is imported, as it may seed them itself
    as_rounds(rounds, evaluation_rounds)  # before a game is built, which may compile kernels
    runs = as_seeds(range(seed, seed + (seeds or default_seeds(agent))))
    refuse_options_as_settings(agent, parse_pairs("--set", overrides), "--option {key}={value}")
    chosen, scenario = parse_pairs("--option", options), scenario_of(name, overrides, flow, profile)
    game = Game(with_default_settings(scenario, agent, chosen), threads=threads)
    print_profiles([game.scenario.profile], as_json)
    more: dict[str, Any] = {"record": record, "until_stable": until_stable, "fresh_draws": fresh_draws}
    trainer = Trainer(game, agent, rounds, runs, evaluation_rounds, chosen, **more)
    folder = out or default_folder(trainer.request)
    claim_folder(folder, trainer.request)
    with working_in(folder):
        checkpoint = Checkpoint(folder / "checkpoints" / "training.pickle", checkpoint_seconds)
        with progress_bar("training", rounds) as advance:
            training = trainer.run(advance, checkpoint)
        summary = training.summary()
        try:
            if as_json:
                print_json(summary)
            else:
                print_tables(training_heading(summary), training_tables(summary), summary["verdict"])
        finally:  # a closed pipe must not cost the run, nor a full disk the printed results
            training.save(folder)
            checkpoint.discard()
    if not as_json:
        print_paragraph(f"Report: {folder / 'report.html'}")
