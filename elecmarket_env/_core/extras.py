"""Importing what an optional extra brings."""

from importlib import import_module
from typing import Any

from .errors import InputError


def import_extra(module: str, extra: str, user: str) -> Any:
    """The module, or an error that says what `user` lacks and how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{user} needs {module} ({error}). Install it with: pip install "elecmarket-env[{extra}]"'
        ) from None
