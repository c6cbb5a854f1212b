"""The state of unfinished work. A checkpoint only saves time: without it, the work starts again."""

import contextlib
import pickle
import time
import warnings
from pathlib import Path
from typing import Any

import cloudpickle

from .._core.errors import InputError
from .._core.files import write_file
from .._core.version import __version__


class Checkpoint:
    """A pickle, because it must hold users' own agents. It is deleted once the work is done."""

    def __init__(self, path: Path | None = None, seconds: float = 60.0) -> None:
        self.path, self.seconds = path, seconds
        self._last: float | None = None

    def load(self) -> Any:
        """What was saved, or None."""
        self._last = time.monotonic()
        if self.path is None:
            return None
        try:
            with self.path.open("rb") as file:
                return pickle.load(file) if file.readline() == f"{__version__}\n".encode() else None
        except Exception:  # it is missing or damaged, or a class in it has changed
            return None

    def save_if_due(self, state: Any) -> None:
        """A worker that does not see the run's folder saves nothing."""
        if self.path is None or self._last is None or time.monotonic() - self._last < self.seconds:
            return
        try:
            if self.path.parent.parent.is_dir():
                write_file(self.path, f"{__version__}\n".encode() + cloudpickle.dumps(state))
        except (InputError, pickle.PicklingError, TypeError, AttributeError, RuntimeError) as error:
            warnings.warn(f"The work goes on without checkpoints: {error}", RuntimeWarning, stacklevel=2)
            self.seconds = float("inf")
        self._last = time.monotonic()

    def discard(self) -> None:
        if self.path is not None:
            with contextlib.suppress(OSError):
                self.path.unlink(missing_ok=True)
                self.path.parent.rmdir()
