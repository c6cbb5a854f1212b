"""`elecmarket analyze`"""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .._core.arrays import Floats, as_floats
from .._core.errors import InputError, brief
from ..game import Game
from ..reports.price_analysis import analysis_heading, analysis_summary, analysis_tables, save_analysis
from ..runs.folder import claim_folder, default_folder
from .options import AsJson, Flow, Overrides, ScenarioName, scenario_of
from .printing import print_json, print_paragraph, print_profiles, print_tables


def analyze(
    name: ScenarioName = "pjm5",
    bids: Annotated[
        str | None,
        typer.Option(metavar="M,M,...", help="A bid per agent, such as 0,0,0,0,1.07.  [default: at cost]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.  [default: runs/SCENARIO-analysis]")
    ] = None,
    flow: Flow = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Decompose the prices, measure market power, and write summary.json and report.html."""
    game = Game(scenario_of(name, overrides, flow))
    print_profiles([game.scenario.profile], as_json)
    summary = analysis_summary(game, _read_bids(game, bids))
    folder = out or default_folder(summary["request"], "analysis")
    claim_folder(folder, summary["request"])
    try:
        if as_json:
            print_json(summary)
        else:
            print_tables(analysis_heading(summary), analysis_tables(summary), summary["verdict"])
    finally:  # a reader such as `head` may close the pipe
        save_analysis(game, summary, folder)
    if not as_json:
        print_paragraph(f"Report: {folder / 'report.html'}")


def _read_bids(game: Game, text: str | None) -> Floats | None:
    if text is None:
        return None
    try:
        values = as_floats(json.loads(f"[{text}]"), "--bids")
    except (json.JSONDecodeError, RecursionError):
        raise InputError(
            f"--bids takes numbers between commas, such as 0,0.5,1, got {brief(text)}."
        ) from None
    if values.size != np.prod(game.bid_shape):
        each = f", {game.bid_shape[1]} for each in turn" if len(game.bid_shape) > 1 else ""
        raise InputError(f"--bids has {values.size} numbers, but there are {len(game.agents)} agents{each}.")
    return values.reshape(game.bid_shape)
