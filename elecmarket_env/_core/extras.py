"""Importing what an optional extra brings, and saying how to install it."""

import contextlib
import re
import tomllib
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from .errors import InputError

_NAME = "elecmarket-env"
_PROJECT_FILE = Path(__file__).parents[2] / "pyproject.toml"


def import_extra(module: str, extra: str, user: str) -> Any:
    """The module, or an error that says what `user` lacks and how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        hint = install_command(extra)
        raise InputError(f"{user} needs {module} ({error}). Install it with: {hint}") from None


def install_command(extra: str) -> str:
    """A command that names the extra's own packages, since pip cannot find this one by its name."""
    packages = " ".join(f'"{requirement}"' for requirement in _requirements(extra))
    return f"pip install {packages}" if packages else f'pip install ".[{extra}]", in a clone of {_NAME}'


def _requirements(extra: str) -> list[str]:
    """As pyproject.toml lists them in a clone, and as pip recorded them anywhere else."""
    with contextlib.suppress(OSError, KeyError, ValueError):
        project = tomllib.loads(_PROJECT_FILE.read_text("utf-8"))["project"]
        if project["name"] == _NAME:
            return project["optional-dependencies"][extra]
    with contextlib.suppress(metadata.PackageNotFoundError):
        lines = [line.partition(";") for line in metadata.requires(_NAME) or []]
        return [name.strip() for name, _, marker in lines if re.search(f"extra == .{extra}.$", marker)]
    return []
