"""The folder that a training is saved to. It never takes the results of a different run."""

import itertools
import json
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError
from .._core.files import to_json, write_file
from ..agents import BatchAgent

if TYPE_CHECKING:
    from .training import Training

OUTPUTS = ("summary.json", "report.html", "agents")


def default_folder(request: dict[str, Any], label: str | None = None) -> Path:
    """runs/SCENARIO-AGENT or runs/SCENARIO-LABEL, with a number after it if another run has that name."""
    names = [label] if label else [agent["agent"] for agent in request["agents"].values()]
    kinds = dict.fromkeys(name.rpartition(":")[2] for name in names)
    stem = re.sub(r"[^\w.-]+", "_", "-".join([request["scenario"], *kinds]))[:100]
    folders = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
    return next(folder for folder in folders if not _obstacle(folder, request))


def claim_folder(folder: Path, request: dict[str, Any]) -> None:
    """Make sure that the run can be saved there."""
    if obstacle := _obstacle(folder, request):
        raise InputError(f"{folder}: {obstacle}. Choose another folder, or delete this one.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None


def save_training(training: "Training", folder: Path) -> Path:
    """The summary comes first, because it says whose folder this is."""
    from .report import training_report

    claim_folder(folder, training._request)
    summary = training.summary()
    write_file(folder / "summary.json", to_json(summary))
    for name, agent in training.agents.items():
        if isinstance(agent, BatchAgent):
            agent.save(folder / "agents" / f"{name}.npz")
    write_file(folder / "report.html", training_report(training, summary))
    return folder


def _obstacle(folder: Path, request: dict[str, Any]) -> str | None:
    try:
        if folder.is_file():
            return "this is a file, not a folder"
        taken = [name for name in OUTPUTS if (folder / name).exists()]
    except OSError:
        return None  # claim_folder says why it cannot be written
    if not taken:
        return None
    try:
        stored = json.loads((folder / "summary.json").read_bytes())["request"]
        different = [key for key in request if stored[key] != request[key]]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return f"it holds a {taken[0]} that is not from this run"
    return f"it holds a different run (other {', '.join(different).replace('_', ' ')})" if different else None
