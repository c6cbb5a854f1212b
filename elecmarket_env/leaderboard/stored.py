"""An earlier leaderboard.json, whose entries are ranked again without being trained again."""

import hashlib
import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.text import read_text
from ..training.means import ROUND_COUNTS
from .ranking import KEPT, RANKED, Record
from .suite import Suite
from .trainings import CURVE_POINTS

AGREEMENT = 1e-3  #: of a task's largest anchor. Searches may end a little apart on different processors
REMEDIES = {1: "Leave out --against, to train the baselines again.", 2: "Use --retrain to train them again."}


class StoredBoard:
    """It is refused unless it has this suite, and its anchors are those that this installation finds.

    A file's format is the version of its suite. In suite 2 it may hold more tasks and budgets than we want.
    """

    def __init__(self, path: Path, suite: Suite) -> None:
        self.path, text = path, read_text(path)
        self._remedy = REMEDIES[suite.version]
        self.digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        try:
            board = json.loads(text)
            if board["format"] not in REMEDIES:
                raise InputError(f"{path}: this release reads only formats 1 and 2. {self._remedy}")
            if board["format"] != suite.version:
                raise InputError(
                    f"{path}: it is not of suite {suite.version}. Use --suite {board['format']}."
                )
            self._check_suite(board["suite"], suite)
            self._anchors = {
                task.name: {key: np.array(each, float) for key, each in board["anchors"][task.name].items()}
                for task in suite.tasks
            }
            origin = {"command": str(board["command"]), "hardware": str(board["hardware"])}
            origin["release"] = str(board["versions"]["elecmarket-env"])
            self._entries = [
                _entry(each, suite, origin)
                for each in board["entries"]
                if each["status"] == "ok" and each.get("budget", "") in suite.budgets
            ]
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
            raise InputError(
                f"{path}: this is not a whole leaderboard.json. Give one that `elecmarket leaderboard` wrote."
            ) from None

    def entries_beside(self, names: Collection[str]) -> list[Record]:
        """An entry that runs now takes the place of a stored one of its name."""
        return [entry for entry in self._entries if entry["name"] not in names]

    def check_anchors(self, anchors: dict[str, Record]) -> None:
        for task, figures in anchors.items():
            for key in figures.keys() & {
                "at_cost",
                "best",
                "at_cost_nash_conv",
                "nash_profit",
                "joint_profit",
            }:
                stored, found = self._anchors[task].get(key, np.nan), np.array(figures[key])
                size = max(abs(np.array(figures.get("best", found))).max(), 1.0)
                if np.shape(stored) != found.shape or not (abs(stored - found) <= AGREEMENT * size).all():
                    raise InputError(
                        f"{self.path}: its anchors for the task {task} are not those found here, so its "
                        f"scores are on another scale. {self._remedy}"
                    )

    def _check_suite(self, stored: Record, suite: Suite) -> None:
        if suite.version > 1:
            stored = self._wanted_part(stored, suite)
        elif stored["name"] != suite.name:
            remedy = "Add --quick." if stored["name"] == "quick" else "Leave out --quick."
            raise InputError(f"{self.path}: it is not of the {suite.name} suite. {remedy}")
        for place in differences(stored, suite.describe()):
            raise InputError(f"{self.path}: it is of another suite (other {place}). {self._remedy}")

    def _wanted_part(self, stored: Record, suite: Suite) -> Record:
        tasks = {task["name"]: task for task in stored["tasks"]}
        if stored["name"] == "quick" != suite.name:
            raise InputError(f"{self.path}: it is not of the {suite.name} suite. Add --quick.")
        for budget in suite.budgets.keys() - stored["budgets"].keys():
            raise InputError(
                f"{self.path}: it has no results on the {budget} budget. Choose another --budget."
            )
        return stored | {
            "name": suite.name,
            "budgets": {budget: stored["budgets"][budget] for budget in suite.budgets},
            "tasks": [tasks.get(task.name) for task in suite.tasks],
        }


def differences(stored: Any, current: Any, place: str = "") -> Iterator[str]:
    """Where two descriptions of a suite differ. A setting that only a later release has is no difference."""
    if isinstance(stored, dict) and isinstance(current, dict):
        may_grow = place.endswith(("settings", "profile_options"))
        for key in stored if may_grow else current | stored:
            yield from differences(stored.get(key), current.get(key), f"{place} {key}".strip())
    elif place == "tasks" and isinstance(stored, list) and len(stored) == len(current):
        for old, new in zip(stored, current):
            yield from differences(old, new, new["name"])
    elif stored != current:
        yield place


def _entry(stored: Record, suite: Suite, origin: Record) -> Record:
    """A copy of what the ranking and the page read. Raises a built-in error if any of it is damaged."""
    tasks = {}
    for task in suite.tasks:
        figures = stored["tasks"][task.name]
        keys = RANKED[suite.version][task.track] + KEPT[task.track]
        kept: Record = {key: _numbers(figures[key], len(suite.seeds)) for key in keys}
        if suite.version == 1:
            kept["curve"] = np.array(figures["curve"], float).reshape(CURVE_POINTS).tolist()
        else:
            kept |= {"steps": int(figures["steps"]), "seconds": _numbers(figures["seconds"], 1)[0]}
        tasks[task.name] = kept | {key: int(figures[key]) for key in ROUND_COUNTS}
    return {
        "name": str(stored["name"]),
        "status": "ok",
        "settings": dict(stored["settings"]),
        "ignored_settings": [*map(str, stored["ignored_settings"])],
        "stored": {key: str(stored.get("stored", origin)[key]) for key in origin},
        "tasks": tasks,
    } | {key: stored[key] for key in ("uses_action_rewards", "budget") if key in stored}


def _numbers(values: Any, count: int) -> list[float]:
    return list(np.asarray_chkfinite(values, float).reshape(count).tolist())
