"""Opening a training's folder. This runs no code: the caller supplies its rules and wrappers."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

from .._core.errors import InputError, brief
from .._core.files import plain
from .._core.text import read_text
from ..game import Game
from ..grid.sources import bundled_names
from ..reports.request import PROFILES, describe_scenario, digest_of_case
from .request import describe_wrapper


def read_run(folder: Path, settings: dict[str, Any]) -> tuple[Game, dict[str, Path], dict[str, Any]]:
    """Its game, its agents' files and its request."""
    text = read_text(folder / "summary.json")
    try:
        summary = json.loads(text)
        request = summary["request"] | {"trained_wrappers": summary.get("trained_wrappers")}
        name, digest, stored = request["scenario"], request["grid_digest"], dict(request["settings"])
        stored["line_limits"] = {key: limit or math.inf for key, limit in stored["line_limits"].items()}
        rules = [each["name"] for each in request.get("rules", ())]
        files = {agent: folder / "agents" / f"{agent}.npz" for agent in request["agents"]}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{folder}: its summary.json is not a training's. Give a folder that one wrote."
        ) from None
    remedy = "Give the file that it was trained on, as case=..."
    if "case" not in settings and name not in bundled_names():
        raise InputError(f"{folder}: a run folder does not hold its grid. {remedy}")
    if rules and "rules" not in settings:
        raise InputError(
            f"{folder}: it was trained under the rules {brief(rules, 200)}, and opening a folder runs no "
            "code. Pass them as rules=[...], or rules=[] to score its agents without them."
        )
    game = Game(settings.pop("case", name), **stored | settings)
    described = describe_scenario(game.scenario)
    given = described.get("rules")
    if rules and given and plain(given) != request["rules"]:
        _warn(f"{folder}: these rules differ from those that it was trained under, in their code or options.")
    for key in PROFILES:
        if described.get(f"{key}_digest") != request.get(f"{key}_digest"):
            raise InputError(f"{folder}: it was trained on another {key}. Give that one, as {key}=...")
    if digest not in (digest_of_case(game.scenario.layout.given, ac) for ac in (False, True)):
        raise InputError(f"{folder}: it was trained on another grid than {game.scenario.name}. {remedy}")
    for agent, file in files.items():
        if not file.exists():
            raise InputError(
                f"{folder}: it holds no agents/{agent}.npz, as only built-in agents are saved. "
                "Give the scenario and the agents instead."
            )
    return game, files, request


def check_wrappers(folder: object, request: dict[str, Any], wrappers: list[Any]) -> None:
    """Agents must be scored on the observations that they were trained on."""
    stored, given = (
        [each for each in described if _changes_observations(each)]
        for described in (request.get("wrappers", ()), [describe_wrapper(each) for each in wrappers])
    )
    names = [
        [each["name"].rpartition(":")[2] if isinstance(each, dict) else each for each in side]
        for side in (stored, given)
    ]
    if names[0] != names[1]:
        raise InputError(
            f"{folder}: its agents observed through the wrappers {brief(names[0], 200)}, and here they would "
            f"through {brief(names[1], 200)}. Pass the same ones as wrapper=..."
        )
    if given != [each for each in request["trained_wrappers"] or stored if _changes_observations(each)]:
        _warn(
            f"{folder}: these wrappers differ from those that training left, in their code, options or "
            "state. If one learns, as a running mean does, pass the trained one from `training.wrappers`."
        )


def _changes_observations(described: Any) -> bool:
    if isinstance(described, dict):
        return "observations" in described.get("hooks", ())
    return bool(described == "DecompositionInObservations()")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
