"""`elecmarket equilibrium`"""

from pathlib import Path
from typing import Annotated

import typer

from .._core.errors import InputError
from ..analysis.equilibria import TOLERANCE, _as_tolerance, find_equilibrium, pure_equilibria
from ..analysis.payoffs import as_budget
from ..game import Game
from ..reports.distributions import search_random_bids
from ..reports.equilibrium import (
    equilibrium_request,
    equilibrium_summary,
    equilibrium_tables,
    save_equilibrium,
)
from ..reports.equilibrium_verdict import equilibrium_heading
from ..runs.folder import claim_folder, default_folder
from ..training.defaults import with_default_settings
from .options import AsJson, Flow, Overrides, ScenarioName, parse_pairs, scenario_of
from .printing import print_json, print_paragraph, print_profiles, print_tables


def equilibrium(
    name: ScenarioName = "pjm5",
    discrete: Annotated[
        bool, typer.Option("--discrete", help="Keep to the discrete actions, not the whole range of bids.")
    ] = False,
    list_all: Annotated[
        bool, typer.Option("--all", help="Also list every pure equilibrium. Implies --discrete.")
    ] = False,
    mixed: Annotated[
        bool | None,
        typer.Option(
            "--mixed/--no-mixed",
            help="Go on to mixed and correlated equilibria.  [default: if no pure one is found]",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: runs/SCENARIO-equilibrium]")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="X", help="The gain in $/h that counts as none.")
    ] = TOLERANCE,
    max_sweeps: Annotated[
        int, typer.Option(metavar="N", min=1, help="The most turns that each agent takes.")
    ] = 100,
    budget: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most clearings of each search.  [default: by the grid's size]"),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of a random load's draws.")] = 0,
    flow: Flow = None,
    overrides: Overrides = None,
    threads: Annotated[int, typer.Option(metavar="N", help="Threads that share the clearings.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Find and check a Nash point, or else a mixed and a correlated equilibrium, and write a report."""
    wanted = "discrete" if discrete or list_all else "continuous"
    actions = parse_pairs("--set", overrides).get("actions", wanted)
    if actions == "continuous" != wanted:
        raise InputError("--discrete and --all rule out --set actions=continuous. Leave one of them out.")
    game = Game(
        with_default_settings(scenario_of(name, overrides, flow), None), threads=threads, actions=actions
    )
    print_profiles([game.scenario.profile], as_json)
    _as_tolerance(tolerance), as_budget(game, budget)
    request = equilibrium_request(
        game,
        tolerance=tolerance,
        max_sweeps=max_sweeps,
        budget=budget,
        seed=seed,
        all=list_all,
        **({} if mixed is None else {"mixed": mixed}),
    )
    every = pure_equilibria(game, tolerance=tolerance, budget=budget, seed=seed) if list_all else None
    folder = out or default_folder(request, "equilibrium")
    claim_folder(folder, request)
    found = find_equilibrium(game, tolerance=tolerance, max_sweeps=max_sweeps, budget=budget, seed=seed)
    goes_on = not found.found if mixed is None else mixed
    random = search_random_bids(game, tolerance=tolerance, budget=budget, seed=seed) if goes_on else None
    summary = equilibrium_summary(game, found, every, request, random)
    try:
        if as_json:
            print_json(summary)
        else:
            print_tables(equilibrium_heading(summary), equilibrium_tables(game, summary), summary["verdict"])
    finally:  # a reader such as `head` may close the pipe
        save_equilibrium(game, found, summary, folder, random)
    if not as_json:
        print_paragraph(f"Report: {folder / 'report.html'}")
