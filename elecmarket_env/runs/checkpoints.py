"""The state of unfinished work. A checkpoint only saves time: without it, the work starts again."""

import contextlib
import hashlib
import io
import pickle
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from .._core.archives import archive_of, read_arrays
from .._core.arrays import Array
from .._core.errors import InputError, brief
from .._core.files import write_file
from .._core.text import notify
from .._core.version import __version__
from .generators import generator_states, restore_generators

ARRAYS = ".arrays"  #: the suffix of a checkpoint that is no pickle


class Checkpoint:
    """Named arrays where they hold the whole state, and otherwise a pickle. It is deleted when the work ends.

    A pickle also keeps the global generators of `random`, NumPy and torch, from which agents may draw.

    Args:
        path: FOLDER/checkpoints/NAME, in a run's folder.
        run: `digest_of_run(FOLDER)`, if it is at hand. No other run's checkpoint is read or replaced.
    """

    def __init__(self, path: Path | None = None, seconds: float = 60.0, run: str | None = None) -> None:
        self.path, self.seconds = path, seconds
        self._run = digest_of_run(path.parent.parent) if path and run is None else run
        self._last: float | None = None
        self._warned = False

    @property
    def folder(self) -> Path | None:
        return self.path.parent if self.path else None

    def load(self) -> Any:
        """What `save_if_due` saved, or None. The wait for the first save starts here."""
        return self._read(self.path, _unpickled)

    def load_arrays(self) -> dict[str, Array] | None:
        """What `save_arrays` saved, or None. It runs no code."""
        if self.path and not self.path.with_suffix(ARRAYS).exists():
            self._read(self.path, _refused)  # to say why an earlier release's is not used
        arrays: dict[str, Array] | None = self._read(
            self.path and self.path.with_suffix(ARRAYS), lambda content: read_arrays(io.BytesIO(content))
        )
        return arrays

    def is_due(self) -> bool:
        return not (self.path is None or self._last is None or time.monotonic() - self._last < self.seconds)

    def save_if_due(self, state: Any) -> None:
        """As a pickle, with the global generators."""
        try:
            if self.path and self.is_due():
                self._write(self.path, lambda: cloudpickle.dumps((state, generator_states())))
        except Exception as error:
            notify(f"The work goes on without checkpoints, because an agent cannot be pickled: {error}.")
            self.seconds = float("inf")

    def save_arrays(self, arrays: dict[str, Array]) -> None:
        if self.path:
            self._write(self.path.with_suffix(ARRAYS), lambda: archive_of(arrays, zipfile.ZIP_STORED))

    def discard(self) -> None:
        for path in (self.path, self.path.with_suffix(ARRAYS)) if self.path else ():
            with contextlib.suppress(OSError):
                path.unlink(missing_ok=True)

    def _read(self, path: Path | None, decode: Callable[[bytes], Any]) -> Any:
        self._last = time.monotonic()
        if path is None:
            return None
        try:
            header, _, content = path.read_bytes().partition(b"\n")
        except OSError:
            return None
        try:
            if (release := header.partition(b" ")[0].decode()) != __version__:
                raise ValueError(f"it is not from this release, but from {brief(release)}")
            if header != self._header(content):
                raise ValueError("it is damaged, or from another run")
            return decode(content)
        except Exception as error:  # unpickling runs a user's code
            notify(f"{path} cannot be used ({error}), so its work starts again.")
            return None

    def _write(self, path: Path, encode: Callable[[], bytes]) -> None:
        """A worker that does not see the run's folder saves nothing."""
        folder = path.parent.parent
        try:
            if folder.is_dir() and digest_of_run(folder) == self._run:
                content = encode()
                write_file(path, [self._header(content), b"\n", content])
        except InputError as error:  # there may be room again by the next time
            if not self._warned:
                notify(f"The work goes on without a new checkpoint. {error}")
            self._warned = True
        self._last = time.monotonic()

    def _header(self, content: bytes) -> bytes:
        return f"{__version__} {self._run} {hashlib.sha256(content).hexdigest()}".encode()


def _unpickled(content: bytes) -> Any:
    state, generators = pickle.loads(content)
    restore_generators(generators)
    return state


def _refused(content: bytes) -> None:
    raise ValueError("it is a pickle, which these agents do not need")


def digest_of_run(folder: Path) -> str:
    try:
        with (folder / "run.json").open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
