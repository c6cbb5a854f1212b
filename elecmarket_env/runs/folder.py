"""The folder of a run. It never takes the results of a different run.

run.json is written before any work. It holds the format, the release and the request: all that the
results depend on.
"""

import contextlib
import itertools
import json
import os
import re
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._core.errors import InputError
from .._core.files import remove_drafts, to_json, write_file
from .._core.text import notify
from .._core.version import __version__

if sys.platform != "win32":
    import fcntl

RUN_FORMAT = 1
OUTPUTS = (
    "run.json",
    "summary.json",
    "report.html",
    "agents",
    "jobs",
    "checkpoints",
    "leaderboard.*",
    "*.csv",
)
_held: set[tuple[int, Path]] = set()  # the folders that each thread is working in


def default_folder(request: dict[str, Any], label: str | None = None, stem: str | None = None) -> Path:
    """runs/SCENARIO-AGENT, runs/SCENARIO-LABEL or runs/STEM, numbered if another run has that name."""
    if stem is None:
        names = [label] if label else [agent["agent"] for agent in request["agents"].values()]
        stem = "-".join([request["scenario"], *dict.fromkeys(name.rpartition(":")[2] for name in names)])
    stem = re.sub(r"[^\w.-]+|^\.", "_", stem)[:100]
    folders = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
    return next(folder for folder in folders if not _obstacle(folder, request))


def claim_folder(folder: Path, request: dict[str, Any]) -> None:
    """Make the folder this run's, unless it is another's. An earlier release may have begun this run."""
    if not os.path.exists(folder / "run.json") and not _obstacle(folder, request):
        manifest = to_json({"format": RUN_FORMAT, "version": __version__, "request": request})
        write_file(folder / "run.json", manifest, keep_existing=True)
    if obstacle := _obstacle(folder, request):  # again, in case another run claimed it meanwhile
        raise InputError(f"{folder}: {obstacle}. Choose another folder, or delete this one.")
    with contextlib.suppress(OSError, ValueError, KeyError):
        release = json.loads((folder / "run.json").read_bytes())["version"]
        if release != __version__ and os.path.isdir(folder / "jobs"):
            notify(f"{folder} was begun by release {release}. Its finished jobs are kept as they are.")


@contextlib.contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Keep other commands out of a claimed folder, and clear away what a killed one left. It can nest."""
    holder = threading.get_ident(), folder.resolve()
    if holder in _held:
        yield
        return
    with _locked(folder):
        _held.add(holder)
        try:
            _tidy(folder)
            yield
        finally:
            _held.discard(holder)
            _tidy(folder)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts the lock when the process ends, however it ends."""
    with contextlib.ExitStack() as stack:
        try:
            if sys.platform != "win32":
                file = stack.enter_context((folder / "run.json").open("r+b"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder}: another command is working on this run. Wait for it, or choose another folder."
            ) from None
        except OSError:
            pass  # without locks, two commands with one request do the work twice, and write the same files
        yield


def _tidy(folder: Path) -> None:
    for name in (".", "jobs", "agents", "checkpoints"):
        remove_drafts(folder / name)
    with contextlib.suppress(OSError):
        (folder / "checkpoints").rmdir()


def _obstacle(folder: Path, request: dict[str, Any]) -> str | None:
    try:
        if folder.is_file():
            return "this is a file, not a folder"
        taken = [path.name for pattern in OUTPUTS for path in folder.glob(pattern)]
    except OSError:
        return None  # writing to it will say why
    if not taken:
        return None
    try:
        manifest = json.loads((folder / "run.json").read_bytes())
        if manifest["format"] != RUN_FORMAT:
            return f"it holds a run of release {manifest['version']}, in a format that this one cannot read"
        different = _differences(manifest["request"], request)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return f"it holds {taken[0]}, which is not from this run"
    if different:
        return f"it holds a different run (other {', '.join(different[:4]).replace('_', ' ')})"
    return None


def _differences(stored: dict[str, Any], request: dict[str, Any]) -> list[str]:
    """The keys that differ. Of a study's jobs, those of the first job that does."""
    keys = [key for key in request | stored if stored.get(key) != request.get(key)]
    if keys == ["jobs"] and isinstance(request.get("jobs"), list):
        for old, new in zip(stored.get("jobs", ()), request["jobs"]):
            if old != new and isinstance(new, dict):
                return _differences(old, new)
    return keys
