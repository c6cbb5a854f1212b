"""The state of unfinished work. A checkpoint only saves time: without it, the work starts again."""

import contextlib
import hashlib
import pickle
import time
from pathlib import Path
from typing import Any

import cloudpickle

from .._core.errors import InputError, brief
from .._core.files import write_file
from .._core.text import notify
from .._core.version import __version__
from .generators import generator_states, restore_generators


class Checkpoint:
    """A pickle, because it must hold users' own agents. It is deleted once the work is done.

    It also keeps the global generators of `random`, NumPy and torch, from which such agents may draw.

    Args:
        path: FOLDER/checkpoints/NAME, in a run's folder.
        run: `digest_of_run(FOLDER)`, if it is at hand. No other run's checkpoint is read or replaced.
    """

    def __init__(self, path: Path | None = None, seconds: float = 60.0, run: str | None = None) -> None:
        self.path, self.seconds = path, seconds
        self._run = digest_of_run(path.parent.parent) if path and run is None else run
        self._last: float | None = None
        self._warned = False

    def load(self) -> Any:
        """What was saved, or None. The wait for the first save starts here."""
        self._last = time.monotonic()
        if self.path is None:
            return None
        try:
            header, _, content = self.path.read_bytes().partition(b"\n")
        except OSError:
            return None
        try:
            if (release := header.partition(b" ")[0].decode()) != __version__:
                raise ValueError(f"it is not from this release, but from {brief(release)}")
            if header != self._header(content):
                raise ValueError("it is damaged, or from another run")
            state, generators = pickle.loads(content)
        except Exception as error:  # unpickling runs a user's code
            notify(f"{self.path} cannot be used ({error}), so its work starts again.")
            return None
        restore_generators(generators)
        return state

    def save_if_due(self, state: Any) -> None:
        """A worker that does not see the run's folder saves nothing."""
        if self.path is None or self._last is None or time.monotonic() - self._last < self.seconds:
            return
        folder = self.path.parent.parent
        try:
            if folder.is_dir() and digest_of_run(folder) == self._run:
                content = cloudpickle.dumps((state, generator_states()))
                write_file(self.path, [self._header(content), b"\n", content])
        except InputError as error:  # there may be room again by the next time
            if not self._warned:
                notify(f"The work goes on without a new checkpoint. {error}")
            self._warned = True
        except Exception as error:
            notify(f"The work goes on without checkpoints, because an agent cannot be pickled: {error}.")
            self.seconds = float("inf")
        self._last = time.monotonic()

    def discard(self) -> None:
        if self.path is not None:
            with contextlib.suppress(OSError):
                self.path.unlink(missing_ok=True)

    def _header(self, content: bytes) -> bytes:
        return f"{__version__} {self._run} {hashlib.sha256(content).hexdigest()}".encode()


def digest_of_run(folder: Path) -> str:
    try:
        with (folder / "run.json").open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
